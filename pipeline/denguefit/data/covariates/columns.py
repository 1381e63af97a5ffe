"""A column of measurements, such as rainfall, with the region and the days that each row covers."""

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.errors import InputError, advice
from denguefit.core.messages import Notice
from denguefit.core.periods import USUAL_DAYS, Frequency, Periods
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.filters import where_values
from denguefit.data.covariates.means import finest_values, monthly_means, on_one_scale
from denguefit.data.covariates.measurements import measurements
from denguefit.data.tables.cells import Cell, Column, clean, text_of
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.layout import SheetTable, find_tables
from denguefit.data.tables.numbers import is_number
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.spreadsheet import Spreadsheet
from denguefit.data.tables.time.calendars import calendars_of
from denguefit.data.tables.time.dates import MONTH, WEEK, YEAR
from denguefit.data.tables.time.table_periods import RowPeriods, row_periods
from denguefit.data.tables.time.weeks import joined_hints
from denguefit.data.tables.time.years import stated_year, years_passed
from denguefit.data.tables.vocabulary import name_forms, name_key, roles


@dataclass(frozen=True, eq=False)
class _Part:
    """The column in one table. `labels` are the other columns that could name a region, and `kept` marks its rows."""

    table: SheetTable
    column: int
    down: RowPeriods
    labels: dict[int, Column]
    kept: Booleans

    def rows_of(self, region: str) -> tuple[Integers, bool]:
        """Return the region's rows, or all rows if the table does not name it, and whether the table names it."""
        kept = self.kept.copy()
        is_named = name_key(self.table.sheet) == name_key(region or "?")
        for name in region.split(" / ") if region else ():
            word = name_key(name).lstrip("0")
            for column in self.labels.values():
                matches = column.map(lambda cell, word=word: word in name_forms(clean(cell))) & kept  # type: ignore[misc]
                if matches.any():
                    kept = matches
                    is_named = True
                    break
        return np.flatnonzero(kept), is_named


class CovariateColumn:
    """The column with one heading, in every table of a file that has such a column."""

    def __init__(self, spreadsheet: Spreadsheet, heading: str, options: ReadOptions) -> None:
        self.spreadsheet = spreadsheet
        self.heading = heading
        self.options = options.model_copy(update={"column": heading})
        tables = list(self._tables())
        found = [(table, column) for table in tables if (column := self._find(table)) is not None]
        if not found:
            known = [table.heading(at) for table in tables for at in range(len(table.columns)) if table.heading(at)]
            facts = {"where": spreadsheet.name, "heading": heading, "advice": advice(heading, dict.fromkeys(known))}
            raise InputError(Notice("model.series_no_column", facts))
        on_sheet = [(table, at) for table, at in found if name_key(table.sheet) == name_key(options.sheet or "?")]
        self._parts = [self._part(table, column, len(found) == 1) for table, column in on_sheet or found]

    def _tables(self) -> list[SheetTable]:
        tables: list[SheetTable] = []
        for name, rows in self.spreadsheet.sheets.items():
            where = self.spreadsheet.sheet_place(name)
            try:
                tables += find_tables(rows, where, name, self.options.header_row, self.spreadsheet.serial_shift)
            except Refusal:
                if len(self.spreadsheet.sheets) == 1:
                    raise
        return [table for table in tables if not table.across and len(table.row_numbers)]

    def _find(self, table: SheetTable) -> int | None:
        try:
            return table.find_column(self.heading, "column")
        except Refusal:
            return None

    def _part(self, table: SheetTable, column: int, is_alone: bool) -> _Part:
        down = row_periods(table, self.options, {column})
        kept = down.parts[:, MONTH:].any(axis=1)
        if not kept.any() or down.pieces[down.parts[:, WEEK] == 0].any():
            raise InputError(Notice("model.series_no_dates", {"where": table.where}))
        labels = {}
        for index, cells in enumerate(table.columns):
            is_label = cells.share(is_number) < 0.5 or bool(roles(table.heading(index)) & {"region", "code"})
            if is_label and index not in (column, *down.columns):
                is_blank = cells.map(lambda cell: not text_of(cell))  # Merged cells leave blanks below their label.
                labels[index] = Column(cells.distinct, filled_down(cells.codes, is_blank))
        if self.options.region_column:
            given = table.find_column(self.options.region_column, "region_column")
            labels = {given: labels.get(given, table.columns[given])}
        for condition in filter(str.strip, (self.options.where or "").split(";")):
            index, wanted = where_values(table, condition, lambda at: [*map(clean, table.columns[at].distinct)], False)
            kept &= _is_among(labels.get(index, table.columns[index]), wanted)
        if (down.parts[kept, YEAR] < 1000).all():
            steps = down.parts[kept][:, [MONTH, WEEK]].max(axis=1)
            passed = years_passed(steps, 0 * steps)
            first, _ = stated_year(table, self.spreadsheet.name, self.options, is_alone, int(passed.max(initial=0)) + 1)
            down.parts[kept, YEAR] = first + passed
        return _Part(table, column, down, labels, kept & (down.parts[:, YEAR] >= 1000))

    def read(self, region: str, period: Frequency) -> tuple[Periods, Floats]:
        """Return a region's periods, and its value in each. A gap is NaN.

        They are months if the run's `period` is the month or the file has nothing finer, and otherwise the file's own.
        """
        chosen = [(part, *part.rows_of(region)) for part in self._parts]
        named = [(part, rows) for part, rows, is_named in chosen if is_named]
        used = named or [(part, rows) for part, rows, _ in chosen]
        self._require_no_other_region(region, [] if named else self._parts)
        values = np.concatenate(
            [measurements(part.table, part.column, rows, self.options.decimal) for part, rows in used]
        )
        if np.isnan(values).all():
            facts = {"where": self.spreadsheet.name, "heading": self.heading, "region": region}
            raise InputError(Notice("model.series_no_numbers_for" if named else "model.series_no_numbers", facts))
        periods = np.concatenate([part.down.parts[rows] for part, rows in used])
        hints = joined_hints([part.down.hints for part, _ in used])
        calendars = calendars_of(periods, 0 * periods[:, 0], np.abs(values), hints, self.options, self.spreadsheet.name)
        places = [(part.table, row) for part, rows in used for row in rows.tolist()]

        def clash(first: int, second: int) -> InputError:
            one, other = (table.place(row) for table, row in (places[first], places[second]))
            facts = {"one": one, "other": other, "first": values[first], "second": values[second]}
            return InputError(Notice("model.series_clash", {**facts, "heading": self.heading}))

        heading = used[0][0].table.heading(used[0][0].column)
        amounts, are_per_day = on_one_scale(calendars, values, heading, self.spreadsheet.name)
        if period == "month" or all(timeline.frequency == "month" for timeline in calendars.timelines):
            months, means = monthly_means(calendars, amounts, clash)
            return months, means * months.lengths if are_per_day else means
        own, amounts = finest_values(calendars, amounts, clash)
        return own, amounts * USUAL_DAYS[period] if are_per_day else amounts

    def _require_no_other_region(self, region: str, parts: list[_Part]) -> None:
        """Refuse tables that have several regions, of which none is the one that is wanted."""
        for part in parts if region else ():
            for index, column in part.labels.items():
                names = [name for name in dict.fromkeys(map(clean, column.distinct)) if name]
                if "region" in roles(part.table.heading(index)) and len(names) > 1:
                    facts = {"heading": self.heading, "region": region, "advice": advice(region, names)}
                    raise InputError(Notice("model.series_other_regions", {"where": part.table.where, **facts}))


def _is_among(column: Column, names: list[str]) -> Booleans:
    keys = set(map(name_key, names))

    def is_wanted(cell: Cell) -> bool:
        return name_key(clean(cell)) in keys

    return column.map(is_wanted)
