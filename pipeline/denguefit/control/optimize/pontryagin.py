"""Find schedules that meet Pontryagin's minimum principle.

A forward solve of the states and a backward solve of the adjoints give ∂H/∂u, the derivative of the Hamiltonian H with
respect to the efforts. The forward–backward sweep then jumps to the efforts that minimize H, which is quick where it
works, but can oscillate. So sweeps are taken only while they pay, and quasi-Newton (L-BFGS-B) steps on the same
gradient follow. These go on until a sweep would lower the integral of H by next to nothing. That possible gain,
relative to what the control achieves, is the optimality gap. For a convex problem it bounds the error in the objective
J.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy.optimize

from denguefit.control.optimize.problem import ACCEPTED_GAP, ControlProblem, Schedule
from denguefit.control.optimize.scale import EffortScale
from denguefit.control.optimize.trials import best_constant, with_needles
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError
from denguefit.solver import Scenario

_AIMED_GAP, _COARSE_GAP = 1e-7, 1e-3
_COARSE_GRIDS = (40, 200)
_EVALUATIONS = 1500
_RESTARTS = 6
_NEEDLE_ROUNDS = 8
_ROUNDING = 1e-13
_LEAST_JUMP, _CLOSING = 0.2, 0.6


class _Converged(Exception):
    """The optimality gap is small enough. This stops SciPy's optimizer, whose own tests are on the change in J."""


class _LocalSearch:
    """A local search from one start, which keeps the best schedule so far and stops at an optimality gap of `aim`.

    The schedule is held as the shares s of `EffortScale`, in which the penalty on effort is ½·weights·s^2p.
    """

    def __init__(self, problem: ControlProblem, scale: EffortScale, aim: float) -> None:
        self.problem = problem
        self.scale = scale
        self.aim = aim
        self.weights = problem.weights[:, scale.used] * scale.maxima**2
        self.shares = np.tile(scale.upper, (len(self.weights), 1))
        self.objective = self.gap = np.inf
        self.first_gradient: Floats | None = None
        self._last: tuple[Floats, tuple[float, Floats]] | None = None

    @property
    def efforts(self) -> Floats:
        return self.scale.exact(self.shares)

    def _burden_gradient(self, shares: Floats) -> tuple[float, Floats]:
        """Return J, and its gradient with respect to the shares without the penalty on effort."""
        if self._last is None or (self._last[0] != shares).any():
            objective, burden_gradient = self.problem.burden_gradient(self.scale.efforts(shares))
            self._last = shares, (objective, self.scale.share_gradient(burden_gradient, shares))
        return self._last[1]

    def evaluate(self, shares: Floats) -> tuple[float, Floats]:
        """Return J and its full gradient, and keep the shares if they are the best so far. Raise `_Converged` when
        done.
        """
        scale = self.scale
        weights = self.weights
        powers = self.scale.powers
        if self.first_gradient is None:  # This is what a first small effort does to the burden.
            self.first_gradient = np.abs(np.nan_to_num(self._burden_gradient(0 * shares + scale.lower)[1]))
        objective, burden_gradient = self._burden_gradient(shares)
        if scale.is_plain:  # This branch avoids the powers, which would take as long as the solve.
            penalty_gradient = weights * shares
            minimizer = np.minimum(np.maximum(burden_gradient / (-1e-200 - weights), scale.lower), scale.upper)
            penalty, penalty_after = 0.5 * penalty_gradient * shares, 0.5 * weights * minimizer * minimizer
        else:
            penalty_gradient = powers * weights * shares ** (2 * powers - 1)
            minimizer = (np.maximum(-burden_gradient, 0) / (powers * weights + 1e-200)) ** (1 / (2 * powers - 1))
            minimizer = minimizer.clip(scale.lower, scale.upper)
            penalty, penalty_after = 0.5 * weights * shares ** (2 * powers), 0.5 * weights * minimizer ** (2 * powers)
        gradient = burden_gradient + penalty_gradient
        gains = np.maximum((burden_gradient * (shares - minimizer) + penalty - penalty_after).sum(axis=0), 0)
        # Each control is judged against its own worth: a large part of J that it cannot change would hide it.
        effects = np.maximum(np.abs(burden_gradient), self.first_gradient)
        worth = np.minimum((effects * shares).sum(axis=0), abs(objective)) + gains
        floor = _ROUNDING / ACCEPTED_GAP * abs(objective) + 1e-300
        gap = float((gains / (worth + floor)).max())
        # Late in an outbreak J hardly feels the efforts, though their cost does. So the aim is measured against that.
        spent = penalty.sum(axis=0)
        roughness = float((gains / (np.where(spent > 0, np.minimum(spent, worth), worth) + floor)).max())
        noise = _ROUNDING * abs(objective)
        if objective < self.objective - noise or (objective < self.objective + noise and gap < self.gap):
            self.shares = shares
            self.objective = objective
            self.gap = gap
            self.gradient = gradient
            self._minimizer = minimizer
            if roughness < self.aim:
                raise _Converged
        return objective, gradient

    def schedule(self) -> Schedule:
        return Schedule(self.problem.times, self.efforts, self.gap)

    def sweep(self) -> None:
        """Take forward–backward sweeps, damped if need be, for as long as they close the gap quickly.

        None is taken if a control is nonlinear, because a sweep could carry it out of its basin.
        """
        share = 1.0
        while share > _LEAST_JUMP and not self.scale.is_nonlinear.any():
            gap = self.gap
            try:
                self.evaluate(self.shares + share * (self._minimizer - self.shares) if share < 1 else self._minimizer)
            except SolverError:
                return
            share *= 1 if self.gap < _CLOSING * gap else 0.5

    def descend(self) -> None:
        """Run L-BFGS-B from the best schedule, in variables scaled so that the curvature is about 1.

        The curvature is estimated from the weights, and from the gradient where those are small.
        """
        level = self.objective
        lower = self.scale.lower
        upper = self.scale.upper
        powers = self.scale.powers
        bend = powers * (2 * powers - 1) * self.shares ** (2 * powers - 2)
        curvature = self.weights * bend + np.abs(self.gradient)
        units = np.sqrt(np.maximum(curvature, 1e-8 * curvature.max() + 1e-300))

        def scaled(point: Floats) -> tuple[float, Floats]:
            objective, gradient = self.evaluate((point.reshape(units.shape) / units).clip(lower, upper))
            return objective - level, (gradient / units).ravel()

        scipy.optimize.minimize(
            scaled,
            (self.shares * units).ravel(),
            jac=True,
            method="L-BFGS-B",
            bounds=scipy.optimize.Bounds((lower * units).ravel(), (upper * units).ravel()),
            options={"ftol": 0, "gtol": 0, "maxfun": _EVALUATIONS // _RESTARTS, "maxls": 10},
        )

    def run(self, start: Floats) -> Self:
        """Improve on the shares `start` by sweeps and then by quasi-Newton steps."""
        try:
            self.evaluate(start)
            self.sweep()
            for _ in range(_RESTARTS):
                before = self.objective
                self.descend()
                if self.objective >= before or self.gap < self.aim:
                    break
        except (_Converged, SolverError):
            pass  # A schedule that cannot be solved leaves the best so far, and its gap.
        return self

    def objective_of(self, shares: Floats) -> float:
        return self.problem.objective_of(self.scale.efforts(shares))

    def try_needles(self, everywhere: bool) -> Self:
        """Apply needle variations to the nonlinear controls, and search on from each, until none gains anything."""
        for _ in range(_NEEDLE_ROUNDS if self.scale.is_nonlinear.any() else 0):
            better = with_needles(self.scale, self.shares, self.objective_of, everywhere)
            if better is self.shares:
                break
            self.run(better)
        return self


def _scale(problem: ControlProblem, used: tuple[int, ...]) -> EffortScale:
    return EffortScale(
        problem, used, [problem.scenario.model.objective.burden], lambda efforts: problem.burden_gradient(efforts)[1]
    )


def improve(problem: ControlProblem, used: tuple[int, ...], start: Floats, aim: float) -> _LocalSearch:
    """Run one local search on the problem's grid, from the efforts `start`, until the optimality gap is below `aim`."""
    scale = _scale(problem, used)
    return _LocalSearch(problem, scale, aim).run(scale.of(start))


def optimal_schedule(
    scenario: Scenario, used: tuple[int, ...], times: Floats, simpler: Sequence[Schedule] = ()
) -> Schedule:
    """Return the best schedule of the controls with indices `used`, with efforts constant between `times`.

    It is found on coarser grids first, and is never worse than constant efforts. `simpler` are the schedules of fewer
    controls. They are starts too, so a further control can make things worse only through its `min`.
    """
    grids = [np.linspace(0, times[-1], count + 1) for count in _COARSE_GRIDS if 4 * count < len(times)] or [times]
    grids.append(times)
    problem = ControlProblem(scenario, grids[0], tolerance=1e-8)
    starts = [problem.ceilings(used), *([one.on(grids[0]) for one in simpler] or [problem.floors(used)])]
    scale = _scale(problem, used)
    ends = [_LocalSearch(problem, scale, _COARSE_GAP).run(scale.of(start)) for start in starts]
    constant, level = best_constant(scale, len(problem.spans), ends[0].objective_of)
    if scale.is_nonlinear.any() or level < min(end.objective for end in ends):
        ends.append(_LocalSearch(problem, scale, _COARSE_GAP).run(constant))
    best = min((end.try_needles(everywhere=True) for end in ends), key=lambda one: one.objective)
    for grid in grids[1:]:
        finer = ControlProblem(scenario, grid, tolerance=1e-10)
        best = improve(finer, used, best.schedule().on(grid), _AIMED_GAP).try_needles(everywhere=False)
    return best.schedule()
