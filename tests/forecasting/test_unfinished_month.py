"""Monthly forecasts from a weekly or daily file that ends within a month."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.forecasting.projection.projection import Projection
from denguefit.forecasting.projection.unfinished import given_first_days
from denguefit.inference.fit import estimate_of
from denguefit.solver.integrator import Integrator
from support import STEADY, WAVE, command, model_of, series_of

DRIFTING = {"parameters": {"a": {"value": 50, "bounds": [1, 1e7], "fit": True, "drift": True}}}


def fit_with(unfinished):
    """Fit three synthetic years, after which about 300 cases would be usual in January."""
    counts = np.round(10 * np.tile(WAVE, 3) * np.random.default_rng(0).lognormal(0, 0.3, 36))
    series = replace(series_of(counts), unfinished=unfinished)
    return denguefit.fit(series, model_of(STEADY, **DRIFTING), method="none", starts=1)


def test_the_first_days_move_the_forecast_and_narrow_it():
    blind, low, high = (denguefit.forecast(fit_with(known)).to_frame() for known in (None, (20, 40), (20, 900)))
    assert (low["median"][:2] < blind["median"][:2]).all() and (blind["median"][:2] < high["median"][:2]).all()
    assert high["median"][0] == approx(900 * 31 / 20, rel=0.2) and high["model_lower"][0] >= 900
    assert high["upper"][0] / high["lower"][0] < blind["upper"][0] / blind["lower"][0]


def test_a_threshold_that_is_passed_already_is_no_matter_of_chance():
    forecast = denguefit.forecast(fit_with((30, 900.4)))
    assert forecast.paths[:, 0].min() >= 900.4 and forecast.to_frame()["exceedance"][0] == 1
    assert "900 cases that are already counted, up to day 30" in forecast.summary()[1]
    assert "have passed" in forecast.summary()[1] and "chance" not in " ".join(forecast.summary())


@pytest.mark.parametrize("baseline_weight", [None, 0])
def test_a_changed_value_acts_only_on_the_days_to_come(baseline_weight):
    fit = fit_with((15, 150))
    before, after = (
        denguefit.forecast(fit, values=values, baseline_weight=baseline_weight).to_frame()["median"] - [150, 0, 0]
        for values in ({}, {"b": 3})
    )
    assert after.tolist() == approx(3 * before, rel=0.06)


def test_the_plan_expects_the_informed_year():
    projection = Projection(estimate_of(fit_with((20, 3000))), 0, 1)
    scenario, _ = projection.over(12)
    solved = Integrator(scenario, np.array([0.0, 12])).solve()
    assert solved.cases[0] == approx(np.median(projection.paths(12).sum(axis=1)), rel=0.05)


@settings(max_examples=30)
@given(st.integers(1, 30), st.sampled_from([0, 1, 2.5, 1e6]), st.sampled_from([0, 0.1, 50, 1e9]), st.booleans())
def test_no_path_falls_below_what_is_counted(days, counted, mean, is_last_missing):
    series = replace(series_of([np.nan if is_last_missing else 7]), unfinished=(days, counted))
    paths = given_first_days(np.random.default_rng(0).poisson(mean, (100, 3)).astype(float), series, 0, 0)
    assert np.isfinite(paths).all() and paths.min() >= 0 and paths[:, 0].min() >= counted


def test_san_juan_in_july_2010(shared, tmp_path):
    weeks = pd.read_csv(shared / "spreadsheets" / "san-juan-weekly.csv")[["week_start_date", "total_cases"]]
    weeks[weeks["week_start_date"] <= "2010-07-16"].to_csv(tmp_path / "cut.csv", index=False)
    options = "--population", 2.4e6, "--from", "2008-07", "--method", "none", "--starts", 1, "--out", tmp_path / "out"
    assert "664 cases that are already counted" in command("forecast", tmp_path / "cut.csv", *options).stdout
    july = pd.read_csv(tmp_path / "out" / "forecast.csv").iloc[0]
    assert july["month"] == "2010-07" and july["lower"] > 664 and july["exceedance"] == 1
