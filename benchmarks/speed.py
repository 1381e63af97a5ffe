"""denguefit beside its peers: `python benchmarks/speed.py [PART ...]`. It needs the extra `peers`.

A peer gets the fastest of its settings that reaches the accuracy goal. We must then be at least as accurate as it.
"""

import platform
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import denguefit
import peers
from common import CASES, EXAMPLE, east_java, in_turns, ratio, seconds
from denguefit.control.optimize.pontryagin import improve, optimal_schedule
from denguefit.control.optimize.problem import ControlProblem
from denguefit.control.planning import INTERVALS
from denguefit.core.parallel import core_count
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.optimize.starts import search, starting_points
from denguefit.inference.options import FitOptions
from denguefit.inference.scaling import model_for
from denguefit.model import read_description
from denguefit.solver import Draws, Scenario
from denguefit.solver.integrator import Integrator
from script import fit_with_script

GOAL, SLOPES_GOAL = 1e-7, 1e-6  # the largest error in a month's count, or in its derivative, over that count
NAMES = ["beta", "alpha_v", "mu_v", "gamma_v", "alpha_h", "gamma_h", "eta", "q1"]
MEMBERS, PEERS_MEMBERS = 10_000, 100
Error = Callable[[np.ndarray], float]


def tuned(families: Iterable[Iterator[Callable]], run: Callable, error: Error, goal: float) -> tuple[Callable, float]:
    """The fastest family at its loosest tolerance that reaches the goal, and its error."""
    found = [
        next((action for action in (partial(run, one) for one in family) if error(action()) <= goal), None)
        for family in families
    ]
    best = min(filter(None, found), key=lambda action: min(seconds(action) for _ in range(3)))
    return best, error(best())


def contest(
    title: str,
    rivals: Mapping[str, tuple[Callable, float]],
    ours: Callable[[float], Callable],
    error: Error,
    share: float = 1,
) -> None:
    print(f"\n{title}")
    for name, (action, reached) in rivals.items():
        own, own_error = tuned([map(ours, peers.TOLERANCES)], lambda solve: solve(), error, reached)
        times = in_turns({"peer": action, "own": own})
        print(
            f"  {name}: {1e3 * np.median(times['peer']) / share:.4g} ms (error {reached:.0e}); "
            f"denguefit {1e3 * np.median(times['own']):.3g} ms (error {own_error:.0e}); ratio "
            f"{ratio(times['peer'] / share, times['own'])}"
        )


def _setting(name: str = "hospitalization", **values: float) -> tuple[denguefit.Model, Scenario, np.ndarray]:
    model = denguefit.load_model(name, values=values)
    return model, Scenario(model), model.month_edges("2001-01", 36)


def _error(truth: np.ndarray, scale: np.ndarray) -> Error:
    return lambda found: float(np.max(np.abs(found[: len(truth)] - truth) / scale))


def _counts(scenario: Scenario, edges: np.ndarray, tolerance: float) -> Callable:
    integrator = Integrator(scenario, edges, tolerance=tolerance)
    return lambda: integrator.solve().cases


def solve() -> None:
    model, scenario, edges = _setting()
    values = [model.values[name] for name in NAMES]
    truth = peers.exact(model, edges, NAMES, values)
    error, makers = (
        _error(truth, truth),
        {"libRoadRunner": peers.with_roadrunner, "CVODES": peers.with_cvodes, "odeint": peers.with_odeint},
    )
    rivals = {
        name: tuned(make(model, edges, NAMES), lambda one: one(values), error, GOAL) for name, make in makers.items()
    }
    contest("One solve of 36 months", rivals, partial(_counts, scenario, edges), error)


def sensitivities() -> None:
    model, scenario, edges = _setting()
    values = np.array([model.values[name] for name in NAMES])

    def counts(change: np.ndarray) -> np.ndarray:
        return peers.exact(model, edges, NAMES, values * np.exp(change))

    truth = np.array(
        [(8 * (counts(by) - counts(-by)) - counts(2 * by) + counts(-2 * by)) / 12e-4 for by in 1e-4 * np.eye(8)]
    ).T
    error = _error(truth, counts(np.zeros(8))[:, None])

    def ours(tolerance: float) -> Callable:
        integrator = Integrator(scenario, edges, directions=NAMES, tolerance=tolerance)
        return lambda: integrator.sensitivities()[1].cases.T * values

    rival = tuned(peers.with_cvodes(model, edges, NAMES, slopes=True), lambda one: one(values), error, SLOPES_GOAL)
    contest("With 8 sensitivities", {"CVODES": rival}, ours, error)


def ensemble() -> None:
    model, scenario, edges = _setting()
    rows = np.array([model.values[name] for name in NAMES]) * np.random.default_rng(1).uniform(0.9, 1.1, (MEMBERS, 8))
    truth = np.array([peers.exact(model, edges, NAMES, row) for row in rows[:10]])
    error, members = _error(truth, truth), Draws(MEMBERS, dict(zip(NAMES, rows.T, strict=True)))

    def ours(tolerance: float, jobs: int = 1) -> Callable:
        integrator = Integrator(scenario, edges, tolerance=tolerance)
        return lambda: integrator.solve_ensemble(members, jobs=jobs).cases

    rivals = {
        name: tuned(make(model, edges, NAMES), lambda one: np.array([*map(one, rows[:PEERS_MEMBERS])]), error, GOAL)
        for name, make in (("libRoadRunner", peers.with_roadrunner), ("CVODES", peers.with_cvodes))
    }
    contest(
        f"{MEMBERS:,} solves on one core (the peers' time is scaled from {PEERS_MEMBERS})",
        rivals,
        ours,
        error,
        PEERS_MEMBERS / MEMBERS,
    )
    print(f"  two cores over one: {ratio(*in_turns({'one': ours(1e-8), 'two': ours(1e-8, 2)}, 15).values())}")


def stiff() -> None:
    model, scenario, edges = _setting("logistic", r=46796.7428)
    values = [model.values["B"]]
    truth = peers.exact(model, edges, ["B"], values, "Radau")
    error = _error(truth, truth)
    rival = tuned(peers.with_cvodes(model, edges, ["B"], is_stiff=True), lambda one: one(values), error, GOAL)
    contest("The stiff example", {"CVODES": rival}, partial(_counts, scenario, edges), error)


def _control_contest(used: tuple[int, ...], truth: float, steps: int) -> None:
    model, scenario, _ = _setting()
    grid, rival = np.linspace(0, model.objective.horizon, steps + 1), peers.with_ipopt(model, used, steps)
    exact = ControlProblem(scenario, grid, tolerance=1e-10)

    def error(efforts: np.ndarray) -> float:
        return abs(exact.objective_of(efforts) / truth - 1)

    def on_the_grid(tolerance: float) -> Callable:
        problem = ControlProblem(scenario, grid, tolerance=tolerance)
        return lambda: improve(problem, used, problem.ceilings(()), 1e-2).efforts

    errors = [abs(rival() / truth - 1)]
    if steps == INTERVALS:
        ours = lambda: optimal_schedule(scenario, used, grid).efforts  # noqa: E731
    else:
        ours = tuned([map(on_the_grid, peers.TOLERANCES)], lambda solve: solve(), error, errors[0])[0]
    errors, times = [*errors, error(ours())], in_turns({"peer": rival, "own": ours}, 5)
    print(
        f"  {'+'.join([*model.controls][index] for index in used)}, {steps} steps: "
        f"IPOPT {1e3 * np.median(times['peer']):.3g} ms (error {errors[0]:.0e}); "
        f"denguefit {1e3 * np.median(times['own']):.3g} ms (error {errors[1]:.0e}); ratio {ratio(*times.values())}"
    )


def control() -> None:
    model, truths = _setting()[0], {(0,): 284_354.00, (1,): 139_811.64, (0, 1): 123_011.98}
    print("\nOptimal control as the stage runs it, with its set-up and its several starts")
    for used, truth in truths.items():
        _control_contest(used, truth, INTERVALS)
    print("\nBoth from no control, with set-up left out, on the coarsest grid that gives IPOPT's J to 1e-4")
    for used, truth in truths.items():
        enough = (
            steps for steps in (50, 100, 200, 500) if abs(peers.with_ipopt(model, used, steps)() / truth - 1) < 1e-4
        )
        _control_contest(used, truth, next(enough))


def fit() -> None:
    series = east_java() if CASES.exists() else denguefit.fit(EXAMPLE, method="none").series
    problem = Problem(series, model_for(series, read_description("provincial")), FitOptions())
    starts, found = starting_points(problem, 1), []
    best = search(problem, starts, 1).laplace
    own = in_turns({"own": lambda: search(problem, starts, 1)}, 5)["own"]
    peer = seconds(lambda: found.append(fit_with_script(problem, best.dispersions, starts)))
    print(f"\nThe fit to {series.region}, from {len(starts)} starts")
    print(
        f"  lmfit and odeint: {peer:.3g} s (objective {found[0]:.4f}); denguefit {np.median(own):.3g} s (objective "
        f"{best.objective:.4f}); ratio {ratio(np.array(peer), own)}"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solve, sensitivities, ensemble, stiff, control, fit)}
    print(f"{platform.machine()}, {core_count()} cores, Python {platform.python_version()}. Ratios: median (range).")
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
