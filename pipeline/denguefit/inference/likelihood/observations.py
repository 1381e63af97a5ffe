"""The observations of one observable, which are one block of a fit's residuals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.likelihood.noise import Noise
from denguefit.model import CASES


def intervals_of(series: CaseSeries) -> tuple[Integers, Integers, Floats]:
    """Return the first period, the end and the value of each count and each sum in a series, in the order of time."""
    single = [(period, period + 1, count) for period, count in enumerate(series.counts) if not np.isnan(count)]
    firsts, ends, counts = np.reshape(sorted([*single, *series.sums]), (-1, 3)).T
    return firsts.astype(int), ends.astype(int), counts


@dataclass(frozen=True, eq=False)
class Observations:
    """What was seen of one observable, and the noise that it is taken to have.

    Each observation covers the periods `first <= number < end`. That is one period, unless a running total after a gap
    tells only the sum of several. Observations are in the order of time, and do not overlap.

    Three kinds of array recur here, each along its last axis. `means` are the model's expected values by period.
    `totals` are their sums over each observation's periods. The `target` is what the fit compares: the totals
    themselves, or their running sum where `is_cumulative`.
    """

    observable: str
    firsts: Integers
    ends: Integers
    values: Floats
    noise: Noise
    is_cumulative: bool = False

    @classmethod
    def of(cls, series: CaseSeries, noise: Noise, is_cumulative: bool = False) -> Observations:
        """Return the observations of the cases in a series."""
        return cls(CASES, *intervals_of(series), noise, is_cumulative)

    def totals(self, means: Floats) -> Floats:
        """Add up the means of each observation's periods."""
        edges = np.column_stack([self.firsts, self.ends]).ravel()
        return np.add.reduceat(means[..., : edges[-1]], edges[:-1], axis=-1)[..., ::2]

    def target(self, totals: Floats) -> Floats:
        """Return what the fit compares, given a value for each observation."""
        return np.cumsum(totals, axis=-1) if self.is_cumulative else totals

    @cached_property
    def scales(self) -> Floats:
        """Each observation's dispersion, as a multiple of a single period's."""
        return self.noise.scale_of_sum(np.where(self.is_cumulative, 1.0, self.ends - self.firsts))

    def r_squared(self, totals: Floats) -> float:
        """Return R² by period, with each sum shared evenly among its periods. It is NaN where the values never vary."""
        periods = self.ends - self.firsts
        spread = np.sum((self.values - periods * self.values.sum() / periods.sum()) ** 2 / periods)
        return float(1 - np.sum((self.values - totals) ** 2 / periods) / spread) if spread else np.nan

    def variance(self, target: Floats, dispersion: Any) -> Floats:
        """Return each observation's variance about the target, given the dispersion of a single period."""
        return self.noise.variance(target, dispersion * self.scales)

    def log_likelihood(self, target: Floats, dispersion: Any) -> Floats:
        """Return the log likelihood of all the observations together, given the model's target."""
        return self.noise.log_likelihood(self.target(self.values), target, dispersion * self.scales).sum(axis=-1)

    def score(self, target: Floats, dispersion: Any) -> Floats:
        """Return the derivative of the log likelihood with respect to each observation's target."""
        return self.noise.score(self.target(self.values), target, dispersion * self.scales)

    def dispersion_range(self) -> tuple[float, float, float]:
        """Return the smallest dispersion, a first guess, and the largest."""
        return self.noise.dispersion_range(self.target(self.values))

    def log_prior(self, dispersion: Any) -> Any:
        """Return the log of the prior density of log(dispersion), up to a constant."""
        return self.noise.log_prior(dispersion)
