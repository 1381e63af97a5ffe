"""Values by month, week or day, such as rainfall, that a model's rates may name.

Days count from 1 January 1970. A series' usual year has a value for each part of the year: 12 months, 52 weeks or 365
days, of which the last also takes the days that are left over.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import Frequency, Periods, day_number, first_days, month_of
from denguefit.model.description import Description
from denguefit.model.schema import ModelFile, SeriesEntry
from denguefit.model.series_calendar import calendar_of, lagged, number_of

_PERIODS_NAMED = 8
_PARTS_OF_YEAR = {"month": 12, "week": 52, "day": 365}


def _part_of_year(days: Integers, frequency: Frequency) -> Integers:
    """Return the month, week or day of the year that holds each day, counted from 0."""
    months = month_of(days)
    if frequency == "month":
        return months % 12
    day_of_year = days - first_days(months - months % 12)
    return np.minimum(day_of_year // (7 if frequency == "week" else 1), _PARTS_OF_YEAR[frequency] - 1)


@dataclass(frozen=True, eq=False)
class Series:
    """One series, with its lag applied. It is constant from each of its edges to the next.

    Attributes
    ----------
    known, edges
        The values from the start of the run to the end of the series, and the days on which they start and end.
    usual
        The mean over the years for each part of the year, which stands in after the series ends.
    mean
        The mean over the run.
    shift
        The days by which the usual year lags behind the calendar.
    last
        The last month or day that has a value, before the lag.
    filled
        The labels of the periods whose missing values were filled in, before the lag.
    """

    name: str
    known: Floats
    edges: Integers
    usual: Floats
    mean: float
    frequency: Frequency = "month"
    shift: int = 0
    last: str = ""
    filled: tuple[str, ...] = ()
    meaning: str = ""

    def on_days(self, days: Integers) -> Floats:
        """Return the values on these days of the run."""
        values = self.usual[_part_of_year(days - self.shift, self.frequency)]
        places = np.maximum(np.searchsorted(self.edges, days, "right") - 1, 0)
        is_known = places < len(self.known)
        values[is_known] = self.known[places[is_known]]
        return values

    def changes(self, first: int, end: int) -> Integers:
        """Return the day `first`, and each later day before `end` on which the value can change."""
        later = np.arange(max(first, self.edges[-1]), end)
        is_new = np.diff(_part_of_year(later - self.shift, self.frequency)) != 0
        return np.concatenate([[first], self.edges[(self.edges > first) & (self.edges < end)], later[1:][is_new]])

    def held_at_mean(self) -> Series:
        """Return a series that has this one's mean at all times."""
        return replace(self, known=np.full_like(self.known, self.mean), usual=np.full_like(self.usual, self.mean))


def build_series(
    file: ModelFile, description: Description, is_draft: bool
) -> tuple[str | None, dict[str, Series], list[Notice]]:
    """Return the month or day at whose start t is 0, the model's series by name, and warnings about filled gaps.

    If the file does not say when the run starts, it starts as soon as every series has a value.
    """
    places = {name: description.place(f"series.{name}") for name in file.series}
    origin = file.first_day or file.first_month
    for name, entry in file.series.items():
        if entry.values is None and is_draft:
            unread = np.zeros(0), np.zeros(1, dtype=np.int64), np.full(12, np.nan), np.nan
            return origin, {key: Series(key, *unread) for key in file.series}, []
        if entry.values is None:
            raise InputError(Notice("model.series_unread", {"where": places[name]}))
    origin = origin or _common_start(file, places)
    series = {}
    for name, entry in file.series.items():
        if origin is None:
            raise InputError(Notice("model.series_undated", {"where": places[name]}))
        series[name] = _series(name, entry, origin, _last_day(file, origin), places[name])
    notices = [
        Notice("model.series_filled", {"name": name, "months": _listed(one.filled)})
        for name, one in series.items()
        if one.filled
    ]
    return origin, series, notices


def _common_start(file: ModelFile, places: dict[str, str]) -> str | None:
    """Return the first month or day on which every dated series has a value, or None if none is dated."""
    starts = []
    for name, entry in file.series.items():
        if entry.start:
            calendar, shift = lagged(calendar_of(entry, entry.start, places[name]), entry)
            starts.append(int(calendar.edges[0]) + shift)
    if not starts:
        return None
    day = str(np.datetime64(max(starts), "D"))
    return day[:7] if day.endswith("-01") else day


def _last_day(file: ModelFile, origin: str) -> int | None:
    """Return the last day of the run, or None if the file does not give one after its start."""
    if file.last_day:
        last = day_number(file.last_day)
    elif file.last_month:
        last = int(Periods.months(file.last_month, 1).edges[-1]) - 1
    else:
        return None
    return last if last >= day_number(origin) else None


def _series(name: str, entry: SeriesEntry, origin: str, last_day: int | None, where: str) -> Series:
    """Build one series. If `last_day` is None, the run is taken to last as long as the series."""
    written = calendar_of(entry, origin, where)
    calendar, shift = lagged(written, entry)
    values = np.array(entry.values, dtype=float)
    numbers = np.flatnonzero(~np.isnan(values))
    if not len(numbers):
        raise InputError(Notice("model.series_empty", {"where": where}))
    given, usual = values[numbers], _usual_year(values, calendar)

    def labels(chosen: Integers) -> tuple[str, ...]:
        every = written.span(chosen[0], chosen[-1] + 1).labels if len(chosen) else ()
        return tuple(every[number - chosen[0]] for number in chosen)

    first_day = day_number(origin)
    first = number_of(calendar, first_day - shift)
    last = max(numbers[-1], first) if last_day is None else number_of(calendar, last_day - shift)
    wanted = np.arange(first, numbers[-1] + 1)
    is_gap = ~np.isin(wanted, numbers)
    if not len(wanted) and not entry.fill:
        raise InputError(Notice("model.series_too_early", {"where": where, "last": _end_of(written, numbers[-1])}))
    if is_gap.any() and not entry.fill:
        if (gaps := wanted[is_gap & (wanted <= last)]).size:
            facts = {"where": where, "periods": _listed(labels(gaps))}
            if gaps[-1] >= number_of(written, first_day):
                raise InputError(Notice("model.series_gap", facts))
            later = np.datetime64(int(calendar.span(gaps[-1], gaps[-1] + 1).edges[-1]) + shift, "D")
            raise InputError(Notice("model.series_lag_gap", {**facts, "later": _label_from(str(later), origin)}))
        wanted, is_gap = wanted[: is_gap.argmax()], is_gap[: is_gap.argmax()]

    periods = calendar.span(first, first + len(wanted))
    known = np.interp(wanted, numbers, given)
    if entry.fill == "previous":
        known = given[np.maximum(np.searchsorted(numbers, wanted, "right") - 1, 0)]
    elif entry.fill == "mean":
        middles = (periods.edges[:-1] + periods.edges[1:]) // 2
        known[is_gap] = usual[_part_of_year(middles[is_gap], entry.period)]
    final = _end_of(written, wanted[-1] if len(wanted) else numbers[-1])
    series = Series(name, known, periods.edges + shift, usual, np.nan, entry.period, shift, final)

    run = calendar.span(first, last + 1).edges + shift
    end = run[-1] if last_day is None else last_day + 1
    # In a run of whole months each month counts alike. Otherwise each day does.
    is_monthly = entry.period == "month" and (run[0], run[-1]) == (first_day, end)
    mean = float(series.on_days(run[:-1] if is_monthly else np.arange(first_day, end)).mean())
    return replace(series, mean=mean, filled=labels(wanted[is_gap]), meaning=entry.meaning)


def _usual_year(values: Floats, calendar: Periods) -> Floats:
    """Return the mean of each part of the year. A part that was never seen takes the mean of all."""
    days = calendar.edges[:-1]
    if calendar.frequency != "month":
        days, values = np.arange(calendar.edges[0], calendar.edges[-1]), np.repeat(values, calendar.lengths)
    is_known = ~np.isnan(values)
    parts, given = _part_of_year(days[is_known], calendar.frequency), values[is_known]
    seen = (given[parts == part] for part in range(_PARTS_OF_YEAR[calendar.frequency]))
    return np.array([(own if len(own) else given).mean() for own in seen])


def _end_of(periods: Periods, number: int) -> str:
    """Return the label of a month, or the last day of any other period."""
    return periods.labels[number] if periods.frequency == "month" else str(periods.dates[number + 1] - 1)


def _label_from(day: str, origin: str) -> str:
    """Return the first day or month that starts on `day` or after it, written as the run's `origin` is."""
    if len(origin) == len(day):
        return day
    return str(np.datetime64(day, "M") + (0 if day.endswith("-01") else 1))


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(labels[:_PERIODS_NAMED]) + (", …" if len(labels) > _PERIODS_NAMED else "")
