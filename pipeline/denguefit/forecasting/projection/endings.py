"""The baseline forecast of a series whose last counts are not final."""

from copy import copy
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.nowcast.final_counts import final_counts

_ENDINGS = 24  # So many draws of the final counts are filtered.
_PROBES = 160  # So many paths tell how far one of those draws moves the forecast.


def known_counts(series: CaseSeries) -> Floats:
    """Return every count up to the series' end. A sum over several periods stands as their mean, in the middle one."""
    counts = series.counts.copy()
    for first, end, count in series.sums:
        counts[(first + end) // 2] = count / (end - first)
    return np.concatenate([series.earlier, counts])


class Endings:
    """The baseline under each possible ending of a series. An ending is the final counts of its last periods.

    Where the completeness is known, endings are drawn from the nowcast. Doubted counts are taken as missing.
    """

    def __init__(self, series: CaseSeries, seed: int) -> None:
        self._series, self._seed = series, seed
        counts = known_counts(series)
        self._draws = final_counts(series, seed=seed) if series.completeness else np.full((1, series.doubted), np.nan)
        self._settled, self._reported = np.split(counts, [len(counts) - self._draws.shape[1]])
        if series.completeness:
            self._draws = np.where(np.isnan(self._reported), np.nan, self._draws)

    @cached_property
    def central(self) -> Baseline:
        """The baseline after the middle ending."""
        return self._after(np.median(self._draws, axis=0))

    @cached_property
    def as_reported(self) -> Baseline:
        """The baseline that takes the last counts to be final as they stand."""
        return self._after(self._reported)

    def paths(self, count: int, ahead: int) -> Floats:
        """Return the baseline's counts as paths × periods, with the uncertainty of the final counts in them.

        Each path of the central baseline moves, on log(1 + cases), as far as one of the endings moves the forecast.
        """
        paths = self.central.paths(count, ahead, self._seed)
        if not (np.ptp(self._draws, axis=0) > 0).any():
            return paths
        # All the endings share their random numbers, so that a few paths show the differences between them.
        means = np.array([np.log1p(one.paths(_PROBES, ahead, self._seed)).mean(axis=0) for one in self._drawn])
        shifts = means - means.mean(axis=0)
        # Paths that are neighbours in rank get every ending between them, so that chance cannot narrow an interval.
        turns = np.tile(np.arange(_ENDINGS), (count // _ENDINGS + 1, 1))
        chosen = generator(self._seed, "endings").permuted(turns, axis=1).ravel()[:count]
        ranks = paths[:, 0].argsort(kind="stable").argsort()
        return np.maximum(np.expm1(np.log1p(paths) + shifts[chosen[ranks]]), 0)

    @cached_property
    def _drawn(self) -> list[Baseline]:
        """The baselines after endings that are evenly spaced in rank. The later a count, the more it sets the rank."""
        recency = 0.5 ** np.arange(self._draws.shape[1])[::-1]
        order = (np.nan_to_num(np.log1p(self._draws)) @ recency).argsort(kind="stable")
        ranks = (np.arange(_ENDINGS) + 0.5) * len(order) / _ENDINGS
        return [self._after(ending) for ending in self._draws[order[ranks.astype(int)]]]

    @cached_property
    def _before(self) -> Baseline:
        return Baseline(self._settled, self._series.all_periods)

    def _after(self, ending: Floats) -> Baseline:
        """Return the baseline after an ending. The settled counts are filtered only once, if there are enough."""
        periods = self._series.all_periods
        if not len(ending) or np.isfinite(self._settled).sum() < periods.count_in(12):
            return Baseline(np.append(self._settled, ending), periods)
        baseline = copy(self._before)
        vars(baseline).update({name: copy(value) for name, value in vars(baseline).items()})
        baseline.extend(ending)
        return baseline
