"""The settings of `forecast` and `backtest`."""

from pydantic import Field

from denguefit.core.documents import Table


class ForecastOptions(Table):
    months: int = Field(default=3, ge=1, le=24, description="How many months ahead.")
    baseline_weight: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The weight of the counts' own history, where there is drift. By default from past errors.",
    )
    threshold: float | None = Field(
        default=None,
        ge=0,
        allow_inf_nan=False,
        description="Cases that make a month an outbreak. By default its earlier mean plus 2 standard deviations.",
    )


class BacktestOptions(Table):
    window: int = Field(default=48, ge=15, le=1200, description="The months that each refit sees.")
    every: int = Field(default=5, ge=1, le=1200, description="The months from one origin to the next.")
    months: int = Field(default=3, ge=1, le=12, description="How many months ahead.")
