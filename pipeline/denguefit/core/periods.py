"""Consecutive reporting periods: months, weeks or days, with the dates at which they begin and end."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from denguefit.core.arrays import Floats, Integers
from denguefit.core.messages import translate
from denguefit.core.months import DAYS_PER_YEAR, month_in_words, month_label, month_number

Frequency = Literal["month", "week", "day"]
USUAL_DAYS = {"month": DAYS_PER_YEAR / 12, "week": 7, "day": 1}
_MONTHS_BEFORE_1970 = 12 * 1970


def month_of(days: Integers) -> Integers:
    """Return the month that holds each day. Days count from 1 January 1970, and months from January of year 0."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + _MONTHS_BEFORE_1970


def first_days(months: Integers) -> Integers:
    """Return the first day of each month, numbered as in `month_of`."""
    return (months - _MONTHS_BEFORE_1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def day_number(date: datetime.date | str) -> int:
    """Return the days from 1 January 1970 to a date, which may be written YYYY-MM-DD, or YYYY-MM for its first day."""
    return int(np.datetime64(date, "D").astype(np.int64))


def in_months(days: Integers) -> Floats:
    """Return the start of each day as a month's number plus the share of that month which has passed."""
    months = month_of(days)
    firsts = first_days(months)
    return months + np.divide(days - firsts, first_days(months + 1) - firsts, dtype=float)


@dataclass(frozen=True, eq=False)
class Periods:
    """Periods that follow one another without a gap.

    A period includes the day at its own edge, and ends just before the next edge. So January and February 2020 have
    the edges 1 January, 1 February and 1 March. Real "weeks" last from 6 to 9 days where an office restarts them each
    January, so a period's length always comes from its edges and never from the frequency.

    Attributes
    ----------
    frequency
        What one period usually is. It decides how the periods are labelled, and how they go on past their ends.
    edges
        Increasing days since 1 January 1970. There is one more edge than there are periods.
    """

    frequency: Frequency
    edges: Integers

    @classmethod
    def months(cls, first: str, count: int) -> Periods:
        """Return `count` calendar months, of which the first is written YYYY-MM."""
        return cls("month", first_days(month_number(first) + np.arange(count + 1)))

    @classmethod
    def starting(cls, frequency: Frequency, first: datetime.date | str, count: int) -> Periods:
        """Return `count` periods of the usual length, of which the first starts on that day."""
        return cls(frequency, np.array([day_number(first)])).span(0, count)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Periods) and self.frequency == other.frequency and np.array_equal(self.edges, other.edges)
        )

    def span(self, first: int, end: int) -> Periods:
        """Return the periods numbered `first <= number < end`, where 0 is the first of these.

        The numbers may lie before the first period or after the last. Periods of the usual length are then added.
        """
        numbers = np.arange(first, end + 1)
        within = numbers.clip(0, len(self))
        nearest, beyond = self.edges[within], numbers - within
        if self.frequency == "month":
            return Periods("month", first_days(month_of(nearest) + beyond))
        return Periods(self.frequency, nearest + beyond * int(USUAL_DAYS[self.frequency]))

    def following(self, count: int) -> Periods:
        """Return the `count` periods that come after the last of these."""
        return self.span(len(self), len(self) + count)

    @property
    def start_date(self) -> datetime.date:
        """The first day of the first period."""
        return self.dates[0].item()

    @property
    def dates(self) -> NDArray[np.datetime64]:
        """The edges as dates."""
        return self.edges.astype("datetime64[D]")

    @property
    def lengths(self) -> Integers:
        """The number of days in each period."""
        return np.diff(self.edges)

    @property
    def middles(self) -> NDArray[np.datetime64]:
        """The moment halfway through each period, at which a figure draws its count."""
        return (12 * (self.edges[:-1] + self.edges[1:])).astype("datetime64[h]")

    @property
    def months_long(self) -> Floats:
        """Each period's length in months. A calendar month is exactly 1, whatever its days."""
        return np.ones(len(self)) if self.frequency == "month" else self.lengths / USUAL_DAYS["month"]

    def count_in(self, months: float) -> int:
        """Return how many periods of the usual length there are in that many months, such as 52 weeks in 12."""
        return max(round(months * USUAL_DAYS["month"] / USUAL_DAYS[self.frequency]), 1)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each period's name: YYYY-MM for a month, and the first day as YYYY-MM-DD for any other."""
        if self.frequency == "month":
            return tuple(map(month_label, month_of(self.edges[:-1]).tolist()))
        return self.starts

    @property
    def starts(self) -> tuple[str, ...]:
        """Each period's first day, as YYYY-MM-DD."""
        return tuple(np.datetime_as_string(self.dates[:-1]).tolist())

    def in_words(self, number: int, language: str) -> str:
        """Return a period as a sentence names it: "January 2019", or "the week from 7 January 2019"."""
        start = self.dates[:-1][number].item()
        month = month_in_words(start.isoformat()[:7], language)
        return translate(f"units.named_{self.frequency}", language, day=start.day, month=month)

    def beside(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """Return the columns of a table that has a row for each period, with the columns that name those periods.

        Every such table has `period_start`. A monthly one opens with `month`, and has `period_start` last.
        """
        if self.frequency == "month":
            return {"month": self.labels, **columns, "period_start": self.starts}
        return {"period_start": self.starts, **columns}
