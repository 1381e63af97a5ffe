"""The declaration of `simulate`."""

from denguefit.core.flags import Flag, listed, value_lists
from denguefit.core.stage import Stage

SIMULATE = Stage(
    "simulate",
    "Draw trajectories, sweeps and phase planes.",
    "model.toml --until 365",
    {"simulate": "analysis.options:SimulationOptions"},
    "analysis.simulation.simulation:simulate",
    ("scenario", "span"),
    "analysis.simulation.simulation:sections",
    (
        Flag("--until", "simulate.until", "T", "The end of the run, in the model's time unit."),
        Flag("--sweep", "simulate.sweeps", "NAME=V1,V2", "Try these values. Repeatable.", list[str], value_lists),
        Flag("--phase", "simulate.phase", "A,B", "Draw two states against each other.", convert=listed),
    ),
    is_detail=True,
)
