"""A column whose rows are observations as they stand: levels, surveys, measured amounts or yearly counts."""

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.errors import InputError, suggestion
from denguefit.core.messages import Notice
from denguefit.data.cases.reader import only_region
from denguefit.data.cases.table.filters import where_values
from denguefit.data.observations.measured import Measured
from denguefit.data.observations.options import Binding
from denguefit.data.observations.spans import spans_of
from denguefit.data.observations.values import Kind, require_possible
from denguefit.data.tables.cells import Column, clean, text_of
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.layout import SheetTable, find_tables
from denguefit.data.tables.numbers import UNREADABLE, is_missing, is_number, parse_numbers
from denguefit.data.tables.refusals import Refusal, Undecided, named
from denguefit.data.tables.spreadsheet import Spreadsheet
from denguefit.data.tables.time.dates import MONTH, WEEK, YEAR
from denguefit.data.tables.time.table_periods import row_periods
from denguefit.data.tables.time.weeks import joined_hints
from denguefit.data.tables.time.years import stated_year, years_passed
from denguefit.data.tables.vocabulary import is_total, name_forms, name_key, roles


def tables_in(spreadsheet: Spreadsheet, options: Binding) -> list[SheetTable]:
    """Return the tables of a file, or of the one sheet that `options` names."""
    tables: list[SheetTable] = []
    for name, rows in spreadsheet.sheets.items():
        if name_key(options.sheet or name) == name_key(name):
            try:
                where = spreadsheet.sheet_place(name)
                tables += find_tables(rows, where, name, options.header_row, spreadsheet.serial_shift)
            except Refusal:
                if len(spreadsheet.sheets) == 1:
                    raise
    return [table for table in tables if len(table.row_numbers)]


def has_column(table: SheetTable, heading: str) -> bool:
    """Say whether a table has a column with this heading or number."""
    try:
        table.find_column(heading, "column")
    except Undecided:
        return False
    return True


class _Part:
    """The rows of one table that has the column. `labels` are the columns that could name a region."""

    def __init__(self, table: SheetTable, options: Binding, file_name: str, is_alone: bool) -> None:
        self.table = table
        self.options = options
        self.columns = [table.find_column(name, "column") for name in (options.column, options.out_of) if name]
        self.down = down = row_periods(table, options, set(self.columns))
        self.is_dated = down.parts[:, MONTH:].any(axis=1)
        if not self.is_dated.any():
            self.is_dated = down.parts[:, YEAR] > 0
        if not self.is_dated.any() or down.pieces[down.parts[:, WEEK] == 0].any():
            raise InputError(Notice("measured.no_periods", {"where": table.where}))
        if (down.parts[self.is_dated, YEAR] < 1000).all():
            steps = down.parts[self.is_dated][:, [MONTH, WEEK]].max(axis=1)
            passed = years_passed(steps, 0 * steps)
            first, _ = stated_year(table, file_name, options, is_alone, int(passed.max()) + 1)
            down.parts[self.is_dated, YEAR] = first + passed
        self.is_dated &= down.parts[:, YEAR] >= 1000
        self.labels = self._labels()
        self.kept = np.ones(len(self.is_dated), dtype=bool)
        for condition in filter(str.strip, (options.where or "").split(";")):
            index, wanted = where_values(table, condition, lambda at: [*map(clean, table.columns[at].distinct)], False)
            cells = self.labels.get(index, table.columns[index]).map(lambda cell: name_key(clean(cell)), object)
            self.kept &= np.isin(cells, [*map(name_key, wanted)])

    def _labels(self) -> dict[int, Column]:
        table = self.table
        indices = [
            index
            for index, cells in enumerate(table.columns)
            if index not in (*self.columns, *self.down.columns)
            and (cells.share(is_number) < 0.5 or roles(table.heading(index)) & {"region", "code"})
        ]
        if self.options.region_column:
            indices = [table.find_column(self.options.region_column, "region_column")]
        labels = {}
        for index in indices:
            cells = table.columns[index]
            is_blank = cells.map(lambda cell: not text_of(cell))  # Merged cells leave blanks below their label.
            labels[index] = Column(cells.distinct, filled_down(cells.codes, is_blank))
        return labels

    def regions(self) -> list[str]:
        """Return the names in the columns that are said to hold regions."""
        said = [at for at in self.labels if self.options.region_column or "region" in roles(self.table.heading(at))]
        cells = [cell for at in said for cell in self.labels[at].distinct]
        return [name for name in dict.fromkeys(map(clean, cells)) if name]

    def rows_of(self, region: str) -> Booleans | None:
        """Mark the rows of a region, whose name may be a path such as "A / B". Return None if the table lacks it."""
        kept = self.kept
        is_named = False
        for name in region.removesuffix(" / all").split(" / "):
            word = name_key(name).lstrip("0")
            is_named = name_key(self.table.sheet) == word
            for column in self.labels.values():
                is_match = np.array([word in name_forms(clean(cell)) for cell in column.distinct])[column.codes] & kept
                if is_match.any():
                    kept, is_named = is_match, True
                    break
        return kept if is_named else None

    def numbers(self, column: int, rows: Integers, kind: Kind) -> Floats:
        """Return the numbers of these rows, with NaN where there is none."""
        table, options = self.table, self.options
        cells = table.columns[column]
        distinct = parse_numbers(
            cells.distinct, "count" if kind.is_count else "measurement", table.column_place(column), options.decimal
        )
        values = distinct[cells.codes[rows]]
        if options.unreadable != "missing" and (bad := rows[values == UNREADABLE]).size:
            cell = text_of(cells.cell(bad[0]))[:60]
            where = table.place(bad[0], column)
            raise Undecided("not_a_number", where, "unreadable", named("unreadable", "missing"), cell=cell)
        return np.where(values == UNREADABLE, np.nan, values)

    def require_periods(self, kept: Booleans) -> None:
        """Refuse a row that has a number and no period, unless it is a total."""
        has_number = self.table.columns[self.columns[0]].map(lambda cell: is_number(cell) and not is_missing(cell))
        for row in np.flatnonzero(kept & has_number & ~self.is_dated).tolist():
            texts = [text_of(cell) for cell in self.table.row_cells(row)]
            is_summary = any(is_total(text) or "average" in roles(text) for text in texts)
            if not is_summary and self.options.unreadable != "missing":
                cell = "".join(texts[at] for at in self.down.columns[-1:])[:60]
                choices = named("unreadable", "missing")
                raise Undecided("not_a_period", self.table.place(row), "unreadable", choices, cell=cell)


@dataclass(frozen=True, eq=False)
class _Rows:
    """One region's dated rows. `numbers` has a column of values, and for a survey one of how many were tested."""

    firsts: Integers
    ends: Integers
    is_surplus: Booleans
    numbers: Floats
    places: list[str]


class ObservedColumn:
    """The column that a binding names, in each of these tables. Nothing in it is differenced or shared out."""

    def __init__(self, kind: Kind, spreadsheet: Spreadsheet, tables: list[SheetTable], options: Binding) -> None:
        self.kind = kind
        self.spreadsheet = spreadsheet
        self.options = options
        self._parts = [_Part(table, options, spreadsheet.name, len(tables) == 1) for table in tables]

    def regions(self) -> list[str]:
        """Return the regions that the file is headed as having."""
        return list(dict.fromkeys(name for part in self._parts for name in part.regions()))

    def names(self, region: str) -> bool:
        """Say whether the file has rows or a sheet by this region's name."""
        return bool(region) and any(part.rows_of(region) is not None for part in self._parts)

    def measured(self, region: str) -> tuple[Measured, list[Notice]]:
        """Return a region's observations, and notices about their periods. A file without regions is that region's."""
        rows, notices = self._rows(self._chosen(region))
        is_given = ~np.isnan(rows.numbers[:, 0])
        if self.kind.is_survey:
            is_given &= rows.numbers.any(axis=1)  # Nobody was tested where both are 0.
        order = np.flatnonzero(is_given)[np.lexsort((rows.ends[is_given], rows.firsts[is_given]))]
        for row in order.tolist():
            require_possible(self.kind, rows.places[row], *rows.numbers[row].tolist())
        kept: list[int] = []
        for row in order.tolist():
            if kept and rows.firsts[row] < rows.ends[kept[-1]]:
                self._merge(rows, kept[-1], row)
            else:
                kept.append(row)
        values, *tested = rows.numbers[kept].T
        out_of = tested[0] if tested else None
        return Measured(
            self.kind.name, rows.firsts[kept], rows.ends[kept], values, out_of, self.spreadsheet.name
        ), notices

    def _chosen(self, region: str) -> list[tuple[_Part, Booleans]]:
        for name in filter(None, (region, self.options.region)):
            if found := [(part, kept) for part in self._parts if (kept := part.rows_of(name)) is not None]:
                return found
        known = self.regions()
        if region and known and not is_total(region):
            advice = suggestion(region, known)
            raise Undecided("no_region", self.spreadsheet.name, "region", known, name=region, suggestion=advice)
        if not region and known:
            only_region(self.spreadsheet.name, known)
        return [(part, part.kept) for part in self._parts]

    def _rows(self, chosen: list[tuple[_Part, Booleans]]) -> tuple[_Rows, list[Notice]]:
        periods, numbers, places = [], [], []
        for part, kept in chosen:
            part.require_periods(kept)
            rows = np.flatnonzero(kept & part.is_dated)
            periods.append(part.down.parts[rows])
            numbers.append(np.column_stack([part.numbers(column, rows, self.kind) for column in part.columns]))
            places += [part.table.place(row) for row in rows.tolist()]
        hints = joined_hints([part.down.hints for part, _ in chosen])
        where = self.spreadsheet.name
        firsts, ends, is_surplus, notices = spans_of(
            np.concatenate(periods), hints, self.kind.is_level, self.options, where
        )
        return _Rows(firsts, ends, is_surplus, np.concatenate(numbers), places), notices

    def _merge(self, rows: _Rows, earlier: int, later: int) -> None:
        """Put into the earlier of two rows for the same days what both say, or refuse them."""
        can_add = not self.kind.is_level or self.kind.is_survey
        choice = self.options.repeats
        if rows.is_surplus[[earlier, later]].sum() == 1:  # A week 53 that its year lacks goes with week 52.
            choice = "add" if can_add else "last"
        is_same_period = rows.firsts[earlier] == rows.firsts[later] and rows.ends[earlier] == rows.ends[later]
        is_copy = not can_add and np.array_equal(rows.numbers[earlier], rows.numbers[later])
        facts = {"first": rows.places[earlier], "second": rows.places[later]}
        if not is_same_period:
            raise InputError(Notice("measured.overlap", facts))
        if choice == "add" and can_add:
            rows.numbers[earlier] += rows.numbers[later]
        elif choice == "last":
            rows.numbers[earlier] = rows.numbers[later]
        elif choice != "first" and not is_copy:
            raise InputError(Notice("measured.repeated" if can_add else "measured.repeated_level", facts))
