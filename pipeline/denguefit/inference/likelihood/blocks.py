"""A fit's objective as a list of blocks of residuals: the observed series, the penalties and the priors.

Each series and each penalty has one dispersion, which is the scale of its residuals. An array of `dispersions` has an
entry for each of them along its last axis, and only this module knows which entry is whose.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.inference.likelihood.noise import half_cauchy
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.likelihood.priors import Prior

_DRIFT_RANGE = (1e-4, 0.1, 3.0)
_DRIFT_PRIOR_SCALE = 0.3


@dataclass(frozen=True, eq=False)
class Penalty:
    """A ridge penalty, which draws some of the unknowns toward zero as a normal prior would.

    Attributes
    ----------
    places
        The numbers of those unknowns.
    deviations
        Their standard deviations, as multiples of the block's dispersion.
    drifting
        The parameter whose knots they are. The dispersion is then estimated. For any other penalty it is 1.
    """

    places: Integers
    deviations: Floats
    drifting: str | None = None

    def dispersion_range(self) -> tuple[float, float, float]:
        """Return the smallest dispersion, a first guess, and the largest."""
        return _DRIFT_RANGE if self.drifting else (1.0, 1.0, 1.0)

    def log_prior(self, dispersion: Any) -> Any:
        """Return the log of the prior density of log(dispersion), up to a constant."""
        return half_cauchy(dispersion, _DRIFT_PRIOR_SCALE) if self.drifting else 0.0


Block = Observations | Penalty


class Blocks:
    """The blocks of one problem.

    The observations of all series form one long table, in the order in which they end, because that is the order in
    which the solver meets them. Arrays of `totals` and of the `target` follow that table. Arrays of `means` have
    series × steps of the solver's grid as their last two axes.

    Attributes
    ----------
    values, firsts, ends, scales, series_numbers
        The columns of the long table. The last says which of `series` each observation belongs to.
    shares
        The share of each observation that has been reported.
    has_positive_mean, ceilings
        Whether each observation's mean must be above zero, and the most that it can be.
    rows
        For each series, its rows in the long table.
    ranges
        The smallest dispersions, the first guesses and the largest, as 3 × blocks.
    estimated
        The numbers of the blocks whose dispersions are estimated.
    """

    def __init__(
        self, series: Sequence[Observations], penalties: Sequence[Penalty], priors: Sequence[Prior], unknown_count: int
    ) -> None:
        self.priors = tuple(priors)
        self.series, self.penalties, self._unknown_count = tuple(series), tuple(penalties), unknown_count
        self._all: tuple[Block, ...] = (*series, *penalties)
        self._order = np.concatenate([one.ends for one in series]).argsort(kind="stable")
        self.series_numbers = self.joined(np.full(len(one.ends), number) for number, one in enumerate(series))
        self.rows = [np.flatnonzero(self.series_numbers == number) for number in range(len(series))]
        self.values = self.joined(one.values for one in series)
        self.firsts = self.joined(one.firsts for one in series)
        self.ends = self.joined(one.ends for one in series)
        self.scales = self.joined(one.scales for one in series)
        self.has_positive_mean = self.joined(np.full(len(one.ends), one.noise.has_positive_mean) for one in series)
        self.shares = self.joined(
            np.ones(len(one.ends)) if one.completeness is None else one.completeness[0] for one in series
        )
        self.ceilings = self.joined(np.full(len(one.ends), 1 if one.noise.needs_trials else np.inf) for one in series)
        self.ranges = np.array([block.dispersion_range() for block in self._all]).T
        self.estimated = np.flatnonzero(self.ranges[0] < self.ranges[2])

    def with_series(self, series: Sequence[Observations]) -> Blocks:
        """Return the same penalties and priors beside other observations."""
        return Blocks(series, self.penalties, self.priors, self._unknown_count)

    def joined(self, parts: Iterable[Any]) -> Any:
        """Join an array for each series, along the last axis, in the order of the long table."""
        parts = list(parts)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)[..., self._order]

    def split(self, column: Floats) -> list[tuple[Observations, Floats]]:
        """Return each series with its part of an array that follows the long table."""
        if len(self.series) == 1:
            return [(self.series[0], column)]
        return [(one, column[..., rows]) for one, rows in zip(self.series, self.rows, strict=True)]

    def dispersion(self, block: Block, dispersions: Floats) -> Floats:
        """Return a view of one block's dispersion, with a last axis of length 1 so that it broadcasts."""
        place = self._all.index(block)
        return dispersions[..., place : place + 1]

    def noise_dispersions(self, dispersions: Floats) -> Floats:
        """Return the dispersions of the series alone."""
        return dispersions[..., : len(self.series)]

    def drift_sizes(self, dispersions: Floats) -> Floats:
        """Return the standard deviation of each drifting parameter's knots, along the last axis."""
        return dispersions[..., [self._all.index(one) for one in self.penalties if one.drifting]]

    def totals(self, means: Floats) -> Floats:
        """Add up the means of each observation's steps."""
        return self.joined(one.totals(means[..., number, :]) for number, one in enumerate(self.series))

    def target(self, totals: Floats) -> Floats:
        """Return what the fit compares, which differs from the totals only for a cumulative series."""
        return self.joined(one.target(part) for one, part in self.split(totals))

    def variance(self, target: Floats, dispersions: Floats) -> Floats:
        """Return each observation's variance about the target."""
        shape = dispersions.shape[:-1]
        variances = (one.variance(part, self.dispersion(one, dispersions)) for one, part in self.split(target))
        return self.joined(np.broadcast_to(one, (*shape, one.shape[-1])) for one in variances)

    def weights(self, dispersions: Floats) -> Floats:
        """Return what each observation's deviance is multiplied by, for one row of dispersions."""
        return self.joined(
            one.weights(self.dispersion(one, dispersions)) * np.ones(len(one.ends)) for one in self.series
        )

    def sample(self, totals: Floats, dispersions: Floats, random: np.random.Generator) -> Floats:
        """Return random observations about the totals, which are draws × observations."""
        return self.joined(
            one.sample(part, self.dispersion(one, dispersions), random) for one, part in self.split(totals)
        )

    def log_likelihood(self, target: Floats, dispersions: Floats) -> Any:
        """Return the log likelihood of all the observations, given the model's target."""
        return sum(one.log_likelihood(part, self.dispersion(one, dispersions)) for one, part in self.split(target))

    def score(self, target: Floats, dispersions: Floats) -> Floats:
        """Return the derivative of the log likelihood with respect to each observation's target."""
        return self.joined(one.score(part, self.dispersion(one, dispersions)) for one, part in self.split(target))

    def log_prior(self, dispersions: Floats) -> Any:
        """Return the log of the prior density of the dispersions' logarithms, up to a constant."""
        return sum(block.log_prior(dispersions[..., place]) for place, block in enumerate(self._all))

    def log_density(self, points: Floats) -> Any:
        """Return the log of the priors' density at each point, on the parameters' own scales and up to a constant."""
        return sum(prior.log_density(points[..., prior.place]) for prior in self.priors)

    def penalty_weights(self, dispersions: Floats) -> Floats:
        """Return one over each unknown's standard deviation under the penalties, or 0 where it has no penalty."""
        weights = np.zeros((*dispersions.shape[:-1], self._unknown_count))
        for penalty in self.penalties:
            weights[..., penalty.places] = 1 / (penalty.deviations * self.dispersion(penalty, dispersions))
        return weights
