"""The settings of `analyze` and `simulate`."""

from typing import Annotated

from pydantic import Field

from denguefit.core.documents import Table

Pair = Annotated[list[str], Field(min_length=2, max_length=2)]
Values = Annotated[list[float], Field(min_length=1, max_length=8)]


class AnalysisOptions(Table):
    over: str | None = Field(default=None, description="The parameter that the bifurcation diagram varies.")
    between: Annotated[list[float], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="Its lowest and highest value. By default they take in its own value and R0 = 1."
    )
    contours: list[Pair] = Field(default=[], max_length=20, description="Pairs of parameters to draw R0 over.")


class SimulationOptions(Table):
    until: float | None = Field(default=None, gt=0, description="The end, in the model's time unit.")
    sweeps: dict[str, Values] = Field(
        default={}, max_length=20, description="Values to try for a parameter or initial state."
    )
    show: list[str] = Field(
        default=[], max_length=12, description="The states to draw in a sweep. By default the infected."
    )
    phase: Pair | None = Field(default=None, description="Two states to draw against each other.")
    starts: list[dict[str, float]] = Field(
        default=[], max_length=8, description="Initial values for the phase plane's paths."
    )
