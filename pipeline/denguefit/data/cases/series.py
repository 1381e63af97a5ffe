"""One region's counts, by month, week or day."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from denguefit.core.messages import Notice
from denguefit.core.periods import Periods
from denguefit.core.presentation.text import spreadsheet_text
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.delays.triangle import Delays
from denguefit.data.observations.measured import Measured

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
    others
        The observations of a model's other observables, such as deaths. All lie within the periods of `counts`.
    completeness
        How much of the last periods' final counts has been reported, if there is evidence of that. `counts` are always
        as reported.
    delays
        When the cases were reported, if the file says so.
    doubted
        How many of the last periods have counts that may be unreported, where nothing else says how complete they are.
        The fit leaves them out.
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
    others: tuple[Measured, ...] = ()
    completeness: Completeness | None = None
    delays: Delays | None = None
    doubted: int = 0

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


def first_year(series: CaseSeries) -> int:
    """Return the year that holds the middle of the first period. Its population is the series' own."""
    return int(series.periods.middles[0].astype("datetime64[Y]").astype(int)) + 1970


def evenly(series: CaseSeries) -> NDArray[np.float64]:
    """Return each period's count, with every sum shared evenly among its periods. It serves scales, and no fit."""
    counts = series.counts.copy()
    for first, end, count in series.sums:
        counts[first:end] = count / (end - first)
    return counts


def between(series: CaseSeries, first: int, end: int, *, with_hindsight: bool = False) -> CaseSeries:
    """Return the periods `first <= number < end`, with the sums and other observations that lie wholly within them.

    Nothing later is kept. If the series has dates of report, its counts and completeness are those that were known at
    the end of the last period kept. Any other completeness is kept only along with the series' last period.
    `with_hindsight` keeps the later reports too, for scoring a forecast against what came.
    """
    periods = series.periods.span(first, end)
    part = replace(
        series,
        start=series.periods.labels[first],
        counts=series.counts[first:end],
        sums=tuple(
            (low - first, high - first, count) for low, high, count in series.sums if first <= low < high <= end
        ),
        earlier=np.append(series.earlier, series.counts[:first]),
        calendar=series.calendar and series.calendar.span(0, len(series.earlier) + end),
        unfinished=None,
        others=tuple(one.within(periods.edges[0], periods.edges[-1]) for one in series.others),
        completeness=None,
        doubted=0,
    )
    if series.delays:
        return with_delays(part, series.delays if with_hindsight else series.delays.until(int(periods.edges[-1]) - 1))
    if series.completeness and end == len(series.counts):
        return replace(part, completeness=series.completeness.last(end - first))
    return part


def with_delays(series: CaseSeries, delays: Delays) -> CaseSeries:
    """Return the series with the counts and the completeness that these reports give. Missing counts stay missing."""
    periods = series.all_periods
    counts = np.where(np.isnan(np.append(series.earlier, series.counts)), np.nan, delays.counts(periods))
    earlier, own = np.split(counts, [len(series.earlier)])
    completeness = delays.completeness(periods)
    completeness = completeness and completeness.last(len(own))
    return replace(series, counts=own, earlier=earlier, completeness=completeness, delays=delays)


def series_csv(all_series: Sequence[CaseSeries]) -> str:
    """Return series of one frequency as CSV, without the missing periods at their ends.

    The columns are region, month and cases. For weeks and days, period_start takes the place of month.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    is_monthly = all(series.periods.frequency == "month" for series in all_series)
    writer.writerow(["region", "month" if is_monthly else "period_start", "cases"])
    for series in all_series:
        region = spreadsheet_text(series.region)
        seen = np.flatnonzero(~np.isnan(series.counts))
        shown = slice(seen[0], seen[-1] + 1) if len(seen) else slice(None)
        counts = map(_written, series.counts[shown].tolist())
        writer.writerows(zip(repeat(region), series.periods.labels[shown], counts))
    return text.getvalue()


SPAN_HEADINGS = ["region", "start date", "end date", "covers", "cases"]


def spans_csv(all_series: Iterable[CaseSeries]) -> str:
    """Return the series as CSV that the reader reads back, with a row for each period or sum and its days.

    The cases of an unfinished month are spread evenly over a row for each day that is covered.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(SPAN_HEADINGS)
    for series in all_series:
        dates, frequency = series.periods.dates, series.periods.frequency
        region = spreadsheet_text(series.region)
        summed = {at for first, end, _ in series.sums for at in range(first, end)}
        # The weeks of a sum keep their blank rows, since nothing else would tell their lengths.
        shown = [at for at in range(len(series.counts)) if at not in summed or frequency != "month"]
        single = [(at, at + 1, frequency, float(series.counts[at])) for at in shown]
        for first, end, covers, count in sorted(
            [*single, *((low, high, "sum", count) for low, high, count in series.sums)]
        ):
            writer.writerow([region, dates[first], dates[end] - 1, covers, _written(count)])
        days, cases = series.unfinished or (0, 0)
        writer.writerows([region, day, day, "day", _written(cases / days)] for day in dates[-1] + np.arange(days))
    return text.getvalue()


def _written(count: float) -> str:
    return "" if math.isnan(count) else str(count).removesuffix(".0")
