"""The options of `forecast` and `backtest`."""

from typing import Annotated

from pydantic import Field

from denguefit.core.documents import Table
from denguefit.core.options import Usage


class ForecastOptions(Table):
    months: int = Field(default=3, ge=1, le=24, description="How many months ahead to forecast.")
    baseline_weight: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The weight, from 0 to 1, that a forecast with drift gives to the counts' own history. 0 gives "
        "the model alone. By default it follows from past errors.",
    )
    threshold: Annotated[float | None, Usage(metavar="CASES")] = Field(
        default=None,
        ge=0,
        description="The cases that make a month an outbreak. By default that month's mean in earlier years, plus "
        "two standard deviations.",
    )


class BacktestOptions(Table):
    window: int = Field(
        default=48, ge=15, le=1200, description="The number of months that each of the backtest's refits sees."
    )
    every: int = Field(
        default=5, ge=1, le=1200, description="The number of months from one of the backtest's forecasts to the next."
    )
    months: int = Field(default=3, ge=1, le=12, description="How many months ahead the backtest forecasts.")
