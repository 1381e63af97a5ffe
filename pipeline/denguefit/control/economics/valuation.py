"""Work out how much of a plan's gain is left after a follow-up, and what that is worth."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from denguefit.control.economics.ratios import gains, ratio_draws
from denguefit.control.optimize.problem import ControlProblem
from denguefit.control.options import ControlOptions
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError
from denguefit.model import CASES
from denguefit.solver import Draws, Solution
from denguefit.solver.integrator import Integrator


@dataclass(frozen=True, eq=False)
class Totals:
    """All that is kept of one strategy's solution: its sums up to the horizon, and its state there.

    Each sum has an entry for each draw, and `final_states` is draws × states. The central estimate is one draw.
    """

    cases: Floats
    effect: Floats
    cost: Floats
    discounted_cases: Floats
    discounted_cost: Floats
    final_states: Floats

    @classmethod
    def of(cls, problem: ControlProblem, efforts: Floats, solution: Solution, discount: float) -> "Totals":
        """Sum up the solution under these efforts. `discount` is the yearly rate."""
        factors = _discount_factors(problem, problem.times, discount)
        cases = np.atleast_2d(solution.integrals[CASES])
        spending = np.atleast_2d(problem.spending(solution, efforts))
        return cls(
            cases=cases.sum(axis=1),
            effect=np.atleast_2d(solution.integrals["effect"]).sum(axis=1),
            cost=spending.sum(axis=1),
            discounted_cases=cases @ factors,
            discounted_cost=spending @ factors,
            final_states=np.array(solution.states[..., -1, :], ndmin=2),  # A view would keep every state alive.
        )

    @classmethod
    def joined(cls, parts: Sequence["Totals"]) -> "Totals":
        """Return the totals of consecutive batches of draws as one."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def _discount_factors(problem: ControlProblem, times: Floats, discount: float) -> Floats:
    """Return the present value of one unit at the middle of each interval between `times`."""
    return (1 + discount) ** -((times[:-1] + times[1:]) / 2 / problem.scenario.model.year)


def long_term_outcomes(
    problem: ControlProblem, draws: Draws | None, totals: Sequence[Totals], options: ControlOptions, jobs: int | None
) -> dict[str, Floats]:
    """Return the outcomes that count the follow-up, each as draws × strategies, from each strategy's totals.

    Every control stops at the horizon. With A the reported cases averted up to the end of the follow-up, and C the
    added cost up to the horizon, both discounted by (1 + discount)^−years:

        DALYs averted = dalys_per_case·cases_per_report·A,    net cost = C − cost_per_case·cases_per_report·A
    """
    cases = np.column_stack([one.cases for one in totals])
    discounted_cases = np.column_stack([one.discounted_cases for one in totals])
    if options.follow_up:
        later = np.arange(options.follow_up + 1) * problem.scenario.model.year / 12
        factors = _discount_factors(problem, problem.times[-1] + later, options.discount)
        for strategy, one in enumerate(totals):
            onward = _follow_up(problem, later, draws, one.final_states, jobs)
            cases[:, strategy] += onward.sum(axis=1)
            discounted_cases[:, strategy] += onward @ factors
    columns = {"cases_averted_with_follow_up": gains(cases)}
    if not options.is_valued:
        return columns

    averted = options.cases_per_report * gains(discounted_cases)
    costs = np.column_stack([one.discounted_cost for one in totals])
    columns["net_cost"] = costs - costs[:, :1] - options.cost_per_case * averted
    if options.dalys_per_case is not None:
        columns["dalys_averted"] = options.dalys_per_case * averted
        ratios = ratio_draws(columns["dalys_averted"], columns["net_cost"])
        columns["net_cost_per_daly"] = np.where(np.isnan(averted) | (np.arange(len(totals)) == 0), np.nan, ratios)
    return columns


def _follow_up(problem: ControlProblem, times: Floats, draws: Draws | None, states: Floats, jobs: int | None) -> Floats:
    """Return the cases after the horizon, as draws × intervals between `times`, which count from the horizon.

    They are NaN where the model cannot be solved so far. The plan itself still stands.
    """
    scenario, continued = (draws or Draws(1)).continue_from(problem.scenario, problem.times[-1], states)
    if draws:
        return Integrator(scenario, times, controlled=True, tolerance=1e-7).solve_ensemble(continued, jobs=jobs).cases
    try:
        return Integrator(scenario, times, controlled=True, tolerance=1e-11).solve().cases[None]
    except SolverError:
        return np.full((1, len(times) - 1), np.nan)
