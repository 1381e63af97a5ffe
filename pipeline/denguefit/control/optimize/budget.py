"""Find the schedule that averts the most cases within a budget, by sequential quadratic programming (SLSQP)."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.optimize

from denguefit.control.optimize.problem import ACCEPTED_GAP, ControlProblem, Schedule
from denguefit.control.optimize.scale import EffortScale
from denguefit.control.optimize.trials import campaigns
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError
from denguefit.model import CASES
from denguefit.solver import Scenario

_ITERATIONS = 300
_CAMPAIGN_STARTS = 4


class BudgetProblem:
    """The problem of minimizing reported cases under a cap on cost, with the controls `used`, on the grid `times`.

    Efforts are intervals × controls. The optimizer works on the shares that `EffortScale` defines.
    """

    def __init__(self, scenario: Scenario, used: tuple[int, ...], times: Floats) -> None:
        self.problem = problem = ControlProblem(scenario, times, tolerance=1e-10)
        self.floors = problem.floors(used)
        self.ceilings = problem.ceilings(used)
        self.cases_without, self.least_cost = self.outcome(0 * self.floors)[0], self.outcome(self.floors)[1]
        costs = [control.cost for control in scenario.model.controls.values() if control.cost is not None]
        self.scale = EffortScale(problem, used, [scenario.model.reported, *costs], self._effort_gradients)
        self._last: tuple[bytes, Floats] | None = None

    def outcome(self, efforts: Floats) -> tuple[float, float]:
        """Return the reported cases and the total cost under these efforts."""
        solution = self.problem.integrator.solve(efforts)
        return float(solution.cases.sum()), float(self.problem.cost(solution, efforts))

    def affordable(self, efforts: Floats, budget: float) -> Floats:
        """Return the efforts, scaled down towards the least efforts if that is needed to stay within the budget."""
        limit = budget * (1 - 1e-9)
        efforts = np.maximum(efforts, self.floors)
        if self.outcome(efforts)[1] <= limit:
            return efforts
        if self.least_cost >= limit:
            return self.floors
        extra = efforts - self.floors
        power = self.scale.powers.max()
        share = scipy.optimize.brentq(
            lambda share: self.outcome(self.floors + share**power * extra)[1] - limit, 0, 1, xtol=1e-300, rtol=1e-11
        )
        return self.floors + share**power * extra

    def evenly(self, budget: float) -> Floats:
        """Return constant efforts within the budget, with every control the same share of the way to its maximum."""
        return self.affordable(self.ceilings, budget)

    def _early(self, budget: float) -> Floats:
        """Return full effort from the start until the money runs out."""
        order = np.arange(len(self.ceilings))[:, None]
        plans = (np.where(order <= last, self.ceilings, self.floors) for last in range(len(order)))
        return self.affordable(next((plan for plan in plans if self.outcome(plan)[1] >= budget), self.ceilings), budget)

    @cached_property
    def _campaigns(self) -> list[tuple[float, float, Floats]]:
        """The cases, cost and efforts of each trial campaign, with the fewest cases first."""
        tried = []
        for efforts in map(self.scale.exact, campaigns(self.scale, len(self.ceilings))):
            with suppress(SolverError):
                tried.append((*self.outcome(efforts), efforts))
        return sorted(tried, key=lambda one: one[0])

    def _effort_gradients(self, efforts: Floats) -> Floats:
        """Return the gradients of cases and of cost with respect to the efforts (2 × intervals × controls)."""
        cases, cost = (self.problem.integrator.gradient(efforts, name)[1] for name in (CASES, "cost"))
        return np.stack([cases, cost + self.problem.cost_weights * efforts])

    def _share_gradients(self, shares: Floats) -> Floats:
        """Return the gradients of cases and of cost with respect to the flattened shares, as two rows."""
        if self._last is None or self._last[0] != shares.tobytes():
            gradients = self.scale.share_gradient(self._effort_gradients(self.scale.efforts(shares)), shares)
            self._last = shares.tobytes(), gradients.reshape(2, -1)
        return self._last[1]

    def _descend(self, start: Floats, budget: float) -> Floats:
        """Run SLSQP from the efforts `start`, and return the efforts that it ends at, made affordable."""
        # A small budget buys small efforts, and averts few cases. Both are scaled to be near 1.
        scale = self.scale
        first = self.scale.of(start)
        size = max(first.max(), 1e-6)
        cases = size * np.abs(self._share_gradients(first)[0]).max() or 1.0

        def shares(point: Floats) -> Floats:
            return (size * point.reshape(first.shape)).clip(scale.lower, scale.upper)

        result = scipy.optimize.minimize(
            lambda point: (self.outcome(scale.efforts(shares(point)))[0] - self.cases_without) / cases,
            first.ravel() / size,
            jac=lambda point: size * self._share_gradients(shares(point))[0] / cases,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(*(np.tile(end, len(first)) / size for end in (scale.lower, scale.upper))),
            constraints={
                "type": "ineq",
                "fun": lambda point: 1 - self.outcome(scale.efforts(shares(point)))[1] / budget,
                "jac": lambda point: -size * self._share_gradients(shares(point))[1] / budget,
            },
            options={"ftol": 1e-12, "maxiter": _ITERATIONS},
        )
        return self.affordable(scale.exact(shares(result.x * (result.x > 1e-9))), budget)

    def _gap(self, efforts: Floats, budget: float) -> float:
        """Return the Karush–Kuhn–Tucker residual, as a share of the cases averted.

        The residual is what a step of the schedule's own size could still avert, to first order.
        """
        (cases, cost), shares = self.outcome(efforts), self.scale.of(efforts)
        case_gradient, cost_gradient = self._share_gradients(shares)
        down = (shares - self.scale.lower).ravel()
        up = np.minimum(self.scale.upper - shares, max(shares.max(), 1e-6))
        with np.errstate(all="ignore"):
            multipliers = np.append(np.nan_to_num(-case_gradient / cost_gradient, posinf=0).clip(0, 1e100), 0)
        gradients = case_gradient + multipliers[:, None] * cost_gradient
        gains = np.where(gradients > 0, gradients * down, -gradients * up.ravel()).sum(axis=1)
        gain = np.min(gains + multipliers * max(budget - cost, 0))
        return float(gain / (abs(self.cases_without - cases) + gain + 1e-5 * abs(self.cases_without) + 1e-300))

    def best(self, budget: float, others: Sequence[Schedule] = ()) -> Schedule:
        """Return the best schedule found from several starts.

        It is never worse than spending evenly, or than any of `others` or of the trial campaigns that the budget
        allows.
        """
        if budget <= self.least_cost:
            return Schedule(self.problem.times, self.floors, 0.0)
        starts = [self.evenly(budget), self._early(budget), *(self.affordable(one.efforts, budget) for one in others)]
        starts += [efforts for _, cost, efforts in self._campaigns if cost <= budget][:_CAMPAIGN_STARTS]
        plans = [*starts, self.floors]
        for start in starts:
            with suppress(SolverError):
                plans.append(self._descend(start, budget))
        plan = min(plans, key=lambda efforts: self.outcome(efforts)[0])
        for _ in range(3):
            if self._gap(plan, budget) < ACCEPTED_GAP:
                break
            plan = min(self._descend(plan, budget), plan, key=lambda efforts: self.outcome(efforts)[0])
        return Schedule(self.problem.times, plan, self._gap(plan, budget))
