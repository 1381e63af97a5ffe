"""Noise models, which say how an observation scatters about its mean.

To add one, subclass `Noise` and list an instance in `NOISES`. The option `noise` then accepts its name, and the
compiled fit, the four methods of uncertainty, forecasts and the comparison of models all use its own deviance.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from scipy.special import betaln, gammaln, xlog1py, xlogy

from denguefit.core.arrays import Floats
from denguefit.inference.likelihood.deviance import DISPERSION, MEAN, OBSERVED, PoissonDeviance, array_function

SMALLEST_MEAN = 1e-9  # This is added to every mean, so that no count is impossible.


class Noise(ABC):
    """A distribution of one observation, given its mean and at most one unknown, the `dispersion`.

    The numerical methods take arrays that broadcast against one another.

    Attributes
    ----------
    name
        What the option `noise` and fit.json call it.
    is_count
        Whether it scatters whole counts about a positive mean. If not, it scatters amounts.
    has_dispersion
        Whether the dispersion is estimated.
    needs_trials
        Whether each observation is a share of a number tested. That number then stands in the dispersion's place.
    """

    name: str
    is_count = True
    has_dispersion = True
    needs_trials = False

    @property
    def has_positive_mean(self) -> bool:
        """Whether the mean must be above zero, as that of a count must."""
        return self.is_count

    def allows(self, observed: Floats) -> bool:
        """Return whether all these values could be observed under this noise."""
        return not self.has_positive_mean or bool((observed >= 0).all())

    @abstractmethod
    def deviance(self, observed: sympy.Expr, mean: sympy.Expr, dispersion: sympy.Expr) -> sympy.Expr:
        """Return the deviance as a SymPy expression: twice what the log likelihood loses against a perfect mean.

        The fit minimizes its sum. The derivatives and the compiled code are generated from it.
        """

    @abstractmethod
    def saturated_log_likelihood(self, observed: Floats, dispersion: Any) -> Floats:
        """Return the log likelihood of each observation where the mean is perfect, so that the deviance is zero."""

    @abstractmethod
    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        """Return the smallest dispersion that is allowed for these observations, a first guess, and the largest."""

    @abstractmethod
    def variance(self, means: Floats, dispersion: Any) -> Floats:
        """Return the variance of an observation about each mean, or more exactly the inverse of its information."""

    @abstractmethod
    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        """Return one random observation about each mean."""

    def log_prior(self, dispersion: Any) -> Any:
        """Return the log of the prior density of log(dispersion), up to a constant. By default it is flat."""
        return 0.0

    def scale_of_sum(self, periods: Floats) -> Floats:
        """Return the dispersion of a sum over that many like periods, as a multiple of one period's."""
        return periods ** (-0.5 if self.is_count else 0.5)

    @cached_property
    def formula(self) -> sympy.Expr:
        """The deviance in the symbols that the generated code expects."""
        return self.deviance(OBSERVED, MEAN, DISPERSION)

    @cached_property
    def _score(self) -> sympy.Expr:
        return -self.formula.diff(MEAN) / 2

    def score(self, observed: Floats, means: Floats, dispersion: Any) -> Floats:
        """Return the derivative of each observation's log likelihood with respect to its mean."""
        return array_function(self._score)(observed, means, dispersion)

    def log_likelihood(self, observed: Floats, means: Floats, dispersion: Any) -> Floats:
        """Return the log likelihood of each observation, with every constant."""
        deviance = array_function(self.formula)(observed, means, dispersion)
        return self.saturated_log_likelihood(observed, dispersion) - deviance / 2


def half_cauchy(dispersion: Any, scale: float) -> Any:
    """Return the log of a half-Cauchy prior, as a density of log(dispersion), whose mode is then off zero.

    This is the weak prior of Gelman (2006), Bayesian Analysis 1:515–534.
    """
    return np.log(dispersion) - np.log1p((dispersion / scale) ** 2)


class NegativeBinomial(Noise):
    """Counts whose variance is mean + (dispersion·mean)²."""

    name = "negative-binomial"

    def deviance(self, observed: sympy.Expr, mean: sympy.Expr, dispersion: sympy.Expr) -> sympy.Expr:
        shape = 1 / dispersion**2
        return PoissonDeviance(observed, mean) - PoissonDeviance(observed + shape, mean + shape)

    def saturated_log_likelihood(self, observed: Floats, dispersion: Any) -> Floats:
        shape = 1 / dispersion**2
        ways = -betaln(shape, observed + 1) - np.log(shape + observed)
        return ways - shape * np.log1p(observed / shape) - xlog1py(observed, shape / np.maximum(observed, 1e-100))

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        return 1e-4, 0.3, 20.0

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return means + (dispersion * means) ** 2

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return _poisson(random.gamma(1 / dispersion**2, means * dispersion**2), random)

    def log_prior(self, dispersion: Any) -> Any:
        return half_cauchy(dispersion, 1.0)


class Poisson(Noise):
    """Counts whose variance is their mean."""

    name = "poisson"
    has_dispersion = False

    def deviance(self, observed: sympy.Expr, mean: sympy.Expr, dispersion: sympy.Expr) -> sympy.Expr:
        return PoissonDeviance(observed, mean)

    def saturated_log_likelihood(self, observed: Floats, dispersion: Any) -> Floats:
        return xlogy(observed, observed) - observed - gammaln(observed + 1)

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return means

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return _poisson(means, random)


class Normal(Noise):
    """Amounts with a constant standard deviation, which is the dispersion."""

    name = "normal"
    is_count = False

    def deviance(self, observed: sympy.Expr, mean: sympy.Expr, dispersion: sympy.Expr) -> sympy.Expr:
        return ((mean - observed) / dispersion) ** 2

    def saturated_log_likelihood(self, observed: Floats, dispersion: Any) -> Floats:
        return -np.log(np.sqrt(2 * np.pi) * dispersion)

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        top = float(np.abs(observed).max()) or 1.0
        return 1e-6 * top, 0.1 * top, 1e6 * top

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return np.ones_like(means) * dispersion**2

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return random.normal(means, dispersion)


class LogNormal(Noise):
    """Positive amounts whose logarithm is normal. The model gives their median, and the dispersion is on that scale."""

    name = "log-normal"
    is_count = False
    has_positive_mean = True

    def allows(self, observed: Floats) -> bool:
        return bool((observed > 0).all())

    def deviance(self, observed: sympy.Expr, mean: sympy.Expr, dispersion: sympy.Expr) -> sympy.Expr:
        return (sympy.log(mean / observed) / dispersion) ** 2

    def saturated_log_likelihood(self, observed: Floats, dispersion: Any) -> Floats:
        return -np.log(np.sqrt(2 * np.pi) * dispersion * observed)

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        return 1e-6, 0.3, 20.0

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return (dispersion * means) ** 2

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return random.lognormal(np.log(means), dispersion)

    def scale_of_sum(self, periods: Floats) -> Floats:
        return periods**-0.5


class Binomial(Noise):
    """The share of those tested who are positive. The model gives the chance of that, from 0 to 1."""

    name = "binomial"
    has_dispersion = False
    needs_trials = True

    def deviance(self, observed: sympy.Expr, mean: sympy.Expr, dispersion: sympy.Expr) -> sympy.Expr:
        return dispersion * (
            PoissonDeviance(observed, mean) + PoissonDeviance(1 - observed, 1 + 2 * SMALLEST_MEAN - mean)
        )

    def saturated_log_likelihood(self, observed: Floats, dispersion: Any) -> Floats:
        positive, negative = dispersion * observed, dispersion * (1 - observed)
        ways = gammaln(dispersion + 1) - gammaln(positive + 1) - gammaln(negative + 1)
        return ways + xlogy(positive, observed) + xlogy(negative, 1 - observed)

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        return 1.0, 1.0, 1.0

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return means * np.maximum(1 - means, SMALLEST_MEAN) / dispersion

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return random.binomial(np.round(dispersion).astype(np.int64), np.clip(means, 0, 1)) / dispersion


def _poisson(means: Floats, random: np.random.Generator) -> Floats:
    return random.poisson(np.minimum(means, 1e17)).astype(float)


NOISES: dict[str, Noise] = {
    noise.name: noise for noise in (NegativeBinomial(), Poisson(), Normal(), LogNormal(), Binomial())
}
