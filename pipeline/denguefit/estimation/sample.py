"""What every method of uncertainty is given, and the one type that it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from denguefit.arrays import Floats
from denguefit.dynamics.reproduction import r0, r0_samples, r0_slopes
from denguefit.estimation.identifiability import Identifiability
from denguefit.estimation.linearized import Linearized
from denguefit.estimation.options import UncertaintyOptions
from denguefit.estimation.problem import Descent, Problem
from denguefit.messages import Notice
from denguefit.work import map_tasks

_REFITS_IN_A_TASK = 10
_REFIT_TOLERANCE = 1e-3
_REFIT_EVALUATIONS = 400
# Along a ridge a refit can creep on for ever. It is kept where it already matches its curve as well as this.
_MATCHED = 0.5


@dataclass(frozen=True, eq=False)
class Request:
    linearized: Linearized
    identifiability: Identifiability
    options: UncertaintyOptions
    seed: int
    jobs: int | None

    @property
    def problem(self) -> Problem:
        return self.linearized.problem

    def r0_at(self, points: Floats, assumed: Mapping[str, Floats] | None = None) -> Floats:
        values = {**self.problem.unknowns.members(points).values, **(assumed or {})}
        if not values or not len(points):
            return np.full(len(points), r0(self.problem.model))
        return r0_samples(self.problem.model, values)

    def log_r0_gradient(self, point: Floats) -> Floats:
        unknowns = self.problem.unknowns
        model, gradient = self.problem.model.with_values(unknowns.named(point)), np.zeros(unknowns.count)
        gradient[: unknowns.free_count] = r0_slopes(model, unknowns.names) * unknowns.value_slopes(point) / r0(model)
        return gradient

    @cached_property
    def solver_tolerance(self) -> float:
        """As loose as leaves the solver's error far below the noise."""
        fitted = self.linearized.fitted
        noise = np.sqrt(self.problem.noise.variance(fitted, self.linearized.sizes[0])) / fitted
        return float(np.clip(1e-4 * noise.min(), 1e-10, 1e-6))


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws of the unknowns and the sizes, with 95% intervals from the noise in the counts alone.

    `intervals` is 2 × free parameters, on their own scales. An end that the data leave open is NaN.
    `better_point` is a fit that beats the one given, where the method met one.
    """

    points: Floats
    sizes: Floats
    intervals: Floats
    r0_interval: Floats
    failed: int = 0
    notices: tuple[Notice, ...] = ()
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    profiles: Mapping[str, Floats] = field(default_factory=dict)
    better_point: Floats | None = None


def refit(
    request: Request,
    starts: Floats,
    counts: Floats,
    centres: Floats,
    sizes: Floats,
    label: str,
    assumed: Mapping[str, Floats] | None = None,
) -> Floats:
    """A fit to each row of `counts`, with its own sizes, penalty centre and assumed values. NaN where one fails."""
    problem = request.problem

    def refit_some(first: int) -> list[Floats]:
        descent, points = Descent(problem, sizes[first], request.solver_tolerance), []
        for row in range(first, min(first + _REFITS_IN_A_TASK, len(starts))):
            descent.use_sizes(sizes[row])
            descent.use_values({name: column[row] for name, column in (assumed or {}).items()})
            descent.squares.observed = np.where(problem.is_seen, counts[row], np.nan)
            descent.squares.centre = centres[row]
            ends = []
            for is_led in (True, False) if assumed else (False, True):
                descent.squares.evaluations_left = _REFIT_EVALUATIONS
                ends.append(descent.descend(descent.lead(starts[row]) if is_led else starts[row], _REFIT_TOLERANCE))
                # A fit that is far worse than the original has stuck somewhere else.
                is_sound = ends[-1].objective < 3 * (request.linearized.objective + len(problem.observed))
                if is_sound and ends[-1].converged:
                    break
            best = min(ends, key=lambda end: end.objective)
            points.append(best.point if best.converged or best.objective < _MATCHED else best.point * np.nan)
        return points

    parts = map_tasks(refit_some, range(0, len(starts), _REFITS_IN_A_TASK), request.jobs, label)
    return np.array([point for part in parts for point in part]).reshape(starts.shape)
