"""The declaration of `forecast` and of `backtest`."""

from denguefit.core.flags import Flag
from denguefit.core.stage import Stage

FORECAST = Stage(
    "forecast",
    "Forecast the next months.",
    "results/fit.json --months 6",
    {"forecast": "forecasting.options:ForecastOptions"},
    "forecasting.forecast:forecast_counts",
    ("projection",),
    "forecasting.forecast:sections",
    (
        Flag("--months", "forecast.months", "N", "Months to forecast. By default 3."),
        Flag(
            "--threshold",
            "forecast.threshold",
            "CASES",
            "The cases that make a month an outbreak. By default from earlier years.",
        ),
    ),
    overview="forecasting.forecast:overview",
    needs_cases=True,
)
BACKTEST = Stage(
    "backtest",
    "Score forecasts on months that they have not seen.",
    "cases.csv --population 6100000 --window 24",
    {"backtest": "forecasting.options:BacktestOptions", **FORECAST.tables},
    "forecasting.backtest:backtest_forecasts",
    ("series", "project", "jobs"),
    "forecasting.backtest:sections",
    (
        Flag("--window", "backtest.window", "N", "Months that each of the backtest's refits sees. By default 48."),
        Flag("--every", "backtest.every", "N", "Months from one origin to the next. By default 5."),
    ),
    applies=lambda study: len(study.series.counts) > study.config.backtest.window or study.is_set("backtest"),
    is_detail=True,
    needs_cases=True,
)
