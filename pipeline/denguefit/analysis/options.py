"""The options of `analyze` and `simulate`."""

from typing import Annotated

from pydantic import Field

from denguefit.core.documents import Table
from denguefit.core.options import Usage

Pair = Annotated[list[str], Field(min_length=2, max_length=2)]
Values = Annotated[list[float], Field(min_length=1, max_length=8)]


class AnalysisOptions(Table):
    """The config's table [analyze]."""

    over: Annotated[str | None, Usage(metavar="PARAMETER")] = Field(
        default=None,
        description="The parameter that the bifurcation diagram varies. By default the one that the model names.",
    )
    between: Annotated[list[float] | None, Usage(metavar="LOW,HIGH")] = Field(
        default=None,
        min_length=2,
        max_length=2,
        description="The lowest and highest value of the bifurcation diagram's parameter. By default they take in "
        "its own value and R0 = 1.",
    )
    contours: Annotated[list[Pair], Usage(flag="--contour")] = Field(
        default=[], max_length=20, description="Pairs of parameters to draw R0 over."
    )


class SimulationOptions(Table):
    """The config's table [simulate]."""

    until: Annotated[float | None, Usage(metavar="TIME")] = Field(
        default=None,
        gt=0,
        description="The end of the simulation, in the model's time unit. By default the data's span, or else the "
        "model's horizon.",
    )
    sweeps: Annotated[dict[str, Values], Usage(flag="--sweep")] = Field(
        default={}, max_length=20, description="Values to try for a parameter or an initial state."
    )
    show: list[str] = Field(
        default=[], max_length=12, description="The states to draw in a sweep. By default the infected ones."
    )
    phase: Pair | None = Field(default=None, description="Two states to draw against each other, as a phase plane.")
    starts: Annotated[list[dict[str, float]], Usage(has_flag=False)] = Field(
        default=[], max_length=8, description="The initial values of each path in the phase plane."
    )
