"""The settings of a fit and of its uncertainty."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from denguefit.core.documents import Table

Target = Literal["monthly", "cumulative"]
Method = Literal["bootstrap", "gaussian", "profile", "mcmc", "none"]
# Help and the JSON Schema list these. A name is checked against `NOISES`, which may hold more.
BUILT_IN_NOISES = ("negative-binomial", "poisson", "normal", "log-normal")


def _known_noise(name: str) -> str:
    # The import is late because the noise models need NumPy, and `--help` imports this module.
    from denguefit.inference.likelihood.noise import NOISES

    if name not in NOISES:
        *others, last = map(repr, NOISES)
        raise ValueError(f"it should be {', '.join(others)} or {last}")
    return name


NoiseName = Annotated[
    str, AfterValidator(_known_noise), WithJsonSchema({"enum": list(BUILT_IN_NOISES), "type": "string"})
]


class FitOptions(Table):
    """The config's table [fit]."""

    target: Target = Field(
        default="monthly",
        description="What is fitted: each period's count (`monthly`, for weeks and days too), or their running sum.",
    )
    noise: NoiseName | None = Field(
        default=None,
        description="How the cases scatter. By default it is as the model says, or else negative-binomial. The "
        "cumulative target has normal noise.",
    )
    starts: int = Field(
        default=10,
        ge=1,
        le=10_000,
        description="The number of starts. The first is the model's values, and the rest are spread over the bounds.",
    )
    max_evaluations: int = Field(
        default=10_000, ge=1, le=10_000_000, description="The most times that the model may be solved for one start."
    )

    @model_validator(mode="after")
    def _noise_suits_target(self) -> FitOptions:
        if self.target == "cumulative" and self.noise not in (None, "normal"):
            raise ValueError("the cumulative target needs normal noise, so leave 'noise' out")
        return self


class UncertaintyOptions(Table):
    """The config's table [uncertainty]."""

    method: Method = Field(default="bootstrap", description="How intervals are found.")
    draws: int = Field(
        default=200,
        ge=2,
        le=20_000,
        description="The number of parameter sets behind each interval. fit.json keeps them.",
    )
    steps: int = Field(
        default=800,
        ge=20,
        le=100_000,
        description="The gradient steps of each MCMC chain. Chains that have not mixed take up to five times as many.",
    )
