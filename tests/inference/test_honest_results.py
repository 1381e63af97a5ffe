"""Fits whose numbers once looked right and were not.

The files in faults/ are synthetic, except for yap.csv and fais.csv. Those hold counts from Funk and others (2016),
PLoS Neglected Tropical Diseases 10:e0005173.
"""

from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from pytest import approx

import denguefit
from support import STEADY, command, keys, model_of, series_of

FAULTS = Path(__file__).parent / "faults"
QUICK = {"population": 1e6, "method": "none", "jobs": 1}


@pytest.mark.parametrize("method", ["bootstrap", "gaussian", "profile"])
def test_draws_stay_where_the_likelihood_allows_and_intervals_agree(method):
    fit = denguefit.fit(FAULTS / "fais.csv", FAULTS / "funk.toml", population=294, method=method, draws=100, jobs=1)
    stored = fit.documents()["fit"]
    # 155 of 294 people were reported, and the profile likelihood of the reported share ends at 0.069.
    assert min(stored["draws"]["values"]["rep"]) > 0.06 and len(stored["draws"]["r0"]) > 80
    assert fit.r0_interval[0] <= fit.r0_noise_interval[0] < fit.r0_noise_interval[1] <= fit.r0_interval[1]
    assert stored["reported_share_interval"][0] <= stored["estimates"]["rep"]["lower"]


def test_r0_is_given_for_each_bite_and_from_person_to_person():
    fit = denguefit.fit(FAULTS / "yap.csv", FAULTS / "funk.toml", method="none")
    values = fit.values
    survival = 1 / (1 + values["inc_m"] / values["life"])
    between_people = values["m"] * values["b_h"] * values["b_m"] * values["inf_h"] * values["life"] * survival
    assert f"each mosquito bite as a generation; from person to person it is {between_people:#.3g}." in repr(fit)


def test_the_date_of_a_step_is_not_left_on_the_edge_of_a_month():
    fit = denguefit.fit(FAULTS / "step-date.csv", FAULTS / "step-date.toml", counts="monthly", **QUICK)
    assert fit.values["day"] == approx(14.645, abs=1e-3) and fit.converged and "fit.on_kink" not in keys(fit)


@pytest.mark.parametrize("seed", range(12))
def test_the_date_of_a_step_is_as_likely_as_a_search_through_every_month_finds(seed):
    random, months = np.random.default_rng(seed), np.arange(24)
    day, cut = random.uniform(3, 20), random.uniform(0.3, 0.8)
    counts = random.poisson(1000 * (1 - cut * np.clip(months + 1 - day, 0, 1)))

    def deviance(values):
        means = values[0] * (1 - values[1] * np.clip(months + 1 - values[2], 0, 1))
        return 2 * np.sum(counts * np.log(counts / means) - counts + means)

    least = min(
        scipy.optimize.minimize(
            deviance, [1000, cut, at + 0.5], bounds=[(1, 1e4), (0.01, 0.99), (at, at + 1)], method="Powell"
        ).fun
        for at in range(int(day) - 1, int(day) + 2)
    )
    fit = denguefit.fit(series_of(counts, start="2021-01"), FAULTS / "step-date.toml", noise="poisson", **QUICK)
    assert fit.objective < least + 1e-3


def test_an_optimum_that_is_a_kink_is_called_one():
    counts = [1000] * 9 + [1100, 330] + [400] * 13
    fit = denguefit.fit(series_of(counts, start="2021-01"), FAULTS / "step-date.toml", noise="poisson", **QUICK)
    assert fit.values["day"] == approx(10, abs=1e-3) and "fit.on_kink" in keys(fit)


@pytest.mark.parametrize("seed", range(4))
def test_an_optimum_has_seven_digits(seed):
    random, edges = np.random.default_rng(seed), np.arange(21.0)

    def means(values):
        return values[0] * np.diff(-np.exp(-values[1] * edges)) / values[1] + values[2]

    counts = np.abs(means([300, 0.2, 40]) + random.normal(0, 25, 20))
    exact = scipy.optimize.least_squares(
        lambda values: means(values) - counts, [300, 0.2, 40], "cs", method="trf", xtol=1e-15, ftol=None, gtol=1e-13
    )
    free = {"a": {"value": 100}, "b": {"value": 0.5, "fit": True}, "c": {"value": 10, "fit": True}}
    model = model_of(STEADY, 1e6, reported="a * exp(-b * t) + c", parameters=free)
    fit = denguefit.fit(series_of(counts), model, noise="normal", method="none", jobs=1)
    assert [fit.values[name] for name in "abc"] == approx(exact.x, rel=2e-7)
    assert fit.objective == approx(2 * exact.cost, rel=1e-7)


def test_a_flat_series_has_no_peak_and_no_r_squared():
    fit = denguefit.fit(FAULTS / "constant.csv", population=1e6, draws=20)
    assert fit.documents()["fit"]["peak_month"] is None
    assert "never vary" in repr(fit) and "peak" not in repr(fit) and "of –" not in repr(fit)


def test_an_r0_on_its_bound_is_not_said_to_follow_from_immunity():
    said = repr(denguefit.fit(FAULTS / "spike.csv", **QUICK))
    assert "set by the bounds of" in said and "it follows from taking" not in said


def test_a_normal_likelihood_has_its_constant():
    models = [FAULTS / "flat.toml", FAULTS / "trend.toml"]
    table = denguefit.compare_models(FAULTS / "level.csv", models, noise="normal", **QUICK).to_frame()
    assert table.set_index("model")["log_likelihood"]["flat"] == approx(-108.17, abs=0.005)


def test_models_are_compared_though_one_falls_back_on_normal_noise(tmp_path):
    models = f"provincial,{FAULTS / 'flat.toml'}"
    result = command(
        "compare-models", FAULTS / "zero-runs.csv", "--models", models, "--population", 1e6, "--out", tmp_path
    )
    assert (
        "The counts prefer provincial" in result.stdout and "every model was fitted with normal noise" in result.stderr
    )


def test_a_handful_of_cases_gets_no_bootstrap_interval_that_is_too_low():
    fit = denguefit.fit(series_of([1, 0, 2, 0]), model_of(STEADY, 1e6), noise="poisson")
    upper = scipy.optimize.brentq(lambda mean: 2 * (3 * np.log(3 / (4 * mean)) - 3 + 4 * mean) - 1.96**2, 1, 5)
    assert fit.to_frame()["upper"][0] == approx(upper, rel=0.01) and "fit.few_events" in keys(fit)
