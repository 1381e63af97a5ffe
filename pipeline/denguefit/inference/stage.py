"""The declaration of `fit`."""

from denguefit.core.flags import Flag
from denguefit.core.stage import Stage

FIT = Stage(
    "fit",
    "Fit a model to cases, and say how sure the fit is.",
    "cases.csv --population 6100000",
    {"fit": "inference.options:FitOptions", "uncertainty": "inference.options:UncertaintyOptions"},
    "inference.fit_model:fit_model",
    ("series", "model", "immunity", "seed", "jobs"),
    "inference.report:sections",
    (
        Flag("--target", "fit.target", "KIND", "Fit the monthly counts (the default) or the cumulative curve."),
        Flag("--noise", "fit.noise", "KIND", "negative-binomial (the default), poisson or normal."),
        Flag("--starts", "fit.starts", "N", "Starting points for the fit. By default 10."),
        Flag("--method", "uncertainty.method", "NAME", "bootstrap (the default), gaussian, profile, mcmc or none."),
        Flag("--draws", "uncertainty.draws", "N", "Parameter sets behind each interval. By default 200."),
    ),
    sections=("fit", "parameters", "immunity"),
    headlines="inference.report:first_screen",
    overview="inference.report:overview",
    needs_cases=True,
)
