"""The months and weeks of CHAP's column `time_period`, in each spelling that chap-core reads or writes."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass

from denguefit.core.errors import InputError
from denguefit.core.periods import Frequency, Periods

_MONTH = re.compile(r"([12]\d{3})-?(0[1-9]|1[0-2])")
_NUMBERED_WEEK = re.compile(r"([12]\d{3})(W|-W|SunW|-S)(\d\d?)")
_DATED_WEEK = re.compile(r"([12]\d{3}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")


@dataclass(frozen=True, order=True)
class TimePeriod:
    """One calendar month, or one week of seven days. `start` is its first day."""

    start: datetime.date
    frequency: Frequency

    @property
    def kind(self) -> str:
        """Its kind in words, such as "a month". Only periods of one kind can follow one another."""
        return "a month" if self.frequency == "month" else f"a week that starts on a {self.start:%A}"

    @property
    def label(self) -> str:
        """Its name in messages: YYYY-MM for a month, and the first day for a week."""
        return Periods.starting(self.frequency, self.start, 1).labels[0]

    def periods_since(self, first: datetime.date) -> int:
        """Return how many periods this one comes after the period of its kind that starts on `first`."""
        if self.frequency == "month":
            return 12 * (self.start.year - first.year) + self.start.month - first.month
        return (self.start - first).days // 7


def parse_period(text: str, where: str) -> TimePeriod:
    """Return the period that `text` names. `where` is the file and the line, for a refusal."""
    if found := _MONTH.fullmatch(text):
        return TimePeriod(datetime.date(int(found[1]), int(found[2]), 1), "month")
    if found := _NUMBERED_WEEK.fullmatch(text):
        year, week = int(found[1]), int(found[3])
        # In chap-core, a week from Sunday starts on the last day of the ISO week that has its number.
        weekday = 7 if "S" in found[2] else 1
        try:
            return TimePeriod(datetime.date.fromisocalendar(year, week, weekday), "week")
        except ValueError:
            raise InputError(f"{where}: '{text}': {year} has no ISO week {week}. Correct the period.") from None
    if found := _DATED_WEEK.fullmatch(text):
        with suppress(ValueError):
            first, last = map(datetime.date.fromisoformat, found.groups())
            if (last - first).days == 6:
                return TimePeriod(first, "week")
    raise InputError(
        f"{where}: '{text[:40]}' is not a month, nor a week of seven days. "
        "Write a month as 2024-03 or 202403, and a week as 2024-W09 or 2024-02-26/2024-03-03."
    )
