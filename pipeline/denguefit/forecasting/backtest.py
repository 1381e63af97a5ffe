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
from denguefit.core.months import month_name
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
_FEW_ORIGINS = 8  # With fewer, the scores are given but no verdict is passed.
_NEARLY_COMPLETE = 0.95
_REFERENCE = "Bracher, Ray, Gneiting and Reich (2021), PLoS Computational Biology 17:e1008618."


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts from past origins, scored against the counts that came.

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
        sentences = [translate(key, language, **facts)]
        if facts["origins"] < _FEW_ORIGINS:
            sentences.append(translate("backtest.no_verdict", language, fewest=_FEW_ORIGINS))
        return sentences

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "backtest": self._table.copy(),
            "backtest-scores": self._scores.copy(),
            "backtest-months": _coverage_by_month(self._table, self._series),
        }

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

    `project` fits the model to a part of the `series`, and returns what it then expects. Where the series has
    dates of report, that part holds only what had been reported by the origin, and the truth is what is known now.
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
    is_open = np.isnan(final.counts) & ~np.isnan(series.counts) & np.isin(series.periods.starts, table["period_start"])
    if is_open.any():
        names = ", ".join(np.array(labels)[is_open])
        notices.append(Notice("backtest.incomplete", {"period": frequency, "names": names}, warning=False))
    if failed:
        notices.append(
            Notice("forecast.failed", {"origins": ", ".join(failed), "reason": str(next(iter(failed.values())))})
        )
    if unsettled := ", ".join(table["origin"][~table["converged"]].unique()):
        notices.append(Notice("forecast.not_converged", {"origins": unsettled}))
    if ratio > 1 and len(scored) >= _FEW_ORIGINS:
        notices.append(Notice("forecast.worse"))
    return Backtest(
        float(ratio), float(overall["coverage"][MODEL]), series, table, scores, tuple(notices), not unsettled
    )


def _without_incomplete(series: CaseSeries) -> CaseSeries:
    """Return the series with NaN for the counts that still await many reports, or that may be unreported."""
    counts = series.counts.copy()
    counts[len(counts) - series.doubted :] = np.nan
    if series.completeness:
        shares = np.append(np.ones(len(counts)), series.completeness.shares)[-len(counts) :]
        counts[shares < _NEARLY_COMPLETE] = np.nan
    return replace(series, counts=counts)


def scored_rows(
    seen: CaseSeries, came: CaseSeries, paths: Floats, threshold: float | None, converged: bool
) -> list[dict[str, Any]]:
    """Return the rows of backtest.csv for one origin: one for each period that `came` after it and each method.

    `paths` (paths × periods) are the model's forecast from the counts that it has `seen`. The naive forecasts pass over
    those that are known to be incomplete, since repeating such a count would be too easy to beat.
    """
    own, limits = quantiles_of(paths).to_numpy(), thresholds(seen, paths.shape[1], threshold)
    chances, rate = exceedance(paths, limits), base_rate(seen, threshold)
    naive, starts = naive_methods(seen.periods, len(seen.counts)), came.periods.starts
    complete, rows = _without_incomplete(seen), []
    for step, observed in enumerate(came.counts):
        forecasts = {MODEL: own[step]} | {method: naive_quantiles(complete, step + 1, method) for method in naive}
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


def _coverage_by_month(table: pd.DataFrame, series: CaseSeries) -> pd.DataFrame:
    """Return how often the model's 95% interval held the count in each calendar month, over all horizons and for each.

    January is 1. A week belongs to the month that holds its middle.
    """
    own = _scored(table)
    own = own[own["method"] == MODEL]
    middles = series.periods.middles[np.searchsorted(series.periods.starts, own["period_start"].to_numpy(str))]
    is_held = own["observed"].between(own["lower"], own["upper"])
    own = own.assign(calendar_month=pd.DatetimeIndex(middles).month, held=is_held)
    own = own.sort_values(["horizon", "calendar_month"])
    rows = pd.concat([own.assign(horizon="all").sort_values("calendar_month"), own.astype({"horizon": str})])
    groups = rows.groupby(["horizon", "calendar_month"], sort=False)["held"]
    return groups.agg(forecasts="size", held="sum", coverage="mean").reset_index()


def sections(backtest: Backtest, language: str) -> list[Section]:
    """Return the backtest's section of the report."""
    period = backtest._series.periods.frequency
    grid = report_table(backtest._scores, list(backtest._scores), "forecast.scores_table", language, period)
    methods = [(translate("methods.backtest", language, period=period), _REFERENCE)]
    months = _coverage_by_month(backtest._table, backtest._series).query("horizon == 'all'").drop(columns="horizon")
    months["calendar_month"] = [month_name(month, language) for month in months["calendar_month"]]
    by_month = report_table(months, list(months), "backtest.months_table", language, period)
    paragraphs = backtest.summary(language)
    if backtest._series.delays:
        paragraphs.append(translate("backtest.as_reported", language))
    overall = backtest._scores.set_index(["horizon", "method"]).loc["all", MODEL]
    if overall["brier_base_rate"] > 0:
        own = backtest._table.dropna(subset=["exceedance", "observed"])
        facts = {"outbreaks": int((own["observed"] > own["threshold"]).sum()), "count": len(own), "period": period}
        ratio = overall["brier"] / overall["brier_base_rate"]
        paragraphs.append(translate("forecast.tested_chance", language, ratio=ratio, **facts))
    return [Section("backtest", paragraphs, [grid, by_month], methods)]
