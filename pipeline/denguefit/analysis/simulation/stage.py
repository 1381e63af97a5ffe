"""The declaration of the stage `simulate`."""

from denguefit.core.stage import Stage

SIMULATE = Stage(
    name="simulate",
    about="Draw trajectories, sweeps and phase planes.",
    example="model.toml --until 365",
    tables={"simulate": "analysis.options:SimulationOptions"},
    function="analysis.simulation.simulation:simulate",
    needs=("scenario", "span", "what_if"),
    report="analysis.simulation.simulation:sections",
    is_detail=True,
)
