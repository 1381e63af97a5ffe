"""How counts scatter about their mean. Each model has at most one unknown, its `size`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.special import betaln, gammaln

from denguefit.arrays import Floats

SMALLEST_MEAN = 1e-9  # added to every mean, so that a count is never impossible


class Noise(ABC):
    is_count = True
    has_size = True

    @abstractmethod
    def size_range(self, observed: Floats) -> tuple[float, float, float]:
        """The smallest size, a first guess, and the largest."""

    @abstractmethod
    def variance(self, means: Floats, size: Any) -> Floats: ...

    @abstractmethod
    def log_likelihood(self, observed: Floats, means: Floats, size: Any) -> Floats: ...

    @abstractmethod
    def sample(self, means: Floats, size: Any, random: np.random.Generator) -> Floats: ...

    def log_prior(self, size: Any) -> Any:
        """The prior density of log(size)."""
        return 0.0


def half_cauchy(size: Any, scale: float) -> Any:
    """A weak prior on log(size) that keeps it off zero (Gelman 2006, Bayesian Analysis 1:515–534)."""
    return np.log(size) - np.log1p((size / scale) ** 2)


class NegativeBinomial(Noise):
    """The variance is mean + (size·mean)²."""

    def size_range(self, observed: Floats) -> tuple[float, float, float]:
        return 1e-4, 0.3, 20.0

    def variance(self, means: Floats, size: Any) -> Floats:
        return means + (size * means) ** 2

    def log_likelihood(self, observed: Floats, means: Floats, size: Any) -> Floats:
        shape = 1 / size**2
        ways = -betaln(shape, observed + 1) - np.log(shape + observed)
        return ways - shape * np.log1p(means / shape) - observed * np.log1p(shape / means)

    def sample(self, means: Floats, size: Any, random: np.random.Generator) -> Floats:
        return _poisson(random.gamma(1 / size**2, means * size**2), random)

    def log_prior(self, size: Any) -> Any:
        return half_cauchy(size, 1.0)


class Poisson(Noise):
    has_size = False

    def size_range(self, observed: Floats) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def variance(self, means: Floats, size: Any) -> Floats:
        return means

    def log_likelihood(self, observed: Floats, means: Floats, size: Any) -> Floats:
        return observed * np.log(means) - means - gammaln(observed + 1)

    def sample(self, means: Floats, size: Any, random: np.random.Generator) -> Floats:
        return _poisson(means, random)


class Normal(Noise):
    """The size is the standard deviation."""

    is_count = False

    def size_range(self, observed: Floats) -> tuple[float, float, float]:
        top = float(np.max(observed))
        return 1e-6 * top, 0.1 * top, 1e6 * top

    def variance(self, means: Floats, size: Any) -> Floats:
        return np.ones_like(means) * size**2

    def log_likelihood(self, observed: Floats, means: Floats, size: Any) -> Floats:
        return -0.5 * ((observed - means) / size) ** 2 - np.log(size)

    def sample(self, means: Floats, size: Any, random: np.random.Generator) -> Floats:
        return random.normal(means, size)


def _poisson(means: Floats, random: np.random.Generator) -> Floats:
    return random.poisson(np.minimum(means, 1e17)).astype(float)


NOISES: dict[str, Noise] = {"negative-binomial": NegativeBinomial(), "poisson": Poisson(), "normal": Normal()}
