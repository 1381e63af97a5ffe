"""Tables as CSV, as LaTeX and as one workbook."""

import datetime
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from denguefit.core.messages import has_sentence, translate
from denguefit.core.presentation.latex import fitted_tabular, latex_lines, latex_name
from denguefit.core.presentation.text import printable, spreadsheet_text

# `Columns` name what a printed table shows, which is less than its CSV file has. A pair is an interval's two ends.
Columns = Sequence[str | tuple[str, str]]
_TRANSLATED = ("verdict", "status", "method", "kind")
_WORKBOOK_ROWS = 1_048_575


def to_csv(table: pd.DataFrame) -> bytes:
    """Return a table as UTF-8 CSV, in which no text can run as a spreadsheet's formula."""

    def safe(cell: Any) -> Any:
        return spreadsheet_text(cell) if isinstance(cell, str) else cell

    table = table.copy()
    for place, kind in enumerate(table.dtypes):
        if kind.kind not in "fiub":
            table.isetitem(place, table.iloc[:, place].map(safe))
    return table.to_csv(index=False, lineterminator="\n").encode()


def shown_columns(table: pd.DataFrame, columns: Columns) -> Columns:
    """Return the columns that have something in them."""

    def is_filled(column: str | tuple[str, str]) -> bool:
        cells = table[list(column) if isinstance(column, tuple) else [column]]
        return bool((cells.notna() & (cells != "")).any(axis=None))

    return list(filter(is_filled, columns))


def heading(column: str | tuple[str, str], language: str, topic: str = "columns", period: str = "month") -> str:
    """Return a column's heading: the sentence "column_NAME" of the `topic`, or else the one that stages share.

    A shared heading that depends on the `period`, such as "Weeks ahead", stands under "NAME_week" and "NAME_day".
    """
    named = {"lower_bound": "range", "q25": "half_interval"}
    key = named.get(column[0], "interval") if isinstance(column, tuple) else column
    specific = filter(has_sentence, (f"{topic}.column_{key}", f"columns.{key}_{period}"))
    return translate(next(specific, f"columns.{key}"), language)


def word(column: str, value: str, language: str) -> str:
    """Return a cell's text, translated if its column holds the program's own words."""
    is_known = (value and column in _TRANSLATED) or (column, value) == ("horizon", "all")
    return translate(f"columns.{value.replace(' ', '_').replace('-', '_')}", language) if is_known else value


def rounded(column: str, value: float) -> float:
    """Round a sensitivity index or a correlation to fixed places, since tiny values of these are only noise."""
    return round(value, 4 if column == "index" else 3) + 0.0 if column.startswith(("index", "prcc", "sobol")) else value


def _latex_number(column: str, value: float) -> str:
    if not math.isfinite(value):
        return "--" if math.isnan(value) else r"$\infty$"
    if column == "p_value" and value < 1e-3:
        return "$<0.001$"
    if 1e4 <= abs(value) < 1e7:
        return f"${value:,.0f}$".replace(",", r"\,")
    mantissa, _, exponent = f"{rounded(column, value):.4g}".partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"


def to_latex(table: pd.DataFrame, columns: Columns, language: str, topic: str = "columns") -> bytes:
    """Return the columns of a table as a .tex file. `topic` is the catalogue that may have its own headings."""
    columns = [column for column in shown_columns(table, columns) if column != "meaning"]

    def cell(row: Mapping[str, Any], column: str | tuple[str, str]) -> str:
        if isinstance(column, tuple):
            ends = [_latex_number(end, row[end]) for end in column]
            return "--" if ends == ["--", "--"] else f"({', '.join(ends)})"
        if column == "parameter":
            return latex_name(row[column])
        if column == "verdict" and not row[column]:
            return translate("columns.assumed", language)
        return (
            latex_lines(word(column, row[column], language))
            if isinstance(row[column], str)
            else _latex_number(column, row[column])
        )

    rows = table.to_dict("records")
    return fitted_tabular(
        [heading(column, language, topic) for column in columns],
        [[cell(row, column) for row in rows] for column in columns],
        ["r" if isinstance(column, tuple) or table[column].dtype.kind == "f" else "l" for column in columns],
    ).encode()


def to_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Return an xlsx file with a sheet for each table. Text is written as text, and is never a formula or a link."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        # The date is fixed, so that the same results give the same bytes.
        workbook.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = workbook.add_format({"bold": True})
        for name, table in tables.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for place, (title, cells) in enumerate(table.head(_WORKBOOK_ROWS).items()):
                sheet.write_string(0, place, str(title), bold)
                sheet.set_column(place, place, max(14 if cells.dtype.kind in "fib" else 24, len(str(title)) + 2))
                for row, value in enumerate(cells.tolist(), 1):
                    if pd.isna(value):
                        continue
                    if isinstance(value, bool | np.bool_):
                        sheet.write_boolean(row, place, bool(value))
                    elif isinstance(value, str) or math.isinf(value):
                        sheet.write_string(row, place, printable(str(value)))
                    else:
                        sheet.write_number(row, place, value)
    return content.getvalue()
