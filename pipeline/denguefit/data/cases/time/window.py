"""The months that were asked for, cut from those of the file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.months import month_label, month_number
from denguefit.core.periods import month_of
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.cases.time.period_counts import PeriodCounts
from denguefit.data.tables.refusals import Refusal, Undecided, listed, named
from denguefit.data.tables.time.calendars import Calendars
from denguefit.data.tables.time.dates import as_year
from denguefit.data.tables.time.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Window:
    """The months of a file, and those among them that the user asked for.

    `months` start in January, since a first total may reach back that far. The file's own start at `first`. `ragged`
    are the months in which its weeks or days begin or end.
    """

    months: Integers
    is_wanted: Booleans
    first: int
    ragged: list[int]
    options: ReadOptions

    @classmethod
    def of(cls, timelines: Sequence[Timeline], options: ReadOptions, uses_given_year: bool) -> Window:
        """Return the months that the timelines cover. `--year` selects a year unless it was used to date the table."""
        first = min(timeline.first_month for timeline in timelines)
        months = np.arange(first - first % 12, max(timeline.last_month for timeline in timelines) + 1)
        is_wanted = months >= month_number(options.from_month or "0001-01")
        is_wanted &= months <= month_number(options.to_month or "9999-12")
        if options.year and not uses_given_year:
            is_wanted &= months // 12 == as_year(options.year)
        ends = [(line.first_month, line.last_month) for line in timelines if line.frequency != "month"]
        ragged = [month for month in (first, int(months[-1])) if any(month in pair for pair in ends)]
        return cls(months, is_wanted, first, ragged, options)

    def touches(self, calendars: Calendars) -> Booleans:
        """Mark each record whose period has a day in a month that was asked for."""
        is_asked = np.zeros(len(calendars.lines), dtype=bool)
        for line, timeline in enumerate(calendars.timelines):
            first, last = (
                self.is_wanted[month_of(days) - self.months[0]]
                for days in (timeline.edges[:-1], timeline.edges[1:] - 1)
            )
            is_own = calendars.lines == line
            is_asked[is_own] = (first | last)[calendars.places[is_own]]
        return is_asked

    def cut(self, period_counts: PeriodCounts, known: Floats, where: str, has_faults: bool) -> CaseSeries:
        """Return the series from the first wanted month that has a count, or lies in a sum, to the last.

        `known` has each month's cases on the days that are covered, so that incomplete months can be reported.
        `has_faults` says that some months are missing for a reason that was reported, and not for want of cases.
        """
        months = self.months
        counts = period_counts.counts
        is_wanted = self.is_wanted
        options = self.options
        sums = [(first, end, count) for first, end, count in period_counts.sums if is_wanted[first:end].all()]
        is_known = ~np.isnan(counts)
        for first, end, _ in sums:
            is_known[first:end] = True
        seen = np.flatnonzero(is_wanted & is_known)
        if not len(seen):
            if options.gaps is None and known[is_wanted & ~np.isin(months, self.ragged)].any():
                raise Undecided("no_whole_month", where, "gaps", named("gaps", "zero"))
            key = "no_month" if is_wanted.all() else "nothing_then"
            raise Refusal(key, where, first=month_label(self.first), last=month_label(months[-1]))
        start = month_label(months[seen[0]])
        last = month_label(months[seen[-1]])
        is_kept = (months >= months[seen[0]]) & (months <= months[seen[-1]])
        is_partial = is_wanted & ~is_kept & ((known > 0) | np.isin(months, self.ragged))
        missing = "cases.unknown" if has_faults or options.gaps else "cases.missing"
        notices = [
            Notice(key, {"months": listed(map(month_label, months[chosen])), "cases": float(known[chosen].sum())})
            for key, chosen in (("cases.incomplete", is_partial), (missing, is_kept & ~is_known))
            if chosen.any()
        ]
        if sums:
            notices.append(Notice("cases.sums", {"sums": listed(self._shown(*one) for one in sums)}))
        is_cut = (is_wanted & ~is_kept & ~is_partial & (months >= self.first)).any()
        if is_cut or (options.from_month or start) < start or (options.to_month or "") > last:
            notices.append(Notice("cases.shorter", {"first": start, "last": last}))
        before = np.flatnonzero(~np.isnan(counts[: seen[0]]))
        return CaseSeries(
            start,
            counts[is_kept],
            notices=tuple(notices),
            sums=tuple((int(first - seen[0]), int(end - seen[0]), float(count)) for first, end, count in sums),
            earlier=counts[before.min(initial=seen[0]) : seen[0]].astype(np.float64),
        )

    def _shown(self, first: int, end: int, count: float) -> str:
        months = dict.fromkeys(month_label(self.months[at]) for at in (first, end - 1))
        return f"{' – '.join(months)} ({count:.0f})"
