"""Values for days, weeks or months, as they are or averaged day by day over each calendar month."""

from collections.abc import Callable

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods, first_days, month_of
from denguefit.data.tables.time.calendars import Calendars
from denguefit.data.tables.vocabulary import roles

# A month has no mean if it lacks this many days in all, or this many in a row.
_MISSING_DAYS = 11
_MISSING_RUN = 5

Clash = Callable[[int, int], Exception]


def _by_period(calendars: Calendars, line: int, values: Floats, clash: Clash) -> Floats:
    """Return the value of each period of one timeline, or NaN where it has none."""
    records = np.flatnonzero((calendars.lines == line) & ~calendars.is_surplus & ~np.isnan(values))
    source = np.full(len(calendars.timelines[line]), -1)
    source[calendars.places[records[::-1]]] = records[::-1]
    for record in records[values[source[calendars.places[records]]] != values[records]][:1].tolist():
        raise clash(int(source[calendars.places[record]]), record)
    return np.where(source < 0, np.nan, values[source])


def _trimmed(periods: Periods, values: Floats) -> tuple[Periods, Floats]:
    """Drop the periods before the first value and after the last."""
    known = np.flatnonzero(~np.isnan(values))
    return (
        (periods.span(known[0], known[-1] + 1), values[known[0] : known[-1] + 1]) if len(known) else (periods, values)
    )


def monthly_means(calendars: Calendars, values: Floats, clash: Clash) -> tuple[Periods, Floats]:
    """Return the months from the first that has a mean to the last, and their means.

    `values` has an entry for each record of `calendars`. `clash` makes the error for two records that differ.
    """
    ends = np.array([(line.edges[0], line.edges[-1] - 1) for line in calendars.timelines])
    first, last = month_of(np.array([ends.min(), ends.max()])).tolist()
    edges = first_days(np.arange(first, last + 2))
    daily = np.full(edges[-1] - edges[0], np.nan)
    # A month's own value comes first among the timelines, and stands.
    for line, timeline in reversed(list(enumerate(calendars.timelines))):
        own = np.repeat(_by_period(calendars, line, values, clash), timeline.lengths)
        days = daily[timeline.edges[0] - edges[0] : timeline.edges[-1] - edges[0]]
        days[~np.isnan(own)] = own[~np.isnan(own)]
    means = np.array([_mean(days) for days in np.split(daily, edges[1:-1] - edges[0])])
    return _trimmed(Periods("month", edges), means)


def finest_values(calendars: Calendars, values: Floats, clash: Clash) -> tuple[Periods, Floats]:
    """Return the file's own weeks or days, and their values. The arguments are those of `monthly_means`.

    Where periods of different lengths overlap, the shorter one stands.
    """
    timelines = calendars.timelines
    first, end = min(line.edges[0] for line in timelines), max(line.edges[-1] for line in timelines)
    daily = np.full(end - first, np.nan)
    starts_period = np.zeros(end - first + 1, dtype=bool)
    for line in sorted(range(len(timelines)), key=lambda line: -np.median(timelines[line].lengths)):
        edges = timelines[line].edges - first
        own = np.repeat(_by_period(calendars, line, values, clash), np.diff(edges))
        days, starts = daily[edges[0] : edges[-1]], starts_period[edges[0] : edges[-1]]
        starts[~np.isnan(own)] = False
        days[~np.isnan(own)] = own[~np.isnan(own)]
        starts_period[edges] = True
    if any(line.frequency == "day" for line in timelines):
        return _trimmed(Periods("day", np.arange(first, end + 1)), daily)
    edges = np.flatnonzero(starts_period)
    return _trimmed(Periods("week", first + edges), daily[edges[:-1]])


def on_one_scale(calendars: Calendars, values: Floats, heading: str, where: str) -> tuple[Floats, bool]:
    """Put totals over periods of different lengths, such as months and then weeks of rain, on one scale.

    Return the values and False if they can be averaged as they are. Otherwise return amounts per day and True, and the
    caller multiplies them by the days of the run's period. A file with one kind of period is always averaged as it is.
    """
    is_used = (calendars.lines >= 0) & ~np.isnan(values)
    lengths = np.ones(len(values))
    for line, timeline in enumerate(calendars.timelines):
        lengths[calendars.lines == line] = timeline.lengths[calendars.places[calendars.lines == line]]
    if not is_used.any() or lengths[is_used].max() < 2 * lengths[is_used].min() or (values[is_used] < 0).any():
        return values, False
    is_long = is_used & (lengths > lengths[is_used].max() / 2)
    is_short = is_used & ~is_long
    stated_roles = roles(heading)
    if "average" in stated_roles or min(is_long.sum(), is_short.sum()) < 2:
        return values, False
    # Totals grow with the length of their period, and means do not. The line is drawn halfway, on a log scale.
    length_ratio = lengths[is_long].mean() / lengths[is_short].mean()
    if "total" in stated_roles:
        return values / lengths, True
    if values[is_long].mean() > np.sqrt(length_ratio) * values[is_short].mean():
        raise InputError(Notice("model.series_totals", {"where": where, "heading": heading}))
    return values, False


def _mean(days: Floats) -> float:
    is_missing = np.isnan(days)
    has_run = np.convolve(is_missing, np.ones(_MISSING_RUN), "valid").max() >= _MISSING_RUN
    if has_run or is_missing.sum() >= _MISSING_DAYS:
        return np.nan
    seen = days[~is_missing]
    # Averaging the differences returns a month's single value to the last digit.
    return float(seen[0] + np.mean(seen - seen[0]))
