"""The `forecast` stage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice, translate
from denguefit.core.periods import Periods
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.observations import ObservationsForecast, forecast_observations
from denguefit.forecasting.options import ForecastOptions
from denguefit.forecasting.outbreaks import LOWEST_THRESHOLD, exceedance, thresholds, tight_thresholds
from denguefit.forecasting.projection.projection import PATHS, Projection
from denguefit.inference.comparison.scoring import LEVELS, QUANTILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDS = ["median", "lower", "upper"]
_MOST_NAMED = 6
_REFERENCE = "Raftery, Kárný and Ettler (2010), Technometrics 52:52–66."


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """The cases to expect in the periods after the data.

    `paths` has a row for each possible course of the counts, and a column for each period. The table sums them up.
    The fit's other observables have a table of their own. A fit without cases has only that, and no paths.
    """

    _series: CaseSeries
    _table: pd.DataFrame
    notices: tuple[Notice, ...]
    converged: bool
    paths: Floats
    _observations: ObservationsForecast | None = None

    @property
    def _periods(self) -> Periods:
        return self._series.periods.following(len(self._table))

    def summary(self, language: str = "en") -> list[str]:
        others = self._observations.summary(language) if self._observations else []
        if self._table.empty:
            return [translate("forecast.no_cases", language), *others]
        return [self._next(language), *self._counted(language), *self._year(language), *others]

    def _next(self, language: str) -> str:
        """Give the next period's forecast, and the highest chance of an outbreak in any period."""
        periods, chances = self._periods, self._table["exceedance"]
        facts = self._table.iloc[0].to_dict() | {"name": periods.in_words(0, language)}
        if chances.isna().all() or self._has_passed:
            return translate("forecast.next", language, **facts)
        chance = round(chances.max(), 2)
        key = "forecast.chance" if 0 < chance < 1 else "forecast.chance_high" if chance else "forecast.chance_low"
        riskiest = periods.in_words(int(chances.argmax()), language)
        facts["when"] = translate(f"units.during_{periods.frequency}", language, name=riskiest)
        return translate("forecast.next_with_chance", language, chance=translate(key, language, chance=chance), **facts)

    @property
    def _has_passed(self) -> bool:
        """Whether the cases that are counted so far in an unfinished month are above its threshold."""
        return bool(self._series.unfinished and self._series.unfinished[1] > self._table["threshold"][0])

    def _counted(self, language: str) -> list[str]:
        """Say what is known of an unfinished month, if there is one."""
        if not self._series.unfinished:
            return []
        days, cases = self._series.unfinished
        key = "forecast.counted_outbreak" if self._has_passed else "forecast.counted"
        return [translate(key, language, days=days, cases=cases, threshold=self._table["threshold"][0])]

    def _year(self, language: str) -> list[str]:
        """Give the first year's total, if the forecast reaches that far."""
        periods = self._periods
        count = periods.count_in(12)
        if len(periods) < count:
            return []
        if periods.frequency == "month":
            last = periods.in_words(count - 1, language)
        else:
            last = Periods("day", periods.edges[count] + np.array([-1, 0])).in_words(0, language)
        totals = self._table.iloc[count - 1].to_dict()
        return [translate("forecast.year", language, count=count, period=periods.frequency, last=last, **totals)]

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {} if self._table.empty else {"forecast": self._table.copy()}
        if self._observations:
            tables["forecast-observations"] = self._observations.table.copy()
        return tables

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.forecasting.figures import forecast_figure, observations_figure

        figures = {} if self._table.empty else {"forecast": forecast_figure(self._series, self._table, language)}
        if self._observations:
            figures["forecast-observations"] = observations_figure(self._observations, language)
        return figures


def quantiles_of(paths: Floats) -> pd.DataFrame:
    """Return the `QUANTILES` of each period's count, as a row for each period. Those of whole counts are whole."""
    quantiles = np.quantile(paths, LEVELS, axis=0).T
    return pd.DataFrame(quantiles.round() if (paths % 1 == 0).all() else quantiles, columns=list(QUANTILES))


def forecast_counts(options: ForecastOptions, *, projection: Projection) -> Forecast:
    """Forecast the periods after the data from the projection's paths, with each one's chance of an outbreak."""
    series = projection.series
    ahead = options.ahead(series.periods.frequency)
    if not projection.has_cases:
        warnings = tuple(_model_notices(projection, ahead, is_leading=True))
        alone = forecast_observations(projection, ahead, None)
        return Forecast(series, pd.DataFrame(), warnings, projection.converged, np.empty((0, ahead)), alone)
    paths, own = projection.paths(ahead), projection.model_paths(ahead)
    limits, weights = thresholds(series, ahead, options.threshold), projection.baseline_weights(ahead)
    table = quantiles_of(paths)[[*_ENDS, *(name for name in QUANTILES if name not in _ENDS)]]
    table = table.join(quantiles_of(own)[_ENDS].add_prefix("model_"))
    table = table.assign(threshold=limits, exceedance=exceedance(paths, limits), baseline_weight=weights)
    table = table.join(quantiles_of(paths.cumsum(axis=1))[_ENDS].add_prefix("total_"))
    table = pd.DataFrame(series.periods.following(ahead).beside(dict(table)))

    notices = projection.doubt_notices()
    if weights.any():
        facts = {"weight": weights[0], "period": series.periods.frequency}
        notices.append(Notice("forecast.blended", facts, warning=False))
    if options.threshold is None:
        notices += _threshold_notices(series, limits)
    notices += _model_notices(projection, ahead, is_leading=weights[0] < 0.5 or bool(series.others))
    observations = forecast_observations(projection, ahead, paths) if series.others else None
    return Forecast(series, table, tuple(notices), projection.converged, paths, observations)


def _model_notices(projection: Projection, ahead: int, is_leading: bool) -> list[Notice]:
    """Return the warnings on the model's own paths. `is_leading` says that a forecast rests mostly on them."""
    notices = [Notice("forecast.no_draws")] if is_leading and not projection.has_draws else []
    notices += projection.series_notices(ahead)
    if failed := projection.unsolved(ahead):
        notices.append(Notice("fit.draws_failed", {"failed": failed, "draws": PATHS}))
    return notices


def _threshold_notices(series: CaseSeries, limits: Floats) -> list[Notice]:
    """Return what a reader must know about the thresholds that earlier years gave."""
    periods, notices = series.periods.following(len(limits)), []
    if np.isnan(limits).any():
        notices.append(Notice("forecast.no_threshold", {"period": periods.frequency}, warning=False))
    if (limits == LOWEST_THRESHOLD).any():
        notices.append(Notice("forecast.lowest_threshold", {"threshold": LOWEST_THRESHOLD}, warning=False))
    if tight := [periods.labels[number] for number in tight_thresholds(series, len(limits))]:
        names = ", ".join(tight if len(tight) <= _MOST_NAMED else [*tight[:_MOST_NAMED], "…"])
        notices.append(Notice("forecast.tight_threshold", {"period": periods.frequency, "names": names}))
    return notices


def overview(forecast: Forecast) -> dict[str, Any]:
    """Return a batch's entries: the next period's median, and the period that is likeliest to pass its threshold."""
    table = forecast._table
    if table.empty:
        return {}
    entries = {"forecast": table["median"][0]}
    if table["exceedance"].notna().any():
        riskiest = table.loc[table["exceedance"].idxmax()]
        entries |= {"threshold": riskiest["threshold"], "exceedance": riskiest["exceedance"]}
        entries["exceedance_month"] = riskiest["period_start"][:7]
        entries["exceedance_period_start"] = riskiest["period_start"]
    return entries


def sections(forecast: Forecast, language: str) -> list[Section]:
    """Return the forecast's section of the report."""
    table, periods = forecast._table, forecast._periods
    others = forecast._observations.report_tables(language) if forecast._observations else []
    methods = [(translate("methods.forecast", language), "")]
    if others:
        methods.append((translate("forecast.observations_method", language), ""))
    if table.empty:
        return [Section("forecast", forecast.summary(language), others, methods)]
    shown: Columns = [table.columns[0], "median", ("q25", "q75"), ("lower", "upper"), "threshold", "exceedance"]
    in_percent = table.assign(exceedance=(100 * table["exceedance"]).round())
    grid = report_table(in_percent, shown, "forecast.table", language, periods.frequency)
    paragraphs = forecast.summary(language)
    if len(periods) >= periods.count_in(12):
        paragraphs.append(translate("forecast.not_a_sum", language, period=periods.frequency))
    if table["threshold"].notna().any():
        paragraphs.append(translate("forecast.threshold_meaning", language, period=periods.frequency))
    if table["baseline_weight"].any():
        methods.append((translate("forecast.method", language), _REFERENCE))
    return [Section("forecast", paragraphs, [grid, *others], methods)]
