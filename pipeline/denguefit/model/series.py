"""Monthly values, such as rainfall, that a model's rates may name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.months import month_label, month_number
from denguefit.model.description import Description
from denguefit.model.schema import ModelFile, SeriesEntry

_MONTHS_NAMED = 8


@dataclass(frozen=True, eq=False)
class Series:
    """One monthly series, with its lag applied. Its months are numbered from the model's first month.

    Attributes
    ----------
    known
        The values up to the end of the series.
    usual
        The mean over the years for each of the twelve months, which stands in after the series ends.
    mean
        The mean over the months of the run.
    filled
        The months, as YYYY-MM, whose missing values were filled in.
    """

    name: str
    known: Floats
    usual: Floats
    mean: float
    last_month: str
    filled: tuple[str, ...]
    meaning: str

    def in_months(self, months: Integers) -> Floats:
        """Return the values in these months, where 0 is the model's first month."""
        values = self.usual[months % 12]
        is_known = months < len(self.known)
        values[is_known] = self.known[months[is_known]]
        return values


def build_series(
    file: ModelFile, description: Description, is_draft: bool
) -> tuple[str | None, dict[str, Series], list[Notice]]:
    """Return the month at which t is 0, the model's series by name, and warnings about filled gaps.

    If the file gives no `first_month`, the run starts as soon as every series has a value.
    """
    places = {name: description.place(f"series.{name}") for name in file.series}
    for name, entry in file.series.items():
        if entry.values is None and is_draft:
            unread = {key: Series(key, np.zeros(0), np.full(12, np.nan), np.nan, "", (), "") for key in file.series}
            return file.first_month, unread, []
        if entry.values is None:
            remedy = "Give it a column, and a file unless the column is in the case file."
            raise InputError(f"{places[name]}: it has no values. {remedy}")
    starts = [month_number(entry.start) + entry.lag for entry in file.series.values() if entry.start]
    first = file.first_month or (month_label(max(starts)) if starts else None)
    series = {}
    for name, entry in file.series.items():
        if first is None:
            raise InputError(f'{places[name]}: its values have no months. Add the first, such as start = "2020-01".')
        last = file.last_month if file.last_month and file.last_month >= first else None
        series[name] = _series(name, entry, first, last, places[name])
    filled = {name: _listed(one.filled) for name, one in series.items() if one.filled}
    return first, series, [Notice("model.series_filled", {"name": name, "months": filled[name]}) for name in filled]


def _series(name: str, entry: SeriesEntry, first_month: str, last_month: str | None, where: str) -> Series:
    """Build one series. If `last_month` is None, the run is taken to last as long as the series."""
    given = np.array(entry.values, dtype=float)
    months = month_number(entry.start or first_month) + np.flatnonzero(~np.isnan(given))
    given = given[~np.isnan(given)]
    if not len(given):
        raise InputError(f"{where}: it has no values. Check its column, and the months that it covers.")
    first = month_number(first_month) - entry.lag
    last = month_number(last_month) - entry.lag if last_month else max(months[-1], first)
    # A month of the year that was never seen takes the mean of all.
    by_month = [given[months % 12 == (first + offset) % 12] for offset in range(12)]
    usual = np.array([(part if len(part) else given).mean() for part in by_month])

    wanted = np.arange(first, months[-1] + 1)
    is_gap = ~np.isin(wanted, months)
    if not len(wanted) and not entry.fill:
        raise InputError(
            f"{where}: it ends in {month_label(months[-1])}, before the run starts. "
            'Give values for the months of the run, or add fill = "mean".'
        )
    if is_gap.any() and not entry.fill:
        if (gaps := wanted[is_gap & (wanted <= last)]).size:
            raise _gap_error(gaps, month_number(first_month), entry.lag, where)
        wanted, is_gap = wanted[: is_gap.argmax()], is_gap[: is_gap.argmax()]
    known = np.interp(wanted, months, given)
    if entry.fill == "previous":
        known = given[np.maximum(np.searchsorted(months, wanted, "right") - 1, 0)]
    elif entry.fill == "mean":
        known[is_gap] = usual[(wanted[is_gap] - first) % 12]
    run = np.arange(last - first + 1)
    mean = float(np.concatenate([known, usual[run[len(known) :] % 12]])[: len(run)].mean())
    end = month_label(wanted[-1] if len(wanted) else months[-1])
    return Series(name, known, usual, mean, end, tuple(map(month_label, wanted[is_gap])), entry.meaning)


def _listed(months: Sequence[str]) -> str:
    return ", ".join(months[:_MONTHS_NAMED]) + (", …" if len(months) > _MONTHS_NAMED else "")


def _gap_error(gaps: Integers, start: int, lag: int, where: str) -> InputError:
    remedy = 'Add the values, or add fill = "interpolate", "previous" or "mean".'
    if gaps[-1] < start:
        later = month_label(gaps[-1] + 1 + lag)
        remedy = f"Its lag of {lag} reaches back before the run: start with --from {later}. Or else: {remedy.lower()}"
    return InputError(f"{where}: it has no value for {_listed([*map(month_label, gaps)])}. {remedy}")
