"""CHAP's CSV files: a row for each location and period."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.documents import read_text
from denguefit.core.errors import InputError
from denguefit.core.months import month_label
from denguefit.data.cases.series import CaseSeries

PERIOD, LOCATION, CASES, POPULATION = "time_period", "location", "disease_cases", "population"
_MONTH = re.compile(r"([12]\d{3})-?(0[1-9]|1[0-2])")
_WEEK = re.compile(r"\d{4}-?(?:[A-Za-z]{3})?[WS]\d\d?|\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")
_MISSING = ("", "na", "nan")
_LARGEST = 1e12


@dataclass(frozen=True)
class Row:
    """`period` is as the file has it, and `month` is its number. A number that is not there is NaN."""

    period: str
    location: str
    month: int
    cases: float
    population: float


def read_rows(path: Path, has_cases: bool) -> list[Row]:
    """Without `has_cases`, only the periods and locations are read."""
    text = read_text(path, limits.CASE_FILE_BYTES).removeprefix("\ufeff")
    reader, rows = csv.DictReader(io.StringIO(text, newline=""), restval=""), []
    try:
        for column in (PERIOD, LOCATION, CASES)[: 2 + has_cases]:
            if column not in (reader.fieldnames or ()):
                raise InputError(f"{path}: it has no column '{column}'. Give a CSV file in CHAP's layout.")
        for cells in reader:
            if not any(str(cell).strip() for cell in cells.values()):
                continue
            where = f"{path}: line {reader.line_num}"
            cases, people = (_number(cells, name, where) if has_cases else math.nan for name in (CASES, POPULATION))
            rows.append(Row(cells[PERIOD], cells[LOCATION], _month(cells[PERIOD].strip(), where), cases, people))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}. Give a CSV file in CHAP's layout.") from None
    if not rows:
        raise InputError(f"{path}: it has no rows. Give one for each location and month.")
    return rows


def _month(period: str, where: str) -> int:
    if found := _MONTH.fullmatch(period):
        return 12 * int(found[1]) + int(found[2]) - 1
    if _WEEK.fullmatch(period):
        raise InputError(f"{where}: '{period}' is a week, and denguefit forecasts months. Give CHAP monthly data.")
    raise InputError(f"{where}: '{period[:40]}' is not a month. Write {PERIOD} as 2024-03 or 202403.")


def _number(cells: dict[str, str], column: str, where: str) -> float:
    if (text := cells.get(column, "").strip()).lower() in _MISSING:
        return math.nan
    try:
        if 0 <= float(text) <= _LARGEST:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{where}: {column}: '{text[:40]}' is not a count. Correct it, or leave it blank.")


def series_by_location(rows: Sequence[Row], path: Path) -> dict[str, CaseSeries]:
    """Of the locations that have a count, each from its first to its last, and with its latest population."""
    found: dict[str, dict[int, Row]] = {}
    for row in rows:
        if found.setdefault(row.location, {}).setdefault(row.month, row) is not row:
            raise InputError(f"{path}: {row.location} has two rows for {row.period}. Remove one.")
    every = {}
    for location, own in found.items():
        if seen := [month for month, row in own.items() if not math.isnan(row.cases)]:
            months = range(min(seen), max(seen) + 1)
            limits.require_within(len(months), limits.MONTHS, "months", f"{path}: {location}", "Check its years.")
            counts = np.array([own[month].cases if month in own else np.nan for month in months])
            people = [own[month].population for month in sorted(own) if own[month].population > 0]
            population = people[-1] if people else None
            every[location] = CaseSeries(month_label(months[0]), counts, location, population, path.name)
    return every


def samples_csv(rows: Sequence[Row], samples: Sequence[Floats]) -> bytes:
    """For CHAP and not for a spreadsheet, so a location stays exactly as it came."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([PERIOD, LOCATION, *(f"sample_{number}" for number in range(len(samples[0])))])
    for row, own in zip(rows, samples, strict=True):
        writer.writerow([row.period, row.location, *(f"{count:.0f}" for count in own)])
    return text.getvalue().encode()
