"""The settings of `sensitivity`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from denguefit.core.distributions import Distribution
from denguefit.core.documents import Table

Output = Literal["total_cases", "peak", "over_time"]


def _as_table(value: Any) -> Any:
    return {"between": value} if isinstance(value, list | tuple) else value


class SensitivityOptions(Table):
    samples: int = Field(default=10_000, ge=10, le=1_000_000, description="Rows of the Latin hypercube.")
    spread: float = Field(
        default=0.2, gt=0, lt=1, description="Each parameter is uniform within this share of its value."
    )
    over: Literal["spread", "bounds", "fit"] = Field(
        default="spread", description="What is sampled: the spread, the parameters' bounds, or the fit's draws."
    )
    ranges: dict[str, Annotated[Distribution, BeforeValidator(_as_table)]] = Field(
        default={}, description="A parameter's own range and distribution."
    )
    parameters: list[str] = Field(default=[], description="The parameters to vary. By default all.")
    sobol_samples: int = Field(
        default=2048, ge=0, le=131_072, description="Rounded up to a power of two. 0 skips Sobol."
    )
    outputs: list[Output] = Field(default=[], description="Outputs besides R0: total_cases, peak, over_time.")
    until: float | None = Field(default=None, gt=0, description="The end of the run for those outputs.")
