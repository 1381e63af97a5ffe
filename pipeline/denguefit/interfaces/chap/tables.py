"""Reading and writing CHAP's CSV files, which have a row for each location and period."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.documents import read_text
from denguefit.core.errors import InputError
from denguefit.core.periods import Periods
from denguefit.data.cases.series import CaseSeries
from denguefit.interfaces.chap.time_periods import TimePeriod, parse_period

PERIOD = "time_period"
LOCATION = "location"
CASES = "disease_cases"
POPULATION = "population"
_MISSING = ("", "na", "nan")
_LARGEST = 1e12


@dataclass(frozen=True)
class ChapRow:
    """One row of a CHAP file.

    Attributes:
        text: The period as the file writes it, which the output must repeat.
        location: The location's name or code.
        period: The month or week that the text names.
        cases: The reported cases, or NaN.
        population: The number of people, or NaN.
    """

    text: str
    location: str
    period: TimePeriod
    cases: float
    population: float


def read_rows(path: Path, has_cases: bool, like: TimePeriod | None = None) -> list[ChapRow]:
    """Read a CHAP file. Unless `has_cases` is true, it needs no column of cases, and such a column is ignored.

    Every period must be of the same kind as `like`, or else as the file's first.
    """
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
            period = parse_period(cells[PERIOD].strip(), where)
            like = like or period
            if period.kind != like.kind:
                raise InputError(
                    f"{where}: '{cells[PERIOD]}' is {period.kind}, but the data begin with {like.kind}. "
                    "Give periods of one kind."
                )
            rows.append(ChapRow(cells[PERIOD], cells[LOCATION], period, cases, population))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}. Give a CSV file in CHAP's layout.") from None
    if not rows:
        raise InputError(f"{path}: it has no rows. Give one for each location and period.")
    return rows


def require_within_limit(count: int, period: TimePeriod, suffix: str, where: str, remedy: str) -> None:
    """Refuse too many periods of the kind of `period`. In the message, `suffix` follows "months" or "weeks"."""
    limit = limits.MONTHS if period.frequency == "month" else limits.WEEKS_OR_DAYS
    limits.require_within(count, limit, f"{period.frequency}s{suffix}", where, remedy)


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
    return {row.location: row.population for row in sorted(rows, key=lambda row: row.period) if row.population > 0}


def series_by_location(rows: Sequence[ChapRow], path: Path) -> dict[str, CaseSeries]:
    """Return a series for each location that has a count, from its first count to its last.

    Each series has the location's latest population. `path` names the file in messages.
    """
    cases_by_location: dict[str, dict[TimePeriod, float]] = {}
    for row in rows:
        cases = cases_by_location.setdefault(row.location, {})
        if row.period in cases:
            raise InputError(f"{path}: {row.location} has two rows for {row.text}. Remove one.")
        cases[row.period] = row.cases
    populations = latest_populations(rows)
    series = {}
    for location, cases in cases_by_location.items():
        reported = {period: count for period, count in cases.items() if not math.isnan(count)}
        if not reported:
            continue
        first = min(reported)
        length = max(reported).periods_since(first.start) + 1
        require_within_limit(length, first, "", f"{path}: {location}", "Check its years.")
        counts = np.full(length, np.nan)
        counts[[period.periods_since(first.start) for period in reported]] = list(reported.values())
        calendar = Periods.starting("week", first.start, length) if first.frequency == "week" else None
        population = populations.get(location)
        series[location] = CaseSeries(first.label, counts, location, population, path.name, calendar=calendar)
    return series


def samples_csv(rows: Sequence[ChapRow], samples: Sequence[Floats]) -> bytes:
    """Return CHAP's output file, which has each of `rows` followed by its samples of cases.

    CHAP must recognise its locations, so they are not escaped as they would be for a spreadsheet.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([PERIOD, LOCATION, *(f"sample_{number}" for number in range(len(samples[0])))])
    for row, counts in zip(rows, samples, strict=True):
        writer.writerow([row.text, row.location, *(f"{count:.0f}" for count in counts)])
    return text.getvalue().encode()
