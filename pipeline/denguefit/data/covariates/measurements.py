"""A column of measurements, without the codes that weather services write for "not measured"."""

import re

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import UNREADABLE, parse_numbers
from denguefit.data.tables.refusals import Undecided

# Codes are runs of one digit, such as -99.99 or 8888, or the limits of a computer's integers.
_CODE = re.compile(r"-9(\.9+)?|-?(99+(\.9+)?|888+(\.8+)?|777+(\.7+)?|999+[78]|3276[678]|6553[56]|214748364[78])")
_FILL_VALUE = 1e19  # NetCDF and GRIB files fill gaps with 1e20 or more.


def measurements(table: SheetTable, column: int, rows: Integers, decimal: str | None) -> Floats:
    """Return the values of these rows in one column, with NaN where a row has none."""
    cells = table.columns[column]
    try:
        values = parse_numbers(cells.distinct, "measurement", table.column_place(column), decimal)[cells.codes[rows]]
    except Undecided as doubt:
        # The option that would settle it applies only to the case file.
        cause = Notice(f"refusals.{doubt.key}", doubt.facts)
        raise InputError(Notice("model.series_marks", {"where": doubt.where, "cause": cause})) from None
    for row in rows[values == UNREADABLE][:1].tolist():
        facts = {"where": table.place(row, column), "cell": text_of(cells.cell(row))[:60]}
        raise InputError(Notice("model.series_not_number", facts))
    return np.where(_are_missing_codes(values), np.nan, values)


def _are_missing_codes(values: Floats) -> Booleans:
    """Mark the values that are spelled like a code and lie far from all the others."""
    codes = [value for value in np.unique(values).tolist() if _CODE.fullmatch(f"{value:.10g}")]
    is_code = np.isin(values, codes) | (np.abs(values) > _FILL_VALUE)
    others = values[~is_code & ~np.isnan(values)]
    if not len(others):
        return is_code
    reach = max(np.ptp(others), np.abs(others).max() / 2)
    is_far = (values < others.min() - reach) | (values > others.max() + reach)
    is_impossible = (values <= -99) & (others.min() >= 0)
    return is_code & (is_far | is_impossible)
