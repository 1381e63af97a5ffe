"""The `nowcast` stage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, translate
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.nowcast.final_counts import final_counts
from denguefit.inference.comparison.scoring import QUANTILES
from denguefit.inference.scaling import place_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["median", "lower", "upper", "q10", "q25", "q75", "q90"]
_LITTLE = 0.2  # Below this share, a period's own count says less than those before it.


@dataclass(frozen=True, eq=False, repr=False)
class Nowcast(Result):
    """The final counts to expect for the latest periods, once their late reports have come.

    `paths` has a row for each joint draw of those counts, and a column for each period. The table sums them up.
    """

    _series: CaseSeries
    _table: pd.DataFrame
    notices: tuple[Notice, ...]
    converged: bool
    paths: Floats

    def summary(self, language: str = "en") -> list[str]:
        periods = self._series.periods
        facts = self._table.iloc[-1].to_dict() | {"name": periods.in_words(-1, language)}
        if self._table["reported"].equals(self._table["upper"]):
            return [translate("nowcast.complete", language, **facts)]
        return [translate("nowcast.latest", language, **facts)]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"nowcast": self._table.copy()}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.forecasting.nowcast.figure import nowcast_figure

        return {"nowcast": nowcast_figure(self._series, self._table, language)}


def nowcast_counts(*, series: CaseSeries, seed: int) -> Nowcast:
    """Estimate the final counts of the periods that the series' completeness describes."""
    if series.completeness is None:
        raise InputError(Notice("nowcast.no_evidence", {"where": place_of(series)}))
    shares, periods = series.completeness.shares, series.periods
    paths = final_counts(series, seed=seed)
    columns = {"reported": series.counts[-len(shares) :], "completeness": shares}
    # Each quantile is one of the draws, so it is never below the reported count, even where that is a fraction.
    columns |= {name: np.quantile(paths, QUANTILES[name], axis=0, method="nearest") for name in _COLUMNS}
    table = pd.DataFrame(periods.span(len(periods) - len(shares), len(periods)).beside(columns))
    notices = [Notice("nowcast.mostly_forecast", {"period": periods.frequency}, warning=False)]
    return Nowcast(series, table, tuple(notices) if shares[-1] < _LITTLE else (), True, paths)


def sections(nowcast: Nowcast, language: str) -> list[Section]:
    """Return the nowcast's section of the report."""
    table, series = nowcast.to_frame(), nowcast._series
    period = series.periods.frequency
    shown: Columns = [table.columns[0], "reported", "completeness", "median", ("q25", "q75"), ("lower", "upper")]
    in_percent = table.assign(completeness=(100 * table["completeness"]).round())
    grid = report_table(in_percent, shown, "nowcast.table", language, period)
    paragraphs = [*nowcast.summary(language), translate("nowcast.assumption", language, period=period)]
    methods = [(translate("nowcast.method", language), "")]
    if series.delays:
        methods.insert(0, (translate("nowcast.method_delays", language, period=period), ""))
    return [Section("nowcast", paragraphs, [grid], methods, title=translate("nowcast.title", language))]
