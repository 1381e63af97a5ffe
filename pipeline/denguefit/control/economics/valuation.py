"""Work out how much of a plan's gain is left after a follow-up, and what that is worth."""

from collections.abc import Sequence

import numpy as np

from denguefit.control.economics.ratios import gains, ratio_draws
from denguefit.control.optimize.problem import ControlProblem
from denguefit.control.options import ControlOptions
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError
from denguefit.solver import Draws, Solution
from denguefit.solver.integrator import Integrator


def valued(
    problem: ControlProblem,
    draws: Draws | None,
    runs: Sequence[tuple[Floats, Solution]],
    options: ControlOptions,
    jobs: int | None,
) -> dict[str, Floats]:
    """Return the long-term outcomes, each as draws × strategies, from each strategy's efforts and solution.

    Every control stops at the horizon. With A the reported cases averted up to the end of the follow-up, and C the
    added cost up to the horizon, both discounted by (1 + discount)^−years:

        DALYs averted = dalys_per_case·cases_per_report·A,    net cost = C − cost_per_case·cases_per_report·A
    """
    scenario, times, count = problem.scenario, problem.times, draws.count if draws else 1
    cases = [solution.cases.reshape(count, -1) for _, solution in runs]
    if options.follow_up:
        later = np.arange(options.follow_up + 1) * scenario.model.year / 12
        onward = [_follow_up(problem, later, draws, solution, jobs) for _, solution in runs]
        times, cases = np.append(times, times[-1] + later[1:]), [*map(np.hstack, zip(cases, onward, strict=True))]
    columns = {"cases_averted_with_follow_up": gains(np.stack([one.sum(axis=1) for one in cases], axis=-1))}
    if not options.is_valued:
        return columns

    discount_factors = (1 + options.discount) ** -((times[:-1] + times[1:]) / 2 / scenario.model.year)
    averted = options.cases_per_report * gains(np.stack([one @ discount_factors for one in cases], axis=-1))
    spent = [problem.spending(solution, efforts).reshape(count, -1) for efforts, solution in runs]
    costs = np.stack([one @ discount_factors[: one.shape[1]] for one in spent], axis=-1)
    columns["net_cost"] = costs - costs[:, :1] - options.cost_per_case * averted
    if options.dalys_per_case is not None:
        columns["dalys_averted"] = options.dalys_per_case * averted
        ratios = ratio_draws(columns["dalys_averted"], columns["net_cost"])
        columns["net_cost_per_daly"] = np.where(np.isnan(averted) | (np.arange(len(runs)) == 0), np.nan, ratios)
    return columns


def _follow_up(
    problem: ControlProblem, times: Floats, draws: Draws | None, solution: Solution, jobs: int | None
) -> Floats:
    """Return the cases after the horizon, as draws × intervals between `times`, which count from the horizon.

    They are NaN where the model cannot be solved so far. The plan itself still stands.
    """
    states = np.atleast_2d(solution.states[..., -1, :])
    scenario, continued = (draws or Draws(1)).continue_from(problem.scenario, problem.times[-1], states)
    if draws:
        return Integrator(scenario, times, controlled=True, tolerance=1e-7).solve_ensemble(continued, jobs=jobs).cases
    try:
        return Integrator(scenario, times, controlled=True, tolerance=1e-11).solve().cases[None]
    except SolverError:
        return np.full((1, len(times) - 1), np.nan)
