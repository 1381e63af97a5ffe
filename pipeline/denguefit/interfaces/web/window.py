"""The window: the first and the last period to fit, which the user chooses in the fields `from` and `to`.

A field's text names days, and not a place in a list, so that it keeps its meaning when the period is changed. A month
is YYYY-MM, a day is YYYY-MM-DD, and a week is its first and its last day, joined by "/".
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguefit.core.periods import Periods, day_number

ENDS = ("from", "to")
_TEXT = re.compile(r"\d{4}-\d\d|\d{4}-\d\d-\d\d(?:/\d{4}-\d\d-\d\d)?")


def _days_named(text: str) -> range:
    """Return the days that a field's text names, counted from 1 January 1970. A text that is no date names none."""
    if not _TEXT.fullmatch(text):
        return range(0)
    try:
        dates = [np.datetime64(part) for part in text.split("/")]
    except ValueError:
        return range(0)
    return range(day_number(str(dates[0])), day_number(str(dates[-1] + 1)))


def last_days(periods: Periods) -> list[str]:
    """Return each period's last day, as YYYY-MM-DD."""
    return np.datetime_as_string(periods.dates[1:] - 1).tolist()


def end_labels(periods: Periods) -> list[str]:
    """Return each period's name where it ends a span. A week then goes by its last day, and not by its first."""
    return last_days(periods) if periods.frequency == "week" else list(periods.labels)


def periods_of_all(calendars: Sequence[Periods]) -> Periods:
    """Return the periods of the first calendar, with those that the others have before it and after it."""
    edges = calendars[0].edges
    for other in (calendar.edges for calendar in calendars[1:]):
        edges = np.concatenate([other[other < edges[0]], edges, other[other > edges[-1]]])
    return Periods(calendars[0].frequency, edges)


@dataclass(frozen=True, eq=False)
class Window:
    """The periods that a file offers, and the texts of the form's fields, by name."""

    periods: Periods
    texts: Mapping[str, str]

    @cached_property
    def _chosen(self) -> dict[str, tuple[int, str]]:
        """The number of the period at each chosen end, with the text that chose it. Reversed ends are swapped."""
        edges = self.periods.edges
        named = [(_days_named(self.texts.get(end, "")), end) for end in ENDS]
        in_file = [(days, end) for days, end in named if days and days[0] < edges[-1] and days[-1] >= edges[0]]
        ends = [end for _, end in in_file]
        if len(in_file) == 2 and in_file[0][0][0] > in_file[1][0][-1]:
            in_file.reverse()
        chosen = {}
        for end, (days, field) in zip(ends, in_file, strict=True):
            day = days[0] if end == "from" else days[-1]
            number = np.searchsorted(edges[1:-1], day, side="right")
            chosen[end] = int(number), self.texts[field]
        return chosen

    @property
    def read_options(self) -> dict[str, str]:
        """The reader's options "from" and "to", for the ends that were chosen."""
        return {end: self.periods.labels[number] for end, (number, _) in self._chosen.items()}

    @property
    def lost(self) -> dict[str, str]:
        """The text of each field that names no day of the file, as may happen once the file is read another way."""
        return {end: self.texts[end] for end in ENDS if end in self.texts and end not in self._chosen}

    def choices(self, end: str) -> list[tuple[str, str]]:
        """Return the value and the label of each entry in the list `end`.

        The chosen entry keeps the text that chose it, so that going back to an earlier period brings back that choice.
        """
        values = list(self.periods.labels)
        if self.periods.frequency == "week":
            values = [f"{first}/{last}" for first, last in zip(values, last_days(self.periods), strict=True)]
        if end in self._chosen:
            number, text = self._chosen[end]
            values[number] = text
        labels = self.periods.labels if end == "from" else end_labels(self.periods)
        return list(zip(values, labels, strict=True))

    def value(self, end: str) -> str:
        """Return the value of the chosen entry in the list `end`, or "" if there is none."""
        return self._chosen[end][1] if end in self._chosen else ""
