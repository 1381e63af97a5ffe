"""The catalytic model: four serotypes share a constant force of infection Λ, per year.

The formulas are those of Cattarino and others (2020), Science Translational Medicine 12:eaax4144.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtrc, chdtri, exprel

from denguefit.core.arrays import Floats

SEROTYPES = 4
_SEARCHED = np.log([1e-9, 50.0])
_FEWEST_EXPECTED = 5


def escaped(rate: Any, low: Any, high: Any) -> Floats:
    """The mean of exp(−rate·age) over the ages from `low` to `high`."""
    return np.exp(-rate * low) * exprel(-rate * (high - low))


def susceptible_share(force: Any, infections: int, low: Floats, high: Floats, weights: Floats) -> Floats:
    """The share of a population, in age groups of these weights, that can catch one serotype and pass it on.

    With M_k the share that has escaped k given serotypes, it is M_1 if four infections count, and 3·M_3 − 2·M_4 if
    only two do. The result has the shape of `force`.
    """
    each = np.asarray(force, dtype=float)[..., None] / SEROTYPES
    if infections == SEROTYPES:
        return escaped(each, low, high) @ weights / weights.sum()
    return (3 * escaped(3 * each, low, high) - 2 * escaped(4 * each, low, high)) @ weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Counts:
    """A survey, with an entry for each age group, from the youngest."""

    low: Floats
    high: Floats
    tested: Floats
    positive: Floats

    def deviance(self, force: float) -> float:
        """−2 times the binomial log-likelihood, less a constant."""
        log_negative = -force * self.low + np.log(exprel(-force * (self.high - self.low)))
        log_positive = np.log(-np.expm1(log_negative))
        return float(-2 * (self.positive @ log_positive + (self.tested - self.positive) @ log_negative))

    def best_force(self) -> float:
        found = minimize_scalar(
            lambda log: self.deviance(np.exp(log)), bounds=_SEARCHED, method="bounded", options={"xatol": 1e-9}
        )
        return float(np.exp(found.x))

    def interval(self, force: float, dispersion: float = 1.0) -> list[float]:
        """The 95% profile interval about the best `force`, for counts with `dispersion` times the binomial variance."""
        level = self.deviance(force) + dispersion * chdtri(1, 0.05)

        def excess(log: float) -> float:
            return self.deviance(np.exp(log)) - level

        return [float(np.exp(brentq(excess, np.log(force), end) if excess(end) > 0 else end)) for end in _SEARCHED]

    def misfit(self, force: float) -> tuple[float, int]:
        """Pearson's χ² and its degrees of freedom. Neighbouring ages are joined until five of each result are due."""
        negative = escaped(force, self.low, self.high)
        due = self.tested * np.array([1 - negative, negative])
        bins, gathered = [np.zeros(4)], np.zeros(4)
        for entry in np.column_stack([*due, self.positive - due[0], due[0] * negative]):
            gathered = gathered + entry
            if gathered[:2].min() >= _FEWEST_EXPECTED:
                bins, gathered = [*bins, gathered], np.zeros(4)
        bins[-1] = bins[-1] + gathered
        _, _, surplus, variance = np.array(bins[1:] or bins).T
        return float(np.sum(surplus**2 / variance)), len(surplus) - 1


def chance_of(statistic: float, freedom: int) -> float | None:
    """The p-value of a χ² statistic. None where there is nothing to test."""
    return float(chdtrc(freedom, max(statistic, 0.0))) if freedom > 0 else None
