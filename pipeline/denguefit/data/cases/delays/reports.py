"""The records of a whole file by onset and report, and each region's reporting triangle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods, day_number, first_days, month_of
from denguefit.data.cases.delays.report_dates import UNDATED, ReportDates
from denguefit.data.cases.delays.triangle import Delays, holding
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries, with_delays
from denguefit.data.cases.table.records import Records
from denguefit.data.cases.time.period_counts import PeriodCounts
from denguefit.data.cases.time.present import date_text, today
from denguefit.data.tables.groups import group_codes
from denguefit.data.tables.refusals import Refusal, Undecided, named
from denguefit.data.tables.time.calendars import Calendars, are_own_days
from denguefit.data.tables.time.timeline import weekday_of

_SHORT_HISTORY = 3  # The periods should be at least this many times those that are incomplete.
_FEWEST_STEPS = 20


@dataclass(frozen=True, eq=False)
class Reports:
    """Each record's region, its period of onset (the days `first <= day < end`), its day of report and its cases.

    Days count from 1 January 1970. `as_of` is the last day whose reports are known, and `column` names the dates of
    report in messages.
    """

    regions: Integers
    firsts: Integers
    ends: Integers
    days: Integers
    cases: Floats
    as_of: int
    column: str

    def through_now(self, periods: Periods) -> Periods:
        """Return the periods from the first of these through the one that holds `as_of`."""
        return periods.span(0, max(holding(periods, self.as_of), 0) + 1)

    def with_open_end(self, periods: Periods, counted: PeriodCounts) -> PeriodCounts:
        """Give a count to each period that reaches past the last onset, since no report there means none so far."""
        is_open = periods.edges[1:] > self.ends.max()
        return replace(counted, counts=np.where(is_open, 0.0, counted.counts))

    def added_to(self, series: CaseSeries, regions: Sequence[int], periods: Periods) -> CaseSeries:
        """Return the series of these regions with its delays, its completeness and the notices about them.

        `periods` are all that the file has, since those after the series also show how late reports come.
        """
        series = with_delays(series, self._delays(regions, periods))
        if series.completeness is None:
            notice = Notice("nowcast.no_history", {"period": periods.frequency})
            return replace(series, notices=(*series.notices, notice))
        shares, period = series.completeness.shares, periods.frequency
        facts = {"column": self.column, "as_of": date_text(self.as_of), "share": float(shares[-1]), "period": period}
        notices = [Notice("nowcast.from_reports", facts, warning=False)]
        if len(periods) - holding(periods, int(self.firsts.min())) < _SHORT_HISTORY * len(shares):
            notices.append(Notice("nowcast.short_history", {"count": len(series.all_periods), "period": period}))
        return replace(series, notices=(*series.notices, *notices))

    def _delays(self, regions: Sequence[int], periods: Periods) -> Delays:
        """Return the regions' cases by these periods. A week that lies in two months is shared by its days."""
        own = np.flatnonzero(np.isin(self.regions, regions) & (self.cases > 0))
        first, last = (
            np.searchsorted(periods.edges, days, "right") - 1 for days in (self.firsts[own], self.ends[own] - 1)
        )
        parts = (last.clip(max=len(periods) - 1) - first + 1).clip(0)
        records = np.repeat(own, parts)
        places = np.repeat(first - (parts.cumsum() - parts), parts) + np.arange(len(records))
        firsts, ends = self.firsts[records], self.ends[records]
        overlaps = np.minimum(ends, periods.edges[places + 1]) - np.maximum(firsts, periods.edges[places])
        cases = self.cases[records] * overlaps / (ends - firsts)
        return Delays.of(periods.edges[places], self.days[records], cases, self.as_of)

    def notices(self, options: ReadOptions) -> list[Notice]:
        """Return the warnings that `as_of` was moved back to today, or lies long after the last report."""
        notices = []
        if options.as_of and day_number(options.as_of) > self.as_of:
            notices.append(
                Notice("nowcast.as_of_to_come", {"given": str(options.as_of), "as_of": date_text(self.as_of)})
            )
        days = np.unique(self.days[self.days != UNDATED])
        if self.as_of - days[-1] > max(np.diff(days).max(initial=0), (self.ends - self.firsts).max(), 7):
            facts = {"since": date_text(days[-1] + 1), "as_of": date_text(self.as_of), "period": options.period}
            notices.append(Notice("nowcast.silence", facts))
        return notices


def reports_of(
    tables: Sequence[Records], calendars: Calendars, regions: Integers, values: Floats, options: ReadOptions
) -> tuple[Reports, Floats, list[Notice]]:
    """Return the tables' reports, the records' values without those whose dates cannot be right, and warnings.

    `regions` and `values` have an entry for each record of all the tables, end to end.
    """
    firsts, ends = calendars.days.copy(), calendars.days + 1
    for line, timeline in enumerate(calendars.timelines):
        own = calendars.lines == line
        firsts[own], ends[own] = timeline.edges[calendars.places[own]], timeline.edges[calendars.places[own] + 1]
    splits = np.cumsum([len(records.values) for records in tables])[:-1]
    checked = [
        _checked_days(records, own, options) for records, own in zip(tables, np.split(firsts, splits), strict=True)
    ]
    days = np.concatenate([own for own, _ in checked])
    is_usable = days != UNDATED
    values = np.where(is_usable, values, 0)
    if not is_usable.any():
        raise Refusal("no_report_dates", tables[0].table.where, column=_dates_of(tables[0]).column)
    # The present lies after today only as far as reported cases do, as in synthetic data.
    wanted = day_number(options.as_of) if options.as_of else int(days.max())
    as_of = min(wanted, int(days[values > 0].max(initial=today())))
    reports = Reports(regions, firsts, ends, days, values, as_of, _dates_of(tables[0]).column)
    notices = [notice for _, own in checked for notice in own]
    for records in tables:
        if len(blank := records.rows[np.isnan(records.values)]):
            notices.append(
                Notice("nowcast.blank_counts", {"where": records.table.place(blank[0]), "count": len(blank)})
            )
    return reports, values, [*notices, *reports.notices(options)]


def _dates_of(records: Records) -> ReportDates:
    assert records.reports
    return records.reports


def _checked_days(records: Records, firsts: Integers, options: ReadOptions) -> tuple[Integers, list[Notice]]:
    """Return each record's day of report, or UNDATED if that cannot be right and the user lets it be left out.

    `firsts` has the first day of each record's period of onset.
    """
    dates = _dates_of(records)
    days = dates.days[records.rows]
    onsets = firsts if records.patients_days is None else records.patients_days
    # The file may come from a time zone that is a day ahead, or date a report by the month that is under way.
    grace = 1 if dates.are_days else 31
    latest = day_number(options.as_of) if options.as_of else today() + grace
    is_early = _last_days_meant(days) < onsets
    faults = {"report_undated": days == UNDATED, "report_before_onset": is_early, "report_to_come": days > latest}
    is_unusable = np.any(list(faults.values()), axis=0)
    usable_days = np.where(is_unusable, UNDATED, days if options.as_of or dates.are_days else days.clip(max=today()))
    if not (is_lost := is_unusable & (records.values > 0)).any():
        return usable_days, []
    record = int(is_lost.argmax())
    where = f"{records.table.place(records.rows[record])}, column {dates.column}"
    if options.unreadable == "missing":
        facts = {"where": where, "count": int(is_lost.sum()), "cases": float(records.values[is_lost].sum())}
        return usable_days, [Notice("nowcast.unusable_reports", facts)]
    key = next(key for key, is_faulty in faults.items() if is_faulty[record])
    shown: dict[str, Any] = {
        "report": date_text(days[record]),
        "onset": date_text(onsets[record]),
        "count": int(is_lost.sum()),
    }
    raise Undecided(key, where, "unreadable", named("unreadable", "missing"), **shown)


def _last_days_meant(days: Integers) -> Integers:
    """Return the last day that each date may stand for, since a week or a month is often named by its first day."""
    dated = days[days != UNDATED]
    if are_own_days(dated):
        return days
    return days + 6 if np.ptp(weekday_of(dated)) == 0 else first_days(month_of(days) + 1) - 1


def require_new_cases(reports: Reports, where: str) -> None:
    """Refuse a table whose counts for a period keep growing from report to report, as totals so far do."""
    cells = group_codes(reports.regions, reports.firsts)
    # The parts of a report, such as the sexes, are added up first.
    entries = group_codes(cells, reports.days)
    totals = np.bincount(entries, np.nan_to_num(reports.cases))[entries]
    order = np.lexsort((reports.days, cells))
    cells, entries, totals = cells[order], entries[order], totals[order]
    is_step = (np.diff(cells) == 0) & (np.diff(entries) != 0) & (totals[:-1] > 2)
    is_step &= np.bincount(cells[1:], is_step, cells.max() + 1)[cells[1:]] >= 3
    if is_step.sum() >= _FEWEST_STEPS and np.mean(np.diff(totals)[is_step] >= 0) > 0.9:
        raise Undecided("reports_are_totals", where, "counts", named("counts", "monthly"))
