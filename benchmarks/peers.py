"""The same model in the other tools. Each solver yields its settings that are worth a try, to be timed."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product

import casadi
import numpy as np
import roadrunner
import sympy
from scipy.integrate import odeint, solve_ivp

from denguefit import Model
from denguefit.solver import Scenario
from denguefit.workflow.report.sbml import to_sbml

Solve = Callable[[Sequence[float]], np.ndarray]  # from the values of the named parameters to monthly counts
TOLERANCES = [10 ** (-exponent / 2) for exponent in range(8, 25)]


def equations(model: Model, names: Sequence[str], extra: Sequence[sympy.Expr]) -> Callable[..., list]:
    """Plain Python for the derivatives, of the states and the named values, with the rest as numbers."""
    fixed = {sympy.Symbol(name): value for name, value in model.values.items() if name not in names}
    rates = [rate.xreplace(fixed) for rate in (*model.derivatives.values(), *extra)]
    return sympy.lambdify([[*map(sympy.Symbol, model.states)], [*map(sympy.Symbol, names)]], rates, "math", cse=True)


def exact(
    model: Model, edges: np.ndarray, names: Sequence[str], values: Sequence[float], method: str = "DOP853"
) -> np.ndarray:
    rates, state, counts = equations(model, names, [model.reported]), model.initial_state(), []
    for span in zip(edges, edges[1:], strict=False):
        end = solve_ivp(lambda _, y: rates(y[:-1], values), span, [*state, 0], method, rtol=3e-14, atol=1e-12).y[:, -1]
        state = end[:-1]
        counts.append(end[-1])
    return np.array(counts)


def with_odeint(model: Model, edges: np.ndarray, names: Sequence[str]) -> Iterator[Iterator[Solve]]:
    rates, start = equations(model, names, [model.reported]), [*model.initial_state(), 0]

    def solver(tolerance: float) -> Solve:
        def right_side(state: np.ndarray, _: float, values: Sequence[float]) -> list:
            return rates(state.tolist()[:-1], values)

        return lambda values: np.diff(
            odeint(right_side, start, edges, (list(values),), rtol=tolerance, atol=tolerance, mxstep=10**5)[:, -1]
        )

    yield map(solver, TOLERANCES)


def with_roadrunner(model: Model, edges: np.ndarray, names: Sequence[str]) -> Iterator[Iterator[Solve]]:
    sbml, times, start = to_sbml(Scenario(model)).decode(), edges.tolist(), np.append(model.initial_state(), 0)

    def solver(is_stiff: bool, tolerance: float) -> Solve:
        runner = roadrunner.RoadRunner(sbml)
        integrator, inner = runner.integrator, runner.model
        integrator.stiff, integrator.relative_tolerance, integrator.absolute_tolerance = is_stiff, tolerance, 1e-12
        runner.timeCourseSelections = ["reported"]
        places = np.array([inner.getGlobalParameterIds().index(name) for name in names], dtype=np.int32)

        def solve(values: Sequence[float]) -> np.ndarray:
            inner.setFloatingSpeciesAmounts(start)
            inner.setGlobalParameterValues(places, np.array(values))
            return np.diff(np.asarray(runner.simulate(times=times))[:, 0])

        return solve

    for is_stiff in (False, True):
        yield (solver(is_stiff, tolerance) for tolerance in TOLERANCES)


def with_cvodes(
    model: Model, edges: np.ndarray, names: Sequence[str], slopes: bool = False, is_stiff: bool = False
) -> Iterator[Iterator[Solve]]:
    """With `slopes`, the result is the counts' derivatives in the logarithms of the named parameters."""
    state, values = casadi.SX.sym("x", len(model.states) + 1), casadi.SX.sym("p", len(names))
    rates = equations(model, names, [model.reported])(casadi.vertsplit(state)[:-1], casadi.vertsplit(values))
    system = {"x": state, "p": values, "ode": casadi.vertcat(*rates)}

    def solver(method: str, iteration: str, tolerance: float) -> Solve:
        options = {"linear_multistep_method": method, "nonlinear_solver_iteration": iteration, "max_num_steps": 10**5}
        options |= {"reltol": tolerance, "abstol": tolerance, "disable_internal_warnings": True}
        integrator, given = (
            casadi.integrator("solve", "cvodes", system, 0, edges[1:], options),
            casadi.MX.sym("p", len(names)),
        )
        counts = casadi.diff(
            casadi.vertcat(0, integrator(x0=np.append(model.initial_state(), 0), p=given)["xf"][-1, :].T)
        )
        result = casadi.jtimes(counts, given, casadi.diag(given)) if slopes else counts
        function = casadi.Function("counts", [given], [result])
        return lambda values: function(values).full().squeeze()

    for method, iteration in product(("bdf", "adams"), ("newton", "functional")):
        if not is_stiff or (method, iteration) == ("bdf", "newton"):
            yield (solver(method, iteration, tolerance) for tolerance in TOLERANCES)


def with_ipopt(model: Model, used: Sequence[int], steps: int) -> Callable[[], float]:
    """Multiple shooting on RK4 steps, scaled, from the uncontrolled path. Building the problem is not timed."""
    controls, step = [*model.controls.values()], model.objective.horizon / steps
    rates = equations(model, list(model.controls), [model.objective.burden])
    state, effort = casadi.SX.sym("x", len(model.states) + 1), casadi.SX.sym("u", len(used))
    efforts = [effort[used.index(index)] if index in used else 0 for index in range(len(controls))]
    slope = casadi.Function("slope", [state, effort], [casadi.vertcat(*rates(casadi.vertsplit(state)[:-1], efforts))])
    stages = [slope(state, effort)]
    for share in (0.5, 0.5, 1):
        stages.append(slope(state + share * step * stages[-1], effort))
    advance = casadi.Function(
        "advance", [state, effort], [state + step / 6 * (stages[0] + 2 * stages[1] + 2 * stages[2] + stages[3])]
    )
    start = np.append(model.initial_state(), 0)
    guess = advance.mapaccum(steps)(start, np.zeros((len(used), steps))).full()
    scale = np.tile(np.abs(guess).max(axis=1, keepdims=True), steps)
    path, plan = casadi.SX.sym("path", len(start), steps), casadi.SX.sym("plan", len(used), steps)
    gaps = advance.map(steps)(casadi.horzcat(start, (path * scale)[:, :-1]), plan) / scale - path
    weights = casadi.DM([controls[index].weight for index in used]).T
    objective = path[-1, -1] + 0.5 * step * casadi.sum2(weights @ plan**2) / scale[-1, -1]
    problem = {"x": casadi.vertcat(casadi.vec(path), casadi.vec(plan)), "f": 100 * objective, "g": casadi.vec(gaps)}
    solver = casadi.nlpsol(
        "plan",
        "ipopt",
        problem,
        {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6, "mu_strategy": "adaptive"}},
    )
    ceilings, free = np.tile([controls[index].maximum for index in used], steps), np.full(guess.size, np.inf)
    given = {
        "x0": np.append((guess / scale).T, 0 * ceilings),
        "lbx": np.append(-free, 0 * ceilings),
        "ubx": np.append(free, ceilings),
    }
    return lambda: float(solver(**given, lbg=0, ubg=0)["f"]) / 100 * scale[-1, -1]
