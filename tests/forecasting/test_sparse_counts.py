"""Forecasts and backtests of counts that are few, flat or missing. All of them are synthetic."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import denguefit
from denguefit.forecasting.naive import naive_quantiles
from support import STEADY, WAVE, keys, model_of, series_of

FAULTS = Path(__file__).parents[1] / "inference" / "faults"
QUICK = {"population": 1e6, "method": "none", "starts": 2}


@pytest.mark.parametrize("name", ["zero-threshold", "spike"])
def test_a_usual_count_is_no_outbreak_and_forecasts_are_whole(name):
    forecast = denguefit.forecast(FAULTS / f"{name}.csv", **QUICK)
    table = forecast.to_frame()
    assert (table["threshold"] >= 4).all() and (table["exceedance"] < 0.25).all()
    assert (forecast.paths % 1 == 0).all() and (table[["median", "lower", "upper", "total_upper"]] % 1 == 0).all(
        axis=None
    )


def test_a_threshold_that_noise_alone_would_pass_gets_a_warning():
    assert "forecast.tight_threshold" in keys(denguefit.forecast(FAULTS / "constant.csv", **QUICK))
    varied = series_of(np.outer([1, 3], WAVE).ravel())
    assert "forecast.tight_threshold" not in keys(denguefit.forecast(varied, model=model_of(STEADY, 1e6), **QUICK))


@pytest.mark.parametrize(("last", "origins"), [(None, 4), ("2023-03", 3)])
def test_an_origin_whose_own_month_is_blank_is_scored(last, origins):
    tested = denguefit.backtest(FAULTS / "blank-origins.csv", window=24, every=6, to_month=last, **QUICK)
    scores = tested.tables()["backtest-scores"]
    assert set(scores.query("horizon == 'all'")["forecasts"]) == {3 * origins}
    assert f"origins: {origins})" in tested.summary()[0]


def test_an_origin_with_nothing_to_score_is_named_and_not_counted():
    counts = np.array(3 * WAVE, dtype=float)
    counts[24:27] = np.nan
    tested = denguefit.backtest(series_of(counts), model=model_of(STEADY, 1e6), window=24, every=3, **QUICK)
    assert "origins: 3)" in tested.summary()[0] and "forecast.unscored" in keys(tested) and "2021-12" in repr(tested)


def test_a_naive_forecast_falls_back_on_the_latest_count_that_is_known():
    counts = np.array([*WAVE, *WAVE, np.nan, *WAVE[1:-1], np.nan])
    assert naive_quantiles(series_of(counts), 1, "last-month")[3] == approx(WAVE[-2])
    assert naive_quantiles(series_of(counts), 1, "last-year")[3] == approx(WAVE[0])


def test_an_exact_forecast_covers_its_count():
    scores = denguefit.backtest(FAULTS / "constant.csv", window=24, every=3, **QUICK).tables()["backtest-scores"]
    assert (scores["coverage"] == 1).all()
