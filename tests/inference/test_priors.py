"""Priors on fitted and assumed parameters, against the closed forms of conjugate models. All counts are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from pytest import approx

import denguefit
from denguefit.core.periods import Periods
from denguefit.data.observations.measured import Measured
from support import SIR, STEADY, WAVE, command, keys, model_of, series_of, tidy

METHODS = ["bootstrap", "gaussian", "profile", "mcmc"]
MONTHS = Periods.months("2020-01", 12)


def estimate(fit, name):
    return fit.to_frame().set_index("parameter").loc[name]


def require_posterior(fit, name, posterior, mode, method):
    """MCMC has only its Monte Carlo error. The others approximate a skewed posterior, and the bootstrap draws too."""
    row, allowed = estimate(fit, name), {"mcmc": 0.12, "bootstrap": 0.4}.get(method, 0.25)
    assert fit.converged and row["value"] == approx(mode, rel=1e-6)
    assert [row["lower"], row["upper"]] == approx(posterior.interval(0.95), abs=allowed * posterior.std())


@pytest.mark.parametrize("method", METHODS)
def test_a_gamma_prior_with_poisson_counts(method):
    shape, rate = 100, 4
    prior = {"distribution": "gamma", "mean": shape / rate, "sd": shape**0.5 / rate}
    model = model_of(STEADY, 1e6, parameters={"a": {"prior": prior}})
    fit = denguefit.fit(series_of(WAVE), model, noise="poisson", method=method, draws=1000, jobs=1)
    shape, rate = shape + sum(WAVE), rate + len(WAVE)
    require_posterior(fit, "a", scipy.stats.gamma(shape, scale=1 / rate), (shape - 1) / rate, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_normal_prior_with_normal_levels(method):
    values = np.array([-1.2, 0.4, -2.5, -0.7])
    model = model_of(
        STEADY.replace('reported = "a * b"', ""),
        parameters={
            "a": {"fit": False},
            "c": {"value": 1, "fit": True, "prior": {"distribution": "normal", "mean": 1, "sd": 0.8}},
        },
        observations={"gauge": {"level": "c", "noise": "normal", "dispersion": 2}},
    )
    series = replace(series_of([np.nan] * 4), others=(Measured("gauge", MONTHS.edges[:4], MONTHS.edges[1:5], values),))
    fit = denguefit.fit(series, model, method=method, draws=1000, jobs=1)
    precision = 1 / 0.8**2 + 4 / 2**2
    mean = (1 / 0.8**2 + values.sum() / 2**2) / precision
    require_posterior(fit, "c", scipy.stats.norm(mean, precision**-0.5), mean, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_beta_prior_with_binomial_surveys(method):
    first, second, positive, tested = 20, 30, np.array([61.0, 48.0]), np.array([110.0, 90.0])
    prior = {"distribution": "beta", "mean": 0.4, "sd": scipy.stats.beta(first, second).std()}
    model = model_of(
        STEADY.replace('reported = "a * b"', ""),
        parameters={"a": {"fit": False}, "p": {"value": 0.3, "fit": True, "prior": prior}},
        observations={"immune": {"level": "p", "noise": "binomial"}},
    )
    surveys = Measured("immune", MONTHS.edges[[0, 3]], MONTHS.edges[[1, 4]], positive, tested)
    fit = denguefit.fit(replace(series_of([np.nan] * 4), others=(surveys,)), model, method=method, draws=1000, jobs=1)
    first, second = first + positive.sum(), second + (tested - positive).sum()
    require_posterior(fit, "p", scipy.stats.beta(first, second), (first - 1) / (first + second - 2), method)
    likelihood = scipy.stats.binom.logpmf(positive, tested, fit.values["p"]).sum()
    assert fit.documents()["fit"]["log_likelihood"] == approx(likelihood, abs=1e-5)


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        ({"distribution": "gamma", "mean": 2, "sd": 1}, scipy.stats.gamma(4, scale=0.5)),
        ({"distribution": "triangular", "between": [1, 5], "mode": 2}, scipy.stats.triang(0.25, 1, 4)),
    ],
)
def test_a_parameter_that_the_data_ignore_is_called_its_prior_and_follows_it(prior, reference):
    model = model_of(STEADY, 1e6, parameters={"unused": {"value": 3, "fit": True, "prior": prior}})
    fit = denguefit.fit(series_of(WAVE), model, draws=400, jobs=1)
    row = estimate(fit, "unused")
    assert row["verdict"] == "only prior" and "fit.only_prior" in keys(fit) and fit.converged
    assert [row["lower"], row["upper"]] == approx(reference.interval(0.95), rel=0.05)
    assert estimate(fit, "a")["verdict"] == "identifiable"


@pytest.mark.parametrize(("mean", "warnings"), [(10, {"fit.prior_too_low"}), (32, set()), (90, {"fit.prior_too_high"})])
def test_a_prior_that_the_data_contradict_is_named(mean, warnings):
    model = model_of(STEADY, 1e6, parameters={"a": {"prior": {"distribution": "normal", "mean": mean, "sd": 3}}})
    fit = denguefit.fit(series_of(WAVE), model, noise="poisson", method="none")
    assert {key for key in keys(fit) if "prior" in key} == warnings


def test_an_assumed_value_is_drawn_from_its_prior():
    prior = {"distribution": "log-normal", "mean": 0.25, "sd": 0.01}
    model = model_of(SIR, parameters={"gamma": {"value": 0.25, "prior": prior}})
    drawn = denguefit.fit(series_of(20 * np.array(WAVE), 1e5), model, draws=100).documents()["fit"]["draws"]["values"]
    assert (np.mean(drawn["gamma"]), np.std(drawn["gamma"])) == approx((0.25, 0.01), rel=0.03)


@pytest.mark.parametrize("language", ["en", "id"])
def test_the_report_sets_each_prior_beside_its_posterior(language, write, tmp_path):
    model = write(
        "m.toml",
        STEADY.replace("fit = true }", 'fit = true, prior = { distribution = "gamma", mean = 25, sd = 2.5 } }'),
    )
    result = command("fit", write("c.csv", tidy(WAVE)), "--model", model, "--out", tmp_path, "--language", language)
    assert result.exit_code == 0, result.stderr
    (row,) = pd.read_csv(tmp_path / "priors.csv").to_dict("records")
    assert [row["prior_lower"], row["prior_upper"]] == approx(scipy.stats.gamma(100, scale=0.25).interval(0.95))
    assert (tmp_path / "figures" / "priors.png").exists()
    assert {"en": "mode of the joint posterior", "id": "modus posterior bersama"}[language] in (
        tmp_path / "report.html"
    ).read_text("utf-8")
    assert denguefit.load_fit(tmp_path / "fit.json").tables()["priors"]["value"][0] == approx(row["value"])


@pytest.mark.parametrize("distribution", ["uniform", "log-uniform"])
def test_a_flat_prior_leaves_the_estimate_where_the_data_put_it(distribution):
    model = model_of(STEADY, 1e6, parameters={"a": {"prior": {"distribution": distribution, "between": [1, 500]}}})
    assert denguefit.fit(series_of(WAVE), model, noise="poisson", method="none").values["a"] == approx(np.mean(WAVE))
