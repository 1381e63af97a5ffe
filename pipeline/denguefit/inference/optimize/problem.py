"""A model and a series as a least-squares problem, and the compiled code that descends it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.likelihood.noise import NOISES, SMALLEST_MEAN
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.optimize.descent import DESCEND, DIFFERENTIATE, EVALUATE, compiled_descent
from denguefit.inference.optimize.residuals import LeastSquares
from denguefit.inference.optimize.segments import Segments
from denguefit.inference.optimize.unknowns import Unknowns
from denguefit.inference.options import FitOptions
from denguefit.model import Model
from denguefit.solver import Draws, Scenario
from denguefit.solver.allocation import Direction
from denguefit.solver.codegen.system import system_of
from denguefit.solver.integrator import Integrator
from denguefit.solver.native.lanes import padded
from denguefit.solver.steppers.driver import compiled_solver

SOLVER_TOLERANCE = 1e-9
_FIRST_MONTHS, _LONGEST_LEAD, _OVERLAP = 3, 24, 4
_LEADING_TOLERANCE = 0.3
_LEADING_EVALUATIONS = 30


class Problem:
    """`dispersions`, here and elsewhere, are the noise's and then the deviation of each drifting parameter's knots."""

    def __init__(
        self, series: CaseSeries, model: Model, options: FitOptions, units: Mapping[str, float] | None = None
    ) -> None:
        self.series, self.model, self.options = series, model, options
        self.observations = Observations.of(series, NOISES[options.noise_name], options.target == "cumulative")
        self.unknowns = Unknowns(model, series.periods, units or {})
        self.scenario = Scenario(model, self.unknowns.forcing, start_date=series.periods.start_date)
        self.edges = model.times_of(series.periods)
        # Here, where their progress can be shown. The solver is last, since another core may be at work on it.
        compiled_descent(), system_of(model, self.unknowns.forcing.parameters, False).lanes_addresses, compiled_solver()

    @cached_property
    def _integrator(self) -> Integrator:
        return Integrator(self.scenario, self.edges, tolerance=1e-7)

    def means(self, ensemble: Draws, jobs: int | None = 1) -> Floats:
        """Members × months. A member that cannot be solved is NaN."""
        return np.maximum(self._integrator.solve_ensemble(ensemble, jobs=jobs).cases, 0) + SMALLEST_MEAN


@dataclass(frozen=True, eq=False)
class End:
    """Where a descent stopped."""

    point: Floats
    objective: float
    converged: bool


class Descent:
    """One thread's means of descending a problem. `squares` and `segments` hold what the last evaluation found."""

    def __init__(self, problem: Problem, dispersions: Floats, solver_tolerance: float = SOLVER_TOLERANCE) -> None:
        self.problem, unknowns = problem, problem.unknowns
        count, months, observations = unknowns.count, len(problem.series.counts), problem.observations
        intervals, states = len(observations.counts), len(problem.model.states)
        segments = self.segments = Segments.of(unknowns, states, months, observations.ends)
        directions: list[Direction] = [*unknowns.names, *unknowns.coefficients]
        self.integrator = Integrator(
            problem.scenario, problem.edges, directions=directions[: segments.width], tolerance=solver_tolerance
        )
        self.integrator.workspace.active_blocks = segments.active_blocks(len(unknowns.drifting))
        inputs, width = self.integrator.system.inputs, unknowns.forcing.coefficients.shape[1]
        self.squares = LeastSquares(
            solver=compiled_solver().address,
            workspace=self.integrator.workspace.address,
            segments=segments.address,
            count=count,
            drifting_count=len(unknowns.drifting),
            free_count=unknowns.free_count,
            places=[*map(inputs.index, unknowns.names), *(row * width + at for row, at in unknowns.coefficients)],
            is_log=unknowns.is_log,
            units=unknowns.units,
            lower=unknowns.lower,
            upper=unknowns.upper,
            month_count=months,
            observation_count=intervals,
            observed=observations.counts,
            is_count=observations.noise.is_count,
            means=np.zeros(months),
            running=np.zeros(segments.width),
            factor=np.zeros((segments.global_count, segments.global_count)),
            pull=np.zeros(padded(count)),
            evaluations_left=problem.options.max_evaluations,
            **{name: getattr(observations, name) for name in ("firsts", "ends", "scales", "is_cumulative")},
            **{name: np.zeros(intervals) for name in ("residuals", "residual_derivatives")},
            **{name: np.zeros((segments.count + 1, states + 2)) for name in ("starts", "anchors")},
            **{name: np.zeros(count) for name in ("centre", "point", "trial", "held")},
        )
        self._run = compiled_descent().ctypes
        self.use_dispersions(dispersions)

    def use_dispersions(self, dispersions: Floats) -> None:
        self.dispersions, self.squares.dispersion = dispersions, dispersions[0]
        self.squares.penalty_weights = self.problem.unknowns.penalty_weights(dispersions[1:])

    def use_values(self, values: Mapping[str, float]) -> None:
        """Other values for parameters that are not fitted."""
        for name, value in values.items():
            self.integrator.workspace.inputs[self.integrator.system.inputs.index(name)] = value

    def evaluate(self, point: Floats) -> float:
        self.squares.point[:] = point
        self._run(self.squares.address, EVALUATE)
        return self.squares.objective

    def gradient(self, point: Floats) -> Floats:
        """Of half the sum of squares, until the next call. NaN where the model cannot be solved."""
        self.squares.point[:] = point
        self._run(self.squares.address, DIFFERENTIATE)
        return self.segments.step if self.squares.objective < np.inf else np.full_like(point, np.nan)

    def descend(self, point: Floats, tolerance: float) -> End:
        """`tolerance` is the fall in the sum of squares that is no longer worth a step."""
        squares = self.squares
        squares.point[:], squares.tolerance = np.clip(point, squares.lower, squares.upper), tolerance
        self._run(squares.address, DESCEND)
        return End(squares.point.copy(), squares.objective, bool(squares.converged))

    def lead(self, point: Floats) -> Floats:
        """A better start, from fits to ever more months. A small error in growth ruins a long series at once."""
        squares, segments, months = self.squares, self.segments, len(self.problem.series.counts)
        for span, segments.first in self._spans():
            left = squares.evaluations_left
            allowed = squares.evaluations_left = min(left, _LEADING_EVALUATIONS)
            squares.month_count = span
            point = self.descend(point, _LEADING_TOLERANCE).point
            squares.evaluations_left += left - allowed
        squares.month_count, segments.first = months, 0
        return point

    def _spans(self) -> Iterator[tuple[int, int]]:
        """The months of each fit, and its first segment. All segments are refitted only when the months have
        doubled."""
        span, whole, first_months = _FIRST_MONTHS, 0, self.segments.first_months
        while span < first_months[-1]:
            first = int(np.searchsorted(first_months, span - _LONGEST_LEAD - _OVERLAP, "right")) - 1
            first, whole = (0, span) if span >= 2 * whole or first < 1 else (first, whole)
            yield span, first
            span = min(2 * span, span + _LONGEST_LEAD)
