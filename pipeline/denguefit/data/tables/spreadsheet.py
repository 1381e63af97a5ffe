"""A file's cells, before any meaning is given to them."""

from __future__ import annotations

import datetime
import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from denguefit.core import limits
from denguefit.core.documents import read_bytes
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import UNCALCULATED, Cell
from denguefit.data.tables.formats.other_files import other_kind
from denguefit.data.tables.formats.text_file import text_rows
from denguefit.data.tables.formats.vietnamese_fonts import in_unicode
from denguefit.data.tables.formats.workbook import is_workbook, workbook_sheets
from denguefit.data.tables.refusals import Refusal

_DAYS_TO_1904 = 1462
_CAUSED_BY_NO_NUMBERS = {"no_table", "no_rows", "no_counts", "no_cases", "no_periods", "no_month", "maybe_patients"}


@dataclass(frozen=True)
class Spreadsheet:
    """The cells of a file, as rows for each sheet. Rows may differ in length, and a text file has one sheet named "".

    `checksum` is the file's SHA-256. `is_text` marks a text file, where a stray separator shifts the cells.
    `serial_shift` is the days to add to a date's serial number, in a workbook that counts from 1904.
    """

    name: str
    checksum: str
    sheets: dict[str, list[list[Cell]]]
    notices: tuple[Notice, ...] = ()
    is_text: bool = False
    serial_shift: int = 0

    @property
    def cell_count(self) -> int:
        """The number of cells on all the sheets."""
        return sum(sum(map(len, rows)) for rows in self.sheets.values())

    @contextmanager
    def blaming_formulas(self) -> Iterator[None]:
        """Give formulas that were never calculated as the cause of a refusal, if the refusal could stem from them."""
        try:
            yield
        except InputError as error:
            is_about_no_numbers = getattr(error, "key", "") in _CAUSED_BY_NO_NUMBERS or UNCALCULATED in str(error)
            if is_about_no_numbers and (place := self._first_uncalculated()):
                raise Refusal("uncalculated", place) from None
            raise

    def _first_uncalculated(self) -> str:
        for sheet, rows in () if self.is_text else self.sheets.items():
            for number, row in enumerate(rows, 1):
                if UNCALCULATED in row:
                    return f"{self.sheet_place(sheet)}, row {number}, column {row.index(UNCALCULATED) + 1}"
        return ""

    def sheet_place(self, sheet: str) -> str:
        """Return a sheet's place, for a message. The sheet is named only if the file has several."""
        return f"{self.name}, sheet '{sheet}'" if len(self.sheets) > 1 else self.name


@dataclass(frozen=True, eq=False)
class FileInMemory:
    """The bytes of a file that is on no disk.

    `name` is only shown, and searched for a year. `checksum`, if given, is recorded in place of the content's own.
    """

    name: str
    content: bytes = field(repr=False)
    checksum: str = ""


def read_spreadsheet(source: Any, options: ReadOptions) -> Spreadsheet:
    """Return the cells of a path, a file in memory, or a pandas DataFrame or Series.

    `options` may give a text file's encoding and separator. A `Spreadsheet` is returned as it is.
    """
    if isinstance(source, Spreadsheet):
        return source
    if hasattr(source, "reset_index"):
        return _from_pandas(source)
    if isinstance(source, FileInMemory):
        name = source.name
        content = source.content
        limits.require_within(len(content), limits.CASE_FILE_BYTES, "bytes", name, "Check that it is the right file.")
    elif isinstance(source, str | Path):
        name = Path(source).name
        content = read_bytes(Path(source), limits.CASE_FILE_BYTES)
    else:
        raise InputError(f"cases: expected a path, a DataFrame or a Series, but got a {type(source).__name__}.")
    checksum = getattr(source, "checksum", "") or hashlib.sha256(content).hexdigest()
    if kind := other_kind(content):
        raise Refusal(kind, name)
    notices = []
    is_text = not is_workbook(content)
    if is_text:
        rows, notice = text_rows(content, name, options)
        sheets = {"": rows}
        is_from_1904 = False
        notices.append(notice)
    else:
        sheets, is_from_1904 = workbook_sheets(content, name)
    for sheet in sheets:
        sheets[sheet], font = in_unicode(sheets[sheet])
        if font:
            notices.append(Notice("cases.old_font", {"font": font}, warning=False))
    return Spreadsheet(name, checksum, sheets, tuple(notices), is_text, _DAYS_TO_1904 if is_from_1904 else 0)


def _from_pandas(data: Any) -> Spreadsheet:
    frame = data if hasattr(data, "columns") else data.to_frame("cases" if data.name is None else data.name)
    if getattr(frame.index, "freqstr", None) == "W-SUN" and frame.index.dtype.kind == "M":
        # Pandas labels resampled weeks by their last day.
        frame = frame.rename_axis(f"{frame.index.name or 'week'} ending")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    limits.require_within(frame.size, limits.TABLE_CELLS, "cells", "the table", "Pass fewer rows or columns.")

    def plain(value: Any) -> Cell:
        if isinstance(value, datetime.datetime):
            return value.isoformat(" ", "seconds") if value.hour or value.minute else value.date()
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value)
        return float(value) if is_number else str(value)

    header = [list(map(plain, frame.columns.get_level_values(level))) for level in range(frame.columns.nlevels)]
    rows = header + [list(map(plain, row)) for row in frame.astype(object).where(frame.notna(), "").to_numpy()]
    return Spreadsheet("the table", hashlib.sha256(repr(rows).encode()).hexdigest(), {"": rows})
