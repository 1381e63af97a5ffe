"""The number of cases that makes a month an outbreak, and how often that has been passed."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.data.cases.series import CaseSeries

LOWEST_THRESHOLD = 4.0  # Fewer than five cases are no outbreak, however few the earlier years had.


def _thresholds(counts: Floats, months: range, given: float | None) -> Floats:
    """Return the threshold of each of these months, counted from the first of the counts, from the years before it."""

    def usual(month: int) -> float:
        same = counts[month % 12 : month : 12]
        same = same[~np.isnan(same)]
        if len(same) < 2:
            return np.nan
        # A few years can agree by chance, but counts never scatter less than Poisson noise makes them.
        return max(same.mean() + 2 * max(same.std(ddof=1), np.sqrt(same.mean())), LOWEST_THRESHOLD)

    return np.array([usual(month) if given is None else given for month in months], dtype=float)


def thresholds(series: CaseSeries, months: int, given: float | None) -> Floats:
    """Return each coming month's threshold, unless one is `given`.

    That is the same month's mean in earlier years plus two standard deviations, and at least `LOWEST_THRESHOLD`.
    It is NaN where fewer than two earlier years have that month.
    """
    counts = np.concatenate([series.earlier, series.counts])
    return _thresholds(counts, range(len(counts), len(counts) + months), given)


def exceedance(paths: Floats, limits: Floats) -> Floats:
    """Return the share of the paths that is above each month's limit."""
    return np.where(np.isnan(limits), np.nan, (paths > limits).mean(axis=0))


def base_rate(series: CaseSeries, given: float | None) -> float:
    """Return the share of the months so far that passed their own threshold, with half a month more on each side."""
    counts = np.concatenate([series.earlier, series.counts])
    margins = counts - _thresholds(counts, range(len(counts)), given)
    return float((np.sum(margins > 0) + 0.5) / (np.isfinite(margins).sum() + 1))
