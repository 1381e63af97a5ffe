"""The declaration of `sensitivity`."""

from denguefit.core.flags import Flag, listed
from denguefit.core.stage import Stage

SENSITIVITY = Stage(
    "sensitivity",
    "Rank what drives R0, and what its estimate is most unsure about.",
    "results/fit.json --outputs total_cases",
    {"sensitivity": "analysis.sensitivity.options:SensitivityOptions"},
    "analysis.sensitivity.ranking:rank_parameters",
    ("scenario", "draws", "is_surveyed", "span", "seed", "jobs"),
    "analysis.sensitivity.report:sections",
    (
        Flag("--samples", "sensitivity.samples", "N", "Rows of the Latin hypercube. By default 10000."),
        Flag("--spread", "sensitivity.spread", "SHARE", "How far each parameter varies. By default 0.2."),
        Flag("--outputs", "sensitivity.outputs", "A,B", "Besides R0: total_cases, peak, over_time.", convert=listed),
        Flag("--over", "sensitivity.over", "KIND", "What is sampled: spread, bounds or fit.", is_alone=True),
    ),
    sections=("sensitivity", "r0-uncertainty"),
    is_detail=True,
    headlines="analysis.sensitivity.report:headlines",
    applies=lambda study: study.config.sensitivity.ranges or any(one.value for one in study.model.parameters.values()),
)
