"""The periods that a series' values belong to, and how those values are fitted to the periods of a run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.documents import plain
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import USUAL_DAYS, Periods, day_number, month_of
from denguefit.model.schema import SeriesEntry

# These keys say which periods the `values` belong to, and go wherever those go.
VALUE_KEYS = frozenset({"start", "period", "lengths", "values"})


def calendar_of(entry: SeriesEntry, origin: str, where: str) -> Periods:
    """Return a period for each of the entry's values. Without a `start` of their own they begin at `origin`."""
    count = len(entry.values or ())
    if entry.lengths and (entry.period != "week" or len(entry.lengths) != count):
        raise InputError(Notice("model.series_lengths", {"where": where}))
    if entry.period == "month":
        if entry.start and entry.start[7:]:
            raise InputError(Notice("model.series_start", {"where": where, "start": entry.start}))
        return Periods.months((entry.start or origin)[:7], count)
    if entry.lengths:
        return Periods("week", day_number(entry.start or origin) + np.cumsum([0, *entry.lengths]))
    return Periods.starting(entry.period, entry.start or origin, count)


def lagged(calendar: Periods, entry: SeriesEntry) -> tuple[Periods, int]:
    """Return the periods in which the values act, and the days by which they act later still.

    Months are lagged by calendar months. For weeks and days, a month of lag is a twelfth of a year.
    """
    if calendar.frequency == "month":
        return calendar.span(entry.lag, entry.lag + len(calendar)), entry.lag_days
    return calendar, round(entry.lag * USUAL_DAYS["month"]) + entry.lag_days


def number_of(periods: Periods, day: int) -> int:
    """Return the number of the period that holds a day. As in `Periods.span`, it may lie before or after them all."""
    if periods.frequency == "month":
        return int(np.diff(month_of(np.array([periods.edges[0], day])))[0])
    nearest = max(int(np.searchsorted(periods.edges, day, "right")) - 1, 0)
    if day >= periods.edges[0] and nearest < len(periods):
        return nearest
    return nearest + int(day - periods.edges[nearest]) // int(USUAL_DAYS[periods.frequency])


def with_values(entry: Mapping[str, Any], periods: Periods, values: Floats) -> dict[str, Any]:
    """Return a series' entry with a value for each of these periods in place of its own. A gap is NaN."""
    dated: dict[str, Any] = {"start": periods.span(0, 1).labels[0], "values": plain(values)}
    if periods.frequency != "month":
        dated["period"] = periods.frequency
    if periods.frequency == "week" and (periods.lengths != 7).any():
        dated["lengths"] = periods.lengths.tolist()
    return {key: value for key, value in entry.items() if key not in VALUE_KEYS} | dated


def for_run(entry: Mapping[str, Any], run: Periods, origin: str, where: str) -> Mapping[str, Any]:
    """Return a series' entry for a run over these periods. Values without a `start` begin at `origin`.

    In a weekly run, days are averaged over the run's own weeks, less the lag. A week needs most of its days.
    """
    if not entry.get("values"):
        return entry
    own = SeriesEntry.model_validate(entry)
    calendar, values = calendar_of(own, origin, where), np.array(own.values, dtype=float)
    if (own.period, run.frequency) != ("day", "week"):
        return with_values(entry, calendar, values)
    days = calendar.edges[:-1] + (shift := lagged(calendar, own)[1])
    weeks = run.span(number_of(run, days[0]), number_of(run, days[-1]) + 1)
    is_known = ~np.isnan(values)
    places = np.searchsorted(weeks.edges, days[is_known], "right") - 1
    counts, sums = (np.bincount(places, weights, len(weeks)) for weights in (None, values[is_known]))
    means = np.where(2 * counts > weeks.lengths, sums / np.maximum(counts, 1), np.nan)
    return with_values(entry, Periods("week", weeks.edges - shift), means)


def known_by(entry: Mapping[str, Any], day: int, where: str) -> Mapping[str, Any]:
    """Return a dated series' entry with only the values whose periods had ended by the start of `day`."""
    if not entry.get("values"):
        return entry
    calendar = calendar_of(SeriesEntry.model_validate(entry), entry["start"], where)
    count = int((calendar.edges[1:] <= day).sum())
    return with_values(entry, calendar.span(0, count), np.array(entry["values"][:count], dtype=float))
