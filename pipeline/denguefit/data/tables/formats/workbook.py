"""Workbooks in the formats xlsx, xls and ods."""

import io
import pickle
import re
import subprocess
import sys
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any

from denguefit.core import limits
from denguefit.core.errors import InputError
from denguefit.data.tables.cells import UNCALCULATED
from denguefit.data.tables.refusals import Refusal

Sheets = dict[str, list[list[Any]]]
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SECONDS, _SECONDS_FOR_A_MEGABYTE = 20, 10
_TOO_LARGE = "Delete stray cells far from the table, or split the file."
_ERROR_TYPE = re.compile(rb'(<(?:\w{1,9}:)?c\b[^<>]{0,200}?) t="e"')
_EMPTY_ERROR = re.compile(rb'office:string-value=""(?=[^<>]{0,200}value-type="error")')
# A program that writes formulas stores no result for them, or stores 0 and asks for all to be calculated on loading.
_FORMULA_CELL = re.compile(rb"(<c\b[^<>]{0,200})>\s*<f\b[^<>]*(?:/>|>[^<>]*</f>)\s*(<v\s*/>|<v>0?</v>)?\s*</c>")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)|null-date table:date-value="1904""")
# These match the records of an xls file for an error, for a formula that gave one, and for the 1904 system.
_OLD_ERROR = re.compile(rb"(\x05\x02\x08\x00.{6}).\x01|(\x06\x00..{7})\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL)
_OLD_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


def is_workbook(content: bytes) -> bool:
    """Say whether a file begins as a workbook does."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(content: bytes, name: str) -> tuple[Sheets, bool]:
    """Return the rows of each visible sheet, and whether the workbook's dates count from 1904.

    The library calamine reads the cells. It blanks those with errors, so they are restored here.
    """
    if content.startswith(_ZIP):
        content, is_from_1904 = _inspected(content, name)
        return _unpacked(content, name), is_from_1904
    sheets = _unpacked(content, name)
    if (marked := _OLD_ERROR.sub(_as_truth_value, content)) != content:
        for rows, others in zip(sheets.values(), _unpacked(marked, name).values(), strict=False):
            for row, other in zip(rows, others, strict=False):
                row[:] = ["#ERROR!" if a == "" and b != "" else a for a, b in zip(row, other, strict=False)]
    return sheets, _OLD_1904 in content


def _as_truth_value(record: re.Match[bytes]) -> bytes:
    """Return an xls record of an error as a record of TRUE, which calamine does not blank."""
    return record[1] + b"\x01\x00" if record[1] else record[2] + b"\x01\x00\x01\x00\x00\x00\xff\xff"


def _unpacked(content: bytes, name: str) -> Sheets:
    """Read the sheets in a process of their own. Calamine can abort on a damaged file, which Python cannot catch."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py"))]
    seconds = _SECONDS + _SECONDS_FOR_A_MEGABYTE * len(content) / 1e6
    try:
        return pickle.loads(
            subprocess.run(command, input=content, capture_output=True, timeout=seconds, check=True).stdout
        )
    except subprocess.SubprocessError:
        raise Refusal("damaged", name) from None


def _inspected(content: bytes, name: str) -> tuple[bytes, bool]:
    """Return a zipped workbook with its errors and uncalculated formulas as text, and whether it counts from 1904.

    Its size is checked too. A small archive can unpack to a huge file, and one far cell makes calamine fill in all
    those before it.
    """
    cells = 0
    is_from_1904 = False
    mended = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            limits.require_within(size, limits.UNPACKED_WORKBOOK_BYTES, "bytes when unpacked", name, "Split the file.")
            workbooks = [part for part in archive.namelist() if part.endswith("workbook.xml")]
            are_zeros_unsure = any(_CALCULATE_ON_LOAD.search(archive.read(part)) for part in workbooks)
            for part in (part for part in archive.namelist() if part.endswith(".xml")):
                xml = archive.read(part)
                cells += _cell_count(xml)
                is_from_1904 |= part.endswith(("workbook.xml", "content.xml")) and bool(_FROM_1904.search(xml))
                if b't="e"' in xml or b'value-type="error"' in xml:
                    mended[part] = _EMPTY_ERROR.sub(b"", _ERROR_TYPE.sub(rb'\1 t="str"', xml))
                if b"<f" in xml and "worksheets/" in part:
                    marked = _FORMULA_CELL.sub(partial(_marked_formula, are_zeros_unsure), mended.get(part, xml))
                    if marked != xml:
                        mended[part] = marked
            limits.require_within(cells, limits.TABLE_CELLS, "cells", name, _TOO_LARGE)
            if mended:
                with zipfile.ZipFile(copy := io.BytesIO(), "w") as written:
                    for part in dict.fromkeys(archive.namelist()):
                        written.writestr(part, mended.get(part) or archive.read(part))
                content = copy.getvalue()
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise Refusal("damaged", name) from None
    return content, is_from_1904


def _marked_formula(are_zeros_unsure: bool, cell: re.Match[bytes]) -> bytes:
    """Return a formula's cell as it is, or with the text UNCALCULATED if it has no result."""
    opening, result = cell.groups()
    is_zero = result == b"<v>0</v>"
    if (is_zero and not are_zeros_unsure) or (not is_zero and b't="str"' in opening):
        return cell[0]  # Its result is a true 0, or an empty text.
    return re.sub(rb' t="\w+"', b"", opening) + b' t="str"><v>' + UNCALCULATED.encode() + b"</v></c>"


def _cell_count(xml: bytes) -> int:
    """Return the number of cells from a sheet's first to the farthest that holds something."""
    rows = columns = 0
    if b":table-row" not in xml:
        for match in re.finditer(rb"""\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]{0,200}(?<!/)>""", xml):
            letters = match[1].upper()
            column = letters[0] - 64 if len(letters) == 1 else int(26 ** (len(letters) - 1) * (letters[0] - 63))
            rows = max(rows, int(match[2]))
            columns = max(columns, column)
        return rows * columns
    row = column = cells = 0
    for kind, attributes in re.findall(
        rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)", xml
    ):
        repeated = re.search(rb"""-repeated=["'](\d{1,12})""", attributes)
        count = int(repeated[1]) if repeated else 1
        if kind == b"table":
            cells = cells + rows * columns
            row = 0
            rows = 0
            columns = 0
        elif kind == b"table-row":
            row = row + count
            column = 0
        else:
            column += count
            if b"value" in attributes:
                rows = row
                columns = max(columns, column)
    return cells + rows * columns
