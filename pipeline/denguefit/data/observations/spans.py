"""The days that each row of observations covers: a year, a quarter, a month, a week or a single date."""

import numpy as np

from denguefit.core.arrays import Booleans, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import USUAL_DAYS, first_days, month_of
from denguefit.data.observations.options import Binding
from denguefit.data.tables.time.calendars import calendars_of
from denguefit.data.tables.time.dates import SUM_FLAG
from denguefit.data.tables.time.weeks import WeekHints


def spans_of(
    parts: Integers, hints: WeekHints, is_level: bool, options: Binding, where: str
) -> tuple[Integers, Integers, Booleans, list[Notice]]:
    """Return each row's first day, the day after its last, whether it is a week 53 that its year lacks, and notices.

    `parts` is rows × (year, month, week, day, length), with 0 for what is not given. Days count from 1 January 1970.
    """
    years, months, weeks, days, lengths = parts.T
    lengths = lengths % SUM_FLAG
    month_numbers = 12 * years + months.clip(1) - 1
    firsts = first_days(month_numbers) + (days - 1).clip(0)
    months_long = np.where(months > 0, np.round(lengths / USUAL_DAYS["month"]).astype(np.int64).clip(1), 12)
    ends = np.where(days > 0, firsts + lengths.clip(1), first_days(month_numbers + months_long))
    is_weekly = (weeks > 0) & (days == 0)
    is_bare_date = (days > 0) & (lengths == 0) & (options.period != "day")
    if is_bare_date.any():
        dates = np.unique(firsts[is_bare_date])
        if step := _months_apart(dates, is_level):
            are_last_days = dates[0] != first_days(month_of(dates[:1]))[0] and step > 1
            starts = month_numbers[is_bare_date] - (step - 1 if are_last_days else 0)
            firsts[is_bare_date], ends[is_bare_date] = first_days(starts), first_days(starts + step)
        elif not is_level or hints.is_named or (len(dates) > 2 and np.median(np.diff(dates)) == 7):
            is_weekly |= is_bare_date
    is_surplus = np.zeros(len(parts), dtype=bool)
    if not is_weekly.any():
        return firsts, ends, is_surplus, []
    # The reader of cases settles the weeks, and any other dates of an amount.
    count = int(is_weekly.sum())
    calendars = calendars_of(parts[is_weekly], np.zeros(count, dtype=np.int64), np.ones(count), hints, options, where)
    is_surplus[is_weekly] = calendars.is_surplus
    for line, timeline in enumerate(calendars.timelines):
        is_own = calendars.lines == line
        rows = np.flatnonzero(is_weekly)[is_own]
        firsts[rows], ends[rows] = (
            timeline.edges[calendars.places[is_own]],
            timeline.edges[calendars.places[is_own] + 1],
        )
    return firsts, ends, is_surplus, calendars.notices


def _months_apart(dates: Integers, is_level: bool) -> int:
    """Return 1, 3, 6 or 12 if distinct dates stand for periods of that many months, and otherwise 0.

    They do if all are first days of months, or all last days. A level's dates are single days unless they are monthly.
    """
    months = month_of(dates)
    is_on_edges = np.array_equal(dates, first_days(months)) or np.array_equal(dates + 1, first_days(months + 1))
    if not is_on_edges or len(dates) < 2:
        return 0
    gaps = np.diff(months)
    if is_level:
        return int(len(dates) > 2 and np.median(gaps) == 1)
    step = int(np.gcd.reduce(gaps))
    return next((usual for usual in (12, 6, 3) if step % usual == 0), 1)
