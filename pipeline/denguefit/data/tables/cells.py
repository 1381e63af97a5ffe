"""Cells, and columns of them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguefit.core.arrays import Integers

Cell = str | float | datetime.date
UNCALCULATED = "#UNCALCULATED!"  # This stands for a formula whose result was never stored.
_INDENT = re.compile(r"(?:[.…>·•*]|-(?=[-\s])|\s)*")


@dataclass(frozen=True, eq=False)
class Column:
    """A column of cells. Each distinct cell is kept once, so that it is parsed once however long the table is.

    `codes` gives each row's index in `distinct`.
    """

    distinct: list[Cell]
    codes: Integers

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> Column:
        """Return the column that has these cells."""
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        return cls(list(places), np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)))

    def map(self, function: Callable[[Cell], Any], kind: type = bool) -> Any:
        """Return an array of type `kind` with the function's result for each row."""
        return np.array([function(cell) for cell in self.distinct], dtype=kind)[self.codes]

    def cell(self, row: int) -> Cell:
        """Return the cell in one row."""
        return self.distinct[self.codes[row]]

    def share(self, test: Callable[[Cell], Any]) -> float:
        """Return the fraction of the filled cells that pass a test, judged on a sample of the rows."""
        codes, counts = np.unique(self.codes[:: len(self.codes) // 997 + 1], return_counts=True)
        filled = [
            (self.distinct[code], count)
            for code, count in zip(codes, counts, strict=True)
            if text_of(self.distinct[code])
        ]
        filled = filled or [(cell, 1) for cell in self.distinct[:1000] if text_of(cell)]
        return sum(count for cell, count in filled if test(cell)) / max(sum(count for _, count in filled), 1)


def text_of(cell: Cell) -> str:
    """Return a cell as text, with single spaces, and with no decimals on a whole number."""
    if isinstance(cell, str):
        return " ".join(cell.split())
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def clean(cell: Cell) -> str:
    """Return a label without its indent, or the apostrophe that keeps a spreadsheet from taking it for a formula."""
    text = text_of(cell)
    text = text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
    return text[indent(text) :] or text


def indent(text: str) -> int:
    """Return how many characters at the start of a label are an indent of spaces, dots or bullets."""
    match = _INDENT.match(text)
    return match.end() if match and (match.end() == len(text) or " " in match[0] or "..." in match[0]) else 0
