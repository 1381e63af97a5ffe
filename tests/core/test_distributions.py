"""Distributions, compared with those of SciPy."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from denguefit import InputError
from denguefit.core.distributions import Distribution
from denguefit.core.documents import checked

SHARES = np.array([0.001, 0.025, 0.2, 0.5, 0.7, 0.975, 0.999])
REFERENCES = {
    "normal": stats.norm(-3, 2),
    "log-normal": stats.lognorm(0.8, scale=5),
    "gamma": stats.gamma(2.5, scale=3),
    "beta": stats.beta(0.7, 12),
    "uniform": stats.uniform(2, 5),
    "log-uniform": stats.loguniform(0.01, 30),
    "triangular": stats.triang(0.5, 1, 6),
}


def assert_same(own, reference):
    values = reference.ppf(SHARES)
    assert own.quantiles(SHARES) == approx(values, rel=1e-7)
    assert own.support == approx(reference.support())
    x = sympy.Symbol("x")
    differences = [float(own.log_density(x).subs(x, value)) - reference.logpdf(value) for value in values]
    assert np.ptp(differences) < 1e-7


@pytest.mark.parametrize("name", REFERENCES)
def test_a_range_and_the_moments_give_the_same_distribution_as_scipy(name):
    reference = REFERENCES[name]
    ends = reference.interval(1 if name.endswith(("uniform", "triangular")) else 0.95)
    assert_same(Distribution(distribution=name, between=list(ends)), reference)
    assert_same(Distribution(distribution=name, mean=reference.mean(), sd=reference.std()), reference)


@pytest.mark.parametrize("mode", [1, 2.5, 7])
def test_a_triangle_may_peak_anywhere(mode):
    own = Distribution(distribution="triangular", between=[1, 7], mode=mode)
    assert_same(own, stats.triang((mode - 1) / 6, 1, 6))


def test_the_density_of_two_unequal_halves_is_the_one_that_is_drawn_from():
    own, x = Distribution(distribution="log-normal", between=[1, 20], value=3), sympy.Symbol("x")
    shares = np.array([0.1, 0.4, 0.6, 0.9])
    densities = 2e-6 / (own.quantiles(shares + 1e-6) - own.quantiles(shares - 1e-6))
    stated = [float(own.log_density(x).subs(x, value)) for value in own.quantiles(shares)]
    assert np.ptp(np.log(densities) - stated) < 1e-6


@pytest.mark.parametrize("name", REFERENCES)
def test_truncation_keeps_the_shape_between_the_limits(name):
    reference = REFERENCES[name]
    own = Distribution(distribution=name, mean=reference.mean(), sd=reference.std())
    lower, upper = reference.ppf([0.3, 0.9])
    assert own.within(lower, upper).quantiles(SHARES) == approx(reference.ppf(0.3 + 0.6 * SHARES))
    assert own.within(lower, np.inf).support == approx((lower, reference.support()[1]))
    assert own.share_between(lower, upper) == approx(0.6)


@settings(max_examples=40)
@given(st.sampled_from(["gamma", "beta"]), st.floats(-20, -0.001), st.floats(-4, 1.5))
def test_any_range_is_the_central_95_percent(name, log_high, log_width):
    ends = np.exp([log_high - 10**log_width, log_high])
    own = Distribution(distribution=name, between=list(ends))
    assert own.quantiles(np.array([0.025, 0.975])) == approx(ends, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "table, cause",
    [
        ({"distribution": "beta", "mean": 0.5, "sd": 0.6}, "an sd below 0.5"),
        ({"distribution": "beta", "mean": 30, "sd": 5}, "between 0 and 1"),
        ({"distribution": "beta", "between": [0, 1]}, "central 95%"),
        ({"distribution": "gamma", "mean": -1, "sd": 1}, "only positive"),
        ({"mean": 1, "sd": 0}, "'sd' should be positive"),
        ({"mean": 1}, "both 'mean' and 'sd'"),
        ({"mean": 1, "sd": 1, "between": [0, 2]}, "either 'between'"),
    ],
)
def test_an_impossible_distribution_is_refused_with_its_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        checked(Distribution, table, "model.toml")
