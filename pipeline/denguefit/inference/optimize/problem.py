"""A model and its data as a least-squares problem, and Python's handle on the compiled code that descends it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.likelihood.blocks import Blocks
from denguefit.inference.likelihood.deviance import kernel_address
from denguefit.inference.likelihood.mismatch import mismatch
from denguefit.inference.likelihood.noise import SMALLEST_MEAN
from denguefit.inference.likelihood.observed import grid_of, has_cases, observed_series
from denguefit.inference.optimize.descent import DESCEND, DIFFERENTIATE, EVALUATE, compiled_descent
from denguefit.inference.optimize.residuals import LeastSquares
from denguefit.inference.optimize.segments import Segments
from denguefit.inference.optimize.unknowns import Unknowns
from denguefit.inference.options import FitOptions
from denguefit.model import Model
from denguefit.model.dates import times_of
from denguefit.solver import Draws, Scenario
from denguefit.solver.allocation import Direction
from denguefit.solver.codegen.system import system_of
from denguefit.solver.integrator import Integrator
from denguefit.solver.native.lanes import padded
from denguefit.solver.steppers.driver import compiled_solver

SOLVER_TOLERANCE = 1e-9
# A start is led through the series by fits to ever more of it. These lengths are in months.
_FIRST_LEAD, _LONGEST_LEAD, _OVERLAP = 3, 24, 4
_LEADING_TOLERANCE = 0.3
_LEADING_EVALUATIONS = 30


class Problem:
    """A sum of squares to be minimized: its `unknowns`, its `blocks` of residuals, and the `scenario` to solve.

    `units` are as in `Unknowns`. `cases` is the block of the observed cases, or None if only other series are fitted.
    `edges` are the model times at which the solver stops: those of the series' periods, and of any other series' too.
    """

    def __init__(
        self, series: CaseSeries, model: Model, options: FitOptions, units: Mapping[str, float] | None = None
    ) -> None:
        self.series, self.model, self.options = series, model, options
        observed = observed_series(series, model, options)
        self.cases = observed[0] if has_cases(series) else None
        self.unknowns = unknowns = Unknowns(model, series.periods, units or {})
        self.blocks = Blocks(observed, unknowns.penalties(), unknowns.priors(), unknowns.count)
        self.scenario = Scenario(model, unknowns.forcing, start_date=series.periods.start_date)
        grid = grid_of(series, model)
        self.edges = times_of(grid, grid[0], model.time_unit)
        self.period_places = np.searchsorted(grid, series.periods.edges)

        # All is compiled here, where progress can be shown. The solver is last, as another core may be at work on it.
        compiled_descent()
        self.noise_kernels = [kernel_address(one.noise.formula, one.noise.has_positive_mean) for one in observed]
        self.prior_kernels = [kernel_address(prior.formula, False) for prior in self.blocks.priors]
        system_of(model, self.unknowns.forcing.parameters, False).lanes_addresses  # noqa: B018
        compiled_solver()

    @cached_property
    def _integrator(self) -> Integrator:
        return Integrator(self.scenario, self.edges, tolerance=1e-7)

    def means(self, draws: Draws, jobs: int | None = 1) -> Floats:
        """Return the expected values, as draws × series × steps. A draw that cannot be solved is NaN."""
        integrals = self._integrator.solve_ensemble(draws, jobs=jobs).integrals
        means = np.stack([integrals[one.observable] for one in self.blocks.series], axis=1)
        is_signed = np.array([[one.is_signed] for one in self.blocks.series])
        return np.where(is_signed, means, np.maximum(means, 0) + SMALLEST_MEAN)

    def draws(self, points: Floats, values: Mapping[str, Floats] | None = None) -> Draws:
        """Return the points as draws, with a column of `values` for any parameter that is not among the unknowns."""
        draws = self.unknowns.draws(points)
        return replace(draws, values={**draws.values, **(values or {})})

    def mismatches(self, point: Floats) -> list[Notice]:
        """Return a notice for each observable that, at this point, has values which its noise cannot have as means."""
        integrals, place = (
            self._integrator.solve_ensemble(self.draws(point[None]), jobs=1).integrals,
            self.model.description.place,
        )
        found = (
            mismatch(one, integrals[one.observable][0], place(f"observations.{one.observable}"))
            for one in self.blocks.series
        )
        return [notice for notice in found if notice]

    def by_period(self, means: Floats) -> Floats:
        """Add up a rate's means over the steps of each of the series' periods."""
        return np.add.reduceat(means, self.period_places[:-1], axis=-1)


@dataclass(frozen=True, eq=False)
class End:
    """The point at which a descent stopped, with its sum of squares."""

    point: Floats
    objective: float
    converged: bool


class Descent:
    """The memory in which one thread descends a problem. `squares` and `segments` hold what it last evaluated."""

    def __init__(self, problem: Problem, dispersions: Floats, solver_tolerance: float = SOLVER_TOLERANCE) -> None:
        self.problem = problem
        unknowns, blocks, state_count = problem.unknowns, problem.blocks, len(problem.model.states)
        segments = self.segments = Segments.of(unknowns, blocks, state_count, problem.edges)
        directions: list[Direction] = [*unknowns.names, *unknowns.coefficients]
        self.integrator = Integrator(
            problem.scenario, problem.edges, directions=directions[: segments.width], tolerance=solver_tolerance
        )
        self.integrator.workspace.active_blocks = segments.active_blocks

        system, columns = self.integrator.system, unknowns.forcing.coefficients.shape[1]
        shape = len(problem.edges) - 1, len(blocks.series)
        owners = np.full(shape, -1)
        for at, (first, end, series) in enumerate(zip(blocks.firsts, blocks.ends, blocks.series_numbers, strict=True)):
            owners[first:end, series] = at
        start_width = state_count + 2 * len(blocks.series)
        self.squares = LeastSquares(
            solver=compiled_solver().address,
            workspace=self.integrator.workspace.address,
            segments=segments.address,
            count=unknowns.count,
            drifting_count=len(unknowns.drifting),
            free_count=unknowns.free_count,
            places=[
                *map(system.inputs.index, unknowns.names),
                *(row * columns + at for row, at in unknowns.coefficients),
            ],
            is_log=unknowns.is_log,
            units=unknowns.units,
            lower=unknowns.lower,
            upper=unknowns.upper,
            series_count=len(blocks.series),
            solver_rows=[state_count + list(system.integrands).index(one.observable) for one in blocks.series],
            noise_kernels=problem.noise_kernels,
            is_cumulative=[one.is_cumulative for one in blocks.series],
            is_signed=[one.is_signed for one in blocks.series],
            prior_count=len(blocks.priors),
            prior_places=[prior.place for prior in blocks.priors],
            prior_kernels=problem.prior_kernels,
            period_count=shape[0],
            owners=owners,
            firsts=blocks.firsts,
            ends=blocks.ends,
            scales=blocks.scales,
            observed=blocks.values,
            shares=blocks.shares,
            weights=np.ones(len(blocks.values)),
            means=np.zeros(shape),
            deviance=np.zeros(3),
            start_width=start_width,
            running=np.zeros((len(blocks.series), segments.width)),
            factor=np.zeros((segments.global_count, segments.global_count)),
            pull=np.zeros(padded(unknowns.count)),
            evaluations_left=problem.options.max_evaluations,
            **{name: np.zeros(len(blocks.values)) for name in ("residuals", "residual_derivatives")},
            **{name: np.zeros((segments.count + 1, start_width)) for name in ("starts", "anchors")},
            **{name: np.zeros(unknowns.count) for name in ("centre", "point", "trial", "held")},
            **{f"prior_{name}": np.zeros(unknowns.count) for name in ("terms", "derivatives", "curvatures")},
        )
        self._run = compiled_descent().ctypes
        self.use_dispersions(dispersions)

    def use_dispersions(self, dispersions: Floats) -> None:
        """Weigh each block by this dispersion from now on."""
        self.dispersions = dispersions
        self.squares.dispersions = self.problem.blocks.noise_dispersions(dispersions).copy()
        if self.problem.series.completeness:
            self.squares.weights = self.problem.blocks.weights(dispersions)
        self.squares.penalty_weights = self.problem.blocks.penalty_weights(dispersions)

    def use_centre(self, centre: Floats) -> None:
        """Draw the penalized unknowns toward another centre from now on, and those that have a prior too.

        A normal distribution of the same width then stands in for each prior, since a prior's own shape cannot be moved
        without moving the range that it allows. Call this after `use_dispersions`.
        """
        self.squares.centre, self.squares.prior_count = centre, 0
        for prior in self.problem.blocks.priors:
            self.squares.penalty_weights[prior.place] = 0 if prior.is_flat else 1 / prior.deviation

    def use_values(self, values: Mapping[str, float]) -> None:
        """Give other values to parameters that are not fitted."""
        for name, value in values.items():
            self.integrator.workspace.inputs[self.integrator.system.inputs.index(name)] = value

    def evaluate(self, point: Floats) -> float:
        """Return the sum of squares at a point. It is infinite where the model cannot be solved."""
        self.squares.point[:] = point
        self._run(self.squares.address, EVALUATE)
        return self.squares.objective

    def gradient(self, point: Floats) -> Floats:
        """Return the gradient of half the sum of squares, or NaN. The next call overwrites the array."""
        self.squares.point[:] = point
        self._run(self.squares.address, DIFFERENTIATE)
        return self.segments.step if self.squares.objective < np.inf else np.full_like(point, np.nan)

    def descend(self, point: Floats, tolerance: float) -> End:
        """Go downhill from a point, until a step would lower the sum of squares by less than `tolerance`."""
        squares = self.squares
        squares.point[:], squares.tolerance = np.clip(point, squares.lower, squares.upper), tolerance
        self._run(squares.address, DESCEND)
        return End(squares.point.copy(), squares.objective, bool(squares.converged))

    def lead(self, point: Floats) -> Floats:
        """Return a better start, found by fits to ever more of the series.

        A small error in an epidemic's growth ruins a long series at once, and leaves no useful way downhill.
        """
        squares, segments = self.squares, self.segments
        for squares.period_count, segments.first in self._spans():
            left = squares.evaluations_left
            allowed = squares.evaluations_left = min(left, _LEADING_EVALUATIONS)
            point = self.descend(point, _LEADING_TOLERANCE).point
            squares.evaluations_left += left - allowed
        squares.period_count, segments.first = len(self.problem.edges) - 1, 0
        return point

    def _spans(self) -> Iterator[tuple[int, int]]:
        """Yield the steps of each leading fit, and its first segment.

        The earlier segments are left as they are, except when the length has doubled since they were last refitted.
        """
        span, longest, overlap = map(self.problem.series.periods.count_in, (_FIRST_LEAD, _LONGEST_LEAD, _OVERLAP))
        whole, places = 0, self.problem.period_places
        while span < len(places) - 1:
            first = (
                int(np.searchsorted(self.segments.first_periods, places[max(span - longest - overlap, 0)], "right")) - 1
            )
            if span >= 2 * whole or first < 1:
                first, whole = 0, span
            yield places[span], first
            span = min(2 * span, span + longest)
