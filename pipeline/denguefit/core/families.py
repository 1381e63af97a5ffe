"""The mathematics of each family of distributions, and how a family's own parameters follow from what a user states."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
import sympy
from scipy import special

from denguefit.core.arrays import Floats

_TAIL = 0.025  # This share lies on each side of the central 95%.
_TAIL_SCORE = float(special.ndtri(0.975))


class Family(Protocol):
    """One distribution. `share_below` and `log_density` hold within its support, the latter up to a constant."""

    @property
    def support(self) -> tuple[float, float]: ...

    def share_below(self, value: float) -> float: ...

    def quantiles(self, shares: Floats) -> Floats: ...

    def log_density(self, x: sympy.Expr) -> sympy.Expr: ...


@dataclass(frozen=True)
class _Uniform:
    support: tuple[float, float]

    def share_below(self, value: float) -> float:
        low, high = self.support
        return (value - low) / (high - low)

    def quantiles(self, shares: Floats) -> Floats:
        low, high = self.support
        return low + shares * (high - low)

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.S.Zero


@dataclass(frozen=True)
class _Triangular:
    support: tuple[float, float]
    mode: float

    def share_below(self, value: float) -> float:
        low, high = self.support
        if value < self.mode:
            return (value - low) ** 2 / ((high - low) * (self.mode - low))
        return 1 - (high - value) ** 2 / ((high - low) * (high - self.mode))

    def quantiles(self, shares: Floats) -> Floats:
        low, high = self.support
        rising = low + np.sqrt(shares * (high - low) * (self.mode - low))
        falling = high - np.sqrt((1 - shares) * (high - low) * (high - self.mode))
        return np.where(shares * (high - low) < self.mode - low, rising, falling)

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        sides = [sympy.log((x - end) / (self.mode - end)) for end in self.support if end != self.mode]
        return sympy.Piecewise((sides[0], x < self.mode), (sides[-1], True))


@dataclass(frozen=True)
class _Normal:
    """A normal distribution whose two halves may differ. The central 95% reaches `below` and `above` the median."""

    median: float
    below: float
    above: float
    support = (-math.inf, math.inf)

    def share_below(self, value: float) -> float:
        reach = self.below if value < self.median else self.above
        return float(special.ndtr(_TAIL_SCORE * (value - self.median) / reach))

    def quantiles(self, shares: Floats) -> Floats:
        scores = special.ndtri(np.clip(shares, 1e-12, 1 - 1e-12)) / _TAIL_SCORE
        return self.median + scores * np.where(scores < 0, self.below, self.above)

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        lower, upper = (-((_TAIL_SCORE * (x - self.median) / reach) ** 2) / 2 for reach in (self.below, self.above))
        if math.isclose(self.below, self.above):
            return lower
        # Each half holds half of the mass, so the wider one is lower.
        return sympy.Piecewise((lower, x < self.median), (upper + math.log(self.below / self.above), True))


@dataclass(frozen=True)
class _OnLogScale:
    """The distribution of a number whose logarithm has the distribution `logarithm`."""

    logarithm: Family
    support: tuple[float, float] = (0.0, math.inf)

    def share_below(self, value: float) -> float:
        return self.logarithm.share_below(math.log(value))

    def quantiles(self, shares: Floats) -> Floats:
        return np.exp(self.logarithm.quantiles(shares))

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        return self.logarithm.log_density(sympy.log(x)) - sympy.log(x)


@dataclass(frozen=True)
class _Gamma:
    shape: float
    scale: float
    support = (0.0, math.inf)

    def share_below(self, value: float) -> float:
        return float(special.gammainc(self.shape, value / self.scale))

    def quantiles(self, shares: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, np.minimum(shares, 1 - 1e-12))

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        return _log_power(x, self.shape) - x / self.scale


@dataclass(frozen=True)
class _Beta:
    alpha: float
    beta: float
    support = (0.0, 1.0)

    def share_below(self, value: float) -> float:
        return float(special.betainc(self.alpha, self.beta, value))

    def quantiles(self, shares: Floats) -> Floats:
        return special.betaincinv(self.alpha, self.beta, shares)

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        return _log_power(x, self.alpha) + _log_power(1 - x, self.beta)


def _log_power(x: sympy.Expr, shape: float) -> sympy.Expr:
    """Return log(x^(shape − 1)). A shape that is 1 but for rounding must not make this infinite at 0."""
    return sympy.S.Zero if math.isclose(shape, 1) else (shape - 1) * sympy.log(x)


def _root(function: Callable[[float], float], lowest: float, highest: float) -> float:
    """Return the root of a function between two positive numbers, which may be many orders of magnitude apart."""
    import scipy.optimize  # Few distributions need it, and it is slow to import.

    ends = math.log(lowest), math.log(highest)
    return math.exp(scipy.optimize.brentq(lambda logarithm: function(math.exp(logarithm)), *ends, xtol=1e-14))


@lru_cache(maxsize=256)
def with_range(name: str, low: float, high: float, middle: float | None = None) -> Family:
    """Return the named distribution with this range, as `Distribution` defines it. `middle` is a median or a mode."""
    if name.startswith("log-"):
        log_low, log_high = np.log([low, high])
        logarithm = with_range(name.removeprefix("log-"), log_low, log_high, middle and np.log(middle))
        return _OnLogScale(logarithm, (low, high)) if name == "log-uniform" else _OnLogScale(logarithm)
    middle = (low + high) / 2 if middle is None else middle
    if name == "normal":
        return _Normal(middle, middle - low, high - middle)
    if name == "triangular":
        return _Triangular((low, high), middle)
    if name == "uniform":
        return _Uniform((low, high))
    largest_shape = 100 * (high / (high - low)) ** 2
    if name == "gamma":

        def gamma(shape: float) -> _Gamma:
            return _Gamma(shape, high / special.gammaincinv(shape, 1 - _TAIL))

        return gamma(_root(lambda shape: gamma(shape).share_below(low) - _TAIL, 1e-3, largest_shape))

    def beta(alpha: float) -> _Beta:
        largest = 100 * (alpha + 1) / high
        return _Beta(alpha, _root(lambda other: special.betainc(alpha, other, high) - 1 + _TAIL, 1e-12, largest))

    return beta(_root(lambda alpha: beta(alpha).share_below(low) - _TAIL, 1e-3, largest_shape))


@lru_cache(maxsize=256)
def with_moments(name: str, mean: float, sd: float) -> Family:
    """Return the named distribution with this mean and standard deviation. A triangular one is symmetric."""
    reaches = {"normal": _TAIL_SCORE, "uniform": math.sqrt(3), "triangular": math.sqrt(6)}
    if name in reaches:
        return with_range(name, mean - reaches[name] * sd, mean + reaches[name] * sd)
    relative_variance = (sd / mean) ** 2
    if name == "gamma":
        return _Gamma(1 / relative_variance, mean * relative_variance)
    if name == "beta":
        size = mean * (1 - mean) / sd**2 - 1
        return _Beta(mean * size, (1 - mean) * size)
    if name == "log-normal":
        variance = math.log1p(relative_variance)
        return _OnLogScale(with_moments("normal", math.log(mean) - variance / 2, math.sqrt(variance)))
    # A log-uniform distribution whose logarithm has the width 2h has the relative variance h·coth(h) − 1.
    width = 2 * _root(lambda half: half / math.tanh(half) - 1 - relative_variance, 1e-12, 2 + relative_variance)
    low = mean * width / math.expm1(width)
    return with_range(name, low, low * math.exp(width))
