"""Reading and writing CHAP's CSV files, which have a row for each location and period."""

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

PERIOD = "time_period"
LOCATION = "location"
CASES = "disease_cases"
POPULATION = "population"
_MONTH = re.compile(r"([12]\d{3})-?(0[1-9]|1[0-2])")
_WEEK = re.compile(r"\d{4}-?(?:[A-Za-z]{3})?[WS]\d\d?|\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")
_MISSING = ("", "na", "nan")
_LARGEST = 1e12


@dataclass(frozen=True)
class ChapRow:
    """One row of a CHAP file.

    Attributes:
        period: The month as the file writes it, which the output must repeat.
        location: The location's name or code.
        month: The same month as a number, 12 × year + month − 1.
        cases: The reported cases, or NaN.
        population: The number of people, or NaN.
    """

    period: str
    location: str
    month: int
    cases: float
    population: float


def read_rows(path: Path, has_cases: bool) -> list[ChapRow]:
    """Read a CHAP file. Unless `has_cases` is true, it needs no column of cases, and such a column is ignored."""
    text = read_text(path, limits.CASE_FILE_BYTES).removeprefix("\ufeff")
    reader = csv.DictReader(io.StringIO(text, newline=""), restval="")
    rows = []
    try:
        for column in (PERIOD, LOCATION, CASES) if has_cases else (PERIOD, LOCATION):
            if column not in (reader.fieldnames or ()):
                raise InputError(f"{path}: it has no column '{column}'. Give a CSV file in CHAP's layout.")
        for cells in reader:
            if not any(str(cell).strip() for cell in cells.values()):
                continue
            where = f"{path}: line {reader.line_num}"
            cases = _parse_count(cells, CASES, where) if has_cases else math.nan
            population = _parse_count(cells, POPULATION, where)
            month = _parse_month(cells[PERIOD].strip(), where)
            rows.append(ChapRow(cells[PERIOD], cells[LOCATION], month, cases, population))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}. Give a CSV file in CHAP's layout.") from None
    if not rows:
        raise InputError(f"{path}: it has no rows. Give one for each location and month.")
    return rows


def _parse_month(period: str, where: str) -> int:
    if found := _MONTH.fullmatch(period):
        return 12 * int(found[1]) + int(found[2]) - 1
    if _WEEK.fullmatch(period):
        raise InputError(f"{where}: '{period}' is a week, and denguefit forecasts months. Give CHAP monthly data.")
    raise InputError(f"{where}: '{period[:40]}' is not a month. Write {PERIOD} as 2024-03 or 202403.")


def _parse_count(cells: dict[str, str], column: str, where: str) -> float:
    """Return the number in that column, or NaN if the cell is blank or the column is absent."""
    text = cells.get(column, "").strip()
    if text.lower() in _MISSING:
        return math.nan
    try:
        if 0 <= float(text) <= _LARGEST:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{where}: {column}: '{text[:40]}' is not a count. Correct it, or leave it blank.")


def latest_populations(rows: Sequence[ChapRow]) -> dict[str, float]:
    """Return the population in the latest row that has one, by location."""
    return {row.location: row.population for row in sorted(rows, key=lambda row: row.month) if row.population > 0}


def series_by_location(rows: Sequence[ChapRow], path: Path) -> dict[str, CaseSeries]:
    """Return a series for each location that has a count, from its first count to its last.

    Each series has the location's latest population. `path` names the file in messages.
    """
    cases_by_location: dict[str, dict[int, float]] = {}
    for row in rows:
        cases = cases_by_location.setdefault(row.location, {})
        if row.month in cases:
            raise InputError(f"{path}: {row.location} has two rows for {row.period}. Remove one.")
        cases[row.month] = row.cases
    populations = latest_populations(rows)
    series = {}
    for location, cases in cases_by_location.items():
        if reported := [month for month, count in cases.items() if not math.isnan(count)]:
            months = range(min(reported), max(reported) + 1)
            limits.require_within(len(months), limits.MONTHS, "months", f"{path}: {location}", "Check its years.")
            counts = np.array([cases.get(month, np.nan) for month in months])
            series[location] = CaseSeries(
                month_label(months[0]), counts, location, populations.get(location), path.name
            )
    return series


def samples_csv(rows: Sequence[ChapRow], samples: Sequence[Floats]) -> bytes:
    """Return CHAP's output file, which has each of `rows` followed by its samples of cases.

    CHAP must recognise its locations, so they are not escaped as they would be for a spreadsheet.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([PERIOD, LOCATION, *(f"sample_{number}" for number in range(len(samples[0])))])
    for row, counts in zip(rows, samples, strict=True):
        writer.writerow([row.period, row.location, *(f"{count:.0f}" for count in counts)])
    return text.getvalue().encode()
