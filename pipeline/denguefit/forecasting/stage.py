"""The declaration of the stages `forecast` and `backtest`."""

from denguefit.core.stage import Stage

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
    applies=lambda study: (
        study.is_set("backtest")
        or bool(study.config.backtest.ends(study.series.periods.frequency, len(study.series.counts)))
    ),
    check=lambda study: study.series and study.config.backtest.ahead(study.series.periods.frequency),
    is_detail=True,
    needs_cases=True,
)
