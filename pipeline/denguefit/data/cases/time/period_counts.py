"""New cases by period, where some are known only as a sum over several periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.periods import Periods
from denguefit.data.tables.time.timeline import Timeline

Sum = tuple[int, int, float]  # A sum is (first, end, cases), and covers the periods `first <= index < end`.


@dataclass(frozen=True, eq=False)
class PeriodCounts:
    """New cases in consecutive periods. `counts` is NaN where one is missing, and in every period of the `sums`."""

    counts: Floats
    sums: Sequence[Sum] = ()

    def levels(self) -> tuple[Floats, Floats]:
        """Return two running totals at each edge of a period.

        The first is of the cases, and is NaN within a sum. The second counts the periods that nothing covers.
        """
        counts = self.counts.copy()
        is_inside = np.zeros(len(self.counts) + 1, dtype=bool)
        for first, end, count in self.sums:
            counts[first:end] = 0
            is_inside[first + 1 : end] = True
            counts[first] = count
        levels = np.cumsum([0, *np.nan_to_num(counts)])
        return np.where(is_inside, np.nan, levels), np.cumsum([0.0, *np.isnan(counts)])

    @classmethod
    def between(cls, counts: Floats, levels: Floats, breaks: Floats) -> PeriodCounts:
        """Return the counts with a sum between any two known levels that have neither a break nor a count between."""
        sums = [
            (first, end, round(float(levels[end] - levels[first]), 9))
            for first, end in pairwise(np.flatnonzero(~np.isnan(levels)).tolist())
            if breaks[first] == breaks[end] and np.isnan(counts[first:end]).all()
        ]
        return cls(counts, sums)


def added(all_counts: Sequence[PeriodCounts]) -> PeriodCounts:
    """Add up several regions. The result has a sum between edges at which every region's running total is known."""
    if len(all_counts) == 1:
        return all_counts[0]
    counts = np.sum([period_counts.counts for period_counts in all_counts], axis=0)
    if not any(period_counts.sums for period_counts in all_counts):
        return PeriodCounts(counts)
    return PeriodCounts.between(counts, *np.sum([period_counts.levels() for period_counts in all_counts], axis=0))


def shared_among(periods: Periods, timeline: Timeline, own: PeriodCounts) -> tuple[PeriodCounts, Floats]:
    """Share the counts of a timeline's periods among other periods, in proportion to their days.

    Return those periods' counts, which are NaN unless every day is covered, and their cases on the covered days.
    """
    counts: Floats = np.full(len(periods), np.nan)
    days = periods.edges
    shift = int(np.searchsorted(days, timeline.edges[0]))
    if not timeline.holds_sums and np.array_equal(days[shift : shift + len(timeline.edges)], timeline.edges):
        counts[shift : shift + len(own.counts)] = own.counts
        sums = [(first + shift, end + shift, count) for first, end, count in own.sums]
        return PeriodCounts(counts, sums), np.nan_to_num(counts)

    def shared(amounts: Floats) -> Floats:
        return np.diff(np.interp(days, timeline.edges, np.cumsum([0, *amounts])))

    known: Floats = np.zeros(len(periods))
    if not timeline.holds_sums:
        known = shared(np.nan_to_num(own.counts)).round(9)
        covered_days = shared(np.where(np.isnan(own.counts), 0.0, timeline.lengths))
        counts = np.where(covered_days > np.diff(days) - 0.5, known, np.nan)
        if not own.sums:
            return PeriodCounts(counts), known
    levels, breaks = (np.interp(days, timeline.edges, line, np.nan, np.nan) for line in own.levels())
    if timeline.holds_sums:
        levels[~np.isin(days, timeline.edges)] = np.nan
    return PeriodCounts.between(counts, levels, breaks), known
