"""Counts whose period cannot be read, or does not exist."""

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.months import month_label
from denguefit.core.periods import first_days
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.keys import RowKeys
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.groups import first_rows, group_codes
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.refusals import Refusal, Undecided, named
from denguefit.data.tables.time.dates import DAY, MONTH, YEAR
from denguefit.data.tables.time.table_periods import RowPeriods

_WITHOUT = named("unreadable", "missing")


def are_asked_for(years: Integers, options: ReadOptions) -> Booleans:
    """Mark the years that `--from` and `--to` allow. A row without a year, which is 0, may be of any."""
    first = int((options.from_month or "0")[:4])
    last = int((options.to_month or "9999")[:4])
    return (years == 0) | ((years >= first) & (years <= last))


def undated_refusals(
    table: SheetTable, down: RowPeriods, row_keys: RowKeys, rows: Integers, is_bad: Booleans
) -> dict[int, Refusal]:
    """Return a refusal for each region that has an undated row. `rows` are those that `row_keys` has codes for."""
    refusals: dict[int, Refusal] = {}
    bad = np.flatnonzero(is_bad)
    has_others = np.bincount(row_keys.regions, ~is_bad) > 0
    for at in bad[first_rows(group_codes(row_keys.regions[bad]))].tolist():
        row = rows[at]
        region = int(row_keys.regions[at])
        main = down.main
        cell = text_of(table.columns[down.columns[0] if main is None else main].cell(row))[:60]
        key = "not_a_year" if main is None else "lacks_year" if down.parts[row, MONTH:].any() else "not_a_period"
        # A row that names no region could belong to any.
        is_stray = not has_others[region] and not all(row_keys.keys[region].names)
        refusal = Undecided(key, table.place(row, main), "unreadable", _WITHOUT, cell=cell)
        refusals |= dict.fromkeys(range(len(row_keys.keys)) if is_stray else [region], refusal)
    return refusals


def lack_a_part(row_keys: RowKeys, periods: Integers, is_bad: Booleans) -> Booleans:
    """Mark the rows of the periods that an undated row may belong to, because they lack its sex, age or the like."""
    lacks = np.zeros(len(periods), dtype=bool)
    bad = np.flatnonzero(is_bad)
    for at in (
        bad[first_rows(group_codes(row_keys.regions[bad], row_keys.strata[bad]))].tolist()
        if row_keys.strata.any()
        else ()
    ):
        is_own = row_keys.regions == row_keys.regions[at]
        lacks |= is_own & ~np.isin(periods, periods[is_own & (row_keys.strata == row_keys.strata[at])])
    return lacks


def real_days(
    table: SheetTable, periods: Integers, values: Floats, rows: Integers, options: ReadOptions
) -> tuple[Booleans, list[Notice]]:
    """Mark the records whose day exists. A form may have 31 days for every month, but the extra ones have no cases."""
    is_real = periods[:, DAY] <= 28
    late = np.flatnonzero(~is_real)
    months = 12 * periods[late, YEAR] + periods[late, MONTH] - 1
    is_real[late] = periods[late, DAY] <= first_days(months + 1) - first_days(months)
    if not is_real.any():
        raise Refusal("no_rows", table.where, skips=True)
    if not (wrong := np.flatnonzero(~is_real[late] & (values[late] > 0))).size:
        return is_real, []
    where = table.place(rows[late[wrong[0]]])
    cell = f"{month_label(months[wrong[0]])}-{periods[late[wrong[0]], DAY]}"
    if options.unreadable != "missing":
        raise Undecided("not_a_period", where, "unreadable", _WITHOUT, cell=cell)
    total = Notice("cases.undated_sum", {"sum": float(values[late[wrong]].sum())})
    return is_real, [Notice("cases.undated", {"where": where, "count": len(wrong)}), total]
