"""Which columns say something about time, by their headings or by the pattern of their cells."""

import re
from functools import partial

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Integers
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import Cell, Column, text_of
from denguefit.data.tables.headers import TIME_ROLES
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_number, whole_number
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.time.date_columns import in_local_time, resolve_dates
from denguefit.data.tables.time.dates import (
    DAY,
    LENGTH,
    MONTH,
    WEEK,
    YEAR,
    CellDate,
    as_year,
    date_in,
    is_period,
    numbered_date,
    quarter_date,
)
from denguefit.data.tables.vocabulary import fold, name_key, own_words, roles, vocabulary, without

_NOT_DATES = {"cases", "dengue", "deaths", "population", "weather", "rate", "derived", "code", "total", "cumulative"}
_FEWEST_RUNNING_MONTHS = 14  # A thirteenth alone may be a slip.
_PARTS = {"week": WEEK, "month": MONTH, "date": MONTH, "year": YEAR, "day": DAY}


class TimeColumns:
    """The columns of a table that are about time.

    `parts` maps each to its rows × (year, month, week, day, length). `year`, `month`, `week`, `day`, `date` and `end`
    are the best column for each purpose, or None, and `chosen` is the one that the user named. `lengths` has each row's
    days, if a column gives them in words such as "week".
    """

    def __init__(self, table: SheetTable, options: ReadOptions, taken: set[int]) -> None:
        self.table = table
        self.options = options
        self.taken = taken
        self.notices: list[Notice] = []
        self.chosen = table.find_column(options.date_column, "date_column") if options.date_column else None
        self.parts: dict[int, Integers] = {}
        self.columns: list[int] = []
        self.lengths: Integers | None = None
        self._unresolved: dict[int, tuple[Integers, Refusal | None]] = {}
        given = table.find_column(options.year_column, "year_column") if options.year_column else None
        for index, column in enumerate(table.columns):
            is_counted = name_key(table.heading(index)) == name_key(options.column or "?")
            if index == given:
                self._add(index, [CellDate(numbered_date(cell, YEAR).year) for cell in column.distinct])
            elif index in taken or is_counted:
                continue
            elif cell_dates := (table.across and _seasons(column)) or self._dates(index):
                self._add(index, cell_dates)
            elif column.share(_length_in_words) > 0.9:
                self.lengths = column.map(_length_in_words, np.int64)
                self.columns = [*self.columns, index]
        self._read_running_months()
        self._choose(given)

    def _read_running_months(self) -> None:
        """Read months that are numbered on past 12, as 13 for the second January, if no other column gives periods."""
        table = self.table
        headed = [index for index, heading in enumerate(table.headings) if "month" in roles(heading)]
        headed = [index for index in headed if not roles(table.heading(index)) & _NOT_DATES and index not in self.taken]
        index = self.chosen if self.chosen is not None else next(iter(headed), None)
        if index is None or table.across or any(own[:, MONTH:].any() for at, own in self.parts.items() if at != index):
            return
        column = table.columns[index]
        numbers = np.array([whole_number(cell) or 0 for cell in column.distinct])
        used = np.unique(numbers[numbers > 0])
        if len(used) < _FEWEST_RUNNING_MONTHS or np.ptp(used) >= 1.2 * len(used) or used[-1] > limits.MONTHS:
            return
        if "week" in roles(table.heading(index)):
            return
        self.parts.pop(index, None)
        self._unresolved.pop(index, None)
        self.columns = [other for other in self.columns if other != index]
        years = next((own[:, YEAR] for own in self.parts.values()), np.zeros(len(column.codes), dtype=np.int64))
        is_dated = (years > 0) & (numbers[column.codes] > 0)
        # The years show which calendar month is number 1. Without them it is taken to be January.
        for shift in range(12):
            first_years = years[is_dated] - (numbers[column.codes][is_dated] - 1 + shift) // 12
            if len(np.unique(first_years)) <= 1:
                self._add(index, [CellDate(month=(one - 1 + shift) % 12 + 1 if one else 0) for one in numbers.tolist()])
                facts = {"column": table.column_name(index), "month": shift + 1}
                self.notices.append(Notice("cases.months_run_on", facts, warning=not is_dated.any()))
                return

    def _add(self, index: int, cell_dates: list[CellDate]) -> None:
        self._unresolved[index] = resolve_dates(cell_dates, self.options.date_order, self.table.column_place(index))
        self.parts[index] = self._unresolved[index][0][self.table.columns[index].codes]
        self.columns.append(index)

    def _choose(self, given_year: int | None) -> None:
        """Pick the best column for each purpose: one headed as onset, or else a plain one. Births are never used."""
        table = self.table
        has = {at: (one > 0).mean(axis=0) > 0.3 * (one > 0).any(axis=1).mean() for at, one in self.parts.items()}
        stated_roles = {index: roles(table.heading(index)) for index in self.parts}
        usable = [index for index in self.parts if "birth" not in stated_roles[index]]
        sound = [index for index in usable if not stated_roles[index] & {"note", "deaths", "later"}]
        usable = sound if table.across or any(has[index][MONTH:].any() for index in sound) else usable

        def first(*, of: int, lacking: tuple[int, ...] = ()) -> int | None:
            fitting = [index for index in usable if has[index][of] and not has[index][list(lacking)].any()]
            return min(fitting, key=lambda at: ("onset" not in stated_roles[at], self._is_qualified(at)), default=None)

        self.year = first(of=YEAR, lacking=(MONTH, WEEK)) if given_year is None else given_year
        self.day = first(of=DAY, lacking=(MONTH,))
        self.week = first(of=WEEK)
        month = first(of=MONTH, lacking=(DAY, WEEK, LENGTH))
        self.dates = [index for index in usable if has[index][MONTH] and has[index][DAY]]
        self.date = min(
            self.dates, key=lambda at: ("onset" not in stated_roles[at], "ending" in stated_roles[at]), default=None
        )
        is_quarterly = month is None and self.date is None and self.week is None
        self.month = first(of=LENGTH) if is_quarterly else month
        self.end = next((index for index in self.dates if index != self.date and "ending" in stated_roles[index]), None)
        if self.chosen is not None and self.chosen not in self.parts:
            choices = map(table.column_word, usable)
            raise Undecided("no_dates", table.where, "date_column", choices, name=self.options.date_column)

    def _is_qualified(self, index: int) -> bool:
        """Say whether a heading has a word that narrows its meaning, as "season week" has."""
        return bool(without(self.table.heading(index), *TIME_ROLES, "filler", "epidemiological", "iso"))

    def used(self, index: int) -> Integers:
        """Return the parts of a column that is needed. Only then is a doubt about it raised."""
        if index in self._unresolved:
            (parts, doubt) = self._unresolved.pop(index)
            column = self.table.columns[index]
            if doubt:
                raise doubt
            parts, notices = in_local_time(
                column.distinct, parts, self.options.utc_offset, self.table.column_place(index)
            )
            self.parts[index] = parts[column.codes]
            self.notices = self.notices + notices
        return self.parts[index]

    def year_column(self) -> int | None:
        """Return the column of years.

        If no heading names one, it is the column that holds only years, if there is one.
        """
        table = self.table
        if self.year is not None or any(date_in(cell).year for row in table.header for cell in row if cell):
            return self.year
        found = [
            index
            for index, column in enumerate(table.columns)
            if index not in (*self.taken, *self.columns)
            and not roles(table.heading(index)) & (_NOT_DATES | {"region", "birth", "index"})
            and (table.across or 3 * len(column.distinct) <= len(column.codes) + 3)
            and column.share(lambda cell: as_year(whole_number(cell))) > 0.8
        ]
        if len(found) > 1:
            raise Undecided("year_columns", table.where, "year_column", map(table.column_word, found))
        if found:
            self.year = found[0]
            self._add(self.year, [CellDate(as_year(whole_number(cell))) for cell in table.columns[self.year].distinct])
            self.notices.append(Notice("cases.year_column", {"column": table.column_name(self.year)}, warning=False))
        return self.year

    def _dates(self, index: int) -> list[CellDate] | None:
        """Return the date in each distinct cell of a column, or None if the column is not about time."""
        column = self.table.columns[index]
        heading = self.table.heading(index)
        is_chosen = index == self.chosen
        found = roles(heading)
        part = next((part for role, part in _PARTS.items() if role in found), None)
        part = MONTH if part is None and (is_chosen or found & {"onset", "birth"}) else part
        # "Week 1" heads that week's counts.
        is_named = part is not None and not found & _NOT_DATES and not date_in(heading).is_within_year
        is_named = is_named and not self._is_place_name(index)
        if part is not None and (is_chosen or is_named) and (cell_dates := self._named(column, part, found, is_chosen)):
            return cell_dates
        if column.share(is_period) > 0.5:
            return [cell_date if not (cell_date := date_in(cell)).rest else CellDate() for cell in column.distinct]
        is_quarter = partial(quarter_date, is_named="quarter" in found and not re.search(r"\d|semest", fold(heading)))
        if column.share(lambda cell: is_quarter(cell).month) > 0.7:
            return [*map(is_quarter, column.distinct)]
        is_unnamed = not heading or "index" in found
        if is_unnamed and column.share(lambda cell: date_in(cell).year and not date_in(cell).rest) > 0.8:
            return [*map(date_in, column.distinct)]
        is_coded = not found & (_NOT_DATES - {"code"} | {"region"}) and len(column.distinct) > 5
        if is_coded and column.share(lambda cell: re.fullmatch(r"(19|20)\d\d[0-5]\d", text_of(cell))) > 0.9:
            cell_dates = self._named(column, MONTH, found, False) or []
            steps = np.diff(
                sorted(
                    100 * cell_date.year + (cell_date.month or cell_date.week)
                    for cell_date in cell_dates
                    if cell_date.year
                )
            )
            is_run = len(steps) == len(column.distinct) - 1 and np.mean(steps == 1) > 0.8
            return cell_dates if is_run else None
        return None

    def _is_place_name(self, index: int) -> bool:
        """Say whether a heading such as "Semana Santa" is a region's: its numbers jump about, beside the dates."""
        column = self.table.columns[index]
        if not own_words(self.table.heading(index)) or column.share(is_number) < 0.9:
            return False
        if not any(own[:, MONTH:].any() for own in self.parts.values()):
            return False
        numbers = column.map(lambda cell: whole_number(cell) or 0, np.int64)
        return bool(numbers.max() < 1900 and np.mean(np.isin(np.diff(numbers), (-1, 0, 1))) < 0.5)

    def _named(self, column: Column, part: int, found: frozenset[str], is_chosen: bool) -> list[CellDate] | None:
        """Read a column whose heading names `part` of a date, or return None if its cells do not bear that out.

        A bare "date" may head days, and a bare "period" or "data" may head anything.
        """
        is_vague = not found & {"year", "month", "week", "day"}
        numbers = [number for cell in column.distinct[:2000] if (number := whole_number(cell))]
        if is_vague and sum(190_000 < number < 215_000 and 12 < number % 100 <= 53 for number in numbers) > 2:
            part = WEEK
        elif is_vague and "date" in found and self.table.month.month and 12 < max(numbers, default=0) <= 31:
            part = DAY
            is_vague = False

        def read(cell: Cell) -> CellDate:
            cell_date = numbered_date(cell, part, self.table.serial_shift)
            is_bare = is_vague and not is_chosen and not cell_date.year and is_number(cell) and not cell_date.unordered
            return CellDate() if is_bare or (part == YEAR and not cell_date.year) else cell_date

        def is_remark(cell: Cell) -> bool:
            return bool(roles(text_of(cell)) & {"total", "average", "note"})

        dated = column.share(lambda cell: read(cell).is_anything)
        return [*map(read, column.distinct)] if dated > 0.5 or dated > 0.5 * (1 - column.share(is_remark)) else None


def _length_in_words(cell: Cell) -> int:
    """Return the days that a word such as "weekly" stands for, or 0."""
    lengths = vocabulary()["lengths"]
    word = fold(cell) if isinstance(cell, str) and len(cell) < 12 else ""
    return next((int(days) for days, words in lengths.items() if word in words.split("|")), 0)


def _seasons(column: Column) -> list[CellDate] | None:
    """Read a column of seasons such as 2022/23 as their first years. Return None for any other column."""

    def read(cell: Cell) -> CellDate:
        years = re.fullmatch(r"(\d{4}) ?[-/–] ?(?:\d\d)?(\d\d)", text_of(cell))
        return CellDate(as_year(int(years[1]))) if years and (int(years[1]) + 1) % 100 == int(years[2]) else CellDate()

    return [*map(read, column.distinct)] if column.share(lambda cell: read(cell).year) > 0.5 else None
