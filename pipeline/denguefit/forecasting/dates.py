"""Matching periods by their dates, since a year is no whole number of weeks and real weeks differ in length."""

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.periods import Periods


def middle_days(periods: Periods) -> Floats:
    """Return the moment halfway through each period, in days since 1970."""
    return (periods.edges[:-1] + periods.edges[1:]) / 2


def periods_before(periods: Periods, days: float) -> Integers:
    """Return, for each period, the number of the one that lies so many `days` before its middle, or -1 if none does."""
    return np.searchsorted(periods.edges, middle_days(periods) - days, side="right") - 1


def summed_over(counts: Floats, periods: Periods, longer: Periods) -> Floats:
    """Return the counts summed over `longer` periods. A period that straddles an edge is shared out by its days.

    The last axis of `counts` has the `periods`. A sum is NaN if any of its days is missing or lies outside them.
    """
    starts = np.maximum(periods.edges[:-1, None], longer.edges[:-1])
    ends = np.minimum(periods.edges[1:, None], longer.edges[1:])
    shared_days = np.maximum(ends - starts, 0).astype(float)
    sums = np.nan_to_num(counts) @ (shared_days / periods.lengths[:, None])
    return np.where(np.isfinite(counts) @ shared_days == longer.lengths, sums, np.nan)
