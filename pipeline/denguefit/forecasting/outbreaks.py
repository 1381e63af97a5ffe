"""The number of cases that makes a period an outbreak, and how often that has been passed."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.dates import periods_before
from denguefit.forecasting.reliable import reliable_counts

LOWEST_THRESHOLD = 4.0  # Fewer than five cases are no outbreak, however few the earlier years had.


def _usual(series: CaseSeries, ahead: int) -> tuple[Floats, Floats]:
    """Return the mean and the threshold of each of the series' periods, earlier ones too, and of the next `ahead`.

    Both come from the periods that held the same date in earlier years, and are NaN where fewer than two have a count.
    """
    counts = np.concatenate([series.earlier, reliable_counts(series), np.full(ahead, np.nan)])
    periods = series.all_periods.span(0, len(counts))
    years = range(1, int(periods.lengths.sum() / DAYS_PER_YEAR) + 2)
    earlier = np.array([periods_before(periods, year * DAYS_PER_YEAR) for year in years])
    lengths = periods.months_long
    same = np.where(earlier >= 0, counts[earlier] * (lengths / lengths[earlier]), np.nan)
    is_known = np.isfinite(same).sum(axis=0) >= 2
    means, deviations = np.full((2, len(counts)), np.nan)
    means[is_known] = np.nanmean(same[:, is_known], axis=0)
    deviations[is_known] = np.nanstd(same[:, is_known], axis=0, ddof=1)
    return means, np.maximum(means + 2 * deviations, LOWEST_THRESHOLD)


def thresholds(series: CaseSeries, ahead: int, given: float | None) -> Floats:
    """Return the threshold of each of the next `ahead` periods, in cases, unless one is `given` for all.

    That is the mean at the same time of earlier years plus two standard deviations, and at least `LOWEST_THRESHOLD`.
    It is NaN where fewer than two earlier years have a count for that time.
    """
    return _usual(series, ahead)[1][-ahead:] if given is None else np.full(ahead, float(given))


def tight_thresholds(series: CaseSeries, ahead: int) -> list[int]:
    """Return the numbers of the coming periods whose threshold is less than a Poisson deviation above their mean.

    A few years can agree by chance. Noise alone then takes a usual count past the threshold.
    """
    means, limits = (values[-ahead:] for values in _usual(series, ahead))
    return np.flatnonzero(limits < means + np.sqrt(means)).tolist()


def exceedance(paths: Floats, limits: Floats) -> Floats:
    """Return the share of the paths that is above each period's limit."""
    return np.where(np.isnan(limits), np.nan, (paths > limits).mean(axis=0))


def base_rate(series: CaseSeries, given: float | None) -> float:
    """Return the share of the periods so far that passed their own threshold, with half a period more on each side."""
    margins = np.concatenate([series.earlier, reliable_counts(series)]) - (
        _usual(series, 0)[1] if given is None else given
    )
    return float((np.sum(margins > 0) + 0.5) / (np.isfinite(margins).sum() + 1))
