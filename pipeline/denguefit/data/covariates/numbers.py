"""Measurements as files have them. Unlike counts they have signs and decimals, and a dash is no zero."""

import re

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.errors import InputError
from denguefit.data.tables.cells import Cell, text_of
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_missing

_DASHES = "-–—−‐‑"
# What weather services write for "not measured". It counts as such where it lies far from every other value.
_CODES = (-9999.9, -9999, -999.9, -999, -99.9, -99, 999.9, 8888, 9999, 9999.9, 99999)
_FAR = 3


def measurements(table: SheetTable, column: int, rows: Integers, decimal: str | None) -> Floats:
    """NaN where a row has none."""
    cells = table.columns[column]
    codes, places = np.unique(cells.codes[rows], return_inverse=True)
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(cells.distinct)
    values = np.array([_number(cells.distinct[code], mark) for code in codes.tolist()], dtype=float)
    for row in rows[np.isinf(values)[places]][:1].tolist():
        raise InputError(
            f"{table.place(row, column)}: '{text_of(cells.cell(row))[:60]}' is not a number. "
            "Mend it, or leave it blank if it is not known."
        )
    is_code = np.isin(values, _CODES)
    others = values[~is_code & ~np.isnan(values)]
    if len(others):
        reach = _FAR * np.ptp(others)
        is_code &= (values < (0 if others.min() >= 0 else others.min() - reach)) | (values > others.max() + reach)
    return np.where(is_code, np.nan, values)[places]


def _decimal_mark(cells: list[Cell]) -> str:
    """A comma, if one comes last in a number and is not plainly for thousands."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    has_comma = any(re.search(r"\d,(\d{1,2}|\d{4,})$|^[-−+]?0,\d+$|\.\d{3},\d+$", text) for text in texts)
    all_commas = texts and all(re.fullmatch(r"[-−+]?\d+,\d{3}", text) for text in texts if re.search(r"\d", text))
    return "," if has_comma or all_commas else "."


def _number(cell: Cell, mark: str) -> float:
    """Infinite where it cannot be read."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, float | int) else np.inf
    text = cell.strip().replace("−", "-")
    if not text.strip(_DASHES) or is_missing(text):
        return np.nan
    point, thousands = re.escape(mark), r"\." if mark == "," else ","
    if not re.fullmatch(rf"[+-]?(\d{{1,3}}({thousands}\d{{3}})+|\d*)({point}\d*)?([eE][+-]?\d+)?", text):
        return np.inf
    try:
        return float(re.sub(thousands, "", text).replace(mark, "."))
    except ValueError:
        return np.inf
