"""Which rows of a table hold counts, and which are totals, titles or footers."""

import numpy as np

from denguefit.core.arrays import Booleans
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_error, is_number, whole_number
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.time.dates import MONTH, YEAR, as_year
from denguefit.data.tables.time.table_periods import RowPeriods
from denguefit.data.tables.vocabulary import has_role, is_total


def is_note(text: str) -> bool:
    is_sentence = (len(text.split()) > 1 and ":" in text) or len(text) > 80
    return has_role(text, "note") or (text.startswith(("*", "#")) and not is_error(text)) or is_sentence


def fill_merged_periods(table: SheetTable, down: RowPeriods, labelled: list[int]) -> bool:
    """A period that is written once, beside the first of several labelled rows, holds for the others too."""
    if down.main is None or not labelled:
        return False
    is_blank = table.columns[down.main].map(lambda cell: not text_of(cell))
    if is_blank.mean() < 0.4:
        return False
    has_label = np.any([table.columns[at].map(lambda cell: bool(text_of(cell))) for at in labelled], axis=0)
    is_remark = [table.columns[at].map(lambda cell: is_total(text_of(cell))) for at in labelled]
    source = filled_down(np.arange(len(is_blank)), is_blank)
    rows = np.flatnonzero(is_blank & has_label & ~np.any(is_remark, axis=0))
    down.parts[rows], down.pieces[rows] = down.parts[source[rows]], down.pieces[source[rows]]
    return True


def body_rows(
    table: SheetTable, down: RowPeriods, counted: list[int], labelled: list[int]
) -> tuple[Booleans, Booleans, list[int]]:
    """The rows with counts, those whose counts have no period that can be read, and those with totals over periods."""
    parts, main = down.parts, down.main
    numbers = sum((table.columns[index].map(is_number, np.int64) for index in counted), np.zeros(len(parts), np.int64))
    if main is None:
        is_body = ((parts[:, YEAR] > 0) | (not parts[:, YEAR].any())) & (numbers > 0)
        doubtful = np.flatnonzero((numbers > 0) & (~is_body | (numbers < 3)))
    else:
        is_body = parts[:, MONTH:].sum(axis=1) > 0
        doubtful = np.flatnonzero(~is_body & (numbers > 0))
    totals, is_undated = [], np.zeros(len(parts), dtype=bool)
    for row in doubtful.tolist():
        texts = [text for index in sorted(down.columns + labelled) if (text := text_of(table.columns[index].cell(row)))]
        own = "".join(texts[:1]) if main is None else text_of(table.columns[main].cell(row))
        # A row's own remarks and sources do not make it a note.
        leading = texts if table.across or len(texts) < 2 else [texts[0], own]
        if any(is_note(text) or has_role(text, "average") for text in leading):
            is_body[row] = False
        elif not is_body[row] and (
            not own or has_role(own, "quarter") or any(map(is_total, leading)) or as_year(whole_number(own))
        ):
            totals.append(row)
        elif not is_body[row]:
            is_undated[row] = True
    return is_body, is_undated, totals


def require_no_spill(table: SheetTable, is_body: Booleans) -> None:
    """In a text file, a separator within a number that has no quotes pushes the rest of its row to the right."""
    named = max((index for index in range(len(table.columns)) if table.heading(index)), default=len(table.columns))
    for column in table.columns[named + 1 :]:
        if (rows := np.flatnonzero(column.map(is_number) & is_body)).size:
            raise Refusal("spill", table.place(rows[0]))
