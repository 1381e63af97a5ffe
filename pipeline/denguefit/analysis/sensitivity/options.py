"""The options of `sensitivity`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from denguefit.core.distributions import Distribution, between_table
from denguefit.core.documents import Table
from denguefit.core.options import Usage, parse_value_lists

Output = Literal["total_cases", "peak", "over_time"]


class SensitivityOptions(Table):
    """The config's table [sensitivity]."""

    samples: int = Field(
        default=10_000,
        ge=10,
        le=1_000_000,
        description="The number of Latin hypercube samples behind the partial rank correlations (PRCC).",
    )
    spread: Annotated[float, Usage(metavar="SHARE")] = Field(
        default=0.2, gt=0, lt=1, description="Each parameter is uniform within this share of its value."
    )
    over: Literal["spread", "bounds", "fit"] = Field(
        default="spread", description="What is sampled: the spread, the parameters' bounds, or the fit's draws."
    )
    ranges: Annotated[
        dict[str, Annotated[Distribution, BeforeValidator(between_table)]],
        Usage(
            metavar="NAME=LOW,HIGH",
            flag="--range",
            parse=parse_value_lists,
            accepts="Mapping[str, Sequence[float] | Mapping[str, Any]]",
        ),
    ] = Field(
        default={},
        description="A parameter's own range to sample, as its two ends or as a table like that of a `prior`.",
    )
    parameters: list[str] = Field(default=[], description="The parameters whose effect is ranked. By default all.")
    sobol_samples: int = Field(
        default=2048,
        ge=0,
        le=131_072,
        description="The number of samples behind the Sobol indices, rounded up to a power of two. 0 skips them.",
    )
    outputs: list[Output] = Field(
        default=[], description="The outputs to rank besides R0: total_cases, peak or over_time."
    )
    until: Annotated[float | None, Usage(metavar="TIME")] = Field(
        default=None, gt=0, description="The end of the run that gives those outputs, in the model's time unit."
    )
