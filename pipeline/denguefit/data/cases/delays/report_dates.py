"""A table's column of dates of report, and the rows that had been reported by a given day."""

from dataclasses import dataclass, replace

import numpy as np

from denguefit.core.arrays import Booleans, Integers
from denguefit.core.periods import day_number, first_days
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import Column
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.time.dates import DAY, LENGTH, MONTH, SUM_FLAG, WEEK, YEAR
from denguefit.data.tables.time.table_periods import RowPeriods, row_periods
from denguefit.data.tables.time.weeks import numbered_weeks
from denguefit.data.tables.vocabulary import is_total

UNDATED = -(10**9)


@dataclass(frozen=True, eq=False)
class ReportDates:
    """Each row's day of report, in days since 1 January 1970, or UNDATED. `column` names their column in messages.

    A report that is dated only by its month or by its week's number has the last day of that, and `are_days` is
    then false.
    """

    days: Integers
    column: str
    are_days: bool


def split_off_reports(table: SheetTable, options: ReadOptions) -> tuple[SheetTable, ReportDates]:
    """Return the table without its dates of report and without the rows reported after `as_of`, and those dates.

    The rest of the reader never sees the later rows, so they cannot even change how the table is understood.
    """
    if table.across:
        raise Refusal("reports_across", table.where, skips=True)
    index = table.find_column(str(options.report_date_column), "report_date_column")
    name = table.column_name(index)
    if options.date_column and table.find_column(options.date_column, "date_column") == index:
        raise Refusal("reports_are_onsets", table.where, column=name)
    days, are_days = _report_days(table, index, options)
    if (days == UNDATED).all():
        raise Refusal("no_report_dates", table.where, column=name)
    is_seen = np.ones(len(days), dtype=bool)
    if options.as_of:
        is_seen = days <= day_number(options.as_of)
        for column in table.columns:  # A row of totals counts the later reports too.
            if (is_undated := days == UNDATED).any():
                is_seen &= ~(is_undated & column.map(lambda cell: isinstance(cell, str) and is_total(cell)))
    if not (is_seen & (days != UNDATED)).any():
        first = np.datetime64(int(days[days != UNDATED].min()), "D")
        raise Refusal("nothing_reported", table.where, skips=True, as_of=str(options.as_of), first=str(first))
    columns = [_rows_of(column, is_seen) for column in table.columns]
    # The column is blanked and not removed, since options may name other columns by their numbers.
    columns[index] = Column([""], np.zeros(is_seen.sum(), dtype=np.int64))
    seen = replace(table, columns=columns, row_numbers=table.row_numbers[is_seen])
    return seen, ReportDates(days[is_seen], name, are_days)


def _rows_of(column: Column, is_kept: Booleans) -> Column:
    used, codes = np.unique(column.codes[is_kept], return_inverse=True)
    return Column([column.distinct[code] for code in used.tolist()], codes)


def _report_days(table: SheetTable, index: int, options: ReadOptions) -> tuple[Integers, bool]:
    alone = replace(table, header=[[row[index]] for row in table.header], columns=[table.columns[index]])
    own_options = options.model_copy(update={"date_column": "1", "year_column": None, "column": None})
    try:
        periods = row_periods(alone, own_options, set())
    except Undecided as refusal:
        if refusal.option != "date_column":
            raise
        return np.full(len(table.row_numbers), UNDATED), False
    return _last_days(periods, options), bool(periods.parts[:, DAY].any() and not periods.parts[:, LENGTH].any())


def _last_days(periods: RowPeriods, options: ReadOptions) -> Integers:
    """Return the last day of each row's date, week or month."""
    years, months, weeks, days, lengths = (periods.parts[:, part] for part in (YEAR, MONTH, WEEK, DAY, LENGTH))
    firsts = first_days(12 * years + months - 1) + days.clip(1) - 1
    lasts = np.select(
        [lengths > 0, days > 0], [firsts + lengths % SUM_FLAG - 1, firsts], first_days(12 * years + months) - 1
    )
    is_dated = (years >= 1000) & (months + weeks > 0)
    if (is_numbered := is_dated & (weeks > 0) & (days == 0)).any():
        starts = numbered_weeks(years[is_numbered], weeks[is_numbered], firsts[:0], periods.hints, options.weeks)[0]
        lasts[is_numbered] = starts + 6
    return np.where(is_dated, lasts, UNDATED)
