"""Messages about single records: a cell that cannot be read, or two cells that give a count for the same period."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.filters import where_choice
from denguefit.data.cases.table.records import Records
from denguefit.data.tables.cells import UNCALCULATED, clean, text_of
from denguefit.data.tables.groups import count_groups
from denguefit.data.tables.numbers import UNREADABLE
from denguefit.data.tables.refusals import Choice, Refusal, Undecided, named
from denguefit.data.tables.vocabulary import roles

Place = tuple[Records, int]  # A record is found by its table's records and its index among them.
_ALIKE = 0.15
_MOST_SOURCES = 6


def _cell(records: Records, at: int) -> str:
    return text_of(records.table.columns[records.columns[at]].cell(records.rows[at]))[:60]


def _letters(column: int) -> str:
    """Return a spreadsheet's letters for a column, where 0 is A."""
    return (_letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


def unreadable(records: Records, at: int) -> Refusal:
    """Return the refusal for a record whose cell is not a number, or is negative."""
    key = "not_a_number" if records.values[at] == UNREADABLE else "negative"
    where = records.table.place(records.rows[at], records.columns[at])
    return Undecided(key, where, "unreadable", named("unreadable", "missing"), cell=_cell(records, at))


def unknown_count(records: Records, at: int) -> Notice:
    """Return the warning for a record whose cell is faulty, and is taken as missing."""
    table = records.table
    row = records.rows[at]
    column = int(records.columns[at])
    facts = {"where": table.place(row, column), "cell": f"{_letters(column)}{table.row_numbers[row]}"}
    if _cell(records, at) == UNCALCULATED:
        return Notice("cases.uncalculated_cell", facts)
    return Notice("cases.error_cell", facts | {"text": _cell(records, at)})


def both_places(pair: Sequence[Place]) -> str:
    """Return the places of two records, without repeating the file or sheet that they share."""
    first, second = (records.table.place(records.rows[at]) for records, at in pair)
    shared = first.rpartition("row ")[0]
    return f"{first} and {second.removeprefix(shared if second.startswith(shared) else shared.partition('sheet ')[0])}"


def _source(records: Records, at: int) -> str:
    """Return the name of a record's source, which is in its row or else is its sheet's name."""
    cells = (records.labels.column(index).cell(records.rows[at]) for index in records.source_columns)
    return ", ".join(map(clean, cells)) or records.table.sheet


def clash(pair: Sequence[Place], counts: Floats, share: float, period: str, options: ReadOptions) -> Refusal:
    """Return the refusal for two records that give different counts for one region and period.

    `counts` has a row for each such pair in the region, with this pair first. `share` is the fraction of the region's
    periods that have one. Counts that are alike are probably versions of one another, and counts that differ in most
    periods are probably parts of a whole. The advice is ordered accordingly.
    """
    (records, _), (other, _) = pair
    table = records.table
    where = both_places(pair)
    facts: dict[str, Any] = {"period": period, "first": f"{counts[0, 0]:.10g}", "second": f"{counts[0, 1]:.10g}"}
    are_alike = np.abs(np.diff(counts)).sum() < _ALIKE * counts.max(axis=1).sum()
    first, second = (_source(*place) for place in pair)
    if first != second:
        sides = [
            Choice("first", "repeats_first", first),
            Choice("last", "repeats_last", second),
            *named("repeats", "add"),
        ]
        if records is other and len(records.source_columns) == 1:
            (index,) = records.source_columns
            values = records.labels.values(index)
            column = table.column_word(index)
            sizes = np.bincount(records.sources)
            if len(values) <= _MOST_SOURCES and sizes.min() == sizes.max() and all(values):
                choices = [
                    *(where_choice(options, column, value) for value in values),
                    where_choice(options, column, *values),
                ]
                return Undecided("two_sources", where, "where", choices, len(values), **facts, column=column)
        sheets = [records.table.sheet, other.table.sheet]
        if (
            sheets[0] != sheets[1]
            and not are_alike
            and share > 0.5
            and not any("source" in roles(one) for one in sheets)
        ):
            return Undecided("rival_sheets", where, "sheet", sheets, **facts, one=first, other=second)
        key = "two_sheets_alike" if are_alike else "two_sheets"
        return Undecided(key, where, "repeats", sides, **facts, one=first, other=second)
    if records is other and not records.are_patients and (column := _distinguishing_column(records)):
        return Undecided("told_apart", where, "region_column", [column], **facts, column=column)
    key = "repeats_alike" if are_alike else "repeats_parts" if share > 0.5 else "repeats"
    values = ["add", "first", "last"] if key == "repeats_parts" else ["first", "last", "add"]
    return Undecided(key, where, "repeats", named("repeats", *values), **facts)


def _distinguishing_column(records: Records) -> str:
    """Return the name of a column of numbers that would tell all rows apart, as codes of regions do, or ""."""
    for label, (index, *more) in records.counts.groups.items():
        if more or index in records.columns:
            continue
        if records.counts.appearance(label) == "codes" or records.counts.may_hold_regions(index):
            codes = records.table.columns[index].codes[records.rows]
            if count_groups(records.regions, records.strata, *records.periods.T, codes) == len(codes):
                return records.table.column_word(index)
    return ""
