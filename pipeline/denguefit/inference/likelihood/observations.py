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

    The solver stops on a grid of days, which holds the edges of every series' periods. An observation covers the steps
    `first <= number < end` of that grid. Observations are in the order of time, and do not overlap.

    Three kinds of array recur here, each along its last axis. `means` are the model's expected values by step. `totals`
    are their sums over each observation's steps. The `target` is what the fit compares: the totals themselves, or their
    running sum where `is_cumulative`.

    Attributes
    ----------
    periods
        How many of its series' own periods each observation covers. That is 1, unless a running total after a gap
        tells only the sum of several.
    fixed_dispersion
        The dispersion, if it is known and so is not estimated.
    out_of
        For a survey, the number tested. The `values` are then the shares that were positive.
    """

    observable: str
    firsts: Integers
    ends: Integers
    values: Floats
    noise: Noise
    periods: Integers
    fixed_dispersion: float | None = None
    is_cumulative: bool = False
    out_of: Floats | None = None

    @classmethod
    def of(cls, series: CaseSeries, noise: Noise) -> Observations:
        """Return the observations of the cases in a series, on the grid of its own periods."""
        firsts, ends, counts = intervals_of(series)
        return cls(CASES, firsts, ends, counts, noise, ends - firsts)

    @property
    def has_dispersion(self) -> bool:
        """Whether the fit estimates a dispersion for these observations."""
        return self.noise.has_dispersion and self.fixed_dispersion is None

    @property
    def is_signed(self) -> bool:
        """Whether the model's values may be negative. Any others are held just above zero."""
        return not self.noise.has_positive_mean and self.observable != CASES

    def totals(self, means: Floats) -> Floats:
        """Add up the means of each observation's steps."""
        edges = np.column_stack([self.firsts, self.ends]).ravel()
        return np.add.reduceat(means[..., : edges[-1]], edges[:-1], axis=-1)[..., ::2]

    def target(self, totals: Floats) -> Floats:
        """Return what the fit compares, given a value for each observation."""
        return np.cumsum(totals, axis=-1) if self.is_cumulative else totals

    @cached_property
    def scales(self) -> Floats:
        """Each observation's dispersion, as a multiple of a single period's."""
        if self.out_of is not None:
            return self.out_of
        return self.noise.scale_of_sum(np.where(self.is_cumulative, 1.0, self.periods))

    def r_squared(self, totals: Floats) -> float:
        """Return R² by period, with each sum shared evenly among its periods. It is NaN where the values never vary."""
        periods = self.periods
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
        if self.noise.has_dispersion and self.fixed_dispersion is not None:
            return self.fixed_dispersion, self.fixed_dispersion, self.fixed_dispersion
        return self.noise.dispersion_range(self.target(self.values))

    def log_prior(self, dispersion: Any) -> Any:
        """Return the log of the prior density of log(dispersion), up to a constant."""
        return self.noise.log_prior(dispersion) if self.has_dispersion else 0.0
