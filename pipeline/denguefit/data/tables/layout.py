"""The tables in a sheet, each with its titles, its header rows and its body."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, count, islice, pairwise, repeat
from operator import contains, itemgetter

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Integers
from denguefit.core.errors import suggestion
from denguefit.data.tables.cells import Cell, Column, text_of
from denguefit.data.tables.headers import (
    HeaderTest,
    fill_merged_cells,
    is_column_numbering,
    is_count,
    is_section,
    periods_in,
    split_at,
    split_by_headings,
    split_top,
)
from denguefit.data.tables.numbers import is_number
from denguefit.data.tables.refusals import Undecided
from denguefit.data.tables.spreadsheet import Spreadsheet
from denguefit.data.tables.time.dates import CellDate, date_in, full_year
from denguefit.data.tables.vocabulary import name_key, roles

_SEARCHED_ROWS = 100


@dataclass(frozen=True, eq=False)
class SheetTable:
    """One table of a sheet.

    `where` names its file and sheet in messages. `header` has the header's rows, with merged cells filled in. If
    periods run across, `across` has their row in the header and each column's date. `columns` hold the body, and
    `row_numbers` has the number that the user sees for each of its rows. `month` is the month that the sheet's name or
    a title gives, if any. `serial_shift` is as in `Spreadsheet`.
    """

    where: str
    sheet: str
    titles: list[str]
    header: list[list[Cell]]
    across: tuple[int, list[CellDate]] | None
    columns: list[Column]
    row_numbers: Integers
    month: CellDate
    serial_shift: int
    header_row_number: int

    def heading(self, column: int) -> str:
        """Return the text of all header rows over one column."""
        return " ".join(dict.fromkeys(text for row in self.header if (text := text_of(row[column]))))

    def place(self, row: int, column: int | None = None) -> str:
        """Return the place of a row of the body, or of one of its cells, for a message."""
        name = "" if column is None else f", column {self.column_name(column)}"
        return f"{self.where}, row {self.row_numbers[row]}{name}"

    def column_place(self, column: int) -> str:
        """Return a whole column's place, for a message."""
        return f"{self.where}, column {self.column_name(column)}"

    def row_cells(self, row: int) -> list[Cell]:
        """Return the cells of one row of the body."""
        return [column.cell(row) for column in self.columns]

    @property
    def headings(self) -> list[str]:
        """The heading of every column."""
        return [self.heading(column) for column in range(len(self.columns))]

    def column_name(self, column: int) -> str:
        """Return a column's heading in quotes, or its number if it has none, for a message."""
        return f"'{self.heading(column)}'" if self.heading(column) else str(column + 1)

    def column_word(self, column: int) -> str:
        """Return what an option can call a column: its heading, or its number if that is blank or repeated."""
        headings = [name_key(self.heading(other)) for other in range(column)]
        return self.heading(column) if name_key(self.heading(column)) not in ("", *headings) else str(column + 1)

    def find_column(self, names: str, option: str) -> int:
        """Return the index of the column with this heading or number, which the user gave for `option`.

        Where headings change between sheets, "|" separates the alternatives.
        """
        headings = self.headings
        for name in [names, *names.split("|")]:
            for column, heading in enumerate(headings):
                if name_key(name) in map(name_key, (heading, *(text_of(row[column]) for row in self.header[-1:]))):
                    return column
            if name.strip().isdecimal() and len(name) < 9 and 0 < int(name) <= len(headings):
                return int(name) - 1
        known = [] if option == "where" else filter(None, headings)
        advice = suggestion(names, filter(None, headings))
        flag = option.replace("_", "-")
        raise Undecided("no_column", self.where, option, known, skips=True, name=names, flag=flag, suggestion=advice)


def month_in(name: str) -> CellDate:
    """Return the one month that a sheet's name or a title gives, with its year if it has one."""
    cell_date = date_in(name)
    if not cell_date.month or cell_date.day or cell_date.week or roles(name) & {"note", "summary"}:
        return CellDate()
    is_year = len(cell_date.short_number) == 2 and int(cell_date.short_number) != cell_date.month
    return CellDate(cell_date.year or (full_year(int(cell_date.short_number)) if is_year else 0), cell_date.month)


def find_tables(
    rows: list[list[Cell]],
    where: str,
    sheet: str,
    header_row: int | None = None,
    serial_shift: int = 0,
    has_months: bool = True,
    is_header: HeaderTest | None = None,
) -> Iterator[SheetTable]:
    """Yield the tables in a sheet's rows. A header that comes again starts another, as where each year has a block.

    The header ends at `header_row` if the user gave one. Otherwise it is the row that passes `is_header`, or without
    such a test the row above the dates and numbers. `has_months` lets the sheet's name or a title give a month.
    """
    numbers = list(range(1, len(rows) + 1))
    if not all(map(any, rows)):
        numbers = [number for number, row in enumerate(rows, 1) if any(row) or 0.0 in row]
    # A row of spaces would pass for the end of a header. Further down it does no harm.
    numbers[:_SEARCHED_ROWS] = [number for number in numbers[:_SEARCHED_ROWS] if any(map(text_of, rows[number - 1]))]
    numbering_rows = {
        below
        for above, below in pairwise(numbers[:_SEARCHED_ROWS])
        if is_column_numbering(rows[below - 1], rows[above - 1])
    }
    numbers[:_SEARCHED_ROWS] = [number for number in numbers[:_SEARCHED_ROWS] if number not in numbering_rows]
    if len(numbers) < len(rows):
        rows = [rows[number - 1] for number in numbers]
    if is_header and not rows:
        return
    width = max(map(len, rows), default=0)
    limits.require_within(width * len(rows), limits.TABLE_CELLS, "cells", where, "Split the file.")
    limits.require_within(width, limits.REGIONS, "columns", where, "Put the regions or the days in rows.")
    before = bisect(numbers, header_row or 0)
    start = max(before - _SEARCHED_ROWS // 2, 0)
    while start < len(rows) or not start:
        top = [[*row, *[""] * (width - len(row))] for row in rows[start : start + _SEARCHED_ROWS]]
        names = [sheet, *(text_of(cell) for row in top[:5] if len(set(row) - {""}) == 1 for cell in row)]
        months = [] if "summary" in roles(sheet) or not has_months else map(month_in, names)
        month = next((cell_date for cell_date in months if cell_date.month), CellDate())
        if is_header:
            if not (split := split_by_headings(top, is_header)):
                return
            first, body, across = split
        elif header_row is not None and start < max(before, 1):
            first, body, across = split_at(top, before - start - 1, serial_shift)
        else:
            first, body, across = split_top(top, where, bool(month.month), serial_shift)
        end = _next_table(rows, start + first, start + body, bool(month.month))
        header = fill_merged_cells(top[first:body])
        titles = [" ".join(dict.fromkeys(filter(None, map(text_of, row)))) for row in top[:first]]
        kept = slice(start + body, end)
        columns = _columns(rows[kept], width)
        across = across and (across[0] - first, across[1])
        places = np.array(numbers[kept], dtype=np.int64)
        header_row_number = numbers[start + first] if header else 0
        yield SheetTable(where, sheet, titles, header, across, columns, places, month, serial_shift, header_row_number)
        start = end or 1


def _columns(rows: list[list[Cell]], width: int) -> list[Column]:
    if min(map(len, rows), default=width) < width:
        rows = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    return [Column.of(list(map(itemgetter(column), rows))) for column in range(width)]


def _next_table(rows: list[list[Cell]], first: int, body: int, has_month: bool) -> int:
    """Return the row at which the titles of the next table with the same header begin, or the number of rows."""
    wanted = max(rows[first:body], key=lambda row: len(set(row)), default=[])
    lead = next((place for place, cell in enumerate(wanted) if text_of(cell) and not is_number(cell)), None)
    if lead is None:
        return len(rows)

    def is_title(row: list[Cell]) -> bool:
        has_dates = periods_in(row) == 1 or any(date_in(cell).unordered or date_in(cell).day for cell in row[1:])
        return not any(map(is_count, row)) and (not has_dates or (has_month and is_section(row)))

    heading = wanted[lead]
    for place in compress(count(body + 1), map(contains, islice(rows, body + 1, None), repeat(heading))):
        row = rows[place]
        if len(row) > lead and row[lead] == heading and sum(map(is_count, row)) <= sum(map(is_count, wanted)):
            while place - 1 > body and is_title(rows[place - 1]):
                place -= 1
            return place
    return len(rows)


def tables_with_header(spreadsheet: Spreadsheet, is_header: HeaderTest) -> list[SheetTable]:
    """Return the tables, on all sheets, whose headings pass a test. This serves tables that have no periods."""
    return [
        table
        for name, rows in spreadsheet.sheets.items()
        for table in find_tables(rows, spreadsheet.sheet_place(name), name, is_header=is_header)
    ]
