"""Telling missing reports from months without cases. DHIS2 may export both as 0."""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries

_RECENT_MONTHS = 3
_CASES_THAT_RULE_OUT_ZERO = 30


def without_false_zeros(series: CaseSeries) -> tuple[CaseSeries, list[Notice]]:
    """Return the series with NaN for each run of zeros where many cases were expected, and any warning of that."""
    counts = series.counts.copy()
    spans = []
    for first, end in np.flatnonzero(np.diff(counts == 0, prepend=False, append=False)).reshape(-1, 2):
        if _expected_cases(counts, first, end) >= _CASES_THAT_RULE_OUT_ZERO:
            counts[first:end] = np.nan
            spans.append(" – ".join(dict.fromkeys((series.months[first], series.months[end - 1]))))
    if not spans:
        return series, []
    return replace(series, counts=counts), [
        Notice("chap.false_zeros", {"location": series.region, "months": ", ".join(spans)})
    ]


def _expected_cases(counts: Floats, first: int, end: int) -> float:
    """Return a cautious guess at the cases in the months `first <= index < end`, from the other months.

    The guess is the sum of those calendar months' lower quartiles, since some places have years without an outbreak. It
    is scaled down if the months just before were below their medians, since an outbreak may truly fade away.
    """
    reported = np.flatnonzero(~np.isnan(counts))
    recent = reported[reported < first][-_RECENT_MONTHS:]
    if not len(recent):
        return 0.0
    others = reported[(reported < first) | (reported >= end)]

    def usual(month: int, quantile: float) -> float:
        same_month = others[others % 12 == month % 12]
        return float(np.quantile(counts[same_month if len(same_month) else recent[-1:]], quantile))

    recent_ratio = min((counts[month] + 1) / (usual(month, 0.5) + 1) for month in recent)
    return float(min(recent_ratio, 1) * sum(usual(month, 0.25) for month in range(first, end)))
