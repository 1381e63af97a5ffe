"""What the text columns say about each row: whether it is about dengue, and its region, part and source."""

import re
from functools import cache, partial

import numpy as np

from denguefit.core.arrays import Booleans, Integers
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.column_roles import Role, role_of
from denguefit.data.cases.table.filters import dengue_values, where_values
from denguefit.data.tables.cells import Cell, Column, clean, text_of
from denguefit.data.tables.groups import count_groups, filled_down
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.vocabulary import is_total, name_key, own_words, roles


class Labels:
    """The text columns of a table, each with its role.

    `kept` marks the rows that are about dengue cases, and `dropped_on_a_guess` those that may be so too.
    `periods` has a code for each row's period. `given` is the column
    of regions that the user named, if any. If the rows are patients, no message may quote a cell.
    """

    def __init__(
        self,
        table: SheetTable,
        columns: list[int],
        options: ReadOptions,
        rows: Booleans,
        periods: Integers,
        are_patients: bool,
    ) -> None:
        self.table = table
        self.options = options
        self.periods = periods
        self.are_patients = are_patients
        self.kept = rows.copy()
        self.dropped_on_a_guess = np.zeros(len(rows), dtype=bool)
        self.notices: list[Notice] = []
        self._all_codes: dict[tuple[int, bool], Integers] = {}
        if not are_patients:
            columns = [index for index in columns if not self._repeats_another(index, columns)]
        self.columns = {index: self._with_merged_cells(index, columns) for index in columns}
        self.roles: dict[int, Role] = {}
        self.given = table.find_column(options.region_column, "region_column") if options.region_column else None
        for condition in filter(str.strip, (options.where or "").split(";")):
            self._keep(*where_values(table, condition, self.values, are_patients))
        if self.given is not None:
            self.roles[self.given] = "region"
        open_columns = [index for index in columns if index not in self.roles and any(self.values(index))]
        self.roles |= {index: self._role(index) for index in open_columns}
        for index in open_columns:
            if self.roles[index] in ("kind", "part"):
                is_needed = partial(self._is_needed, index)
                wanted = dengue_values(
                    table, index, self.roles[index], self.values(index), options, is_needed, are_patients
                )
                if wanted:
                    is_guess = self._is_guess(index, wanted)
                    before = self.kept.copy()
                    self._keep(index, wanted)
                    self.dropped_on_a_guess |= before & ~self.kept & is_guess
                self.roles[index] = "part"

    def _is_guess(self, index: int, wanted: list[str]) -> bool:
        """Say whether a column is taken to name diseases only because a longer label mentions dengue."""
        has_heading = roles(self.table.heading(index)) & {"disease", "indicator"}
        has_other_kinds = any(roles(value) & {"other_disease", "deaths"} for value in self.values(index))
        return self.roles[index] == "kind" and not has_heading and not has_other_kinds and all(map(own_words, wanted))

    def _repeats_another(self, index: int, columns: list[int]) -> bool:
        """Say whether a column has blanks, and elsewhere only repeats the same row's cell in a fuller column."""
        column = self.table.columns[index]
        is_filled = column.map(lambda cell: bool(text_of(cell))) & self.kept
        asked = name_key(self.options.region_column or "?")
        if not 0 < is_filled.sum() < self.kept.sum() or asked == name_key(self.table.heading(index)):
            return False
        own = column.map(lambda cell: name_key(text_of(cell)), object)[is_filled]
        for other in columns:
            names = self.table.columns[other].map(lambda cell: name_key(text_of(cell)), object)
            if (names[self.kept] != "").all() and (names[is_filled] == own).all():
                # A province may be named after its first district, but then the districts outnumber the provinces.
                return not self._is_first_of_blocks(index, is_filled)
        return False

    def _is_first_of_blocks(self, index: int, is_filled: Booleans) -> bool:
        """Say whether a column leads the table, and has each of its labels just once, as merged cells would."""
        codes = self.table.columns[index].codes[is_filled]
        return index == 0 and bool(is_filled[self.kept.argmax()]) and len(set(codes.tolist())) == len(codes)

    def _with_merged_cells(self, index: int, columns: list[int]) -> Column:
        """Return a column in which labels that are written once reach down over the blanks below them.

        The blanks stay blank where a label is ever repeated, or where filling them would put one region in two places.
        """
        column = self.table.columns[index]
        is_blank = column.map(lambda cell: not text_of(cell))
        codes = column.codes[self.kept]
        blanks = is_blank[self.kept]
        is_repeated = (codes[1:] == codes[:-1]) & ~blanks[1:]
        is_mostly_filled_last = index == max(columns) and blanks.mean() < 0.5
        if not blanks.any() or is_repeated.any() or is_mostly_filled_last or self.are_patients:
            return column
        filled = filled_down(column.codes, is_blank)
        for other in columns:
            names = self.table.columns[other].codes[self.kept]
            is_wider_place = other < index and "region" in roles(self.table.heading(other))
            tells_rows_apart = is_wider_place and count_groups(self.periods[self.kept], names) == len(names)
            if tells_rows_apart and count_groups(names, filled[self.kept]) > count_groups(names):
                return column
        return Column(column.distinct, filled)

    def column(self, index: int) -> Column:
        """Return a column, with its merged cells filled in."""
        return self.columns.get(index, self.table.columns[index])

    def values(self, index: int) -> list[str]:
        """Return the distinct labels that a column has in the kept rows."""
        column = self.column(index)
        used = np.flatnonzero(np.bincount(column.codes[self.kept]))
        return list(dict.fromkeys(clean(column.distinct[code]) for code in used.tolist()))

    def codes(self, index: int) -> Integers:
        """Return a code for each kept row's label. Signs matter in a part such as <15, but not in a name."""
        is_part = self.roles.get(index) in (None, "part")
        places: dict[str, int] = {}

        def code(cell: Cell) -> int:
            return places.setdefault(text_of(cell).casefold() if is_part else name_key(clean(cell)), len(places))

        if (index, is_part) not in self._all_codes:
            self._all_codes[index, is_part] = self.column(index).map(code, np.int64)
        return self._all_codes[index, is_part][self.kept]

    def count_apart(self, columns: list[int]) -> int:
        """Return how many of the kept rows can be told apart by their periods and these columns."""
        return count_groups(self.periods[self.kept], *map(self.codes, columns))

    def _is_needed(self, index: int) -> bool:
        """Say whether a column tells apart rows that have the same period and region."""
        places = [at for at in self.columns if at != index and self._is_plainly_region(at)]
        return self.count_apart([*places, index]) > self.count_apart(places)

    def _is_plainly_region(self, index: int) -> bool:
        stated_roles = roles(self.table.heading(index))
        return index == self.given or (
            "region" in stated_roles and not stated_roles & {"source", "note", "stratum", "disease"}
        )

    def _role(self, index: int) -> Role:
        values = self.values(index)
        asked = name_key(self.options.region or "")
        is_sparse = self.table.columns[index].map(lambda cell: not text_of(cell))[self.kept].mean() > 0.5
        is_sparse = is_sparse and not self.are_patients and not self._heads_blocks(index)
        is_asked = bool(asked) and not is_total(asked) and asked in map(name_key, values)
        if is_asked and not self._is_plainly_region(index):
            is_personal = self.are_patients and 3 * len(values) > self.kept.sum()
            places = filter(self._is_plainly_region, self.columns)
            is_asked = not is_personal and not any(asked in map(name_key, self.values(at)) for at in places)
        return role_of(self.table.heading(index), values, is_sparse, is_asked, cache(partial(self._is_needed, index)))

    def _heads_blocks(self, index: int) -> bool:
        """Say whether a sparse column is like one of provinces, each written once beside its first district."""
        first = self.table.columns[index].cell(int(self.kept.argmax()))
        return self._is_plainly_region(index) and bool(text_of(first)) and len(self.table.heading(index).split()) < 5

    def _keep(self, index: int, values: list[str]) -> None:
        """Keep only the rows that have one of these values in a column."""

        def key(text: str) -> str:
            return name_key(text) + "".join(re.findall("[<>≤≥]", text))

        keys = set(map(key, values))
        self.kept &= self.column(index).map(lambda cell: key(clean(cell)) in keys)
        self.roles[index] = "region" if self._is_plainly_region(index) else "part"
        facts = {"column": self.table.column_name(index)} | (
            {} if self.are_patients else {"values": " + ".join(values)}
        )
        self.notices.append(Notice("cases.kept_patients" if self.are_patients else "cases.kept_rows", facts, False))
