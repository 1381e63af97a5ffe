"""A region's cases and its other observations, put on one calendar."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Booleans
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods, first_days, month_of
from denguefit.data.cases.delays.triangle import holding
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.observations.measured import Measured
from denguefit.data.tables.time.timeline import Timeline, week_starts


def calendar_for(others: Sequence[Measured], options: ReadOptions) -> Periods:
    """Return some periods of the calendar for a model that counts no cases. Its weeks are those of a weekly series."""
    if options.period == "week":
        for one in others:
            if np.median(one.ends - one.firsts) == 7:
                return Timeline.of_weeks(one.firsts, False, 7, int(one.ends[-1] - one.firsts[-1]))
        return Periods("week", week_starts(others[0].firsts[:1], options.weeks)).span(0, 1)
    day = others[0].firsts[:1]
    return Periods(options.period, first_days(month_of(day)) if options.period == "month" else day).span(0, 1)


def covering(periods: Periods, others: Sequence[Measured]) -> tuple[int, int]:
    """Return the numbers, as in `Periods.span`, of the first period that has an observation and of the end."""
    first = min(int(one.firsts[0]) for one in others)
    last = max(int(one.ends[-1]) for one in others) - 1
    return holding(periods, first), holding(periods, last) + 1


def within_window(
    measured: Measured, is_level: bool, periods: Periods, wanted: Callable[[Periods], Booleans]
) -> Measured:
    """Return the observations in the periods that were asked for. `periods` are any that keep the series' calendar."""
    if not len(measured.values):
        return measured
    reached = periods.span(*covering(periods, [measured]))
    allowed = np.flatnonzero(wanted(reached))
    if not len(allowed):
        return measured.within(0, 0)
    first, end = reached.edges[[allowed[0], allowed[-1] + 1]].tolist()
    return (_starting_at(measured, first) if is_level else measured).within(first, end)


def _starting_at(level: Measured, day: int) -> Measured:
    """Shorten the period of a level that straddles a day. Only its end matters, and that stays."""
    return replace(level, firsts=np.where(level.ends > day, level.firsts.clip(day), level.firsts))


def without_cases(periods: Periods, others: Sequence[Measured], region: str) -> CaseSeries:
    """Return a series whose counts are all missing, over the periods that the other observations reach."""
    periods = periods.span(*covering(periods, others))
    calendar = None if periods.frequency == "month" else periods
    return CaseSeries(periods.labels[0], np.full(len(periods), np.nan), region, calendar=calendar, others=tuple(others))


def with_others(series: CaseSeries, others: Sequence[Measured], levels: Collection[str]) -> CaseSeries:
    """Return the series with these observations, and with missing counts added wherever they lie outside it."""
    periods = series.periods
    others = [_starting_at(one, periods.edges[0]) if one.observable in levels else one for one in others]
    first, end = covering(periods, others)
    before, after = max(-first, 0), max(end - len(periods), 0)
    series = replace(series, others=(*series.others, *others))
    if not before and not after:
        return series
    longer = periods.span(-before, len(periods) + after)
    outside = [one.observable for one in others if one.firsts[0] < periods.edges[0] or one.ends[-1] > periods.edges[-1]]
    facts = {
        "names": ", ".join(outside),
        "first": longer.labels[0],
        "last": longer.labels[-1],
        "period": periods.frequency,
    }
    earlier = series.earlier[: max(len(series.earlier) - before, 0)]
    offset = len(series.earlier)
    return replace(
        series,
        start=longer.labels[0],
        counts=np.pad(series.counts, (before, after), constant_values=np.nan),
        sums=tuple((low + before, high + before, count) for low, high, count in series.sums),
        earlier=earlier,
        calendar=series.calendar and series.calendar.span(min(offset - before, 0), offset + len(periods) + after),
        completeness=series.completeness and series.completeness.followed_by(after),
        unfinished=None if after else series.unfinished,
        notices=(*series.notices, Notice("measured.extended", facts)),
    )
