"""Counts as people write them: with thousands marks, a dash for zero and a blank for missing."""

import math
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.data.tables.cells import Cell, text_of
from denguefit.data.tables.refusals import Undecided, named
from denguefit.data.tables.vocabulary import has_role, vocabulary

UNREADABLE = -math.inf
_DASHES = ("-", "–", "—", "−", "‐", "‑", "--")
_NUMBER = re.compile(r"[+-]?(?:\d{1,3}(?:[ '’]\d{3})+|\d*)[\d.,]*(?<=[\d.])(?:[eE][+-]?\d{1,3})?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:(?:\{mark}\d\d)*|(?:\{mark}\d{{3}})*)\{mark}\d{{3}}") for mark in ".,"
}
_ERROR = re.compile(r"#(?:N/A|N/D|[^\s#]{3,12}[!?]|#{2,})|Err:5\d\d")
_MARKS = named("decimal", "point", "comma")


@cache
def _unit() -> re.Pattern[str]:
    return re.compile(rf"(?<=\d) ?(?:{vocabulary()['units']})\.?$", re.IGNORECASE)


def _bare(cell: Cell) -> str:
    """Without a footnote's mark, or a unit such as "orang"."""
    text = text_of(cell).lstrip("'").rstrip("*†").strip().replace("−", "-", 1)
    return _unit().sub("", text) if text[:1].isdecimal() and not text[-1].isdecimal() else text


def is_error(cell: Cell) -> bool:
    """What a spreadsheet shows for a formula that failed, such as #REF!, in any of its languages."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float)
    text = _bare(cell)
    return text in _DASHES or (len(text) < 40 and bool(_NUMBER.fullmatch(text)) and bool(text.strip(".,+-")))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (not cell.strip().strip(".…?") or has_role(cell, "missing") or is_error(cell))


def whole_number(cell: Cell) -> int | None:
    """For years, months and codes, which have no thousands marks."""
    match = re.fullmatch(r"(\d{1,15})(?:[.,]0{1,2})?", text_of(cell))
    return int(match[1]) if match else None


def parse_numbers(cells: Sequence[Cell], decimal: str | None, where: str) -> Floats:
    """NaN where missing, and UNREADABLE for other text. The cells must share one way of writing numbers."""
    texts = [_bare(cell) if isinstance(cell, str) else "" for cell in cells]
    marked = [text for text in texts if not text.isdecimal() and is_number(text) and ("." in text or "," in text)]
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(marked, texts, where)
    values = np.array([_value(cell, text, mark) for cell, text in zip(cells, texts, strict=True)], dtype=float)
    is_typed = np.array(
        [isinstance(cell, float) and math.isfinite(cell) and not cell.is_integer() for cell in cells], dtype=bool
    )
    return _with_typed_thousands(values, is_typed, decimal, where) if is_typed.any() else values


def _decimal_mark(marked: list[str], texts: list[str], where: str) -> str:
    """Counts are whole, so a mark before three digits is for thousands unless another cell shows otherwise."""
    decimals = {}
    for text in marked:
        last = max(".,", key=text.rfind)
        if not _GROUPED[last].fullmatch(text) and text.count(last) == 1:
            decimals[last] = text
    if len(decimals) > 1:
        raise Undecided("two_decimal_marks", where, "decimal", _MARKS, point=decimals["."], comma=decimals[","])
    is_round = marked and all(re.fullmatch(r"\d+[.,]000", text) for text in marked)
    if is_round and not decimals and not any(text.isdecimal() for text in texts):
        raise Undecided("units_or_thousands", where, "decimal", _MARKS, cell=marked[0])
    return next(iter(decimals), "")


def _value(cell: Cell, text: str, mark: str) -> float:
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) and math.isfinite(cell) else UNREADABLE
    if text.isdecimal() and len(text) < 16:
        return float(text)
    if text in _DASHES or has_role(text, "zero"):
        return 0.0
    if not is_number(text):
        return math.nan if is_missing(cell) else UNREADABLE
    whole, _, fraction = text.partition(mark) if mark else (text, "", "")
    is_plain = "." not in whole and "," not in whole
    if not is_plain and not any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
        return UNREADABLE
    try:
        value = float(re.sub("[., '’]", "", whole) + (f".{fraction}" if fraction else ""))
    except ValueError:
        return UNREADABLE
    return value if abs(value) < 1e15 else UNREADABLE


def _with_typed_thousands(values: Floats, is_typed: Booleans, decimal: str | None, where: str) -> Floats:
    """A spreadsheet in English stores a typed 1.234 as a little over one."""
    fractions, others = values[is_typed], values[~is_typed & (values > 0)]
    thousands = np.round(1000 * fractions)
    if decimal == "point" or not np.allclose(1000 * fractions, thousands, rtol=0, atol=1e-6) or fractions.min() < 1:
        return values
    if decimal == "comma":
        return np.where(is_typed, np.round(1000 * values), values)
    if (thousands % 10).any() and (not len(others) or np.median(others) > 5 * np.median(fractions)):
        small, large = f"{fractions[0]:g}", f"{thousands[0]:.0f}"
        raise Undecided("typed_thousands", where, "decimal", _MARKS, small=small, large=large)
    return values
