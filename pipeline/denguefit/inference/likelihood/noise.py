"""How counts scatter about their mean. Each model has at most one unknown, its `dispersion`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.special import betaln, gammaln

from denguefit.core.arrays import Floats

SMALLEST_MEAN = 1e-9  # added to every mean, so that a count is never impossible


class Noise(ABC):
    name: str
    is_count = True
    has_dispersion = True

    @abstractmethod
    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        """The smallest dispersion, a first guess, and the largest."""

    @abstractmethod
    def variance(self, means: Floats, dispersion: Any) -> Floats: ...

    @abstractmethod
    def log_likelihood(self, observed: Floats, means: Floats, dispersion: Any) -> Floats: ...

    @abstractmethod
    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats: ...

    def log_prior(self, dispersion: Any) -> Any:
        """The prior density of log(dispersion)."""
        return 0.0

    def scale_of_sum(self, months: Floats) -> Floats:
        """The dispersion of a sum of so many like months, over that of one."""
        return months ** (-0.5 if self.is_count else 0.5)


def half_cauchy(dispersion: Any, scale: float) -> Any:
    """Gelman's weak prior (2006, Bayesian Analysis 1:515–534). As a density of the logarithm, its mode is off zero."""
    return np.log(dispersion) - np.log1p((dispersion / scale) ** 2)


class NegativeBinomial(Noise):
    """The variance is mean + (dispersion·mean)²."""

    name = "negative-binomial"

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        return 1e-4, 0.3, 20.0

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return means + (dispersion * means) ** 2

    def log_likelihood(self, observed: Floats, means: Floats, dispersion: Any) -> Floats:
        shape = 1 / dispersion**2
        ways = -betaln(shape, observed + 1) - np.log(shape + observed)
        return ways - shape * np.log1p(means / shape) - observed * np.log1p(shape / means)

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return _poisson(random.gamma(1 / dispersion**2, means * dispersion**2), random)

    def log_prior(self, dispersion: Any) -> Any:
        return half_cauchy(dispersion, 1.0)


class Poisson(Noise):
    name = "poisson"
    has_dispersion = False

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return means

    def log_likelihood(self, observed: Floats, means: Floats, dispersion: Any) -> Floats:
        return observed * np.log(means) - means - gammaln(observed + 1)

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return _poisson(means, random)


class Normal(Noise):
    """The dispersion is the standard deviation."""

    name = "normal"
    is_count = False

    def dispersion_range(self, observed: Floats) -> tuple[float, float, float]:
        top = float(np.max(observed))
        return 1e-6 * top, 0.1 * top, 1e6 * top

    def variance(self, means: Floats, dispersion: Any) -> Floats:
        return np.ones_like(means) * dispersion**2

    def log_likelihood(self, observed: Floats, means: Floats, dispersion: Any) -> Floats:
        return -0.5 * ((observed - means) / dispersion) ** 2 - np.log(dispersion)

    def sample(self, means: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        return random.normal(means, dispersion)


def _poisson(means: Floats, random: np.random.Generator) -> Floats:
    return random.poisson(np.minimum(means, 1e17)).astype(float)


NOISES: dict[str, Noise] = {noise.name: noise for noise in (NegativeBinomial(), Poisson(), Normal())}
