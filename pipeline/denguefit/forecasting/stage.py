"""The declaration of the stages `forecast` and `backtest`."""

from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.stage import Stage, resolved


def _has_cases(study: Any) -> bool:
    return bool(resolved("inference.likelihood.observed:has_cases")(study.series))


def _can_backtest(study: Any) -> bool:
    origins = study.config.backtest.ends(study.series.periods.frequency, len(study.series.counts))
    return study.is_set("backtest") or (bool(origins) and _has_cases(study))


def _check_backtest(study: Any) -> None:
    if study.series:
        study.config.backtest.ahead(study.series.periods.frequency)
        if not _has_cases(study):
            raise InputError(Notice("forecast.no_cases_to_score", {"model": study.description.name}))


FORECAST = Stage(
    name="forecast",
    about="Forecast the next months, weeks or days.",
    example="results/fit.json --periods 6",
    tables={"forecast": "forecasting.options:ForecastOptions"},
    function="forecasting.forecast:forecast_counts",
    needs=("projection",),
    report="forecasting.forecast:sections",
    overview="forecasting.forecast:overview",
    check=lambda study: study.series and study.config.forecast.ahead(study.series.periods.frequency),
    needs_cases=True,
)
BACKTEST = Stage(
    name="backtest",
    about="Score forecasts on periods that they have not seen.",
    example="cases.csv --population 6100000 --window 24",
    tables={"backtest": "forecasting.options:BacktestOptions", **FORECAST.tables},
    function="forecasting.backtest:backtest_forecasts",
    needs=("series", "project", "jobs"),
    report="forecasting.backtest:sections",
    applies=_can_backtest,
    check=_check_backtest,
    is_detail=True,
    needs_cases=True,
)
