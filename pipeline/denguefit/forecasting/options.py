"""The options of `forecast` and `backtest`."""

from typing import Annotated

from pydantic import Field

from denguefit.core import limits
from denguefit.core.documents import Table
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.options import Usage

_AHEAD = {"month": 3, "week": 4, "day": 14}
_FURTHEST = {"month": 24, "week": 52, "day": 365}
_WINDOW = {"month": 48, "week": 208, "day": 730}
_EVERY = {"month": 5, "week": 22, "day": 60}  # None divides a year, so the origins visit every season.


def _ahead(table: str, months: int | None, periods: int | None, frequency: str, furthest: int) -> int:
    """Return how many periods a table's two keys ask for, or refuse them."""
    facts = {"table": table, "period": frequency, "months": months, "periods": periods, "furthest": furthest}
    if months is not None and frequency != "month":
        raise InputError(Notice("forecast.months_refused", facts))
    if months is not None and periods not in (None, months):
        raise InputError(Notice("forecast.two_horizons", facts))
    if periods is not None and periods > furthest:
        raise InputError(Notice("forecast.too_far", facts))
    return periods or months or _AHEAD[frequency]


class ForecastOptions(Table):
    """The config's table [forecast]."""

    periods: int | None = Field(
        default=None,
        ge=1,
        description="How many periods ahead to forecast: up to 24 months, 52 weeks or 365 days. By default 3 months, "
        "4 weeks or 14 days.",
    )
    months: int | None = Field(default=None, ge=1, le=24, description="The same as `periods`, for monthly counts only.")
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
        description="The cases that make a period an outbreak. By default the mean at the same time of earlier years, "
        "plus two standard deviations.",
    )

    def ahead(self, frequency: str) -> int:
        """Return how many periods of that frequency to forecast."""
        return _ahead("forecast", self.months, self.periods, frequency, _FURTHEST[frequency])


class BacktestOptions(Table):
    """The config's table [backtest]."""

    window: int | None = Field(
        default=None,
        ge=15,
        le=limits.WEEKS_OR_DAYS,
        description="The number of periods that each of the backtest's refits sees. By default 48 months, 208 weeks "
        "or 730 days.",
    )
    every: int | None = Field(
        default=None,
        ge=1,
        le=limits.WEEKS_OR_DAYS,
        description="The number of periods from one of the backtest's forecasts to the next. By default 5 months, "
        "22 weeks or 60 days.",
    )
    periods: int | None = Field(
        default=None,
        ge=1,
        description="How many periods ahead the backtest forecasts, up to a year. By default 3 months, 4 weeks or "
        "14 days.",
    )
    months: int | None = Field(
        default=None, ge=1, le=12, description="The same as the backtest's `periods`, for monthly counts only."
    )

    def ahead(self, frequency: str) -> int:
        """Return how many periods of that frequency to forecast from each origin."""
        furthest = 12 if frequency == "month" else _FURTHEST[frequency]
        return _ahead("backtest", self.months, self.periods, frequency, furthest)

    def window_for(self, frequency: str) -> int:
        """Return how many periods of that frequency each refit sees."""
        return self.window or _WINDOW[frequency]

    def ends(self, frequency: str, count: int) -> range:
        """Return, for each origin in a series of `count` periods, how many of them have passed by then."""
        return range(self.window_for(frequency), count, self.every or _EVERY[frequency])
