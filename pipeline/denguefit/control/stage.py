"""The declaration of `control`."""

from denguefit.core.flags import Flag, value_lists
from denguefit.core.stage import Stage

CONTROL = Stage(
    "control",
    "Find optimal schedules, and compare their costs.",
    "results/fit.json --budget 500000",
    {"control": "control.options:ControlOptions"},
    "control.planning:optimize_controls",
    ("scenario", "projection", "seed", "jobs"),
    "control.plan:sections",
    (
        Flag("--budget", "control.budget", "COST", "A cap on total cost. Monthly plans then avert the most cases."),
        Flag("--currency", "control.currency", "LABEL", "The label of every sum of money. It converts nothing."),
        Flag("--monthly", "control.monthly", "", "Hold each control constant within a month.", bool),
        Flag("--willingness-to-pay", "control.willingness_to_pay", "COST", "What one reported case averted is worth."),
        Flag("--compare", "control.compare", "STATE=V1,V2", "Solve again from these starts.", list[str], value_lists),
    ),
    sections=("control", "economics"),
    applies=lambda study: study.model.controls,
)
