"""The period of each row and column of a table, as the parts (year, month, week, day, length).

A part not given is 0.
"""

import re
from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import first_days
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.headers import MOST_WEEKS_OF_A_MONTH, TIME_ROLES
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.time.date_columns import resolve_dates
from denguefit.data.tables.time.dates import DAY, LENGTH, MONTH, SUM_FLAG, WEEK, YEAR, CellDate, date_in
from denguefit.data.tables.time.time_columns import TimeColumns
from denguefit.data.tables.time.weeks import WeekHints, has_new_year, side_by_numbers
from denguefit.data.tables.vocabulary import roles, without

_ISO_SPELLING = re.compile(r"-W|\d{4}W\d")


@dataclass(frozen=True, eq=False)
class RowPeriods:
    """The periods that run down a table.

    `parts` is rows × (year, month, week, day, length), and `columns` are all the columns about time. `main` is the
    column in which a row must have a period. It is None if periods run across, or the table has only one. `pieces`
    numbers rows that share a period and are to be added up, such as the weeks within a month, and is otherwise 0.
    """

    parts: Integers
    columns: list[int]
    main: int | None
    pieces: Integers
    hints: WeekHints
    notices: list[Notice]


def row_periods(table: SheetTable, options: ReadOptions, taken: set[int]) -> RowPeriods:
    """Return the period of each row. The `taken` columns are known not to be about time."""
    found = TimeColumns(table, options, taken)
    main = _main(found)
    parts: Integers = np.zeros((len(table.row_numbers), 5), dtype=np.int64)
    pieces = parts[:, WEEK].copy()
    month = found.month
    day = found.day
    week = found.week
    if main is not None:
        parts = found.used(main).copy()
    if main is not None and main == week and 0 < parts[:, WEEK].max() <= MOST_WEEKS_OF_A_MONTH:
        months = parts[:, MONTH] + table.month.month if month is None else found.used(month)[:, MONTH]
        if months.max() > 2 or table.month.month:
            pieces = parts[:, WEEK].copy()
            parts[:, YEAR] = parts[:, YEAR] if month is None else _down(found.used(month)[:, YEAR])
            parts[:, MONTH], parts[:, WEEK] = _down(months) * (pieces > 0), 0
    if main is not None and main == month and day is not None:
        parts[:, MONTH] = filled_down(parts[:, MONTH], (parts[:, MONTH] == 0) & (found.used(day)[:, DAY] > 0))
        parts[:, DAY] = found.used(day)[:, DAY]
    if table.month.month and not table.across and main in (None, day):
        parts[:, MONTH] = table.month.month * ((parts[:, DAY] > 0) | (main is None))
    is_yearless = main is None or np.mean(parts[:, YEAR] * parts[:, MONTH:].sum(axis=1) > 0) <= 0.3 * np.mean(
        parts[:, MONTH:].any(axis=1)
    )
    if is_yearless:
        parts[:, YEAR] = _years(found, parts, main)
    if main is not None:
        _add_lengths(found, parts, main, is_yearless)
    if not table.across and not parts[:, YEAR].any() and (parts[:, MONTH] == table.month.month).any():
        parts[:, YEAR] = table.month.year * (main is None or main in (day, week))
    if main is not None and main == week and (moved := _correct_week_years(parts)).size:
        pieces[moved] = 1  # The week may have another row, for its days in the other year, which is to be added.
        facts = {"where": table.place(moved[0]), "week": int(parts[moved[0], WEEK]), "year": int(parts[moved[0], YEAR])}
        found.notices.append(Notice("cases.week_of_other_year", facts))
    return RowPeriods(parts, found.columns, main, pieces, _hints(found, parts, main), found.notices)


def _correct_week_years(parts: Integers) -> Integers:
    """Give a week that straddles New Year the year that numbers it, where a file gives it that of its other days.

    Week 53 of 2025 is then labelled 2026, or week 1 of 2026 is labelled 2025. Return the rows that were changed.
    """
    rows = np.flatnonzero((parts[:, WEEK] > 0) & (parts[:, YEAR] > 0) & (parts[:, DAY] == 0))
    labels = 100 * parts[rows, YEAR] + parts[rows, WEEK]
    runs = labels[np.diff(labels, prepend=0) != 0]
    present = np.unique(labels)
    moved = []
    for label in present[np.isin(present % 100, (1, 52, 53))].tolist():
        year, week = divmod(label, 100)
        places = np.flatnonzero(runs == label)
        before = np.append(0, runs)[places]
        after = np.append(runs, 0)[places + 1]
        if week == 1:
            is_misplaced = np.isin(before, (label + 51, label + 52)) & np.isin(after, (label + 100, label + 101))
        elif has_new_year(year - 1, week):
            others = present[(present // 100 == year) & (present != label)] % 100
            is_far_from_others = 0 < len(others) == others.max() < week - 4 and label - 101 in present
            is_first = (before == 0) & (label - 1 not in present)
            opens_year = (after == 100 * year + 1) & (is_first | np.isin(before, (label - 101, label - 100)))
            is_misplaced = opens_year | is_far_from_others
        else:
            continue
        is_run_moved = np.isin(np.cumsum(np.diff(labels, prepend=0) != 0) - 1, places[is_misplaced])
        # If the year cannot have such a week of its own here, the label is wrong in every region's rows.
        is_label_wrong = is_misplaced.any() and label + (1 if week == 1 else -1) not in present
        own = rows[labels == label] if is_label_wrong else rows[is_run_moved]
        parts[own, YEAR] += 1 if week == 1 else -1
        moved += own.tolist()
    return np.array(sorted(moved), dtype=np.int64)


def _down(values: Integers) -> Integers:
    """Fill each 0 with the value above it."""
    return filled_down(values, values == 0)


def _main(found: TimeColumns) -> int | None:
    """Return the column that gives the rows their periods, preferring the finest."""
    date = found.date
    month = found.month
    week = found.week
    day = found.day
    if found.table.across:
        return None
    if found.chosen is not None:
        return found.chosen
    if date is not None and (month is None or _refines(found.parts[date], found.parts[month])):
        return date
    if day is not None and month is None and found.table.month.month:
        return day
    return week if week is not None and (day is None or month is None) else month


def _refines(dates: Integers, months: Integers) -> bool:
    """Say whether the dates are the days or weeks of these months, and not, for example, when each was reported."""
    distinct = len(np.unique(dates @ [10_000, 100, 0, 1, 0])), len(np.unique(dates @ [100, 1, 0, 0, 0]))
    return bool(
        np.mean(dates[:, MONTH] == months[:, MONTH]) > 0.7 and (distinct[0] > distinct[1] or not months[:, YEAR].any())
    )


def _years(found: TimeColumns, parts: Integers, main: int | None) -> Integers:
    """Return each row's year from the column of years. A week's year is not always that of its first day."""
    year = found.year_column()
    if year is None:
        return _down(parts[:, YEAR])
    years = filled_down(found.used(year)[:, YEAR], found.table.columns[year].map(lambda cell: not text_of(cell)))
    is_late = (parts[:, MONTH] == 12) & (parts[:, DAY] > 25)
    is_early = (parts[:, MONTH] == 1) & (parts[:, DAY] > 0)
    if found.week is not None and main != found.week:
        weeks = found.parts[found.week][:, WEEK]
        return years + (years > 0) * ((is_early & (weeks > 51)).astype(np.int64) - (is_late & (weeks == 1)))
    changes = np.flatnonzero(np.diff(parts @ [0, 100, 0, 1, 0] + 10_000 * years, prepend=-1))
    for before, row, after in zip(np.append(0, changes), changes, changes[1:], strict=False):
        opens = row == 0 or parts[before, MONTH] != 12 or years[before] != years[row]
        if is_late[row] and is_early[after] and years[row] == years[after] and opens:
            years[row:after] -= 1
    return years


def _add_lengths(found: TimeColumns, parts: Integers, main: int, is_yearless: bool) -> None:
    """Fill in the periods' lengths, from a column of last days or from one that says "week", "month" or "year"."""
    is_dated = (parts[:, DAY] > 0) & (parts[:, LENGTH] == 0)
    if found.end not in (None, main) and is_dated.any():
        ends = found.used(found.end)
        lengths = _days(ends, is_yearless) - _days(parts, is_yearless) + 1
        lengths += 365 * (is_yearless & (lengths <= 0))
        parts[:, LENGTH] += lengths.clip(0) * is_dated * (ends[:, DAY] > 0) * (is_yearless | (ends[:, YEAR] > 0))
        if found.lengths is not None:
            parts[:, LENGTH] += SUM_FLAG * ((found.lengths == SUM_FLAG) & (parts[:, LENGTH] > 0))
    elif found.lengths is not None and SUM_FLAG not in found.lengths:
        is_long = (found.lengths > 27) & (parts[:, MONTH] > 0) & (parts[:, LENGTH] == 0)
        parts[:, LENGTH] += found.lengths * (is_dated | is_long)
        parts[is_long, DAY] = 0
        parts[is_long & (found.lengths > 360), MONTH] = 1


def _days(parts: Integers, is_yearless: bool = False) -> Integers:
    years = 2001 if is_yearless else parts[:, YEAR]
    return first_days(12 * years + parts[:, MONTH].clip(1) - 1) + parts[:, DAY] - 1


def _hints(found: TimeColumns, parts: Integers, main: int | None) -> WeekHints:
    """Return what the headings and cells say about the table's weeks."""
    table = found.table
    if main is None:
        cells = table.header[table.across[0]] if table.across else []
        own = roles(" ".join([*table.titles[-3:], *(text_of(cell) for row in table.header for cell in row[:9])]))
        has_ends = any(
            cell_date.length or len(cell_date.unordered) > 3 for cell_date in (table.across[1] if table.across else ())
        )
    else:
        cells = table.columns[main].distinct[:50]
        own = roles(table.heading(main))
        has_ends = bool(parts[:, LENGTH].any()) and (found.lengths is None or found.end is not None)
    stated_roles = own.union(*(roles(table.heading(index)) for index in found.columns))
    system = next((name for words in (own, stated_roles) for name in ("iso", "epidemiological") if name in words), "")
    side = "both" if has_ends else "ending" if "ending" in own else "starting" if "starting" in own else ""
    if not side and found.week not in (None, main) and (is_dated := (parts[:, [YEAR, DAY]] > 0).all(axis=1)).any():
        side = side_by_numbers(_days(parts[is_dated]), found.parts[found.week][is_dated, WEEK])
    spelling = "iso" if any(_ISO_SPELLING.search(str(cell)) for cell in cells) else ""
    return WeekHints(system, spelling, side, "week" in stated_roles or found.lengths is not None)


def column_periods(
    table: SheetTable, options: ReadOptions, wants_years: bool
) -> tuple[Integers, list[tuple[str, ...]]]:
    """Return each column's period, and what else its header rows say. Years count only with `wants_years`."""
    parts = np.zeros((len(table.columns), 5), dtype=np.int64)
    labels: list[list[str]] = [[] for _ in table.columns]
    for level, row in enumerate(table.header):
        if table.across and level == table.across[0]:
            given = table.across[1]
            cell_dates = [given[row.index(cell)] if text_of(cell) else CellDate() for cell in row]
            cell_dates = [cell_date if cell_date.is_within_year else CellDate() for cell_date in cell_dates]
        else:
            cell_dates = [
                cell_date if wants_years and not (cell_date := date_in(cell)).is_within_year else CellDate()
                for cell in row
            ]
        found, doubt = resolve_dates(cell_dates, options.date_order, table.where)
        if doubt:
            raise doubt
        parts = np.where(parts > 0, parts, found)
        for label, cell, cell_date in zip(labels, row, cell_dates, strict=True):
            text = cell_date.rest if cell_date.is_anything else text_of(cell)
            if text and text not in label and (without(text, *TIME_ROLES) or not table.across):
                label.append(text)
    return parts, [tuple(label) for label in labels]
