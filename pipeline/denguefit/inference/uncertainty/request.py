"""What every method of uncertainty is given, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from denguefit.analysis.r0.next_generation import r0, r0_gradient, r0_samples
from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.options import UncertaintyOptions
from denguefit.inference.uncertainty.identifiability import Identifiability


@dataclass(frozen=True, eq=False)
class Request:
    """A finished fit, with the settings for finding its uncertainty."""

    laplace: LaplaceApproximation
    identifiability: Identifiability
    options: UncertaintyOptions
    seed: int
    jobs: int | None

    @property
    def problem(self) -> Problem:
        """The problem that was fitted."""
        return self.laplace.problem

    def r0_at(self, points: Floats, assumed: Mapping[str, Floats] | None = None) -> Floats:
        """Return R0 at each point. `assumed` has a column of values for any parameter that is not fitted."""
        values = {**self.problem.unknowns.draws(points).values, **(assumed or {})}
        if not values or not len(points):
            return np.full(len(points), r0(self.problem.model))
        return r0_samples(self.problem.model, values)

    def log_r0_gradient(self, point: Floats) -> Floats:
        """Return the gradient of log R0 with respect to the unknowns."""
        unknowns = self.problem.unknowns
        model = self.problem.model.with_values(unknowns.named(point))
        free = r0_gradient(model, unknowns.names) * unknowns.value_derivatives(point) / r0(model)
        return np.append(free, np.zeros(unknowns.count - unknowns.free_count))

    @cached_property
    def solver_tolerance(self) -> float:
        """The loosest tolerance that leaves the solver's error far below the noise in the data."""
        fitted = self.laplace.fitted
        noise = np.sqrt(self.problem.blocks.variance(fitted, self.laplace.dispersions)) / (np.abs(fitted) + 1e-300)
        return float(np.clip(1e-4 * noise.min(), 1e-10, 1e-5))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What a method found about the uncertainty that comes from the noise in the data alone.

    Attributes
    ----------
    points, dispersions
        A row of unknowns and a row of dispersions for each draw. The fit turns them into its `Draws`.
    values
        A column for any parameter that varies between the draws and is not among the unknowns, as a shared one does.
    intervals
        The 95% intervals of the free parameters on their own scales, as 2 × parameters. An open end is NaN.
    r0_interval
        The same for R0.
    failed
        How many draws could not be made.
    profiles
        For each profiled quantity, its values and the rise in the sum of squares at each, as 2 × steps.
    better_point
        A point that beats the fit, if the method came across one.
    """

    points: Floats
    dispersions: Floats
    intervals: Floats
    r0_interval: Floats
    failed: int = 0
    notices: tuple[Notice, ...] = ()
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    profiles: Mapping[str, Floats] = field(default_factory=dict)
    better_point: Floats | None = None
    values: Mapping[str, Floats] = field(default_factory=dict)
