"""The forecasts that anyone could make, each with intervals from its own past errors."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.core.periods import Periods
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.dates import periods_before
from denguefit.forecasting.reliable import reliable_counts
from denguefit.inference.comparison.scoring import LEVELS

_CYCLE_DAYS = {"last-week": 7, "last-year": DAYS_PER_YEAR}
_MONTHS_FOR_LAST_YEAR = 15  # A shorter window has too few errors over a whole year to give an interval.


def naive_methods(periods: Periods, window: int) -> list[str]:
    """Return the names of the naive forecasts that can be made from `window` such periods."""
    methods = [f"last-{periods.frequency}"]
    if periods.frequency == "day":
        methods.append("last-week")
    if window >= periods.count_in(_MONTHS_FOR_LAST_YEAR):
        methods.append("last-year")
    return methods


def _cycles_back(periods: Periods, method: str) -> Iterator[Integers]:
    """Yield the number of the period one cycle before each, then two cycles, and so on while the last has one."""
    earlier: Integers
    for cycles in count(1):
        if method == f"last-{periods.frequency}":
            earlier = np.arange(len(periods)) - cycles
        else:
            earlier = periods_before(periods, cycles * _CYCLE_DAYS[method])
        if earlier[-1] < 0:
            return
        yield earlier


def naive_quantiles(series: CaseSeries, horizon: int, method: str) -> Floats:
    """Return the quantiles for the period that lies `horizon` after the series, or NaN if nothing can foretell it.

    `method` is one of `naive_methods`, and names a cycle: a day, a week, a month or a year. The median is the latest
    known count that lies a whole number of those cycles before the period.
    """
    counts = np.append(reliable_counts(series), np.full(horizon, np.nan))
    lags = []
    for earlier in _cycles_back(series.periods.span(0, len(counts)), method):
        lags.append(earlier)
        if not np.isnan(latest := counts[earlier[-1]]):
            break
    else:
        return LEVELS * np.nan
    # The errors are those over the same lag, or else over the longest shorter one that has any.
    logarithms = np.log1p(counts)
    for earlier in reversed(lags):
        differences = (logarithms - logarithms[earlier.clip(0)])[earlier >= 0]
        if len(errors := differences[np.isfinite(differences)]):
            break
    else:
        return LEVELS * np.nan
    # The errors are taken both ways, so that the median is the naive forecast itself.
    spread = np.quantile(np.append(errors, -errors), LEVELS)
    # A count is not passed through its logarithm, whose rounding would put an exact forecast just beside it.
    return np.where(spread == 0, latest, np.maximum(np.expm1(np.log1p(latest) + spread), 0))
