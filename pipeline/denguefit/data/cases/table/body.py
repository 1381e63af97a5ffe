"""Which rows of a table hold counts, and which are totals, titles or footers."""

from typing import NamedTuple

import numpy as np

from denguefit.core.arrays import Booleans
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_error, is_number, whole_number
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.time.dates import MONTH, YEAR, as_year
from denguefit.data.tables.time.table_periods import RowPeriods
from denguefit.data.tables.vocabulary import has_role, is_total, own_words


def is_note(text: str) -> bool:
    """Say whether a label reads like a footnote or a source, by its words or by its form."""
    return has_role(text, "note") or _has_form_of_note(text)


def _has_form_of_note(text: str) -> bool:
    is_sentence = (len(text.split()) > 1 and ":" in text) or len(text) > 80
    return is_sentence or (text.startswith(("*", "#")) and not is_error(text))


def fill_merged_periods(table: SheetTable, down: RowPeriods, labelled: list[int]) -> bool:
    """Give a period that is written once, beside the first of several labelled rows, to the others too.

    Return whether the table is laid out in that way.
    """
    if down.main is None or not labelled:
        return False
    is_blank = table.columns[down.main].map(lambda cell: not text_of(cell))
    if is_blank.mean() < 0.4:
        return False
    has_label = np.any([table.columns[at].map(lambda cell: bool(text_of(cell))) for at in labelled], axis=0)
    is_remark = [table.columns[at].map(lambda cell: is_total(text_of(cell))) for at in labelled]
    source = filled_down(np.arange(len(is_blank)), is_blank)
    rows = np.flatnonzero(is_blank & has_label & ~np.any(is_remark, axis=0))
    down.parts[rows] = down.parts[source[rows]]
    down.pieces[rows] = down.pieces[source[rows]]
    return True


class BodyRows(NamedTuple):
    """What each row of a table is. The masks have an entry for every row, and the lists hold rows' indices."""

    is_counted: Booleans
    is_undated: Booleans  # The row has counts, but no period that can be read.
    totals: list[int]  # These rows add up several periods.
    notes: list[int]  # These rows have numbers, and only a part of their label says that they are no counts.


def body_rows(table: SheetTable, down: RowPeriods, counted: list[int], labelled: list[int]) -> BodyRows:
    """Sort a table's rows. `counted` are its columns of numbers, and `labelled` its columns of text."""
    parts = down.parts
    main = down.main
    numbers = sum((table.columns[index].map(is_number, np.int64) for index in counted), np.zeros(len(parts), np.int64))
    if main is None:
        is_counted = ((parts[:, YEAR] > 0) | (not parts[:, YEAR].any())) & (numbers > 0)
        doubtful = np.flatnonzero((numbers > 0) & (~is_counted | (numbers < 3)))
    else:
        is_counted = parts[:, MONTH:].sum(axis=1) > 0
        doubtful = np.flatnonzero(~is_counted & (numbers > 0))
    found = BodyRows(is_counted, np.zeros(len(parts), dtype=bool), [], [])
    usual_numbers = np.median(numbers[is_counted]) if is_counted.any() else 0
    for row in doubtful.tolist():
        texts = [text for index in sorted(down.columns + labelled) if (text := text_of(table.columns[index].cell(row)))]
        own = "".join(texts[:1]) if main is None else text_of(table.columns[main].cell(row))
        # A row's own remarks and sources do not make it a note.
        leading = texts if table.across or len(texts) < 2 else [texts[0], own]
        remarks = [text for text in leading if is_note(text) or has_role(text, "average")]
        if remarks and is_counted[row] and all(map(own_words, remarks)):
            # "Fuente de Oro" is a town, if its row is as full as the others.
            if numbers[row] < usual_numbers or any(map(_has_form_of_note, remarks)):
                is_counted[row] = False
                found.notes.append(row)
        elif remarks:
            is_counted[row] = False
        elif not is_counted[row]:
            if not own or has_role(own, "quarter") or any(map(is_total, leading)) or as_year(whole_number(own)):
                found.totals.append(row)
            else:
                found.is_undated[row] = True
    return found


def require_no_spill(table: SheetTable, is_body: Booleans) -> None:
    """Refuse a text row with numbers past the last heading, where an unquoted separator has shifted its cells."""
    named = max((index for index in range(len(table.columns)) if table.heading(index)), default=len(table.columns))
    for column in table.columns[named + 1 :]:
        if (rows := np.flatnonzero(column.map(is_number) & is_body)).size:
            raise Refusal("spill", table.place(rows[0]))
