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
    """Return the share of an age group that has escaped infection at `rate` per year.

    That is the mean of exp(−rate·age) over the ages from `low` to `high` years. The arguments broadcast.
    """
    return np.exp(-rate * low) * exprel(-rate * (high - low))


def susceptible_share(force: Any, infections: int, low: Floats, high: Floats, weights: Floats) -> Floats:
    """Return the share of a population that can catch one serotype and pass it on.

    `force` is per year, and the result has its shape. The age groups run from `low` to `high` years, and have these
    `weights`. Let M_k be the share that has escaped k given serotypes. The result is M_1 if four `infections` count,
    and 3·M_3 − 2·M_4 if only two do.
    """
    each = np.asarray(force, dtype=float)[..., None] / SEROTYPES
    if infections == SEROTYPES:
        return escaped(each, low, high) @ weights / weights.sum()
    return (3 * escaped(3 * each, low, high) - 2 * escaped(4 * each, low, high)) @ weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Counts:
    """A survey's counts. Each array has an entry for every age group, from the youngest, with ages in years."""

    low: Floats
    high: Floats
    tested: Floats
    positive: Floats

    def deviance(self, force: float) -> float:
        """Return −2 times the binomial log-likelihood of a force of infection, less a constant."""
        log_negative = -force * self.low + np.log(exprel(-force * (self.high - self.low)))
        log_positive = np.log(-np.expm1(log_negative))
        return float(-2 * (self.positive @ log_positive + (self.tested - self.positive) @ log_negative))

    def best_force(self) -> float:
        """Return the maximum-likelihood force of infection, per year."""
        found = minimize_scalar(
            lambda log: self.deviance(np.exp(log)), bounds=_SEARCHED, method="bounded", options={"xatol": 1e-9}
        )
        return float(np.exp(found.x))

    def interval(self, force: float, dispersion: float = 1.0) -> list[float]:
        """Return the 95% profile interval about the best `force`, with the binomial variance times `dispersion`."""
        level = self.deviance(force) + dispersion * chdtri(1, 0.05)

        def excess(log: float) -> float:
            return self.deviance(np.exp(log)) - level

        return [float(np.exp(brentq(excess, np.log(force), end) if excess(end) > 0 else end)) for end in _SEARCHED]

    def misfit(self, force: float) -> tuple[float, int]:
        """Return Pearson's χ² and its degrees of freedom. Ages are joined until five of each result are expected."""
        negative = escaped(force, self.low, self.high)
        due = self.tested * np.array([1 - negative, negative])
        bins = [np.zeros(4)]
        gathered = np.zeros(4)
        for entry in np.column_stack([*due, self.positive - due[0], due[0] * negative]):
            gathered = gathered + entry
            if gathered[:2].min() >= _FEWEST_EXPECTED:
                bins = [*bins, gathered]
                gathered = np.zeros(4)
        bins[-1] = bins[-1] + gathered
        _, _, surplus, variance = np.array(bins[1:] or bins).T
        return float(np.sum(surplus**2 / variance)), len(surplus) - 1


def chance_of(statistic: float, freedom: int) -> float | None:
    """Return the p-value of a χ² statistic, or None if it has no degrees of freedom."""
    return float(chdtrc(freedom, max(statistic, 0.0))) if freedom > 0 else None
