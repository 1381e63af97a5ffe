"""The totals over periods that a table states, checked against its counts."""

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.table.counts import CountColumns
from denguefit.data.cases.table.measures import KINDS_OF_TOTAL, NOT_CASES
from denguefit.data.tables.time.dates import MONTH, YEAR
from denguefit.data.tables.vocabulary import roles

Wrong = tuple[int, float, float]  # A wrong total is its row, its stated value and the sum of its parts.


def _wrong_rows(values: Floats, counts: Floats, rows: list[int]) -> list[Wrong]:
    """Return the rows of totals that fit no reading.

    A total may be of the block before or after it, of all rows so far or of the whole table, or be a running one.
    """
    sums = np.cumsum(counts, axis=0)
    wrong = []
    for before, row, after in zip([0, *rows], rows, [*rows[1:], len(sums) - 1], strict=False):
        since = sums[row] - sums[before] + counts[before]
        choices = np.array([since, sums[row], sums[-1], sums[after] - sums[row], counts[row - 1]])
        if not (np.isclose(choices, values[row], rtol=1e-9) | ~(values[row] >= 0)).all(axis=1).any():
            wrong.append((row, float(np.nansum(values[row].clip(0))), float(since.sum())))
    return wrong


def _wrong_sums(stated: Floats, counts: Floats) -> list[Wrong]:
    """Return the rows whose stated total is neither the sum of their counts nor, for running totals, the largest."""
    sums = counts.sum(axis=1)
    agrees = np.isclose(stated, sums, rtol=1e-9) | np.isclose(stated, counts.max(axis=1, initial=0), rtol=1e-9)
    return [(row, float(stated[row]), float(sums[row])) for row in np.flatnonzero((stated >= 0) & ~agrees).tolist()]


def _wrong_column(found: CountColumns, counts: Floats, columns: list[int], kept: Booleans) -> list[Wrong]:
    """Return the rows that disagree with the table's column of totals, if it has one."""
    for index in found.numeric if len(columns) > 1 else ():
        stated_roles = roles(found.table.heading(index))
        heading = found.headings[index]
        is_own = len(found.groups) == 1 or heading[-1:] == found.headings[columns[0]][-1:] or len(heading) == 1
        is_total = (
            "total" in stated_roles
            and not stated_roles & (NOT_CASES | KINDS_OF_TOTAL)
            and not found.parts[index, MONTH:].any()
        )
        if is_total and is_own:
            year = found.parts[index, YEAR]
            part = counts[:, found.parts[columns, YEAR] == year] if year > 1000 else counts
            return _wrong_sums(np.where(kept, found.numbers([index])[:, 0], np.nan), part)
    return []


def wrong_totals(
    found: CountColumns, values: Floats, columns: list[int], kept: Booleans, rows: list[int]
) -> list[Notice]:
    """Warn if the values in these columns disagree with the totals in `rows`, or with a column of totals."""
    counts = np.where(kept[:, None] & (values > 0), values, 0)
    table = found.table
    wrong = _wrong_rows(values, counts, rows) + _wrong_column(found, counts, columns, kept)
    return [
        Notice(
            "cases.total_disagrees", {"where": table.place(row), "stated": stated, "total": total, "count": len(wrong)}
        )
        for row, stated, total in wrong[:1]
    ]
