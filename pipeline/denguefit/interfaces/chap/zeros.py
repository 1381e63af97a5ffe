"""Telling missing reports from periods without cases. DHIS2 may export both as 0."""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods, month_of
from denguefit.data.cases.series import CaseSeries

_RECENT_PERIODS = 3
_CASES_THAT_RULE_OUT_ZERO = 30


def without_false_zeros(series: CaseSeries) -> tuple[CaseSeries, list[Notice]]:
    """Return the series with NaN for each run of zeros where many cases were expected, and any warning of that."""
    counts = series.counts.copy()
    seasons, labels = _times_of_year(series.periods), series.periods.labels
    spans = []
    for first, end in np.flatnonzero(np.diff(counts == 0, prepend=False, append=False)).reshape(-1, 2):
        if _expected_cases(counts, seasons, first, end) >= _CASES_THAT_RULE_OUT_ZERO:
            counts[first:end] = np.nan
            spans.append(" – ".join(dict.fromkeys((labels[first], labels[end - 1]))))
    if not spans:
        return series, []
    return replace(series, counts=counts), [
        Notice("chap.false_zeros", {"location": series.region, "periods": ", ".join(spans)})
    ]


def _times_of_year(periods: Periods) -> Integers:
    """Return each month's or week's place in its year, from 0. A 53rd week shares the place of the 52nd."""
    if periods.frequency == "month":
        return month_of(periods.edges[:-1]) % 12
    days_into_year = (periods.middles - periods.middles.astype("datetime64[Y]")) // np.timedelta64(1, "D")
    return np.minimum(days_into_year // 7, 51)


def _expected_cases(counts: Floats, seasons: Integers, first: int, end: int) -> float:
    """Return a cautious guess at the cases in the periods `first <= index < end`, from the other periods.

    `seasons` has each period's time of year. The guess is the sum of the lower quartiles at those times of year, since
    some places have years without an outbreak. It is scaled down if the periods just before were below their medians,
    since an outbreak may truly fade away.
    """
    reported = np.flatnonzero(~np.isnan(counts))
    recent = reported[reported < first][-_RECENT_PERIODS:]
    if not len(recent):
        return 0.0
    others = reported[(reported < first) | (reported >= end)]

    def usual(index: int, quantile: float) -> float:
        same_season = others[seasons[others] == seasons[index]]
        return float(np.quantile(counts[same_season], quantile) if len(same_season) else counts[recent].min())

    recent_ratio = min((counts[index] + 1) / (usual(index, 0.5) + 1) for index in recent)
    return float(min(recent_ratio, 1) * sum(usual(index, 0.25) for index in range(first, end)))
