"""The calendars that a file's records keep: months, days, or weeks that start on the same weekday.

A step is a period's length, as in spacing.py.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import first_days, month_of
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.groups import first_rows, group_codes
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.time.dates import LENGTH, SUM_FLAG
from denguefit.data.tables.time.spacing import A_DAY, A_MONTH, A_WEEK, steps_of
from denguefit.data.tables.time.timeline import Timeline, week_starts, weekday_of
from denguefit.data.tables.time.weeks import WeekHints, are_week_ends, numbered_weeks

_TOO_LONG = 1000  # This is the step of a calendar year, or of a long span that is not of whole months.
_DAYS_A_MONTH = 30.44
_FEWEST_WEEKS = 5  # Fewer dates could fall on one weekday by chance.


@dataclass(frozen=True, eq=False)
class Calendars:
    """The timelines of a file, and each record's place in them.

    `lines` has each record's timeline, or -1 if the record is left out. `places` has its period there, and `days` the
    day that it is dated. `is_surplus` marks a week 53 that its year lacks, which has the place of week 52.
    """

    timelines: list[Timeline]
    lines: Integers
    places: Integers
    days: Integers
    is_surplus: Booleans
    notices: list[Notice]


def _stated_steps(starts: Integers, days: Integers, lengths: Integers) -> Integers:
    """Return the step of each period that states its own length, and 0 for the others."""
    is_sum, lengths = np.divmod(lengths, SUM_FLAG)
    months = np.maximum(np.round(lengths / _DAYS_A_MONTH), 1).astype(np.int64)
    excess = np.abs(starts + lengths - first_days(month_of(starts) + months))
    is_monthly = (lengths >= 27) & (lengths <= 32)
    are_calendar_months = (days[is_monthly] <= 1).sum() > is_monthly.sum() / 2
    is_whole = (days == 0) | ((days == 1) & np.where(is_monthly, are_calendar_months, (lengths > 32) & (excess <= 1)))
    is_year = (months == 12) & (month_of(starts) % 12 == 0)
    steps = np.where(lengths > 40, _TOO_LONG, 0)
    if (is_span := (lengths > 10) & (lengths <= 40) & ~is_whole).any():
        steps[is_span] = int(np.median(lengths[is_span]))
    if (is_short := (lengths > 0) & (lengths <= 10)).any() and np.median(lengths[is_short]) > 2:
        steps[is_short] = A_WEEK
    is_year &= is_sum == 0
    return np.where(is_whole & ~is_year, -months - SUM_FLAG * is_sum, np.where(is_year, _TOO_LONG, steps))


def calendars_of(
    periods: Integers,
    regions: Integers,
    values: Floats,
    hints: WeekHints,
    options: ReadOptions,
    where: str,
    are_patients: bool = False,
) -> Calendars:
    """Sort records by the calendar that they keep.

    `periods` is records × (year, month, week, day, length). `regions` and `values` have an entry for each record, and
    help to tell months from weeks where a file has both.
    """
    codes = group_codes(*periods.T)
    years, months, weeks, days, lengths = periods[first_rows(codes)].T
    limits.require_within(12 * np.ptp(years), limits.MONTHS, "months", where, "Look for a mistyped year.")
    starts = first_days(12 * years + np.maximum(months, 1) - 1) + np.maximum(days - 1, 0)
    is_numbered = (weeks > 0) & (days == 0)
    is_surplus = np.zeros(len(years), dtype=bool)
    notices: list[Notice] = []
    stated = np.where(is_numbered, A_WEEK, _stated_steps(starts, days, lengths))
    if ((stated < 0) & (lengths > 1)).any():
        stated[(lengths == 1) & (stated == 0)] = A_DAY  # Beside months with their last days, one day is no month.
    is_sum = (lengths >= SUM_FLAG) & (options.period != "month")
    stated[is_sum] = _TOO_LONG
    if is_numbered.any():
        starts[is_numbered], is_surplus[is_numbered], notice = numbered_weeks(
            years[is_numbered], weeks[is_numbered], starts[days > 0], hints, options.weeks
        )
        notices.append(notice)
        hints = hints._replace(side="both")
    dates = starts[codes]
    steps = stated[codes]
    is_open = steps == 0
    is_own_day = is_open & (are_patients and are_own_days(dates[is_open]))
    if is_own_day.any():
        steps[is_open] = A_DAY
        if options.period == "week":
            # A list is counted straight into weeks, since it says nothing of the days before its first patient.
            dates[is_open] = week_starts(dates[is_open], options.weeks)
            steps[is_open] = A_WEEK
    elif is_open.any():
        others = A_WEEK if A_WEEK in stated else 0
        steps[is_open] = steps_of(dates[is_open], regions[is_open], values[is_open], others, options, where)

    are_ends = False
    if (is_dated := (steps > A_DAY) & (steps < _TOO_LONG) & ~is_numbered[codes] & ~is_own_day).any():
        are_ends, notice = are_week_ends(dates[is_dated], hints, options.weeks, where)
        notices.append(notice if (steps[is_dated] == A_WEEK).any() else Notice("cases.spans", warning=False))
    timelines: list[Timeline] = []
    lines = np.full(len(codes), -1)
    places = np.zeros(len(codes), dtype=np.int64)
    # Months come first, since they need no sharing.
    for step in sorted(np.unique(steps[steps < _TOO_LONG]).tolist(), key=lambda step: (step != A_MONTH, abs(step))):
        own = np.flatnonzero(steps == step)
        for rows, timeline in _timelines(own, step, dates, periods[:, LENGTH], regions, are_ends):
            lines[rows] = len(timelines)
            places[rows] = timeline.places(dates[rows])
            timelines.append(timeline)
    for code in np.flatnonzero(is_sum).tolist():
        lines[codes == code] = len(timelines)
        timelines.append(Timeline("week", starts[code] + np.array([0, lengths[code] - SUM_FLAG]), holds_sums=True))
    if not timelines or (len(timelines) == 1 and options.gaps is None and _is_yearly(timelines[0], places[lines == 0])):
        raise Refusal("yearly", where)
    has_days = any(timeline.frequency == "day" for timeline in timelines)
    if has_days and not are_patients:
        notices.append(Notice("cases.days", warning=False))
    if options.period == "week" and (has_days or is_own_day.any()):
        key = "cases.into_epidemiological_weeks" if options.weeks == "epidemiological" else "cases.into_iso_weeks"
        notices.append(Notice(key, warning=False))
    return Calendars(timelines, lines, places, dates, is_surplus[codes], notices)


def are_own_days(dates: Integers) -> bool:
    """Say whether patients are dated by the day, and not by the first day of their week or month."""
    days = np.unique(dates)
    are_weeks = len(days) >= _FEWEST_WEEKS and not np.ptp(weekday_of(days))
    are_months = len(days) > 1 and np.array_equal(days, first_days(month_of(days)))
    return not are_weeks and not are_months


def _is_yearly(timeline: Timeline, places: Integers) -> bool:
    gaps = np.diff(np.flatnonzero(np.bincount(places)))
    return timeline.is_monthly and len(gaps) > 1 and not (gaps % 12).any()


def _timelines(
    rows: Integers, step: int, days: Integers, lengths: Integers, regions: Integers, are_ends: bool
) -> Iterator[tuple[Integers, Timeline]]:
    """Yield the timelines for these records of one step, each with its own records."""
    if step == A_DAY:
        yield rows, Timeline.of_days(days[rows])
    elif step == A_MONTH:
        yield rows, Timeline.of_months(days[rows])
    elif step < 0:
        phases = month_of(days[rows]) % (months := -step % SUM_FLAG)
        for phase in np.unique(phases):
            yield rows[phases == phase], Timeline.of_months(days[rows[phases == phase]], months, holds_sums=True)
    else:
        groups = _in_step(days[rows] * (-1 if are_ends else 1), lengths[rows], regions[rows], step)
        order = np.argsort(groups, kind="stable")
        for own in np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1):
            last = 0 if are_ends else int(lengths[own[days[own].argmax()]])
            last = last if last < step - 2 or last > step + 1 else step
            yield own, Timeline.of_weeks(days[own], are_ends, step, last or step)


def _in_step(days: Integers, lengths: Integers, regions: Integers, step: int) -> Integers:
    """Return a group for each record, such that no week of a group starts inside another week of it."""
    distinct, places = np.unique(days, return_inverse=True)
    is_cut = np.append(np.diff(distinct) < step, False)
    if not is_cut.any():
        return np.zeros(len(days), dtype=np.int64)
    groups = np.zeros(len(days), dtype=np.int64)
    found: dict[object, int] = {}
    is_shared = True
    order = np.argsort(regions, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(regions[order])) + 1):
        own, at = np.unique(places[rows], return_index=True)
        starts = distinct[own]
        gaps = np.diff(distinct[own])
        overlaps = (lengths[rows[at[:-1]]] > gaps + 3) | ((gaps < step) & np.isin(starts[:-1] + step, starts))
        is_shared &= not overlaps.any() and bool(np.isin(own[is_cut[own]] + 1, own).all())
        if overlaps.any() or not (gaps % step).any():
            phases = weekday_of(days[rows]) if step == A_WEEK or step % 7 else days[rows] % step
            groups[rows] = [found.setdefault(phase, len(found)) for phase in phases.tolist()]
        else:
            groups[rows] = found.setdefault(starts.tobytes(), len(found))
    return 0 * groups if is_shared else groups
