"""Schedules that meet Pontryagin's minimum principle.

A forward solve and a backward solve of the adjoints give ∂H/∂u. The usual sweep now jumps to the efforts that
minimize the Hamiltonian H, which is quick where it works, but can oscillate. So jumps are taken only while they pay,
and quasi-Newton steps on the same gradient follow. They go on until a jump would lower the integral of H by next to
nothing, which for a convex problem bounds the error in J.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy.optimize

from denguefit.control.optimize.problem import ACCEPTED_GAP, ControlProblem, Schedule
from denguefit.control.optimize.shares import Shares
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


class _Met(Exception):
    """Stops the optimizer, whose own tests are on the change in J."""


class _Improvement:
    """The best schedule so far, from one start. It is held as shares s, in which effort costs ½·weights·s^2p."""

    def __init__(self, problem: ControlProblem, scale: Shares, aim: float) -> None:
        self.problem, self.scale, self.aim = problem, scale, aim
        self.weights = problem.weights[:, scale.used] * scale.maxima**2
        self.shares, self.objective, self.gap = np.tile(scale.upper, (len(self.weights), 1)), np.inf, np.inf
        self.first_slopes: Floats | None = None
        self._last: tuple[Floats, tuple[float, Floats]] | None = None

    @property
    def efforts(self) -> Floats:
        return self.scale.exact(self.shares)

    def _slopes(self, shares: Floats) -> tuple[float, Floats]:
        if self._last is None or (self._last[0] != shares).any():
            objective, slopes = self.problem.slopes(self.scale.efforts(shares))
            self._last = shares, (objective, self.scale.slopes(slopes, shares))
        return self._last[1]

    def evaluate(self, shares: Floats) -> tuple[float, Floats]:
        scale, weights, powers = self.scale, self.weights, self.scale.powers
        if self.first_slopes is None:  # what a first little effort does to the burden
            self.first_slopes = np.abs(np.nan_to_num(self._slopes(0 * shares + scale.lower)[1]))
        objective, slopes = self._slopes(shares)
        if scale.is_plain:  # the same, without the powers that would take as long as the solve
            pulls = weights * shares
            jumped = np.minimum(np.maximum(slopes / (-1e-200 - weights), scale.lower), scale.upper)
            spending, after = 0.5 * pulls * shares, 0.5 * weights * jumped * jumped
        else:
            pulls = powers * weights * shares ** (2 * powers - 1)
            jumped = (np.maximum(-slopes, 0) / (powers * weights + 1e-200)) ** (1 / (2 * powers - 1))
            jumped = jumped.clip(scale.lower, scale.upper)
            spending, after = 0.5 * weights * shares ** (2 * powers), 0.5 * weights * jumped ** (2 * powers)
        gradient, gains = slopes + pulls, np.maximum((slopes * (shares - jumped) + spending - after).sum(axis=0), 0)
        # Each control is judged against its own worth: a large part of J that it cannot change would hide it.
        effects = np.maximum(np.abs(slopes), self.first_slopes)
        worth = np.minimum((effects * shares).sum(axis=0), abs(objective)) + gains
        floor = _ROUNDING / ACCEPTED_GAP * abs(objective) + 1e-300
        gap = float((gains / (worth + floor)).max())
        # Late in an outbreak J hardly feels the efforts, though their cost does. So the aim is measured against that.
        spent = spending.sum(axis=0)
        roughness = float((gains / (np.where(spent > 0, np.minimum(spent, worth), worth) + floor)).max())
        noise = _ROUNDING * abs(objective)
        if objective < self.objective - noise or (objective < self.objective + noise and gap < self.gap):
            self.shares, self.objective, self.gap, self.gradient = shares, objective, gap, gradient
            self._jumped = jumped
            if roughness < self.aim:
                raise _Met
        return objective, gradient

    def schedule(self) -> Schedule:
        return Schedule(self.problem.times, self.efforts, self.gap)

    def sweep(self) -> None:
        """Jump, or go part of the way, while that closes the gap fast. A curved control could so leave its basin."""
        share = 1.0
        while share > _LEAST_JUMP and not self.scale.curved.any():
            gap = self.gap
            try:
                self.evaluate(self.shares + share * (self._jumped - self.shares) if share < 1 else self._jumped)
            except SolverError:
                return
            share *= 1 if self.gap < _CLOSING * gap else 0.5

    def descend(self) -> None:
        """In units where the curvature is about 1: that of the weights, or else what the gradient suggests."""
        level, lower, upper, powers = self.objective, self.scale.lower, self.scale.upper, self.scale.powers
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

    def settle(self, start: Floats) -> Self:
        try:
            self.evaluate(start)
            self.sweep()
            for _ in range(_RESTARTS):
                before = self.objective
                self.descend()
                if self.objective >= before or self.gap < self.aim:
                    break
        except (_Met, SolverError):
            pass  # a schedule that cannot be solved leaves the best so far, and its gap
        return self

    def objective_of(self, shares: Floats) -> float:
        return self.problem.objective_of(self.scale.efforts(shares))

    def leap(self, everywhere: bool) -> Self:
        """Until no leap in a single interval gains anything."""
        for _ in range(_NEEDLE_ROUNDS if self.scale.curved.any() else 0):
            better = with_needles(self.scale, self.shares, self.objective_of, everywhere)
            if better is self.shares:
                break
            self.settle(better)
        return self


def _scale(problem: ControlProblem, used: tuple[int, ...]) -> Shares:
    return Shares(problem, used, [problem.scenario.model.objective.burden], lambda efforts: problem.slopes(efforts)[1])


def improve(problem: ControlProblem, used: tuple[int, ...], start: Floats, aim: float) -> _Improvement:
    """From one start, on one grid."""
    scale = _scale(problem, used)
    return _Improvement(problem, scale, aim).settle(scale.of(start))


def optimal_schedule(
    scenario: Scenario, used: tuple[int, ...], times: Floats, simpler: Sequence[Schedule] = ()
) -> Schedule:
    """The best schedule of these controls, found on coarser grids first. It is never worse than constant efforts.

    `simpler` are those of fewer controls. They are starts too, so only its `min` can make a further control do worse.
    """
    grids = [np.linspace(0, times[-1], count + 1) for count in _COARSE_GRIDS if 4 * count < len(times)] or [times]
    grids.append(times)
    problem = ControlProblem(scenario, grids[0], tolerance=1e-8)
    starts = [problem.ceilings(used), *([one.on(grids[0]) for one in simpler] or [problem.floors(used)])]
    scale = _scale(problem, used)
    ends = [_Improvement(problem, scale, _COARSE_GAP).settle(scale.of(start)) for start in starts]
    constant, level = best_constant(scale, len(problem.spans), ends[0].objective_of)
    if scale.curved.any() or level < min(end.objective for end in ends):
        ends.append(_Improvement(problem, scale, _COARSE_GAP).settle(constant))
    best = min((end.leap(everywhere=True) for end in ends), key=lambda one: one.objective)
    for grid in grids[1:]:
        finer = ControlProblem(scenario, grid, tolerance=1e-10)
        best = improve(finer, used, best.schedule().on(grid), _AIMED_GAP).leap(everywhere=False)
    return best.schedule()
