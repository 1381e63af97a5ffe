"""Noise models: their likelihoods against SciPy's, and a new one that is added in one place."""

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import sympy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.inference.likelihood.noise import NOISES, Noise
from support import STEADY, WAVE, command, tidy


@given(st.integers(0, 10**6), st.floats(1e-3, 1e6), st.floats(1e-2, 20))
def test_likelihoods_are_scipys(count, mean, dispersion):
    shape = dispersion**-2
    expected = {
        "poisson": scipy.stats.poisson.logpmf(count, mean),
        "negative-binomial": scipy.stats.nbinom.logpmf(count, shape, shape / (shape + mean)),
        "normal": scipy.stats.norm.logpdf(count, mean, dispersion),
    }
    found = {name: NOISES[name].log_likelihood(np.float64(count), np.float64(mean), dispersion) for name in expected}
    assert found == approx(expected, rel=1e-7, abs=1e-7)


class Cauchy(Noise):
    """Heavy tails with a fixed scale of 5, whose best fit is neither the mean nor the median."""

    name = "cauchy"
    is_count = has_dispersion = False

    def deviance(self, observed, mean, dispersion):
        return 2 * sympy.log(1 + ((observed - mean) / 5) ** 2)

    def saturated_log_likelihood(self, observed, dispersion):
        return -np.log(5 * np.pi)

    def dispersion_range(self, observed):
        return 1.0, 1.0, 1.0

    def variance(self, means, dispersion):
        return np.full_like(means, 2 * 5**2)  # A Cauchy has no variance, so this is the inverse of its information.

    def sample(self, means, dispersion, random):
        return means + 5 * random.standard_cauchy(means.shape)


@pytest.mark.parametrize("method", ["bootstrap", "gaussian", "profile", "mcmc"])
def test_a_new_noise_model_is_fitted_with_its_own_deviance(method, monkeypatch, write, tmp_path):
    monkeypatch.setitem(NOISES, Cauchy.name, Cauchy())
    arguments = [write("cases.csv", tidy(WAVE)), "--model", write("steady.toml", STEADY), "--out", tmp_path]
    result = command("fit", *arguments, "--noise", "cauchy", "--method", method, "--draws", 40)

    def deviance(mean):
        return -2 * np.sum(scipy.stats.cauchy.logpdf(WAVE, mean, 5) - scipy.stats.cauchy.logpdf(0, 0, 5))

    best = scipy.optimize.minimize_scalar(deviance, bounds=(5, 25), options={"xatol": 1e-9})
    fit = denguefit.load_fit(tmp_path / "fit.json")
    assert abs(best.x - np.mean(WAVE)) > 10 and "Traceback" not in result.stderr
    assert (fit.values["a"], fit.objective) == approx((best.x, best.fun), rel=1e-4)
    assert fit.to_frame()["lower"][0] < best.x < fit.to_frame()["upper"][0]
    assert "cauchy noise" in (tmp_path / "report.html").read_text("utf-8")
    assert len(denguefit.forecast(fit).to_frame()) == 3
