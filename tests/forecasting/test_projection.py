from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.projection.endings import known_counts
from denguefit.forecasting.projection.projection import Projection
from denguefit.forecasting.projection.weighing import blend, model_past_forecasts, model_weights
from denguefit.inference.fit import estimate_of
from denguefit.solver.integrator import Integrator
from support import STEADY, WAVE, keys, model_of, series_of

DRIFTING = {"parameters": {"a": {"value": 50, "bounds": [1, 1e7], "fit": True, "drift": True}}}


@pytest.fixture(scope="module")
def projection(western):
    return Projection(estimate_of(western), 0, 1)


def yearly_cases(projection, years):
    scenario, draws = projection.over(years * 365.25)
    integrator = Integrator(scenario, scenario.model.times_of(scenario.months(12 * years))[::12])
    return integrator.solve().cases, integrator.solve_ensemble(draws).cases


def test_the_history_learns_a_season_and_lets_an_outbreak_pass():
    counts = np.random.default_rng(0).poisson(10 * np.tile(WAVE, 8)).astype(float)
    assert np.median(Baseline(counts).paths(1000, 12, 0), axis=0) == approx(10 * np.array(WAVE), rel=0.12)
    counts[-3:] *= (2, 4, 5)
    excess = np.median(Baseline(counts).paths(1000, 12, 0), axis=0) / (10 * np.array(WAVE))
    assert excess[0] > 2.5 and excess[-1] < 1.5


def test_the_historys_intervals_hold_synthetic_counts():
    random, held = np.random.default_rng(1), []
    for _ in range(40):
        excess = np.convolve(random.normal(0, 0.3, 120), 0.8 ** np.arange(37), "valid")
        counts = random.poisson(np.tile(WAVE, 7) * np.exp(excess)).astype(float)
        paths = Baseline(counts[:72]).paths(400, 12, 0)
        lower, upper = np.quantile(np.column_stack([paths, paths.sum(axis=1)]), [0.1, 0.9], axis=0)
        truth = np.append(counts[72:], counts[72:].sum())
        held.append((lower <= truth) & (truth <= upper))
    assert 0.72 < np.mean(held) < 0.92 and np.mean(held, axis=0)[-1] > 0.65


@settings(max_examples=15)
@given(st.lists(st.sampled_from([np.nan, 0, 0, 1, 7, 300, 1e7]), min_size=1, max_size=30).filter(np.nansum))
def test_any_counts_give_paths_and_more_months_change_none(counts):
    history = Baseline(np.array(counts, dtype=float))
    paths = history.paths(200, 14, 3)
    assert np.isfinite(paths).all() and paths.min() >= 0 and np.array_equal(paths[:, :3], history.paths(200, 3, 3))


def test_months_before_the_fitted_ones_count(western):
    def last_median(earlier):
        series = replace(western.series, counts=western.series.counts[:18], earlier=earlier)
        return denguefit.forecast(series, months=12, method="none", starts=1).to_frame()["median"].iloc[-1]

    assert last_median(np.full(60, 30_000.0)) > 2 * last_median(np.full(60, 300.0))


def test_a_sum_of_months_stands_as_their_mean():
    series = replace(series_of([5, np.nan, np.nan, np.nan]), sums=((1, 4, 30.0),), earlier=np.array([2.0]))
    assert known_counts(series) == approx([2, 5, np.nan, 10, np.nan], nan_ok=True)


def test_a_blend_averages_quantiles_and_keeps_months_together():
    random = np.random.default_rng(0)
    usual, own = (np.exp(level + random.normal(size=(2000, 1)) * [0.5, 1]) - 1 for level in (5, 7))
    paths = np.log1p(blend(usual, own, np.array([0.25, 0.5]), 0))
    assert paths.mean(axis=0) == approx([5.5, 6], abs=0.06) and paths.std(axis=0) == approx([0.5, 1], rel=0.05)
    assert np.corrcoef(paths.T)[0, 1] == approx(0.5 / np.sqrt(0.625 * 0.5), abs=0.03)


def test_the_models_past_forecasts_are_those_of_a_refit():
    counts = np.random.default_rng(2).poisson(400, 20).astype(float)
    fit = denguefit.fit(series_of(counts), model_of(STEADY), noise="poisson", method="none")
    past = model_past_forecasts(estimate_of(fit), 2, 1)[5:19].T
    assert past == approx(np.tile((counts.cumsum() / np.arange(1, 21))[4:18], (2, 1)), rel=0.004)


def test_the_model_gains_weight_where_it_has_done_better(western):
    estimate, counts = estimate_of(western), western.series.counts
    shuffled = np.random.default_rng(0).permutation(counts)
    assert model_weights(estimate, Baseline(shuffled), 1)[0] > model_weights(estimate, Baseline(counts), 1)[0] + 0.15


def test_the_draws_follow_the_paths_and_then_the_usual_level(projection):
    totals, (central, drawn) = projection.paths(12).sum(axis=1), yearly_cases(projection, 4)
    assert central[0] == approx(np.median(totals), rel=0.01) and not projection.notices()
    assert np.quantile(drawn[:, 0], [0.1, 0.5, 0.9]) == approx(np.quantile(totals, [0.1, 0.5, 0.9]), rel=0.1)
    assert np.median(drawn[:, 3]) == approx(central[1], rel=0.05)
    assert yearly_cases(projection, 1)[0][0] == approx(central[0], rel=1e-6)


def test_a_model_that_cannot_follow_says_so():
    capped = STEADY.replace('"a * b"', '"min(a, 60) * b"')
    series = replace(series_of(WAVE * 2), earlier=np.full(60, 5000.0))
    fit = denguefit.fit(series, model_of(capped, **DRIFTING), method="none", starts=1)
    assert [notice.key for notice in Projection(estimate_of(fit), 0, 1).notices()] == ["forecast.not_followed"]


def test_a_changed_value_acts_on_the_same_projection(western):
    def medians(**values):
        return denguefit.forecast(western, months=6, values=values).to_frame()["median"].to_numpy()

    before, life = medians(), western.values["mosquito_life"]
    assert medians(mosquito_life=life * (1 + 1e-6)) == approx(before, abs=1)
    shares = medians(mosquito_life=0.9 * life) / before
    assert 0.8 < shares[0] < 1 and np.all(np.diff(shares) < 0) and shares[-1] < 0.6


def test_a_changed_factor_scales_a_drifting_forecast():
    fit = denguefit.fit(series_of(100 * np.array(WAVE * 2)), model_of(STEADY, **DRIFTING), draws=10, starts=1)
    before, after = denguefit.forecast(fit), denguefit.forecast(fit, values={"b": 3})
    assert after.to_frame()["median"].tolist() == approx(3 * before.to_frame()["median"], rel=0.01)
    assert "fit.changed" in keys(after)
