"""The one parser of numbers as people write them: with thousands marks, decimal commas, dashes and units."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.data.tables.cells import UNCALCULATED, Cell, text_of
from denguefit.data.tables.refusals import Undecided, named
from denguefit.data.tables.vocabulary import has_role, vocabulary

# What a column holds decides only what its spelling leaves open:
#   count        A dash is zero, and 1.234 is a thousand and more. A column of nothing but 1.000 is asked about.
#   people       The same, but 1.000 is always a thousand.
#   measurement  A dash is missing, and 1.234 is a little over one.
#   share        A dash is zero, there are no thousands, and either mark is a decimal one.
Quantity = Literal["count", "people", "measurement", "share"]

UNREADABLE = -math.inf
_DASHES = ("-", "–", "—", "−", "‐", "‑", "--")
_NUMBER = re.compile(r"[+-]?(?:\d{1,3}(?:[ '’]\d{3})+|\d*)[\d.,]*(?<=[\d.])(?:[eE][+-]?\d{1,3})?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:(?:\{mark}\d\d)*|(?:\{mark}\d{{3}})*)\{mark}\d{{3}}") for mark in ".,"
}
_ERROR = re.compile(r"#(?:N/A|N/D|[^\s#]{3,12}[!?]|#{2,})|Err:5\d\d")
_DECIMAL_CHOICES = named("decimal", "point", "comma")
# East Asian keyboards type full-width digits and signs. Unicode's own folding would also turn 12² into 122.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-"), 0x200B: None}


@cache
def _unit_pattern() -> re.Pattern[str]:
    return re.compile(rf"(?<=\d) ?(?:{vocabulary()['units']})\.?$", re.IGNORECASE)


def _number_text(cell: Cell) -> str:
    """Return a cell's text without a footnote's mark, or a unit such as "orang"."""
    text = text_of(cell)
    if not text.isascii():
        text = re.sub(r"^[–‐‑](?=\d)", "-", text.translate(_TO_ASCII))
    text = text.lstrip("'").rstrip("*†").strip()
    return _unit_pattern().sub("", text) if text[:1].isdecimal() and not text[-1].isdecimal() else text


def is_error(cell: Cell) -> bool:
    """Say whether a cell shows a formula that failed, such as #REF!, in any spreadsheet's language."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def is_dash(cell: Cell) -> bool:
    """Say whether a cell holds nothing but a dash."""
    return isinstance(cell, str) and _number_text(cell) in _DASHES


def is_number(cell: Cell) -> bool:
    """Say whether a cell is spelled like a number. A dash counts as one."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    text = _number_text(cell)
    return text in _DASHES or (len(text) < 40 and bool(_NUMBER.fullmatch(text)) and bool(text.strip(".,+-")))


def is_missing(cell: Cell) -> bool:
    """Say whether a cell is blank, has a word such as NA, or shows an error."""
    return isinstance(cell, str) and (not cell.strip().strip(".…?") or has_role(cell, "missing") or is_error(cell))


def whole_number(cell: Cell) -> int | None:
    """Return a year, month or code, which has no thousands marks. Return None for any other cell."""
    match = re.fullmatch(r"(\d{1,15})(?:[.,]0{1,2})?", text_of(cell))
    return int(match[1]) if match else None


def parse_numbers(cells: Sequence[Cell], quantity: Quantity, where: str, decimal: str | None = None) -> Floats:
    """Return the number in each cell: NaN where it is missing, and UNREADABLE where the cell has other text.

    The cells must share one way of writing numbers. `decimal` is "point" or "comma" if the user has said which, and
    otherwise the cells decide. Where they cannot, `Undecided` is raised, and names the place `where`.
    """
    texts = [_number_text(cell) if isinstance(cell, str) else "" for cell in cells]
    if quantity == "share":
        texts = [text.replace("%", "").replace(",", ".").strip() for text in texts]
        decimal = "point"
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(texts, quantity, where)
    values = np.array(
        [_value(cell, text, mark, quantity) for cell, text in zip(cells, texts, strict=True)], dtype=float
    )
    if quantity == "measurement":
        return values
    is_fraction = np.array([isinstance(cell, float) and math.isfinite(cell) and cell % 1 > 0 for cell in cells], bool)
    return _with_typed_thousands(values, is_fraction, decimal, where) if is_fraction.any() else values


def _decimal_mark(texts: list[str], quantity: Quantity, where: str) -> str:
    """Return the decimal mark that the texts use, or "" if every mark in them separates thousands."""
    marked = [text for text in texts if not text.isdecimal() and is_number(text) and ("." in text or "," in text)]
    examples = {}
    for text in marked:
        last = max(".,", key=text.rfind)
        if not _GROUPED[last].fullmatch(text) and text.count(last) == 1:
            examples[last] = text
    if len(examples) > 1:
        raise Undecided(
            "two_decimal_marks", where, "decimal", _DECIMAL_CHOICES, point=examples["."], comma=examples[","]
        )
    if examples or not marked:
        return next(iter(examples), "")
    # Every mark stands before exactly three digits.
    has_plain_numbers = any(text.isdecimal() for text in texts)
    if quantity == "measurement":
        are_decimal_commas = all(text.count(",") == 1 for text in marked) and not any(
            text.isdecimal() and int(text) for text in texts
        )
        return "," if are_decimal_commas else "."
    if quantity == "count" and not has_plain_numbers and all(re.fullmatch(r"\d+[.,]000", text) for text in marked):
        raise Undecided("units_or_thousands", where, "decimal", _DECIMAL_CHOICES, cell=marked[0])
    return ""


def _value(cell: Cell, text: str, mark: str, quantity: Quantity) -> float:
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) and math.isfinite(cell) else UNREADABLE
    if text.isdecimal() and len(text) < 16:
        return float(text)
    if text in _DASHES:
        return math.nan if quantity == "measurement" else 0.0
    if has_role(text, "zero"):
        return 0.0
    if not is_number(text):
        return math.nan if is_missing(cell) and cell != UNCALCULATED else UNREADABLE
    whole, _, fraction = text.partition(mark) if mark else (text, "", "")
    is_plain = "." not in whole and "," not in whole
    if not is_plain and not any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
        return UNREADABLE
    try:
        value = float(re.sub("[., '’]", "", whole) + (f".{fraction}" if fraction else ""))
    except ValueError:
        return UNREADABLE
    return value if abs(value) < (math.inf if quantity == "measurement" else 1e15) else UNREADABLE


def _with_typed_thousands(values: Floats, is_fraction: Booleans, decimal: str | None, where: str) -> Floats:
    """Restore thousands that were typed as 1.234 into an English spreadsheet, which stored a little over one."""
    fractions = values[is_fraction]
    others = values[~is_fraction & (values > 0)]
    thousands = np.round(1000 * fractions)
    if decimal == "point" or not np.allclose(1000 * fractions, thousands, rtol=0, atol=1e-6) or fractions.min() < 1:
        return values
    if decimal == "comma":
        return np.where(is_fraction, np.round(1000 * values), values)
    if (thousands % 10).any() and (not len(others) or np.median(others) > 5 * np.median(fractions)):
        small = f"{fractions[0]:g}"
        large = f"{thousands[0]:.0f}"
        raise Undecided("typed_thousands", where, "decimal", reversed(_DECIMAL_CHOICES), small=small, large=large)
    return values
