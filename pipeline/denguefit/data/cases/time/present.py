"""Where a file's counts meet the present: periods that have not happened yet, and stated completeness."""

import datetime
from dataclasses import replace

import numpy as np

from denguefit.core.messages import Notice
from denguefit.core.periods import day_number
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.cases.time.layers import Layer
from denguefit.data.tables.refusals import Refusal


def today() -> int:
    """Return today, in days since 1 January 1970."""
    return day_number(datetime.date.today())


def date_text(day: int) -> str:
    """Return a day, counted from 1 January 1970, as YYYY-MM-DD."""
    return str(np.datetime64(int(day), "D"))


def blank_periods_to_come(layer: Layer, are_totals: bool, options: ReadOptions) -> list[Notice]:
    """Make a layer's periods missing where they have not ended yet and no region has a case, as in a year's form.

    A layer that has cases in the future is synthetic, and is left as it is. `are_totals` says that the values are
    totals so far, which show no new case by staying the same.
    """
    edges = layer.timeline.edges
    if edges[-1] <= today():
        return []
    has_cases = layer.values > 0
    if are_totals:
        has_cases[:, 1:] &= np.diff(layer.values) != 0
    if has_cases[:, edges[:-1] > today() + 1].any():
        return []
    first = max(int(np.argmax(edges[1:] > today())), int(np.flatnonzero(has_cases.any(axis=0)).max(initial=-1)) + 1)
    had_zeros = np.isfinite(layer.values[:, first:]).any() or layer.is_zero[:, first:].any()
    layer.values[:, first:] = np.nan
    layer.is_zero[:, first:] = False
    if not had_zeros or (options.as_of and day_number(options.as_of) < edges[first]):
        return []
    return [Notice("nowcast.to_come", {"first": layer.timeline.labels[first], "period": layer.timeline.frequency})]


def with_stated_end(series: CaseSeries, options: ReadOptions, where: str) -> CaseSeries:
    """Return a series that has no dates of report with any stated completeness, and with notices about its end."""
    periods, notices = series.periods, []
    facts = {"last": periods.labels[-1], "period": periods.frequency}
    if options.as_of:
        notices.append(Notice("nowcast.cut", {"as_of": str(options.as_of), **facts}, warning=False))
    if not options.completeness:
        if periods.edges[-2] <= today() < periods.edges[-1] - 1:
            notices.append(Notice("nowcast.not_over", facts))
        return replace(series, notices=(*series.notices, *notices))
    shares = options.completeness
    if len(shares) > len(periods):
        raise Refusal("too_many_shares", where, shares=len(shares), count=len(periods), period=periods.frequency)
    if any(end > len(periods) - len(shares) for _, end, _ in series.sums):
        raise Refusal("shares_of_sums", where, period=periods.frequency)
    stated = ", ".join(f"{100 * share:.3g}%" for share in shares)
    notices.append(Notice("nowcast.stated", {"shares": stated, **facts}, warning=False))
    # A month that is known only in part would come after counts that are incomplete themselves.
    return replace(
        series, completeness=Completeness.stated(shares), unfinished=None, notices=(*series.notices, *notices)
    )
