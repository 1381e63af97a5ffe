"""The reporting triangle: cases by their period of onset and their day of report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denguefit.core.arrays import Floats, Integers
from denguefit.core.periods import Periods, month_of
from denguefit.data.cases.delays.completeness import OLDEST_AGE, Completeness, chain_ladder


def holding(periods: Periods, day: int) -> int:
    """Return the number of the period that holds a day, which may lie before or after these periods."""
    edges = periods.edges
    if periods.frequency == "month":
        return int(np.diff(month_of(np.array([edges[0], day])))[0])
    place = int(np.clip(np.searchsorted(edges, day, side="right") - 1, 0, len(periods)))
    is_inside = edges[0] <= day < edges[-1]
    return place if is_inside else place + int(day - edges[place]) // (7 if periods.frequency == "week" else 1)


@dataclass(frozen=True, eq=False)
class Delays:
    """The cases that had been reported by the end of the day `as_of`. Days count from 1 January 1970.

    The arrays have an entry for each pair of a period of onset and a day of report that has cases. `onsets` has the
    period's first day, `reports` the day of report, and `cases` their number.
    """

    onsets: Integers
    reports: Integers
    cases: Floats
    as_of: int

    @classmethod
    def of(cls, onsets: ArrayLike, reports: ArrayLike, cases: ArrayLike, as_of: int) -> Delays:
        """Return the delays that these lists describe. Entries for the same pair of days are added up."""
        pairs, places = np.unique(np.array([onsets, reports], dtype=np.int64), axis=1, return_inverse=True)
        return cls(pairs[0], pairs[1], np.bincount(places.ravel(), np.array(cases, dtype=float)).astype(float), as_of)

    def until(self, day: int) -> Delays:
        """Return what was known at the end of that day."""
        is_known = (self.reports <= day) & (self.onsets <= day)
        return Delays(self.onsets[is_known], self.reports[is_known], self.cases[is_known], min(day, self.as_of))

    def counts(self, periods: Periods) -> Floats:
        """Return the cases that have been reported for each of these periods."""
        places = np.searchsorted(periods.edges, self.onsets, side="right")
        return np.bincount(places, self.cases, len(periods) + 2)[1:-1].round(9).astype(float)

    def completeness(self, periods: Periods) -> Completeness | None:
        """Return how complete the last of these periods are, judged by how the counts of earlier ones grew.

        `as_of` may lie within a period. Each earlier period is then looked at equally far into the periods after it.
        The result is None if no earlier period has a case.
        """
        now = holding(periods, self.as_of)
        oldest = OLDEST_AGE[periods.frequency]
        edges = periods.span(0, now + 1).edges
        lengths = np.diff(edges)
        days_passed = np.round((self.as_of + 1 - edges[now]) / lengths[now] * lengths).astype(np.int64).clip(1)
        is_within = self.onsets >= edges[0]
        rows = np.searchsorted(edges, self.onsets[is_within], side="right") - 1
        ages = (np.searchsorted(edges[:-1] + days_passed - 1, self.reports[is_within]) - rows).clip(0, oldest)
        triangle = np.zeros((now + 1, oldest + 1))
        np.add.at(triangle, (rows, ages), self.cases[is_within])
        seen = triangle.cumsum(axis=1)
        if not seen[:-1].any():
            return None
        youngest = now + 1 - len(periods)
        found = chain_ladder(seen[:, :-1], seen[:, -1], now - np.arange(now + 1), periods.frequency, max(youngest, 0))
        return found.followed_by(max(-youngest, 0))
