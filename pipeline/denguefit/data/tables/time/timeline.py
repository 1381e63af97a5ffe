"""Consecutive periods as spans of days, and the sharing of their counts among calendar months."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.months import month_label
from denguefit.core.periods import first_days, month_of
from denguefit.data.cases.time.period_counts import PeriodCounts

_STRETCH = 3  # days; offices that restart their weeks each January stretch the last one


def weekday_of(days: Integers) -> Integers:
    """0 is Monday."""
    return (days + 3) % 7


@dataclass(frozen=True, eq=False)
class Timeline:
    """Consecutive periods, with those that the file leaves out. `edges` are days since 1970, one more than periods.

    `unit` is day, week (or any other span of days), month, or months (whose counts are sums).
    """

    unit: str
    edges: Integers

    @classmethod
    def of_days(cls, days: Integers) -> Timeline:
        return cls("day", np.arange(days.min(), days.max() + 2))

    @classmethod
    def of_months(cls, unit: str, days: Integers, step: int) -> Timeline:
        first, last = month_of(np.array([days.min(), days.max()])).tolist()
        return cls(unit, first_days(np.arange(first, last + step + 1, step)))

    @classmethod
    def of_weeks(cls, days: Integers, are_ends: bool, step: int, last_length: int) -> Timeline:
        """Each lasts until the next, unless that leaves room for one that is absent."""
        # Weeks that end on their dates are those that start on them, in a mirror.
        sign = -1 if are_ends else 1
        starts, edges = np.unique(sign * days).tolist(), list[int]()
        for start, following in zip(starts, [*starts[1:], starts[-1] + step], strict=True):
            edges += range(start, max(following - _STRETCH, start + 1), step)
        return cls("week", np.sort(sign * np.array([*edges, starts[-1] + last_length])) + are_ends)

    @property
    def months(self) -> Integers:
        """The month that holds the middle of each period."""
        return month_of((self.edges[:-1] + self.edges[1:]) // 2)

    @property
    def years(self) -> Integers:
        return self.months // 12

    @property
    def first_month(self) -> int:
        return int(month_of(self.edges[:1])[0])

    @property
    def last_month(self) -> int:
        return int(month_of(self.edges[-1:] - 1)[0])

    def places(self, days: Integers) -> Integers:
        return np.searchsorted(self.edges, days, side="right") - 1

    def label(self, period: int) -> str:
        is_monthly = self.unit in ("month", "months")
        day = self.edges[period : period + 1]
        return month_label(int(month_of(day)[0])) if is_monthly else str(day.astype("datetime64[D]")[0])

    def by_month(self, period_counts: PeriodCounts, months: Integers) -> tuple[PeriodCounts, Floats]:
        """For these consecutive months: the counts, NaN unless every day is covered, and the cases on covered days."""
        counts = np.full(len(months), np.nan)
        if self.unit == "month":
            shift = self.first_month - months[0]
            counts[shift : shift + len(period_counts.counts)] = period_counts.counts
            sums = [(first + shift, end + shift, count) for first, end, count in period_counts.sums]
            return PeriodCounts(counts, sums), np.nan_to_num(counts)
        days, lengths = first_days(np.append(months, months[-1] + 1)), np.diff(self.edges)
        known = np.zeros(len(months))
        if self.unit != "months":
            known = np.diff(np.interp(days, self.edges, np.cumsum([0, *np.nan_to_num(period_counts.counts)]))).round(9)
            covered = np.diff(np.interp(days, self.edges, np.cumsum([0, *(lengths * ~np.isnan(period_counts.counts))])))
            counts = np.where(covered > np.diff(days) - 0.5, known, np.nan)
            if not period_counts.sums:
                return PeriodCounts(counts), known
        levels, breaks = (np.interp(days, self.edges, line, np.nan, np.nan) for line in period_counts.levels())
        if self.unit == "months":
            levels[~np.isin(days, self.edges)] = np.nan
        return PeriodCounts.between(counts, levels, breaks), known
