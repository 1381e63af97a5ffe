"""The columns of numbers in a table: their headings, their values, and what those look like."""

import re
from functools import cache

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.measures import NOT_CASES, PARTS, Heading, Measure
from denguefit.data.tables.cells import Cell, text_of
from denguefit.data.tables.groups import count_groups
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_error, is_missing, is_number, parse_numbers, whole_number
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.time.dates import DAY, MONTH, YEAR
from denguefit.data.tables.time.table_periods import RowPeriods, column_periods
from denguefit.data.tables.vocabulary import name_key, own_words, roles, without

ERROR_CELL = -1e300  # This stands for a spreadsheet's error cell. Unlike a blank, that is never taken as zero.


class CountColumns:
    """The columns of a table that are not about time, sorted into numbers and labels.

    `groups` maps each heading to its columns of counts: one, or one for each period where periods run across. `counted`
    lists all of those, `numeric` every column of numbers, and `labelled` the columns of text or codes. `parts` has each
    column's period, and `headings` the rest of its header.
    """

    def __init__(
        self, table: SheetTable, down: RowPeriods, across: Booleans, periods: Integers, options: ReadOptions
    ) -> None:
        self.table = table
        self.options = options
        self._down = down
        self._periods = periods
        self.parts, self.headings = column_periods(table, options, not down.parts[:, YEAR].any())
        rest = [
            at for at, one in enumerate(table.columns) if at not in down.columns and any(map(text_of, one.distinct))
        ]
        given = [table.find_column(options.region_column, "region_column")] if options.region_column else []
        self.numeric = [index for index in rest if index not in given and self._is_numeric(index)]
        has_years = len({self.parts[index, YEAR] for index in self.numeric} - {0}) > 1
        counted = np.flatnonzero(across).tolist() or [
            index for index in self.numeric if self.parts[index, YEAR] or not has_years
        ]
        if not table.across and not has_years:
            for index in counted:
                if not table.header or name_key(options.column or "") == f"column{index + 1}":
                    self.headings[index] = (f"column {index + 1}",)
            counted = [index for index in counted if self.headings[index]] or counted
        self.groups: dict[Heading, list[int]] = {}
        for index in counted:
            self.groups.setdefault(self.headings[index], []).append(index)
        self.counted = counted
        self.appearance = cache(self._appearance)
        self.labelled = [index for index in rest if index not in self.numeric and index not in counted]

    def _is_numeric(self, index: int) -> bool:
        """Say whether a column holds quantities, as opposed to text or codes."""
        heading = self.table.heading(index)
        column = self.table.columns[index]
        found = roles(heading)
        if self.options.column and name_key(heading) == name_key(self.options.column):
            return True
        if self.options.region and self._holds_asked_region(index):
            return False
        labels = found & {"region", "code", "stratum", "facility", "disease", "source"}
        if labels and not found & {"cases", "dengue", "population", "total", "deaths"}:
            is_band = "stratum" in found and re.search(r"\d", heading)
            has_row_per_period = (
                self._periods.max() + 1 >= 0.9 * len(self._periods) and not self._down.parts[:, DAY].any()
            )
            is_stratum = "stratum" in found and not (has_row_per_period and own_words(heading))
            if not is_band and (self._down.main is None or is_stratum or self._holds_codes(index)):
                return False
        return column.share(lambda cell: is_number(cell) or is_missing(cell)) > 0.5 and column.share(is_number) > 0

    def _holds_asked_region(self, index: int) -> bool:
        """Say whether a column of numbers, under any heading, has the number that `--region` gives among its codes."""
        wanted = whole_number(self.options.region or "")
        if wanted is None or wanted not in map(whole_number, self.table.columns[index].distinct):
            return False
        return self.may_hold_regions(index)

    def may_hold_regions(self, index: int) -> bool:
        """Say whether a column's numbers could be the codes of regions: few, whole, and different within a period."""
        column = self.table.columns[index]
        other_meanings = NOT_CASES - {"code"} | PARTS | {"cases", "dengue", "total", "value", "status"}
        if roles(self.table.heading(index)) & other_meanings or self.parts[index].any():
            return False
        if column.share(lambda cell: whole_number(cell) is not None) < 0.9:
            return False
        if self.table.across and index > np.flatnonzero(self.parts[:, MONTH:].any(axis=1)).min(initial=index):
            return False
        most_rows = np.bincount(self._periods).max()
        are_told_apart = count_groups(self._periods, column.codes) > self._periods.max() + 1
        is_only_count = self._down.main is not None and len(self.table.columns) - len(self._down.columns) < 2
        return bool(are_told_apart and len(column.distinct) <= 1.5 * most_rows + 1 and not is_only_count)

    def _holds_codes(self, index: int) -> bool:
        """Say whether a column headed like a place holds codes. "Kota Bandung" heads counts, but "kota" heads codes."""
        heading = self.table.heading(index)
        column = self.table.columns[index]
        if "code" in roles(heading) and 2 * len(column.distinct) <= len(column.codes):
            return True
        is_bare = not without(heading, "region", "facility", "disease", "source", "home", "filler")
        is_long = column.share(lambda cell: whole_number(cell) is not None and len(text_of(cell)) > 1) > 0.99
        is_constant = len(column.distinct) == 1 and len(column.codes) > 2 and whole_number(column.distinct[0]) != 0
        is_repeated = self._periods.max() + 1 < 0.9 * len(self._periods) and 2 * len(column.distinct) <= len(
            column.codes
        )
        return (is_bare or is_long) and (is_constant or is_repeated)

    def numbers(self, columns: list[int]) -> Floats:
        """Return the numbers in these columns, as rows × columns. A faulty cell is negative, and a blank is NaN."""
        chosen = [self.table.columns[index] for index in columns]
        cells = [cell for column in chosen for cell in column.distinct]
        values = parse_numbers(cells, "count", self.table.where, self.options.decimal)
        values[[place for place in np.flatnonzero(~np.isfinite(values)).tolist() if is_error(cells[place])]] = (
            ERROR_CELL
        )
        starts = np.cumsum([0, *(len(column.distinct) for column in chosen)])
        return np.column_stack([values[start + column.codes] for start, column in zip(starts, chosen, strict=False)])

    def _appearance(self, label: Heading) -> str:
        """Return what the numbers under a heading look like, or "" if they look like counts.

        The answers are fractions, constant, sequence, years, codes and index. An index, from 0 to 100, may be counts
        too.
        """

        def is_whole(cell: Cell) -> bool:
            digits = re.sub(r" .*", "", text_of(cell).replace(",", ".").partition(".")[2])
            return not digits.strip("0") or (isinstance(cell, str) and len(digits) % 4 == 3) or not is_number(cell)

        columns = [self.table.columns[index] for index in self.groups[label]]
        if not all(column.share(is_whole) > 0.9 for column in columns):
            return "fractions"
        if len(columns) > 1:
            return ""
        numbers = columns[0].map(lambda cell: -1 if (number := whole_number(cell)) is None else number, np.int64)
        is_known = (numbers >= 0) & self._down.parts[:, MONTH:].any(axis=1)
        numbers = numbers[is_known]
        periods = self._periods[is_known]
        if len(numbers) < 5 or len(numbers) < len(is_known) / 2 or not numbers.any():
            return ""
        low = numbers.min()
        high = numbers.max()
        kinds = count_groups(numbers)
        is_key = (
            len(numbers) % kinds == 0
            and len(numbers) >= 4 * kinds
            and kinds * count_groups(periods) == count_groups(periods, numbers) == len(numbers)
        )
        looks = {
            "constant": low == high,
            "sequence": np.mean(np.diff(numbers) == 1) > 0.85,
            "years": low >= 1900 and high <= 2150 and high - low < 2 * kinds,
            "codes": (is_key and kinds > 1) or (low > 999 and high < 1.01 * low and len(str(low)) == len(str(high))),
            "index": high == 100,
        }
        return next((look for look, holds in looks.items() if holds), "")

    def values(self, measure: Measure) -> tuple[Floats, Integers]:
        """Return a measure's counts as rows × periods across, and the column that each count came from.

        Where several columns are added up, that is the column of the faulty cell if there is one, and otherwise the
        first.
        """
        table = self.table
        columns = [self.groups[label] for label in measure.headings]
        if len(set(map(len, columns))) > 1 or len({tuple(self.parts[index]) for index in columns[0]}) < len(columns[0]):
            names = ", ".join(table.column_name(index) for index in columns[0][:24])
            if self.parts[columns[0]].any():
                raise Refusal("same_periods", table.where, names=names)
            raise Undecided(
                "same_headings", table.where, "column", [f"column {at + 1}" for at in columns[0]], names=names
            )
        values = np.stack(np.split(self.numbers([index for some in columns for index in some]), len(columns), axis=1))
        if measure.has_blanks:
            values = np.where(np.isnan(values) & ~np.isnan(values).all(axis=0), 0, values)
        if measure.days:
            return np.hstack(list(values)), np.tile(np.ravel(columns), (values.shape[1], 1))
        faults = np.where(values < 0, values, 0)
        places = np.array(columns)[faults.argmin(axis=0), np.arange(len(columns[0]))]
        return np.where(faults.any(axis=0), faults.min(axis=0), values.sum(axis=0)), places

    def populations(self) -> Floats:
        """Return each row's population, or NaN where the table gives none."""
        for index in self.numeric:
            found = roles(self.table.heading(index))
            if "population" in found and not found & (
                NOT_CASES - {"population"} | PARTS | {"scaled", "cases", "incidence"}
            ):
                values = self.numbers([index])[:, 0]
                return np.where(values > 0, values, np.nan)
        return np.full(len(self.table.row_numbers), np.nan)
