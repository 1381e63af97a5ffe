"""Completeness from the revisions between an office's successive files. Each file is a vintage."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from denguefit.core.messages import Notice
from denguefit.data.cases.delays.completeness import OLDEST_AGE, chain_ladder
from denguefit.data.cases.series import CaseSeries

if TYPE_CHECKING:
    import pandas as pd

_FEW_FILES = 4


def with_vintages(series: CaseSeries, vintages: pd.DataFrame) -> CaseSeries:
    """Return the series with the completeness that its revisions show, unless it has other evidence of that.

    `vintages` has the columns `as_of`, `period_start` and `cases`, with a row for each period of each earlier file. The
    series is the newest file. A period's age in a file is counted from that file's last period, so `as_of` only tells
    the files apart and orders them. Files that reach as far as the series are not used. Of several that end with the
    same period, the first is used. Counts that were revised downward widen the deviations, but no share is above 1.
    """
    if series.completeness is not None:
        return series
    periods = series.all_periods
    numbers = {start: number for number, start in enumerate(periods.starts)}
    oldest = OLDEST_AGE[periods.frequency]
    seen = np.full((len(periods), oldest), np.nan)
    ends = set()
    for _, vintage in vintages.dropna(subset="cases").groupby("as_of"):
        starts = [str(start)[:10] for start in vintage["period_start"]]
        last = numbers.get(max(starts), len(periods))
        if last >= len(periods) - 1 or last in ends:
            continue
        ends.add(last)
        for start, cases in zip(starts, vintage["cases"], strict=True):
            if start in numbers and last - numbers[start] < oldest:
                seen[numbers[start], last - numbers[start]] = cases
    latest = np.append(series.earlier, series.counts)
    if not (np.isfinite(seen[:, 0]) & (latest > 0)).any():
        return series
    found = chain_ladder(seen, latest, np.arange(len(periods))[::-1], periods.frequency).last(len(series.counts))
    facts = {"count": len(ends), "share": float(found.shares[-1]), "period": periods.frequency}
    notices = [Notice("nowcast.from_revisions", facts, warning=False)]
    if len(ends) < _FEW_FILES:
        notices.append(Notice("nowcast.few_files", {"count": len(ends)}))
    return replace(series, completeness=found, notices=(*series.notices, *notices))
