"""The tables of dengue counts among a file's sheets."""

import re
from collections.abc import Iterator

from denguefit.core.errors import InputError, suggestion
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.skipped import Skipped
from denguefit.data.cases.table.column_roles import is_plain_dengue
from denguefit.data.cases.table.measures import heading_text, renamed
from denguefit.data.cases.table.records import Records, no_periods, records_of
from denguefit.data.tables.cells import Cell, text_of
from denguefit.data.tables.layout import SheetTable, find_tables, month_in
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.spreadsheet import Spreadsheet
from denguefit.data.tables.time.dates import WEEK
from denguefit.data.tables.vocabulary import is_about_something_else, name_key, roles, without


def tables_of(spreadsheet: Spreadsheet, options: ReadOptions) -> tuple[list[Records], list[Notice]]:
    """Return the records of every table of dengue counts, and a warning for each table that is left out."""
    found, skipped, notices = _read(spreadsheet, options, set())
    if any(records.periods[:, WEEK].any() for records in found):
        # Where other months' sheets number their weeks through the year, so does January's.
        januaries = {records.table.sheet for records in found if month_in(records.table.sheet).month == 1}
        if any(not records.periods[:, WEEK].any() for records in found if records.table.sheet in januaries):
            found, skipped, notices = _read(spreadsheet, options, januaries)
    # One month in a title may only be the date of a report on the whole year.
    dated = [records for records in found if records.down.main is None and not records.table.across]
    if len({records.table.month for records in dated}) == 1 and not month_in(dated[0].table.sheet).month:
        skipped += [Skipped(no_periods(records.table, records.down), [records.table]) for records in dated]
        found = [records for records in found if records not in dated]
    if not all(records.are_patients for records in found):
        skipped += [
            Skipped(Refusal("patients_beside", one.table.where, sheet=one.table.sheet), [one.table])
            for one in found
            if one.are_patients
        ]
        found = [records for records in found if not records.are_patients]
    if not found:
        raise max(
            (one.refusal for one in skipped),
            key=lambda refusal: refusal.key not in ("no_table", "other_sheet", "not_the_dengue_sheet", "no_rows"),
        )
    return found, notices + [one.notice(options) for one in skipped]


def _tables(spreadsheet: Spreadsheet, options: ReadOptions, undated: set[str]) -> Iterator[SheetTable | Skipped]:
    """Yield each table of the sheets that may be about dengue, and each sheet that is skipped."""
    sheets = {
        name: rows for name, rows in spreadsheet.sheets.items() if name_key(options.sheet or name) == name_key(name)
    }
    if not sheets and options.sheet:
        names = list(filter(None, spreadsheet.sheets))
        raise Undecided(
            "no_sheet",
            spreadsheet.name,
            "sheet",
            names,
            name=options.sheet,
            suggestion=suggestion(options.sheet, names),
        )
    sheets = {name: rows for name, rows in sheets.items() if any(map(any, rows))}
    if not sheets:
        raise Refusal("empty", spreadsheet.name)
    has_dengue_sheet = any(is_plain_dengue(re.sub(r"\d+", " ", name)) for name in sheets)
    for name, rows in sheets.items():
        where = spreadsheet.sheet_place(name)
        refusal: Refusal | None = None
        if len(sheets) > 1 and (
            is_about_something_else(name) or roles(name) in ({"weather"}, {"population"}, {"rate"})
        ):
            refusal = Undecided("other_sheet", where, "sheet", [name, *sheets], 1)
        elif has_dengue_sheet and _is_about_another_subject(name, rows):
            refusal = Undecided("not_the_dengue_sheet", where, "sheet", [name, *sheets], 1)
        tables = find_tables(rows, where, name, options.header_row, spreadsheet.serial_shift, name not in undated)
        if refusal:
            yield Skipped(refusal, _readable(tables))
            continue
        try:
            yield from tables
        except Refusal as fault:
            yield Skipped(fault)


def _readable(tables: Iterator[SheetTable]) -> list[SheetTable]:
    """Return the tables of a sheet that is skipped anyway, or none if they cannot be read."""
    try:
        return list(tables)
    except InputError:
        return []


def _is_about_another_subject(name: str, rows: list[list[Cell]]) -> bool:
    """Say whether a sheet is named after something, and neither its name nor its first rows mention dengue."""
    top = [name, *(text_of(cell) for row in rows[:5] for cell in row[:20])]
    # Sheets are also named after years and months, or not at all, and those go with the dengue sheet.
    is_named = (
        without(name, "sheet", "year", "month", "week", "filler").strip("0123456789 ") and not month_in(name).month
    )
    return bool(is_named) and not any("dengue" in roles(text) for text in top)


def _read(
    spreadsheet: Spreadsheet, options: ReadOptions, undated: set[str]
) -> tuple[list[Records], list[Skipped], list[Notice]]:
    """Return the tables' records, why any were skipped, and notices. The names of `undated` sheets give no month."""
    everything = list(_tables(spreadsheet, options, undated))
    tables = [one for one in everything if isinstance(one, SheetTable)]
    results: dict[SheetTable, Records | Refusal] = {}
    for table in tables:
        if len(tables) > 1 and is_about_something_else(" ".join(table.titles[:3])):
            results[table] = Refusal("other_title", table.where)
        else:
            results[table] = _attempt(table, spreadsheet, options, len(tables) == 1)
    known = next((one for one in results.values() if isinstance(one, Records)), None)
    notices = []
    for table, result in results.items():
        if known and options.column and isinstance(result, Undecided) and result.key == "no_such_counts":
            headings = [choice.value for choice in result.choices]
            if name := renamed(options.column, headings, [*map(heading_text, known.counts.groups)]):
                results[table] = _attempt(table, spreadsheet, options.model_copy(update={"column": name}), False)
                notices.append(Notice("cases.renamed", {"where": table.where, "wanted": options.column, "name": name}))
    skipped = [one for one in everything if isinstance(one, Skipped)]
    skipped += [Skipped(result, [table]) for table, result in results.items() if isinstance(result, Refusal)]
    return [one for one in results.values() if isinstance(one, Records)], skipped, notices


def _attempt(table: SheetTable, spreadsheet: Spreadsheet, options: ReadOptions, is_alone: bool) -> Records | Refusal:
    """Return a table's records, or its refusal if the file's other tables can do without it."""
    try:
        return records_of(table, spreadsheet, options, is_alone)
    except Refusal as refusal:
        if not refusal.skips:
            raise
        return refusal
