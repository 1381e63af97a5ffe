"""Forecasts of observables other than the cases, on synthetic data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm, poisson

import denguefit
from denguefit.core.errors import InputError
from denguefit.data.observations.measured import Measured
from support import STEADY, WAVE, command, keys, model_of, series_of, tidy

OBSERVATIONS = {
    "deaths": {"rate": "0.1 * a * b", "noise": "poisson"},
    "total": {"level": "X", "noise": "normal", "dispersion": 30},
    "immune": {"level": "X / 1e5", "noise": "binomial"},
}
QUICK = {"method": "none", "starts": 1}


def observed(counts):
    series = series_of(counts)
    firsts, ends, totals = series.periods.edges[:-1], series.periods.edges[1:], np.cumsum(series.counts)
    others = (
        Measured("deaths", firsts, ends, np.round(series.counts / 10)),
        Measured("total", firsts, ends, totals),
        Measured("immune", firsts[-1:], ends[-1:], np.round(totals[-1:] / 100), np.array([1000.0])),
    )
    return replace(series, others=others)


def test_rates_levels_and_surveys_have_their_closed_forms():
    fit = denguefit.fit(observed([500] * 12), model_of(STEADY, observations=OBSERVATIONS), **QUICK)
    table = denguefit.forecast(fit).tables()["forecast-observations"].set_index("observation")
    assert table.loc["deaths", "period_start"].tolist() == ["2021-01-01", "2021-02-01", "2021-03-01"]
    ends, levels = ["lower", "median", "upper"], [0.025, 0.5, 0.975]
    assert table.loc["deaths", ends].iloc[0].tolist() == approx(poisson.ppf(levels, 50), abs=2)
    assert table.loc["total", ends].iloc[2].tolist() == approx(norm.ppf(levels, 7500, 30), abs=50)
    assert np.ptp(table.loc["total", ends].iloc[2]) == approx(2 * 1.96 * 30, rel=0.1)
    assert table.loc["immune", ends].iloc[2].tolist() == approx([0.075] * 3, rel=0.01)


def test_deaths_follow_the_forecast_of_cases_and_not_the_models_own():
    counts = np.round(30 * np.tile(WAVE, 3) * np.random.default_rng(0).lognormal(0, 0.2, 36))
    drifting = {"a": {"value": 50, "bounds": [1, 1e7], "fit": True, "drift": True}}
    model = model_of(STEADY, observations={"deaths": OBSERVATIONS["deaths"]}, parameters=drifting)
    series = observed(counts)
    forecast = denguefit.forecast(denguefit.fit(replace(series, others=series.others[:1]), model, **QUICK), periods=9)
    cases, deaths = forecast.tables().values()
    assert (cases["model_median"] / cases["median"]).max() > 2
    for column in ("median", "q75"):
        assert deaths[column].tolist() == approx(0.1 * cases[column], rel=0.12)


def test_a_fit_without_cases_shows_no_forecast_of_cases(tmp_path):
    model = STEADY.replace('reported = "a * b"', "").replace(
        "[0, 1e7], fit = true", "[1, 1e7], fit = true, drift = true"
    )
    (tmp_path / "m.toml").write_text(model + '[observations]\ndeaths = { rate = "a * b", noise = "poisson" }\n')
    (tmp_path / "d.csv").write_text(tidy(WAVE * 5, heading="month,deaths"))
    (tmp_path / "c.toml").write_text('model = "m.toml"\n[data.observations]\ndeaths = { file = "d.csv" }\n')
    run = command("run", tmp_path / "c.toml", "--method", "none", "--starts", 1, "--out", tmp_path / "out")
    assert run.exit_code == 0 and "none are forecast" in run.stdout and "forecast of deaths" in run.stdout
    assert not (tmp_path / "out" / "forecast.csv").exists() and not (tmp_path / "out" / "backtest.csv").exists()
    table = pd.read_csv(tmp_path / "out" / "forecast-observations.csv")
    assert table["lower"][0] < WAVE[-1] < table["upper"][0]
    assert "forecast.no_draws" in keys(denguefit.forecast(tmp_path / "out" / "fit.json"))
    with pytest.raises(InputError, match="no cases were fitted"):
        denguefit.backtest(tmp_path / "out" / "fit.json")
