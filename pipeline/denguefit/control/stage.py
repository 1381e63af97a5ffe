"""The declaration of the stage `control`."""

from denguefit.core.stage import Stage

CONTROL = Stage(
    name="control",
    about="Find optimal schedules, and compare their costs.",
    example="results/fit.json --budget 500000",
    tables={"control": "control.options:ControlOptions"},
    function="control.planning:optimize_controls",
    needs=("scenario", "projection", "seed", "jobs"),
    report="control.plan:sections",
    sections=("control", "economics"),
    applies=lambda study: study.model.controls,
)
