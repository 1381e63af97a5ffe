"""Define the optimal-control problem on a grid of times, with each effort constant between two of them."""

from dataclasses import dataclass

import numpy as np
import sympy

from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError
from denguefit.model import TIME, Evaluator
from denguefit.solver import Scenario, Solution
from denguefit.solver.integrator import Integrator

FULL_EFFORT = 0.999
ACCEPTED_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class Schedule:
    """The efforts (intervals × controls) between `times`, which are in model time from the plan's start.

    `gap` is the optimality gap: the share of the schedule's achievement that a first-order step could still add.
    """

    times: Floats
    efforts: Floats
    gap: float

    @property
    def converged(self) -> bool:
        return self.gap < ACCEPTED_GAP

    def on(self, times: Floats) -> Floats:
        """Return the efforts at the midpoints of another grid's intervals."""
        return self.efforts[np.searchsorted(self.times, (times[:-1] + times[1:]) / 2) - 1]


class ControlProblem:
    """The objective J = ∫(burden + Σ ½·weight·u²) dt + final, and the cost, as functions of the efforts u.

    Efforts are arrays of intervals × controls, for the intervals between `times`. `tolerance` is the solver's.
    """

    def __init__(self, scenario: Scenario, times: Floats, tolerance: float = 1e-9) -> None:
        controls = scenario.model.controls.values()
        self.scenario = scenario
        self.times = times
        self.spans = np.diff(times)[:, None]
        self.minima = np.array([control.minimum for control in controls])
        self.maxima = np.array([control.maximum for control in controls])
        self.weights = np.array([control.weight for control in controls]) * self.spans
        self.cost_weights = self.weights * [control.cost is None for control in controls]
        self.integrator = Integrator(scenario, times, controlled=True, tolerance=tolerance)
        self._final = None if scenario.model.objective.final is None else _FinalCost(scenario, times[-1])

    def ceilings(self, used: tuple[int, ...]) -> Floats:
        """Return the largest efforts when only the controls with indices `used` act."""
        return self._constant(self.maxima, used)

    def floors(self, used: tuple[int, ...]) -> Floats:
        """Return the least efforts when only the controls with indices `used` act."""
        return self._constant(self.minima, used)

    def _constant(self, levels: Floats, used: tuple[int, ...]) -> Floats:
        efforts = np.zeros(self.weights.shape)
        efforts[:, used] = levels[list(used)]
        return efforts

    def objective(self, solution: Solution, efforts: Floats) -> float:
        """Return J for these efforts and the solution under them."""
        running = solution.integrals["burden"].sum() + 0.5 * np.vdot(self.weights * efforts, efforts)
        return float(running + self._final.value(solution.states[-1]) if self._final else running)

    def objective_of(self, efforts: Floats) -> float:
        """Solve the model under these efforts and return J, which is infinite if the solver fails."""
        try:
            return self.objective(self.integrator.solve(efforts), efforts)
        except SolverError:
            return np.inf

    def burden_gradient(self, efforts: Floats) -> tuple[float, Floats]:
        """Return J, and the adjoint gradient of its burden and final terms with respect to the efforts."""
        solution, gradient = self.integrator.gradient(
            efforts, final_slopes=self._final.gradient if self._final else None
        )
        return self.objective(solution, efforts), gradient

    def spending(self, solution: Solution, efforts: Floats) -> Floats:
        """Return the cost in each interval. A control without a stated cost is charged its penalty ½·weight·u²."""
        return solution.integrals["cost"] + 0.5 * np.sum(self.cost_weights * efforts**2, axis=1)

    def cost(self, solution: Solution, efforts: Floats) -> Floats:
        """Return the total cost up to the horizon, for each draw if the solution has several."""
        return self.spending(solution, efforts).sum(axis=-1)


class _FinalCost:
    """The objective's `final` term and its gradient, as functions of the state at the horizon."""

    def __init__(self, scenario: Scenario, horizon: float) -> None:
        model = scenario.model
        end = scenario.start_time + horizon
        self._model = model
        final = sympy.S(model.objective.final)
        self._value = Evaluator([final])
        self._gradient = Evaluator(final.diff(sympy.Symbol(state)) for state in model.states)
        last = np.array([end * (1 - 1e-12)])  # A series may change at the horizon itself, so look just before it.
        self._known = {**model.values, TIME.name: end, **{name: at[0] for name, at in model.series_at(last).items()}}
        for name, factor in scenario.forcing.factors(last, model.year).items():
            self._known[name] *= factor[0]

    def _at(self, evaluator: Evaluator, state: Floats) -> Floats:
        return evaluator.stacked({**self._known, **dict(zip(self._model.states, state, strict=True))})

    def value(self, state: Floats) -> float:
        (value,) = self._at(self._value, state)
        if not np.isfinite(value):
            where = self._model.description.place("objective.final")
            raise SolverError(f"{where}: it works out as {value} at the horizon. Look for a division by zero.")
        return value

    def gradient(self, state: Floats) -> Floats:
        return np.nan_to_num(self._at(self._gradient, state), posinf=0, neginf=0)


def month_grid(scenario: Scenario) -> Floats:
    """Return the edges of the months up to the horizon, in model time. A few days left over join the last month."""
    model = scenario.model
    edges = model.times_of(scenario.months(int(12 * model.objective.horizon / model.year) + 2))
    return np.array([0.0, *edges[1:][edges[1:] < model.objective.horizon - model.year / 120], model.objective.horizon])
