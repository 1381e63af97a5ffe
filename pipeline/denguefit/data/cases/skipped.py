"""The warning for a sheet or table that is left out, with the reason and the counts that are in it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_number, parse_numbers
from denguefit.data.tables.refusals import Refusal, listed
from denguefit.data.tables.time.dates import MONTH
from denguefit.data.tables.time.table_periods import column_periods, row_periods
from denguefit.data.tables.vocabulary import is_total, own_words, roles

_NOT_COUNTS = {"weather", "population", "rate", "average", "index", "code", "year", "age"}
_OPTION = re.compile(r"(?<=[ (])--[a-z-]+")


class Skipped(NamedTuple):
    """The refusal for a sheet or a table that a file can do without, and the tables that were found there."""

    refusal: Refusal
    tables: Sequence[SheetTable] = ()

    def notice(self, options: ReadOptions) -> Notice:
        """Return the warning, which gives the sum of any counts."""
        refusal = self.refusal
        flags = dict.fromkeys(_OPTION.findall(str(refusal).removeprefix(refusal.text())) or ["--sheet"])
        facts = {"where": refusal.where, "options": ", ".join(flags)}
        facts |= Notice(f"refusals.{refusal.key}", refusal.facts).as_values("cause")
        amount = self._amount(options)
        return Notice("cases.left_out", facts | (amount.as_values("amount") if amount else {"amount": ""}))

    def _amount(self, options: ReadOptions) -> Notice | None:
        """Return the sentence that says how much is left out, or None if there are no counts."""
        if self.refusal.key == "patients_beside":
            return Notice("cases.left_out_patients", {"count": sum(len(table.row_numbers) for table in self.tables)})
        sums: dict[str, float] = {}
        for table in self.tables:
            for heading, total in _sums(table, options):
                sums[heading] = sums.get(heading, 0) + total
        shown = listed(f"{total:.0f} ('{heading}')" if heading else f"{total:.0f}" for heading, total in sums.items())
        return Notice("cases.left_out_counts", {"sums": shown}) if any(sums.values()) else None


def _sums(table: SheetTable, options: ReadOptions) -> list[tuple[str, float]]:
    """Return the heading and the sum of each column that may hold counts, without the rows that are labelled totals."""
    if roles(table.sheet) in ({"weather"}, {"population"}, {"rate"}):
        return []
    columns, headings = list(range(len(table.columns))), table.headings
    with suppress(InputError):
        if table.across:
            parts, labels = column_periods(table, options, True)
            columns, headings = np.flatnonzero(parts[:, MONTH:].any(axis=1)).tolist(), [*map(" ".join, labels)]
        else:
            columns = sorted(set(columns) - set(row_periods(table, ReadOptions(), set()).columns))
    is_counted = ~np.any([column.map(lambda cell: _is_total_label(text_of(cell))) for column in table.columns], axis=0)
    sums = []
    for index in columns:
        column = table.columns[index]
        if column.share(is_number) > 0.5 and not roles(headings[index]) & _NOT_COUNTS:
            with suppress(InputError):
                values = parse_numbers(column.distinct, "count", table.where, options.decimal)[column.codes]
                counts = values[is_counted & (values >= 0)]
                if not (counts % 1).any():
                    sums.append((headings[index], float(counts.sum())))
    return sums


def _is_total_label(text: str) -> bool:
    return is_total(text) and not own_words(text)
