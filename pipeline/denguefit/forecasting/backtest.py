"""The `backtest` stage: refits at past origins, each blind to all that came after it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from denguefit.core.arrays import Floats
from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice, translate
from denguefit.core.parallel import map_tasks
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section, report_table
from denguefit.data.cases.series import CaseSeries, between
from denguefit.forecasting.forecast import quantiles_of
from denguefit.forecasting.naive import naive_methods, naive_quantiles
from denguefit.forecasting.options import BacktestOptions, ForecastOptions
from denguefit.forecasting.outbreaks import base_rate, exceedance, thresholds
from denguefit.forecasting.projection.projection import Projection
from denguefit.inference.comparison.scoring import QUANTILES, is_exact, weighted_interval_score
from denguefit.inference.scaling import place_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MODEL = "model"
_FEW_ORIGINS = 8
_NEARLY_COMPLETE = 0.95
_REFERENCE = "Bracher, Ray, Gneiting and Reich (2021), PLoS Computational Biology 17:e1008618."


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts from past origins, scored against what was then reported.

    Attributes
    ----------
    relative_score
        The model's mean score over that of the best naive forecast. Below 1 is better. It is infinite where only the
        naive forecast made no error.
    coverage
        The share of the model's 95% intervals that held the count.
    """

    relative_score: float
    coverage: float
    _series: CaseSeries
    _table: pd.DataFrame
    _scores: pd.DataFrame
    notices: tuple[Notice, ...]
    converged: bool

    def summary(self, language: str = "en") -> list[str]:
        facts = {
            "origins": _scored(self._table)["origin"].nunique(),
            "ratio": self.relative_score,
            "coverage": self.coverage,
        }
        key = "forecast.tested" if np.isfinite(self.relative_score) else "forecast.naive_exact"
        return [translate(key, language, **facts)]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"backtest": self._table.copy(), "backtest-scores": self._scores.copy()}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.forecasting.figures import backtest_figure

        return {"backtest": backtest_figure(self._series, self._table, language)}


def backtest_forecasts(
    options: BacktestOptions,
    forecasting: ForecastOptions,
    *,
    series: CaseSeries,
    project: Callable[[CaseSeries], Projection],
    jobs: int | None,
) -> Backtest:
    """Forecast from each origin, which is the last period that its refit sees, and score the forecasts.

    `project` fits the model to a part of the `series`, and returns what it then expects.
    """
    frequency, where = series.periods.frequency, place_of(series)
    ahead, window = options.ahead(frequency), options.window_for(frequency)
    ends = options.ends(frequency, len(series.counts))
    if not ends:
        facts = {"where": where, "period": frequency, "count": len(series.counts), "window": window}
        raise InputError(Notice("forecast.too_short", facts))

    final = _without_incomplete(series)

    def from_origin(end: int) -> list[dict[str, Any]] | DenguefitError:
        seen = between(series, end - window, end)
        try:
            projection = project(seen)
            paths = projection.paths(ahead)
        except DenguefitError as error:
            return error
        came = between(final, end, min(end + ahead, len(series.counts)), with_hindsight=True)
        return scored_rows(seen, came, paths, forecasting.threshold, projection.converged)

    results = dict(zip(ends, map_tasks(from_origin, ends, jobs, "Backtest"), strict=True))
    labels = series.periods.labels
    failed = {labels[end - 1]: result for end, result in results.items() if isinstance(result, DenguefitError)}
    if len(failed) == len(ends):
        raise next(iter(failed.values()))
    table = pd.DataFrame([row for rows in results.values() if isinstance(rows, list) for row in rows])
    scores = _scores(table)
    if scores.empty:
        key = "forecast.no_naive" if table["observed"].notna().any() else "forecast.nothing_to_score"
        raise InputError(Notice(key, {"where": where}))
    overall = scores[scores["horizon"] == "all"].set_index("method")
    ratio = _relative_score(overall["wis"][MODEL], overall["wis"].drop(MODEL).min())

    scored = set(_scored(table)["origin"])
    notices = [Notice("forecast.few_origins", {"period": frequency})] if len(scored) < _FEW_ORIGINS else []
    if unscored := [origin for origin in table["origin"].unique() if origin not in scored]:
        notices.append(Notice("forecast.unscored", {"origins": ", ".join(unscored)}))
    if failed:
        notices.append(
            Notice("forecast.failed", {"origins": ", ".join(failed), "reason": str(next(iter(failed.values())))})
        )
    if unsettled := ", ".join(table["origin"][~table["converged"]].unique()):
        notices.append(Notice("forecast.not_converged", {"origins": unsettled}))
    if ratio > 1:
        notices.append(Notice("forecast.worse"))
    return Backtest(
        float(ratio), float(overall["coverage"][MODEL]), series, table, scores, tuple(notices), not unsettled
    )


def _without_incomplete(series: CaseSeries) -> CaseSeries:
    """Return the series with NaN for the counts that still await many reports, and so can score no forecast."""
    if not series.completeness:
        return series
    shares = np.append(np.ones(len(series.counts)), series.completeness.shares)[-len(series.counts) :]
    return replace(series, counts=np.where(shares < _NEARLY_COMPLETE, np.nan, series.counts))


def scored_rows(
    seen: CaseSeries, came: CaseSeries, paths: Floats, threshold: float | None, converged: bool
) -> list[dict[str, Any]]:
    """Return the rows of backtest.csv for one origin: one for each period that `came` after it and each method.

    `paths` (paths × periods) are the model's forecast from the counts that it has `seen`.
    """
    own, limits = quantiles_of(paths).to_numpy(), thresholds(seen, paths.shape[1], threshold)
    chances, rate = exceedance(paths, limits), base_rate(seen, threshold)
    naive, starts = naive_methods(seen.periods, len(seen.counts)), came.periods.starts
    rows = []
    for step, observed in enumerate(came.counts):
        forecasts = {MODEL: own[step]} | {method: naive_quantiles(seen, step + 1, method) for method in naive}
        for method, quantiles in forecasts.items():
            named = dict(zip(QUANTILES, quantiles, strict=True))
            row = {"origin": seen.periods.labels[-1], "horizon": step + 1, "method": method, "observed": observed}
            row |= {name: named[name] for name in ("median", "lower", "upper")}
            row["wis"] = float(weighted_interval_score(observed, quantiles))
            if came.periods.frequency == "month":
                row["month"] = came.periods.labels[step]
            row |= named | {"converged": converged or method != MODEL}
            if method == MODEL:
                row |= {"threshold": limits[step], "exceedance": chances[step], "base_rate": rate}
            rows.append(row | {"period_start": starts[step]})
    return rows


def _relative_score(own: float, naive: float) -> float:
    if is_exact(naive):
        return 1.0 if is_exact(own) else np.inf
    return own / naive


def _scored(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the periods that have a count and a forecast by every method, so that all sit one test."""
    return table[table.groupby(["origin", "horizon"])["wis"].transform("count") == table["method"].nunique()]


def _scores(table: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean scores, over all horizons and for each one."""
    shared = _scored(table)
    shared = shared.assign(coverage=shared["observed"].between(shared["lower"], shared["upper"]))
    passed = (shared["observed"] > shared["threshold"]).where(shared["threshold"].notna()).astype(float)
    shared = shared.assign(brier=(shared["exceedance"] - passed) ** 2, base=(shared["base_rate"] - passed) ** 2)
    groups = pd.concat([shared.assign(horizon="all"), shared.astype({"horizon": str})]).groupby(
        ["horizon", "method"], sort=False
    )
    scores = groups.agg(wis=("wis", "mean"), coverage=("coverage", "mean"), forecasts=("wis", "size"))
    return scores.assign(brier=groups["brier"].mean(), brier_base_rate=groups["base"].mean()).reset_index()


def sections(backtest: Backtest, language: str) -> list[Section]:
    """Return the backtest's section of the report."""
    period = backtest._series.periods.frequency
    grid = report_table(backtest._scores, list(backtest._scores), "forecast.scores_table", language, period)
    methods = [(translate("methods.backtest", language, period=period), _REFERENCE)]
    paragraphs = backtest.summary(language)
    overall = backtest._scores.set_index(["horizon", "method"]).loc["all", MODEL]
    if overall["brier_base_rate"] > 0:
        own = backtest._table.dropna(subset=["exceedance", "observed"])
        facts = {"outbreaks": int((own["observed"] > own["threshold"]).sum()), "count": len(own), "period": period}
        ratio = overall["brier"] / overall["brier_base_rate"]
        paragraphs.append(translate("forecast.tested_chance", language, ratio=ratio, **facts))
    return [Section("backtest", paragraphs, [grid], methods)]
