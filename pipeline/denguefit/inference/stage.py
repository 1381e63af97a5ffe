"""The declaration of the stage `fit`."""

from denguefit.core.stage import Stage

FIT = Stage(
    name="fit",
    about="Fit a model to cases, and say how sure the fit is.",
    example="cases.csv --population 6100000",
    tables={"fit": "inference.options:FitOptions", "uncertainty": "inference.options:UncertaintyOptions"},
    function="inference.fit_model:fit_model",
    needs=("series", "model", "immunity", "shared", "seed", "jobs"),
    report="inference.report:sections",
    sections=("fit", "parameters", "immunity"),
    headlines="inference.report:first_screen",
    overview="inference.report:overview",
    needs_cases=True,
)
