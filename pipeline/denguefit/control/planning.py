"""The `control` stage, which finds the best schedule for every combination of controls."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from denguefit.analysis.simulation.simulation import with_start
from denguefit.control.caveats import caveats, start_notices
from denguefit.control.economics.money import currency_of
from denguefit.control.economics.outcomes import NO_CONTROL, drawn_outcomes, strategy_table, with_intervals
from denguefit.control.optimize.budget import BudgetProblem
from denguefit.control.optimize.pontryagin import optimal_schedule
from denguefit.control.optimize.problem import ControlProblem, Schedule, month_grid
from denguefit.control.optimize.programmes import as_planned
from denguefit.control.optimize.strength import with_strengths
from denguefit.control.options import ControlOptions
from denguefit.control.plan import Plan
from denguefit.control.strategies import Appraisal, Strategies
from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError, require_member
from denguefit.core.messages import Notice
from denguefit.core.parallel import map_tasks
from denguefit.forecasting.projection.projection import Projection
from denguefit.model import Model
from denguefit.solver import Scenario

INTERVALS = 1000
_BUDGET_INTERVALS = 50
_CURVE = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3)  # The budget curve is computed at these multiples of the budget.


def optimize_controls(
    options: ControlOptions, *, scenario: Scenario, projection: Projection | None, seed: int, jobs: int | None
) -> Plan:
    """Find each strategy's optimal schedule, and compare the strategies with doing nothing.

    If a fit gives a `projection`, the plan starts where the counts end, and its intervals come from the fit's draws.
    Otherwise it starts from the initial values of `scenario`.
    """
    model = scenario.model
    chosen = _chosen(model, options)
    controls = tuple(list(model.controls.values())[index] for index in chosen)
    currency, notices = currency_of(controls, options.currency)
    duration = model.objective.horizon + options.follow_up * model.year / 12
    written, years = projection.over(duration) if projection else (scenario, None)
    times = _grid(written, options, len(chosen))
    strengths, draws, strength_notices = with_strengths(written, years, [one.name for one in controls], seed, jobs)

    def planned(own: Scenario) -> Scenario:
        return replace(own, model=as_planned(own.model, strengths))

    scenario = planned(written)
    strategies = _solve_all(scenario, chosen, times, options, jobs)
    drawn = drawn_outcomes(scenario, strategies.schedules, draws, options, jobs) if draws else None
    if draws and drawn and (failed := draws.count - len(drawn.cost)):
        notices.append(Notice("fit.draws_failed", {"failed": failed, "draws": draws.count}))
        drawn = drawn if len(drawn.cost) else None
    strategies = replace(strategies, table=with_intervals(strategies.table, drawn, bool(years)))
    compared = {
        name: {
            value: _solve_all(
                planned(with_start(written, {name: value}, "control.compare")), chosen, times, options, jobs
            )
            for value in values
        }
        for name, values in options.compare.items()
    }
    curve = _budget_curve(scenario, strategies, options.budget) if options.budget else None

    series = projection.series if projection else None
    appraisal = Appraisal(
        written.model, controls, scenario, series, options, currency, strategies, drawn, bool(years), compared, curve
    )
    every = [_name(model, used) for size in range(len(chosen)) for used in combinations(chosen, size + 1)]
    notices = [
        *caveats(appraisal, [name for name in every if name not in strategies.schedules]),
        *notices,
        *strength_notices,
        *start_notices(appraisal),
    ]
    notices += projection.notices() if projection else []
    return Plan(appraisal, tuple(notices), all(notice.key != "control.not_converged" for notice in notices))


def _chosen(model: Model, options: ControlOptions) -> tuple[int, ...]:
    """Check the names in the options, and return the indices of the controls to use."""
    if not model.controls:
        raise InputError(f"{model.name}: it has no controls to plan. Add one under [controls], and use it in a rate.")
    if model.objective.burden == 0 and model.objective.effect == 0:
        raise InputError(Notice("control.no_cases", {"model": model.name}))
    for name in options.use:
        require_member(name, model.controls, f"control of {model.name}", "control.use")
    model.require_states(options.show, "control.show")
    return tuple(index for index, name in enumerate(model.controls) if name in (options.use or model.controls))


def _name(model: Model, used: tuple[int, ...]) -> str:
    """Return the name of the strategy that uses the controls with these indices."""
    return "+".join(list(model.controls)[index] for index in used) or NO_CONTROL


def _grid(scenario: Scenario, options: ControlOptions, controls: int) -> Floats:
    """Return the edges of the intervals on which efforts are constant, in model time from the plan's start."""
    has_budget = options.budget is not None
    count = _BUDGET_INTERVALS if has_budget else INTERVALS
    is_monthly = has_budget if options.monthly is None else options.monthly
    times = month_grid(scenario) if is_monthly else np.linspace(0, scenario.model.objective.horizon, count + 1)
    if has_budget:
        efforts = (len(times) - 1) * controls
        remedy = "Shorten the horizon, or use fewer controls."
        limits.require_within(efforts, limits.BUDGETED_EFFORTS, "monthly efforts", "control.budget (--budget)", remedy)
    return times


def _solve_all(
    scenario: Scenario, chosen: tuple[int, ...], times: Floats, options: ControlOptions, jobs: int | None
) -> Strategies:
    """Solve every combination of the chosen controls, the smaller first, so that their schedules can serve as starts.

    A strategy whose least efforts cost more than the budget is left out.
    """
    problem = ControlProblem(scenario, times)
    budget = options.budget
    solved: dict[tuple[int, ...], Schedule] = {(): Schedule(times, problem.floors(()), 0.0)}

    def least_cost(used: tuple[int, ...]) -> float:
        return float(problem.cost(problem.integrator.solve(problem.floors(used)), problem.floors(used)))

    if budget is not None and least_cost(()) > budget:
        raise InputError(Notice("control.below_doing_nothing", {"cost": least_cost(())}))

    def solve(used: tuple[int, ...]) -> Schedule:
        simpler = [solved[fewer] for fewer in combinations(used, len(used) - 1) if fewer and fewer in solved]
        if budget is None:
            return optimal_schedule(scenario, used, times, simpler)
        return BudgetProblem(scenario, used, times).best(budget, simpler)

    for size in range(1, len(chosen) + 1):
        level = [
            used for used in combinations(chosen, size) if budget is None or least_cost(used) <= budget * (1 + 1e-9)
        ]
        solved |= zip(level, map_tasks(solve, level, jobs, "Optimal controls"), strict=True)
    if len(solved) == 1:
        raise InputError(Notice("control.nothing_affordable", {"cost": min(least_cost((one,)) for one in chosen)}))
    schedules = {_name(scenario.model, used): schedule for used, schedule in solved.items()}
    table, solutions = strategy_table(scenario, schedules, options)
    return Strategies(table, schedules, solutions)


def _budget_curve(scenario: Scenario, strategies: Strategies, budget: float) -> pd.DataFrame:
    """Return the cases averted at several budgets, by the strategy with all the controls that the budget allows.

    Each schedule starts from the one before it, so the curve never falls.
    """
    fullest, own = [*strategies.schedules.items()][-1]
    used = tuple(index for index, name in enumerate(scenario.model.controls) if name in fullest.split("+"))
    budgeted = BudgetProblem(scenario, used, own.times)
    plans = list[Schedule]()
    most = min(budget, budgeted.outcome(budgeted.ceilings)[1])
    amounts = sorted({budget, *(share * most for share in _CURVE if share * most >= budgeted.least_cost)})

    def row(amount: float) -> dict[str, float]:
        plans.append(own if amount == budget else budgeted.best(amount, [own, *plans[-1:]]))
        (cases, cost), evenly = budgeted.outcome(plans[-1].efforts), budgeted.outcome(budgeted.evenly(amount))[0]
        averted = {
            "cases_averted": budgeted.cases_without - cases,
            "cases_averted_evenly": budgeted.cases_without - evenly,
        }
        return {"budget": amount, "cost": cost, **averted, "converged": plans[-1].converged}

    return pd.DataFrame(map_tasks(row, amounts, 1, "Budget curve"))
