"""The periods that were asked for, cut from those of the file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.months import month_label, month_number
from denguefit.core.periods import Periods, day_number, first_days, month_of
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.cases.time.period_counts import PeriodCounts
from denguefit.data.tables.refusals import Refusal, Undecided, listed, named
from denguefit.data.tables.time.calendars import Calendars
from denguefit.data.tables.time.dates import as_year
from denguefit.data.tables.time.timeline import Timeline, week_starts


def are_within(options: ReadOptions, firsts: Integers, ends: Integers) -> Booleans:
    """Mark the periods that `from` and `to` allow. Each covers the days `first <= day < end`.

    A date stands for the period that holds it. A month stands for the periods whose middle lies in it, as an ISO week
    belongs to the year that has most of its days.
    """
    middle_months = month_of((firsts + ends) // 2)
    is_within = np.ones(len(firsts), dtype=bool)
    if first := options.from_month:
        is_within &= ends > day_number(first) if first.count("-") == 2 else middle_months >= month_number(first)
    if last := options.to_month:
        is_within &= firsts <= day_number(last) if last.count("-") == 2 else middle_months <= month_number(last)
    return is_within


@dataclass(frozen=True, eq=False)
class Window:
    """The time that a file covers, and the part of it that the user asked for.

    `year` is the one to keep, if any. A period that is under way on `as_of` is kept only with `keeps_current`.
    """

    timelines: Sequence[Timeline]
    options: ReadOptions
    year: int | None
    keeps_current: bool = False

    @classmethod
    def of(
        cls, timelines: Sequence[Timeline], options: ReadOptions, uses_given_year: bool, keeps_current: bool
    ) -> Window:
        """Return the window on these timelines. `--year` selects a year unless it was used to date the table."""
        year = as_year(options.year) if options.year and not uses_given_year else None
        return cls(timelines, options, year, keeps_current)

    @cached_property
    def months(self) -> Integers:
        """The numbers of the file's months. They start in January, since a first total may reach back that far."""
        first = min(timeline.first_month for timeline in self.timelines)
        return np.arange(first - first % 12, max(timeline.last_month for timeline in self.timelines) + 1)

    @cached_property
    def calendar_months(self) -> Periods:
        """The same months as periods."""
        return Periods("month", first_days(np.append(self.months, self.months[-1] + 1)))

    def wanted(self, periods: Periods) -> Booleans:
        """Mark the periods that were asked for."""
        firsts, ends = periods.edges[:-1], periods.edges[1:]
        is_wanted = are_within(self.options, firsts, ends)
        if self.options.as_of:
            is_wanted &= (firsts if self.keeps_current else ends - 1) <= day_number(self.options.as_of)
        return is_wanted & (month_of((firsts + ends) // 2) // 12 == self.year) if self.year else is_wanted

    def periods_for(self, timelines: Sequence[Timeline]) -> Periods:
        """Return the periods to count these timelines by. Weeks are those of the first, or are made from its days."""
        if self.options.period == "month":
            return self.calendar_months
        first = min(int(timeline.edges[0]) for timeline in timelines)
        end = max(int(timeline.edges[-1]) for timeline in timelines)
        if self.options.period == "day":
            return Periods("day", np.arange(first, end + 1))
        edges = timelines[0].edges
        if not timelines[0].is_weekly:
            edges = week_starts(edges[:1], self.options.weeks)
        weeks_before = -((first - edges[0]) // 7)
        weeks_after = -((edges[-1] - end) // 7)
        return Periods("week", edges).span(-weeks_before, len(edges) - 1 + weeks_after)

    def touches(self, calendars: Calendars) -> Booleans:
        """Mark each record whose period has a day in a period that was asked for."""
        is_asked = np.zeros(len(calendars.lines), dtype=bool)
        for line, timeline in enumerate(calendars.timelines):
            periods = self.periods_for([timeline])
            is_wanted = self.wanted(periods)
            first, last = (
                is_wanted[np.searchsorted(periods.edges, days, side="right") - 1]
                for days in (timeline.edges[:-1], timeline.edges[1:] - 1)
            )
            is_own = calendars.lines == line
            is_asked[is_own] = (first | last)[calendars.places[is_own]]
        return is_asked

    def cut(
        self, periods: Periods, period_counts: PeriodCounts, known: Floats, where: str, has_faults: bool
    ) -> CaseSeries:
        """Return the series from the first wanted period that has a count, or lies in a sum, to the last.

        `known` has each period's cases on the days that are covered, so that incomplete periods can be reported.
        `has_faults` says that some periods are missing for a reason that was reported, and not for want of cases.
        """
        counts = period_counts.counts
        is_wanted = self.wanted(periods)
        sums = [(first, end, count) for first, end, count in period_counts.sums if is_wanted[first:end].all()]
        is_known = ~np.isnan(counts)
        for first, end, _ in sums:
            is_known[first:end] = True
        seen = np.flatnonzero(is_wanted & is_known)
        if not len(seen):
            raise self._without_counts(periods, known, where)
        start, end = int(seen[0]), int(seen[-1]) + 1
        is_kept = np.isin(np.arange(len(periods)), np.arange(start, end))
        is_partial = is_wanted & ~is_kept & ((known > 0) | self._are_ragged(periods))
        missing = "cases.unknown" if has_faults or self.options.gaps else "cases.missing"
        notices = []
        for key, chosen in (("cases.incomplete", is_partial), (missing, is_kept & ~is_known)):
            if chosen.any():
                names = listed(periods.labels[at] for at in np.flatnonzero(chosen))
                facts = {"months": names, "cases": float(known[chosen].sum()), "period": periods.frequency}
                notices.append(Notice(key, facts))
        if sums:
            shown = listed(_sum_in_words(periods, *one) for one in sums)
            notices.append(Notice("cases.sums", {"sums": shown, "period": periods.frequency}))
        is_in_file = periods.edges[1:] > min(timeline.edges[0] for timeline in self.timelines)
        if (is_wanted & ~is_kept & ~is_partial & is_in_file).any() or self._asks_beyond(periods.span(start, end)):
            facts = {"first": periods.labels[start], "last": periods.labels[end - 1], "period": periods.frequency}
            notices.append(Notice("cases.shorter", facts))
        earliest = int(np.flatnonzero(~np.isnan(counts[:start])).min(initial=start))
        return CaseSeries(
            periods.labels[start],
            counts[is_kept].astype(np.float64),
            notices=tuple(notices),
            sums=tuple((int(low - start), int(high - start), float(count)) for low, high, count in sums),
            earlier=counts[earliest:start].astype(np.float64),
            calendar=None if periods.frequency == "month" else periods.span(earliest, end),
        )

    def _are_ragged(self, periods: Periods) -> Booleans:
        """Mark the periods in which the file's shorter periods begin or end."""
        first = min(timeline.edges[0] for timeline in self.timelines)
        last = max(timeline.edges[-1] for timeline in self.timelines) - 1
        file_ends = np.searchsorted(periods.edges, [first, last], side="right") - 1
        days = [
            day
            for line in self.timelines
            if line.frequency != periods.frequency
            for day in line.edges[[0, -1]] - [0, 1]
        ]
        own_ends = np.searchsorted(periods.edges, days, side="right") - 1
        return np.isin(np.arange(len(periods)), np.intersect1d(file_ends, own_ends))

    def _asks_beyond(self, kept: Periods) -> bool:
        """Say whether `from` or `to` asks for a period before or after these."""
        edges = kept.span(-1, len(kept) + 1).edges
        before, after = are_within(self.options, edges[:-1], edges[1:])[[0, -1]]
        return bool((self.options.from_month and before) or (self.options.to_month and after))

    def _without_counts(self, periods: Periods, known: Floats, where: str) -> Refusal:
        """Return the refusal for a region that has no count in any period that was asked for."""
        is_wanted = self.wanted(periods)
        if self.options.gaps is None and known[is_wanted & ~self._are_ragged(periods)].any():
            return Undecided("no_whole_month", where, "gaps", named("gaps", "zero"), period=periods.frequency)
        first = month_label(min(timeline.first_month for timeline in self.timelines))
        return Refusal(
            "no_month" if is_wanted.all() else "nothing_then",
            where,
            first=first if periods.frequency == "month" else periods.labels[0],
            last=periods.labels[-1],
            period=periods.frequency,
        )


def _sum_in_words(periods: Periods, first: int, end: int, count: float) -> str:
    labels = dict.fromkeys(periods.labels[at] for at in (first, end - 1))
    return f"{' – '.join(labels)} ({count:.0f})"
