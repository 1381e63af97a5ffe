"""Text files such as CSV: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

from denguefit.core import limits
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.formats.vietnamese_fonts import old_font
from denguefit.data.tables.refusals import Refusal, Undecided

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_PAGES = ("cp1252", "cp850", "mac_roman")
_SEPARATORS = "\t;|,"  # A tie goes to the one that is rarer in ordinary text.
_SAMPLE = 200_000


def text_rows(content: bytes, name: str, options: ReadOptions) -> tuple[list[list[Any]], Notice]:
    """Return the rows of cells in a text file, and a notice that says how it was read."""
    encoding = options.encoding or _encoding(content)
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except UnicodeError as error:
        pages = [page for page in ("utf-8", *_WESTERN_PAGES, "cp874", "cp1258") if _decodes(content, page)]
        where = f"{name}, byte {getattr(error, 'start', 0) + 1}"
        raise Undecided("encoding", where, "encoding", pages, 2, encoding=encoding) from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding: '{encoding}' is not an encoding. Try utf-8, cp1252 or cp874.") from None
    if "\x00" in text or text.lstrip()[:1] in ("<", "{"):
        raise Refusal("not_a_table", name)
    text = re.sub("\r*\n|\r", "\n", text) if "\r" in text else text
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    separator = {"tab": "\t", "\\t": "\t"}.get(options.separator or "", options.separator)
    separator = separator or (declared[1] if declared else _separator(text[:_SAMPLE]))
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"{name}: '{separator}' cannot separate cells. Give --separator one character, or 'tab'.")
    limits.require_within(
        text.count(separator) + text.count("\n"), limits.TABLE_CELLS, "cells", name, "Split the file."
    )
    shown = {"\t": "tab", " ": "space"}.get(separator, separator)
    is_guess = not options.encoding and not encoding.startswith("utf")
    notice = Notice(
        "cases.code_page" if is_guess else "cases.text", {"encoding": encoding, "separator": shown}, is_guess
    )
    return _split(text, separator, name), notice


def _encoding(content: bytes) -> str:
    """Return the likeliest encoding. Only the Unicode ones can be known for sure."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    if sample.rstrip(b"\x00").count(0) > len(sample) / 5:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError as error:
        mended = content.decode("utf-8", "replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", mended[:_SAMPLE])) > 3 * mended.count("\ufffd"):
            return "utf-8"  # It has a damaged byte, which is then refused by its place.
        sample += content[error.start : error.start + _SAMPLE]
    if old_font(sample.decode("latin-1")):
        return "latin-1"
    runs = re.findall(rb"[\xa1-\xfb][\xa1-\xfb.]*", sample)
    if sum(len(run) for run in runs if len(run.replace(b".", b"")) > 2 or run.count(b".") > 1) > 0.6 * sum(
        map(len, runs)
    ) and _decodes(content, "cp874"):
        return "cp874"  # Thai words are whole runs of high bytes, where accents come one or two at a time
    if re.search("th\u00e1ng|tha\u0301ng|tu\u00e2\u0300n|ng\u00e0y", sample.decode("cp1258", "replace").lower()):
        return "cp1258"

    def plausibility(page: str) -> int:
        return len(
            re.findall(
                "[a-z][áéíóúãõâêôçñ]|[A-Z][ÁÉÍÓÚÃÕÂÊÔÇÑáéíóúãõâêô]|(?<![A-Za-z])[–—](?![A-Za-z])|\\d\xa0",
                sample.decode(page, "replace"),
            )
        )

    return max((page for page in _WESTERN_PAGES if _decodes(content, page)), key=plausibility)


def _decodes(content: bytes, encoding: str) -> bool:
    return "\ufffd" not in content.decode(encoding, "replace")


def _separator(sample: str) -> str:
    """Return the separator that gives the most lines the same number of cells, allowing for rows that stop short."""

    def lines_split(separator: str) -> float:
        try:
            rows = list(islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), 500))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0) + widths.total()

    best = max(_SEPARATORS, key=lines_split)
    return best if lines_split(best) > 2 or lines_split(" ") <= 2 else " "


def _split(text: str, separator: str, name: str) -> list[list[Any]]:
    """Return the rows of cells, and refuse a quote that was left open and has swallowed other rows."""
    is_padded = separator == " " or f'{separator} "' in text
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=is_padded)
    rows: list[list[Any]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        raise Refusal("open_quote", f"{name}, row {len(rows) + 1}") from None
    if reader.line_num > len(rows):
        for number, row in enumerate(rows, 1):
            if any(
                re.search(rf"\n.*{re.escape(separator)}\s*\d[\d.]*\s*(?:{re.escape(separator)}|\n|$)", cell)
                for cell in row
            ):
                raise Refusal("open_quote", f"{name}, row {number}")
    return rows
