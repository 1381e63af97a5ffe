"""The periods that a file's rows cover."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Integers
from denguefit.core.periods import Periods, first_days, month_of

_STRETCH = 3  # Offices that restart their weeks each January stretch the last one by up to this many days.


def weekday_of(days: Integers) -> Integers:
    """Return each day's weekday, where 0 is Monday. Days count from 1 January 1970."""
    return (days + 3) % 7


def week_starts(days: Integers, weeks: str | None) -> Integers:
    """Return the Monday that starts each day's week, or the Sunday if `weeks` is "epidemiological"."""
    return days - weekday_of(days + (weeks == "epidemiological"))


@dataclass(frozen=True, eq=False)
class Timeline(Periods):
    """The periods that a file's rows cover, including those between them that the file leaves out.

    The frequency "week" also serves fortnights and other spans of days. With `holds_sums`, each period is a span of
    shorter ones, such as a quarter, whose count is kept as one sum and is not shared among them.
    """

    holds_sums: bool = False

    @classmethod
    def of_days(cls, days: Integers) -> Timeline:
        """Return every day from the earliest of these to the latest. Days count from 1 January 1970."""
        return cls("day", np.arange(days.min(), days.max() + 2))

    @classmethod
    def of_months(cls, days: Integers, step: int = 1, holds_sums: bool = False) -> Timeline:
        """Return periods of `step` months, from the month of the earliest day to that of the latest."""
        first, last = month_of(np.array([days.min(), days.max()])).tolist()
        return cls("month", first_days(np.arange(first, last + step + 1, step)), holds_sums)

    @classmethod
    def of_weeks(cls, days: Integers, are_ends: bool, step: int, last_length: int) -> Timeline:
        """Return the weeks, or other spans of `step` days, that start on these days, or end on them if `are_ends`.

        Each lasts until the next, unless that leaves room for one that is absent. The last has `last_length` days.
        """
        # Weeks that end on their dates are those that start on them, in a mirror.
        sign = -1 if are_ends else 1
        starts = np.unique(sign * days).tolist()
        edges: list[int] = []
        for start, following in zip(starts, [*starts[1:], starts[-1] + step], strict=True):
            edges += range(start, max(following - _STRETCH, start + 1), step)
        return cls("week", np.sort(sign * np.array([*edges, starts[-1] + last_length])) + are_ends)

    @property
    def is_monthly(self) -> bool:
        """Whether each period is one calendar month."""
        return self.frequency == "month" and not self.holds_sums

    @property
    def is_weekly(self) -> bool:
        """Whether the periods are weeks, and not fortnights or other spans of days."""
        return self.frequency == "week" and not self.holds_sums and 6 <= float(np.median(self.lengths)) <= 8

    def can_give(self, period: str) -> bool:
        """Say whether these periods are short enough to be counted by the "month", "week" or "day"."""
        if self.holds_sums and self.frequency == "week":
            return True  # It is a sum of the file's own weeks or days.
        return period == "month" or self.frequency == "day" or (period == "week" and self.is_weekly)

    @property
    def middle_months(self) -> Integers:
        """The month that holds the middle of each period."""
        return month_of((self.edges[:-1] + self.edges[1:]) // 2)

    @property
    def years(self) -> Integers:
        """The year that holds the middle of each period."""
        return self.middle_months // 12

    @property
    def first_month(self) -> int:
        """The number of the month that holds the first day."""
        return int(month_of(self.edges[:1])[0])

    @property
    def last_month(self) -> int:
        """The number of the month that holds the last day."""
        return int(month_of(self.edges[-1:] - 1)[0])

    def places(self, days: Integers) -> Integers:
        """Return the index of the period that holds each day."""
        return np.searchsorted(self.edges, days, side="right") - 1
