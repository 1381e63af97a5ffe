"""A table by age, whatever it counts: its header, its rows, and what each row's labels say."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.serology.age_groups import read_age_groups, typed_age
from denguefit.data.serology.refusals import refusal
from denguefit.data.serology.words import meanings
from denguefit.data.tables.cells import Cell, clean, text_of
from denguefit.data.tables.layout import SheetTable, tables_with_header
from denguefit.data.tables.numbers import is_missing, is_number, parse_numbers
from denguefit.data.tables.refusals import Undecided
from denguefit.data.tables.spreadsheet import read_spreadsheet
from denguefit.data.tables.vocabulary import is_total, name_key

MOST_ROWS, MOST_COLUMNS, MOST_AGE_GROUPS = 200_000, 200, 500
# A chooser takes a header and its place, and returns the columns of numbers by their meaning, or none.
Chooser = Callable[[list[str], str], dict[str, int]]


@dataclass(frozen=True)
class AgeRow:
    """One row of a table by age.

    `age` is its label, which covers the ages from `low` up to `high` years. `high` is infinite for an open group such
    as 60+. `values` has its numbers by their meaning, and `labels` has its texts by their headings.
    """

    place: str
    age: str
    low: float
    high: float
    values: dict[str, float]
    labels: dict[str, str]


@dataclass(frozen=True)
class AgeTable:
    """The rows of a survey or of a population by age, with the file's name and SHA-256."""

    name: str
    checksum: str
    rows: list[AgeRow]
    notices: list[Notice] = field(default_factory=list)


def read_age_table(source: Any, choose: Chooser, absent: str) -> AgeTable:
    """Read the rows of every table by age in a file. Where several sheets have one, the sheet's name is a label too.

    `choose` picks the columns of numbers, and `absent` is the key of the refusal for a file without such a table.
    """
    spreadsheet = read_spreadsheet(source, ReadOptions())
    row_count = sum(map(len, spreadsheet.sheets.values()))
    limits.require_within(row_count, MOST_ROWS, "rows", spreadsheet.name, "Add up rows of one age.")
    found = tables_with_header(spreadsheet, partial(_is_header, choose))
    result = AgeTable(spreadsheet.name, spreadsheet.checksum, [])
    for table in found:
        labels = {"sheet": table.sheet} if found[0].sheet != found[-1].sheet else {}
        header = table.headings[:MOST_COLUMNS]
        columns = choose(_without_ages(header), f"{table.where}, row {table.header_row_number}")
        with spreadsheet.blaming_formulas():
            _add_rows(result, _rows_with_numbers(table, header, columns, spreadsheet.is_text), header, columns, labels)
    if not result.rows:
        raise refusal(absent, spreadsheet.name)
    return result


def _age_columns(header: Sequence[str]) -> list[int]:
    """Return the column of ages, or the two columns of a group's lower and upper ends, or none."""
    found = [index for index, text in enumerate(header) if "age" in meanings(text)]
    ends = [[index for index in found if end in meanings(header[index])] for end in ("lower_end", "upper_end")]
    return [ends[0][0], ends[1][0]] if all(ends) and ends[0][0] != ends[1][0] else found[:1]


def _without_ages(header: list[str]) -> list[str]:
    ages = _age_columns(header)
    return ["" if index in ages else text for index, text in enumerate(header)]


def _is_header(choose: Chooser, headings: list[str]) -> bool:
    header = headings[:MOST_COLUMNS]
    ages = _age_columns(header)
    if not ages or typed_age(header[ages[0]]):
        return False
    try:
        return bool(choose(_without_ages(header), ""))
    except InputError:
        return True  # It is the header, and its fault is reported once its place is known.


def _rows_with_numbers(
    table: SheetTable, header: list[str], columns: dict[str, int], is_text: bool
) -> dict[str, list[Cell]]:
    """Return the cells of each row by the row's place, leaving out notes and repeated headers."""
    age = _age_columns(header)[0]
    width = max(index for index, text in enumerate(header) if text) + 1
    rows = {}
    for row in range(len(table.row_numbers)):
        cells = table.row_cells(row)
        has_digits = any(re.search(r"\d", text_of(cells[index])) for index in columns.values())
        if text_of(cells[age]) == header[age] or not (has_digits or typed_age(text_of(cells[age]))):
            continue
        if is_text and any(map(is_number, cells[width : width + 1])):
            raise refusal("too_many_cells", table.place(row))
        rows[table.place(row)] = cells[:width]
    return rows


def _add_rows(
    table: AgeTable, rows: dict[str, list[Cell]], header: list[str], columns: dict[str, int], shared: dict[str, str]
) -> None:
    """Parse the ages, numbers and labels of these rows into the table. Every row also gets the `shared` labels."""
    ages = _age_columns(header)
    labels = _labels(rows, header, [*ages, *columns.values()])
    written = {place: _age_label([text_of(row[index]) for index in ages]) for place, row in rows.items()}
    firsts = {label: place for place, label in reversed(written.items())}
    limits.require_within(len(firsts), MOST_AGE_GROUPS, "age groups", table.name, "Use whole years.")
    unknown = [label for label in firsts if "unknown" in meanings(label) or (label and is_missing(label))]
    totals = [label for label in firsts if is_total(label)]
    written = {
        place: label
        for place, label in written.items()
        if label not in unknown + totals and (label or not any(is_total(text_of(cell)) for cell in rows[place]))
    }
    if blank := next((place for place, label in written.items() if not label), None):
        raise refusal("no_age", blank)
    places = {label: place for label, place in reversed(firsts.items()) if label and label not in unknown + totals}
    groups, notices = read_age_groups(places, "months" in meanings(header[ages[0]]), table.name)
    table.notices.extend(notices)
    if unknown:
        table.notices.append(Notice("immunity.unknown_age", {"place": firsts[unknown[0]]}, warning=False))
    if "positive" in columns and all(_is_percentage(rows[place][columns["positive"]]) for place in written):
        columns = {"prevalence" if meaning == "positive" else meaning: index for meaning, index in columns.items()}
    numbers = {
        meaning: _numbers({place: rows[place][index] for place in written}, meaning, header[index], table)
        for meaning, index in columns.items()
    }
    for at, (place, label) in enumerate(written.items()):
        values = {meaning: float(column[at]) for meaning, column in numbers.items()}
        own = {heading: column[place] for heading, column in labels.items()}
        table.rows.append(AgeRow(place, label, *groups[label], values, shared | own))


def _is_percentage(cell: Cell) -> bool:
    return bool(re.match(r"[\d.,\s]+%", text_of(cell))) or text_of(cell) in ("", "0", "-")


def _age_label(ends: list[str]) -> str:
    """Return one label for an age group, whose two ends may stand in two columns."""
    if len(ends) == 1 or not ends[0] or is_total(ends[0]):
        return ends[0]
    return f"{ends[0]}+" if is_missing(ends[1]) or ends[1].casefold() in ("inf", "+") else "-".join(ends)


def _labels(rows: dict[str, list[Cell]], header: list[str], taken: list[int]) -> dict[str, dict[str, str]]:
    """Return the columns that say whom a row is about, as each row's label by its place.

    A label that is written once reaches down, and each keeps its first spelling.
    """
    found: dict[str, dict[str, str]] = {}
    for index, heading in enumerate(header):
        has = meanings(heading)
        cells = {place: clean(row[index]) for place, row in rows.items() if index < len(row)}
        is_named = has & {"region", "site", "code", "sex", "serotype"} or has - {"years"} == {"year"}
        is_text = any(re.match(r"[^\W\d_]", cell) and not is_missing(cell) for cell in cells.values())
        if index in taken or has & {"note", "index", "aside", "age"} or not (is_named or is_text):
            continue
        last = ""
        spellings: dict[str, str] = {}
        for place, cell in cells.items():
            cells[place] = last = spellings.setdefault(name_key(cell), cell) if cell else last
        if any(cells.values()):
            found[heading if heading and heading not in found else f"{heading} ({index + 1})".strip()] = cells
    return found


def _numbers(cells: dict[str, Cell], meaning: str, heading: str, table: AgeTable) -> Floats:
    """Return a column's numbers, with NaN for a blank.

    What follows a number in brackets is dropped, and a prevalence becomes a fraction of one.
    """
    bare = [
        re.sub(r"(?<=[\d%])\s*[(\[].*", "", cell[:100]) if isinstance(cell, str) else cell for cell in cells.values()
    ]
    has_sign = any(isinstance(cell, str) and "%" in cell for cell in bare)
    is_share = meaning in ("prevalence", "share") or (has_sign and meaning == "people")
    try:
        values = parse_numbers(bare, "share" if is_share else "people", table.name)
    except Undecided:
        raise refusal("marks", f"{table.name}, column '{heading}'") from None
    for (place, cell), value in zip(cells.items(), values, strict=True):
        if value < 0:
            raise refusal("not_a_number", place, cell=text_of(cell)[:40], heading=heading)
    if meaning != "prevalence":
        return values
    if has_sign or (values > 1).any():
        return values / 100
    if "percent" in meanings(heading):
        table.notices.append(Notice("immunity.fractions", {"file": table.name, "heading": heading}))
    return values
