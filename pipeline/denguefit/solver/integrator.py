"""The interface through which Python code solves a scenario."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.parallel import core_count, map_tasks
from denguefit.solver.allocation import Direction, allocate, allocate_lanes, divided_at
from denguefit.solver.codegen.system import system_of
from denguefit.solver.draws import Draws
from denguefit.solver.failures import explain
from denguefit.solver.native.lanes import LANES, padded
from denguefit.solver.scenario import Scenario, Solution
from denguefit.solver.steppers.driver import SOLVE, SOLVE_ADJOINT, SOLVE_ENSEMBLE, compiled_solver
from denguefit.solver.steppers.workspace import HISTORY_FULL, SOLVED, Workspace

_MOST_IN_A_TASK = 32 * LANES


def joined(values: Floats, kept: Integers, is_level: Sequence[bool]) -> Floats:
    """Return observables (intervals × observables) over the longer intervals between the edges numbered `kept`.

    An integral is the sum of its parts, and a level is that of the last part.
    """
    return np.where(is_level, values[..., kept[1:] - 1, :], np.add.reduceat(values, kept[:-1], axis=-2))


class Integrator:
    """A scenario on a grid of times, ready to be solved many times. Only one thread may use it at a time.

    It uses the Dormand–Prince method, and changes to an implicit (ESDIRK) method if the model proves stiff. The model's
    observables are always solved for along with its states: a rate is integrated over each interval, and a level is
    evaluated at its end. A solve that fails raises `SolverError`. A level that is undefined is only NaN.

    Parameters
    ----------
    times
        The times of the output, in the model's time unit since the scenario's start. They increase from 0.
    controlled
        Whether the controls act. Each is then constant from one time to the next, and "burden", "effect", "recovered"
        and "cost" (the sum of the costs that the model states) are integrated too.
    directions
        The parameters and forcing coefficients with respect to which `sensitivities` differentiates.
    tolerance
        The relative error that one step may make.
    stiff
        Whether to start with the implicit method.
    """

    def __init__(
        self,
        scenario: Scenario,
        times: Sequence[float] | Floats,
        *,
        controlled: bool = False,
        directions: Sequence[Direction] = (),
        tolerance: float = 1e-9,
        stiff: bool = False,
    ) -> None:
        self.scenario, self.times = scenario, np.asarray(times, dtype=float)
        if len(self.times) < 2 or self.times[0] != 0 or not np.all(np.diff(self.times) > 0):
            raise ValueError("The times must increase from 0.")
        self.system = system_of(scenario.model, scenario.forcing.parameters, controlled)
        named = [one if isinstance(one, str) else scenario.forcing.parameters[one[0]] for one in directions]
        self.system.require_differentiable(scenario.model, named)
        wanted = scenario.start_time + self.times
        # An interval must also end wherever the drift bends.
        self._edges = divided_at(wanted, scenario.forcing.drift.knot_times)
        self._kept = np.searchsorted(self._edges, wanted) if len(self._edges) > len(wanted) else None
        self._direction_count = len(directions)
        self._solver = compiled_solver().ctypes
        self.workspace = allocate(self.system, scenario, self._edges, tolerance, directions)
        self.workspace.start_stiff = stiff
        self._thread_local = threading.local()

    def solve(self, controls: Floats | None = None) -> Solution:
        """Return the solution under `controls`, an array of intervals × controls. Without it the controls are off."""
        work = self.workspace
        self._set_controls(work, controls)
        self._run(SOLVE)
        return self._solution(work.results[:, : self.system.row_count].copy())

    def sensitivities(self, controls: Floats | None = None) -> tuple[Solution, Solution]:
        """Return the solution, and its derivatives from the forward sensitivity equations.

        The derivatives are a second `Solution`, whose arrays have the `directions` as an added first axis.
        """
        solution = self.solve(controls)
        work, rows = self.workspace, self.system.row_count
        blocks = work.results[:, padded(rows) :].reshape(len(self._edges), work.block_count, rows, LANES)
        seeds = work.seeds.sum(axis=1).reshape(-1, 1, 1)
        jacobian = blocks.transpose(1, 3, 0, 2).reshape(-1, len(self._edges), rows) / np.where(seeds == 0, 1, seeds)
        return solution, self._solution(jacobian[: self._direction_count])

    def gradient(
        self,
        controls: Floats,
        integral: str = "burden",
        cost_weight: float = 0,
        final_slopes: Callable[[Floats], Floats] | None = None,
    ) -> tuple[Solution, Floats]:
        """Return the solution, and the gradient of `integral` + `cost_weight`·cost with respect to `controls`.

        The gradient comes from the adjoint equations. Like `controls` it is intervals × controls, and each entry is the
        integral of ∂H/∂u over its interval, where H is the Hamiltonian. It leaves out the term ½·weight·u². To add a
        cost of the final state, pass `final_slopes`: a function from that state to the cost's gradient there.
        """
        work, system = self.workspace, self.system
        if not work.history_room:
            system.require_differentiable(self.scenario.model, system.controls)
            self._make_history_room(2 * work.interval_count + 1000)
            work.gradient = np.zeros_like(work.controls)
            work.integral_weights = np.zeros(system.row_count)
        weights = [(name == integral) + cost_weight * (name == "cost") for name in system.integrands]
        work.integral_weights[system.state_count :] = weights
        solution = self.solve(controls)
        work.final_adjoints = np.zeros(system.state_count) + (final_slopes(solution.states[-1]) if final_slopes else 0)
        self._run(SOLVE_ADJOINT)
        gradient = work.gradient.copy() if self._kept is None else np.add.reduceat(work.gradient, self._kept[:-1])
        return solution, gradient

    def solve_ensemble(
        self, ensemble: Draws, controls: Floats | None = None, *, jobs: int | None = None, label: str = ""
    ) -> Solution:
        """Return the solution of every draw under the same controls, with the draws as each array's first axis.

        A draw that cannot be solved is all NaN. The work runs on `jobs` threads, and `label` names its progress bar.
        """
        results = np.empty((ensemble.count, len(self._edges), self.system.row_count))
        self.system.lanes_addresses  # noqa: B018  (Compile now, while progress can still be shown.)

        # Draws that are solved together share steps. Tasks hold whole groups, so results never depend on the threads.
        size = min(_MOST_IN_A_TASK, padded(ensemble.count // core_count(jobs) + 1))

        def solve_part(first: int) -> None:
            part = slice(first, first + size)
            work = self._ensemble_workspace(ensemble[part], results[part])
            self._set_controls(work, controls)
            self._solver(work.address, SOLVE_ENSEMBLE)
            results[part][work.member_statuses != SOLVED] = np.nan

        map_tasks(solve_part, range(0, ensemble.count, size), jobs, label)
        return self._solution(results)

    def _ensemble_workspace(self, ensemble: Draws, results: Floats) -> Workspace:
        """Return this thread's workspace, set up to write each draw's rows at every edge into `results`."""
        own, count = self.workspace, ensemble.count
        if not hasattr(self._thread_local, "work"):
            self._thread_local.work = allocate(self.system, self.scenario, self._edges, own.tolerance)
            allocate_lanes(self._thread_local.work, self.system)
        work: Workspace = self._thread_local.work
        work.member_count, work.member_results, work.member_statuses = count, results, np.zeros(count, dtype=np.int64)
        work.member_inputs = np.tile(own.inputs, (count, 1))
        for name, column in ensemble.values.items():
            work.member_inputs[:, self.system.inputs.index(name)] = column
        coefficients = own.coefficients if ensemble.coefficients is None else ensemble.coefficients
        work.member_coefficients = np.broadcast_to(coefficients, (count, *own.coefficients.shape)).copy()
        starts = own.start_state if ensemble.start_states is None else ensemble.start_states
        work.member_start_states = np.broadcast_to(starts, (count, own.state_count)).copy()
        work.has_start_state = own.has_start_state or ensemble.start_states is not None
        return work

    def _set_controls(self, work: Workspace, controls: Floats | None) -> None:
        if controls is None:
            work.controls.fill(0)
        elif self._kept is None:
            work.controls[:] = controls
        else:
            work.controls[:] = np.repeat(controls, np.diff(self._kept), axis=0)

    def _make_history_room(self, steps: int) -> None:
        self.workspace.history = np.empty((steps, 3 + 4 * self.system.state_count))
        self.workspace.history_room = steps

    def _run(self, task: int) -> None:
        work = self.workspace
        self._solver(work.address, task)
        while work.status == HISTORY_FULL:
            self._make_history_room(4 * work.history_room)
            self._solver(work.address, task)
        if work.status != SOLVED:
            raise explain(work, self.scenario.model, self.system)

    def _solution(self, rows: Floats) -> Solution:
        """Split the rows into states and integrals, and drop the edges that the caller did not ask for."""
        count = self.system.state_count
        states, integrals = rows[..., :count], rows[..., 1:, count:]
        if self._kept is not None:
            is_level = [name in self.system.levels for name in self.system.integrands]
            states, integrals = states[..., self._kept, :], joined(integrals, self._kept, is_level)
        return Solution(
            self.times, states, {name: integrals[..., at] for at, name in enumerate(self.system.integrands)}
        )
