"""What every method of uncertainty is given, and the one type that it returns."""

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
    laplace: LaplaceApproximation
    identifiability: Identifiability
    options: UncertaintyOptions
    seed: int
    jobs: int | None

    @property
    def problem(self) -> Problem:
        return self.laplace.problem

    def r0_at(self, points: Floats, assumed: Mapping[str, Floats] | None = None) -> Floats:
        values = {**self.problem.unknowns.ensemble(points).values, **(assumed or {})}
        if not values or not len(points):
            return np.full(len(points), r0(self.problem.model))
        return r0_samples(self.problem.model, values)

    def log_r0_gradient(self, point: Floats) -> Floats:
        unknowns = self.problem.unknowns
        model, gradient = self.problem.model.with_values(unknowns.named(point)), np.zeros(unknowns.count)
        gradient[: unknowns.free_count] = (
            r0_gradient(model, unknowns.names) * unknowns.value_derivatives(point) / r0(model)
        )
        return gradient

    @cached_property
    def solver_tolerance(self) -> float:
        """As loose as leaves the solver's error far below the noise."""
        fitted = self.laplace.fitted
        noise = np.sqrt(self.problem.observations.variance(fitted, self.laplace.dispersions[0])) / fitted
        return float(np.clip(1e-4 * noise.min(), 1e-10, 1e-5))


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws of the unknowns and the dispersions, with 95% intervals from the noise in the counts alone.

    `intervals` is 2 × free parameters, on their own scales. An end that the data leave open is NaN.
    `better_point` is a fit that beats the one given, where the method met one.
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
