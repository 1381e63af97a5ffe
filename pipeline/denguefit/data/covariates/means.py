"""Values for days, weeks or months, averaged day by day over each calendar month."""

from collections.abc import Callable

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.periods import first_days, month_of
from denguefit.data.tables.time.calendars import Calendars

# A month has no mean if it lacks this many days in all, or this many in a row.
_MISSING_DAYS = 11
_MISSING_RUN = 5


def monthly_means(calendars: Calendars, values: Floats, clash: Callable[[int, int], Exception]) -> tuple[int, Floats]:
    """The first month that has a mean, and the means from there to the last. `clash` is for two records that differ."""
    ends = np.array([(line.edges[0], line.edges[-1] - 1) for line in calendars.timelines])
    first, last = month_of(np.array([ends.min(), ends.max()])).tolist()
    edges = first_days(np.arange(first, last + 2))
    daily = np.full(edges[-1] - edges[0], np.nan)
    # A month's own value comes first among the timelines, and stands.
    for line, timeline in reversed(list(enumerate(calendars.timelines))):
        records = np.flatnonzero((calendars.lines == line) & ~calendars.is_surplus & ~np.isnan(values))
        source = np.full(len(timeline), -1)
        source[calendars.places[records[::-1]]] = records[::-1]
        for record in records[values[source[calendars.places[records]]] != values[records]][:1].tolist():
            raise clash(int(source[calendars.places[record]]), record)
        own = np.repeat(np.where(source < 0, np.nan, values[source]), np.diff(timeline.edges))
        days = daily[timeline.edges[0] - edges[0] : timeline.edges[-1] - edges[0]]
        days[~np.isnan(own)] = own[~np.isnan(own)]
    means = np.array([_mean(days) for days in np.split(daily, edges[1:-1] - edges[0])])
    known = np.flatnonzero(~np.isnan(means))
    return (first + int(known[0]), means[known[0] : known[-1] + 1]) if len(known) else (first, means)


def _mean(days: Floats) -> float:
    is_missing = np.isnan(days)
    has_run = np.convolve(is_missing, np.ones(_MISSING_RUN), "valid").max() >= _MISSING_RUN
    if has_run or is_missing.sum() >= _MISSING_DAYS:
        return np.nan
    seen = days[~is_missing]
    return float(seen[0] + np.mean(seen - seen[0]))  # so that a month's single value comes back to the last digit
