"""The `forecast` stage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice, translate
from denguefit.core.months import month_in_words
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.options import ForecastOptions
from denguefit.forecasting.outbreaks import LOWEST_THRESHOLD, exceedance, thresholds
from denguefit.forecasting.projection.projection import PATHS, Projection
from denguefit.inference.comparison.scoring import LEVELS, QUANTILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDS = ["median", "lower", "upper"]
_REFERENCE = "Raftery, Kárný and Ettler (2010), Technometrics 52:52–66."


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """`paths` has a row for each possible course of the counts, and a column for each month. The table sums them up."""

    _series: CaseSeries
    _table: pd.DataFrame
    notices: tuple[Notice, ...]
    converged: bool
    paths: Floats

    def summary(self, language: str = "en") -> list[str]:
        facts, outbreak = self._table.iloc[0].to_dict(), overview(self)
        if "exceedance" in outbreak:
            chance = round(outbreak["exceedance"], 2)
            key = "forecast.chance" if 0 < chance < 1 else "forecast.chance_high" if chance else "forecast.chance_low"
            facts |= {**outbreak, "chance": translate(key, language, chance=chance)}
        facts |= {key: month_in_words(facts[key], language) for key in {"month", "exceedance_month"} & facts.keys()}
        sentences = [
            translate("forecast.next_with_chance" if "chance" in facts else "forecast.next", language, **facts)
        ]
        years = self._table.iloc[11:12].to_dict("records")
        return sentences + [
            translate("forecast.year", language, **year | {"month": month_in_words(year["month"], language)})
            for year in years
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"forecast": self._table.copy()}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.forecasting.figures import forecast_figure

        return {"forecast": forecast_figure(self._series, self._table, language)}


def quantiles_of(paths: Floats) -> pd.DataFrame:
    """Return the `QUANTILES` of each period's count, as a row for each period. Those of whole counts are whole."""
    quantiles = np.quantile(paths, LEVELS, axis=0).T
    return pd.DataFrame(quantiles.round() if (paths % 1 == 0).all() else quantiles, columns=list(QUANTILES))


def forecast_counts(options: ForecastOptions, *, projection: Projection) -> Forecast:
    months = options.months
    paths, own = projection.paths(months), projection.model_paths(months)
    limits, weights = thresholds(projection.series, months, options.threshold), projection.baseline_weights(months)
    table = quantiles_of(paths)[[*_ENDS, *(name for name in QUANTILES if name not in _ENDS)]]
    table.insert(0, "month", projection.series.periods.following(months).labels)
    table = table.join(quantiles_of(own)[_ENDS].add_prefix("model_"))
    table = table.assign(threshold=limits, exceedance=exceedance(paths, limits), baseline_weight=weights)
    table = table.join(quantiles_of(paths.cumsum(axis=1))[_ENDS].add_prefix("total_"))

    notices = [Notice("forecast.blended", {"weight": weights[0]}, warning=False)] if weights.any() else []
    if np.isnan(limits).any():
        notices.append(Notice("forecast.no_threshold", warning=False))
    if options.threshold is None and (limits == LOWEST_THRESHOLD).any():
        notices.append(Notice("forecast.lowest_threshold", {"threshold": LOWEST_THRESHOLD}, warning=False))
    if not projection.has_draws and weights[0] < 0.5:
        notices.append(Notice("forecast.no_draws"))
    notices += projection.series_notices(months)
    if len(own) < PATHS:
        notices.append(Notice("fit.draws_failed", {"failed": PATHS - len(own), "draws": PATHS}))
    return Forecast(projection.series, table, tuple(notices), projection.converged, paths)


def overview(forecast: Forecast) -> dict[str, Any]:
    """The next month's median, and the month that is likeliest to pass its threshold."""
    table = forecast.to_frame()
    entries = {"forecast": table["median"][0]}
    if table["exceedance"].notna().any():
        riskiest = table.loc[table["exceedance"].idxmax()]
        entries |= {name: riskiest[name] for name in ("threshold", "exceedance")} | {
            "exceedance_month": riskiest["month"]
        }
    return entries


def sections(forecast: Forecast, language: str) -> list[Section]:
    shown: Columns = ["month", "median", ("q25", "q75"), ("lower", "upper"), "threshold", "exceedance"]
    table = forecast.to_frame()
    methods = [(translate("methods.forecast", language), "")]
    methods += [(translate("forecast.method", language), _REFERENCE)] * bool(table["baseline_weight"].any())
    grid = report_table(table.assign(exceedance=(100 * table["exceedance"]).round()), shown, "forecast.table", language)
    meaning = [translate("forecast.threshold_meaning", language)] * bool(table["threshold"].notna().any())
    meaning = [translate("forecast.not_a_sum", language)] * (len(table) >= 12) + meaning
    return [Section("forecast", forecast.summary(language) + meaning, [grid], methods)]
