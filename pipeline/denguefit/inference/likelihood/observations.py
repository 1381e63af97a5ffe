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

_RECENT = 6


def intervals_of(series: CaseSeries) -> tuple[Integers, Integers, Floats]:
    """Return the first period, the end and the value of each count and each sum in a series, in the order of time.

    Counts at the end that may be unreported are left out.
    """
    trusted = series.counts[: len(series.counts) - series.doubted]
    single = [(period, period + 1, count) for period, count in enumerate(trusted) if not np.isnan(count)]
    firsts, ends, counts = np.reshape(sorted([*single, *series.sums]), (-1, 3)).T
    return firsts.astype(int), ends.astype(int), counts


def shares_reported(series: CaseSeries) -> Floats:
    """Return the share of each period's final count that has been reported, and the deviation of its logarithm.

    The array is 2 × periods. A period that is taken to be complete has 1 and 0.
    """
    shares = np.outer([1.0, 0.0], np.ones(len(series.counts)))
    if (known := series.completeness) and (count := min(len(known.shares), len(series.counts))):
        shares[:, -count:] = known.shares[-count:], known.deviations[-count:]
    return shares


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
    completeness
        For counts that are still coming in, the share of each that has been reported, and that share's deviation on
        the log scale, as 2 × observations. The `totals` are then what is expected to have been reported so far.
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
    completeness: Floats | None = None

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
        totals = np.add.reduceat(means[..., : edges[-1]], edges[:-1], axis=-1)[..., ::2]
        return totals if self.completeness is None else totals * self.completeness[0]

    def target(self, totals: Floats) -> Floats:
        """Return what the fit compares, given a value for each observation."""
        return np.cumsum(totals, axis=-1) if self.is_cumulative else totals

    @cached_property
    def scales(self) -> Floats:
        """Each observation's dispersion, as a multiple of a single period's."""
        if self.out_of is not None:
            return self.out_of
        return self.noise.scale_of_sum(np.where(self.is_cumulative, 1.0, self.periods))

    def weights(self, dispersion: Any) -> Any:
        """Return what each observation's deviance is multiplied by. That is 1, unless its completeness is uncertain.

        Such an observation has the variance of its share on top of its noise, and is weighed down in proportion.
        """
        if self.completeness is None:
            return 1.0
        shares, deviations = self.completeness
        # A count that happens to be low must not seem precise, so the recent counts set a floor for its expected size.
        recent = np.median((self.values / shares)[-_RECENT:])
        sizes = np.maximum(np.maximum(self.values, shares * recent), 1)
        variances = self.noise.variance(sizes, dispersion * self.scales)
        return variances / (variances + (deviations * sizes) ** 2)

    def sample(self, totals: Floats, dispersion: Any, random: np.random.Generator) -> Floats:
        """Return random observations about the totals, with any uncertain completeness drawn too."""
        if self.completeness is not None:
            totals = totals * random.lognormal(-(self.completeness[1] ** 2) / 2, self.completeness[1], totals.shape)
        return self.noise.sample(totals, dispersion * self.scales, random)

    def r_squared(self, totals: Floats) -> float:
        """Return R² by period, with each sum shared evenly among its periods. It is NaN where the values never vary."""
        periods = self.periods
        spread = np.sum((self.values - periods * self.values.sum() / periods.sum()) ** 2 / periods)
        return float(1 - np.sum((self.values - totals) ** 2 / periods) / spread) if spread else np.nan

    def variance(self, target: Floats, dispersion: Any) -> Floats:
        """Return each observation's variance about the target, given the dispersion of a single period."""
        return self.noise.variance(target, dispersion * self.scales) / self.weights(dispersion)

    def log_likelihood(self, target: Floats, dispersion: Any) -> Floats:
        """Return the log likelihood of all the observations together, given the model's target."""
        observed, scaled = self.target(self.values), dispersion * self.scales
        terms = self.noise.log_likelihood(observed, target, scaled)
        if self.completeness is not None:
            weights, saturated = self.weights(dispersion), self.noise.saturated_log_likelihood(observed, scaled)
            terms = saturated + weights * (terms - saturated) + np.log(weights) / 2
        return terms.sum(axis=-1)

    def score(self, target: Floats, dispersion: Any) -> Floats:
        """Return the derivative of the log likelihood with respect to each observation's target."""
        return self.noise.score(self.target(self.values), target, dispersion * self.scales) * self.weights(dispersion)

    def dispersion_range(self) -> tuple[float, float, float]:
        """Return the smallest dispersion, a first guess, and the largest."""
        if self.noise.has_dispersion and self.fixed_dispersion is not None:
            return self.fixed_dispersion, self.fixed_dispersion, self.fixed_dispersion
        return self.noise.dispersion_range(self.target(self.values))

    def log_prior(self, dispersion: Any) -> Any:
        """Return the log of the prior density of log(dispersion), up to a constant."""
        return self.noise.log_prior(dispersion) if self.has_dispersion else 0.0
