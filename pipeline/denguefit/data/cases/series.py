"""One region's counts, by month, week or day."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from denguefit.core.messages import Notice
from denguefit.core.months import days_in_month, month_label, month_number
from denguefit.core.periods import Periods
from denguefit.core.presentation.text import spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class CaseSeries:
    """New cases in consecutive periods, which are calendar months unless there is a `calendar`.

    Attributes
    ----------
    start
        The first period: YYYY-MM for a month, and the first day as YYYY-MM-DD for a week or a day.
    counts
        The cases in each period. A missing one is NaN.
    source, checksum
        The file's name without its folder, and the SHA-256 of its bytes.
    sums
        Cases that are known only as a sum. Each is (first, end, count), for the periods `first <= number < end`,
        which are NaN in `counts`.
    earlier
        The counts that the file gives before `start`, up to the period just before it.
    calendar
        For weeks or days, the periods of `earlier` followed by those of `counts`.
    unfinished
        For months that were made from weeks or days, how much is known of the month after the last: the number of its
        first days that are covered, and the cases in them.
    """

    start: str
    counts: NDArray[np.float64]
    region: str = ""
    population: float | None = None
    source: str = ""
    checksum: str = ""
    notices: tuple[Notice, ...] = ()
    sums: tuple[tuple[int, int, float], ...] = ()
    earlier: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    calendar: Periods | None = None
    unfinished: tuple[int, float] | None = None

    @cached_property
    def periods(self) -> Periods:
        """The periods of `counts`."""
        if self.calendar is None:
            return Periods.months(self.start, len(self.counts))
        return self.calendar.span(len(self.earlier), len(self.earlier) + len(self.counts))

    @property
    def all_periods(self) -> Periods:
        """The periods of `earlier`, followed by those of `counts`."""
        return self.periods.span(-len(self.earlier), len(self.counts)) if self.calendar is None else self.calendar

    @property
    def months(self) -> list[str]:
        """The month in which each period starts, as YYYY-MM."""
        return [label[:7] for label in self.periods.labels]

    def to_frame(self) -> pd.DataFrame:
        """Return a DataFrame with the columns region, cases and period_start. For months it has `month` too."""
        import pandas as pd

        return pd.DataFrame({"region": self.region, **self.periods.beside({"cases": self.counts})})


def evenly(series: CaseSeries) -> NDArray[np.float64]:
    """Return each period's count, with every sum shared evenly among its periods. It serves scales, and no fit."""
    counts = series.counts.copy()
    for first, end, count in series.sums:
        counts[first:end] = count / (end - first)
    return counts


def between(series: CaseSeries, first: int, end: int) -> CaseSeries:
    """Return the periods `first <= number < end`, with the sums that lie wholly within them. Nothing later is kept."""
    sums = tuple((low - first, high - first, count) for low, high, count in series.sums if first <= low < high <= end)
    earlier = np.append(series.earlier, series.counts[:first])
    calendar = series.calendar and series.calendar.span(0, len(series.earlier) + end)
    start, counts = series.periods.labels[first], series.counts[first:end]
    return replace(series, start=start, counts=counts, sums=sums, earlier=earlier, calendar=calendar, unfinished=None)


def series_csv(all_series: Iterable[CaseSeries]) -> str:
    """Return the series as CSV with the columns region, month and cases. Missing months at the ends are left out."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["region", "month", "cases"])
    for series in all_series:
        region = spreadsheet_text(series.region)
        seen = np.flatnonzero(~np.isnan(series.counts))
        shown = slice(seen[0], seen[-1] + 1) if len(seen) else slice(None)
        writer.writerows(zip(repeat(region), series.months[shown], map(_written, series.counts[shown].tolist())))
    return text.getvalue()


SPAN_HEADINGS = ["region", "start date", "end date", "covers", "cases"]


def spans_csv(all_series: Iterable[CaseSeries]) -> str:
    """Return the series as CSV that the reader reads back, with a row for each month or sum and its days."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(SPAN_HEADINGS)
    for series in all_series:
        start = month_number(series.start)
        summed = {at for first, end, _ in series.sums for at in range(first, end)}
        single = [(at, at + 1, count) for at, count in enumerate(series.counts.tolist()) if at not in summed]
        for first, end, count in sorted([*single, *series.sums]):
            last = start + end - 1
            covers = "sum" if first in summed else "month"
            days = f"{month_label(start + first)}-01", f"{month_label(last)}-{days_in_month(last)}"
            writer.writerow([spreadsheet_text(series.region), *days, covers, _written(count)])
    return text.getvalue()


def _written(count: float) -> str:
    return "" if math.isnan(count) else str(count).removesuffix(".0")
