"""The declaration of the stage `sensitivity`."""

from denguefit.core.stage import Stage

SENSITIVITY = Stage(
    name="sensitivity",
    about="Rank what drives R0, and what its estimate is most unsure about.",
    example="results/fit.json --outputs total_cases",
    tables={"sensitivity": "analysis.sensitivity.options:SensitivityOptions"},
    function="analysis.sensitivity.ranking:rank_parameters",
    needs=("scenario", "draws", "is_surveyed", "span", "seed", "jobs"),
    report="analysis.sensitivity.report:sections",
    sections=("sensitivity", "r0-uncertainty"),
    is_detail=True,
    headlines="analysis.sensitivity.report:headlines",
    applies=lambda study: study.config.sensitivity.ranges or any(one.value for one in study.model.parameters.values()),
)
