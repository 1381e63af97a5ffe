"""Work out what each strategy's schedule achieves and costs, compared with doing nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from denguefit.control.economics.ratios import acceptability, frontier, gains, icer, ratio_draws
from denguefit.control.economics.valuation import Totals, long_term_outcomes
from denguefit.control.optimize.problem import FULL_EFFORT, ControlProblem, Schedule
from denguefit.control.options import ControlOptions
from denguefit.core.arrays import Floats
from denguefit.core.sampling import TAILS, interval
from denguefit.solver import Draws, Scenario, Solution

NO_CONTROL = "none"
_PRICES = 60
# Only this many draws' trajectories are in memory at once. Draws that are solved side by side share their steps, so
# it is a multiple of their number, and the batches change no result.
_DRAWS_PER_BATCH = 256
_WITH_INTERVALS = ("cases_averted", "averted", "cost", "icer", "cases", "share_averted", "cases_averted_with_follow_up")


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The outcomes of fixed schedules under each draw.

    Each of `columns` is draws × strategies, with doing nothing first. `expected` has the reported cases without
    intervention, as draws × intervals.
    """

    columns: Mapping[str, Floats]
    expected: Floats

    @property
    def averted(self) -> Floats:
        return self.columns["averted"]

    @property
    def cost(self) -> Floats:
        return self.columns["cost"]


def _columns(totals: list[Totals]) -> dict[str, Floats]:
    """Return the outcomes up to the horizon, each as draws × strategies."""
    cases = np.column_stack([one.cases for one in totals])
    effects = np.column_stack([one.effect for one in totals])
    costs = np.column_stack([one.cost for one in totals])
    shares = gains(cases) / np.where(cases[..., :1] > 0, cases[..., :1], np.nan)
    return {
        "cases_averted": gains(cases),
        "averted": gains(effects),
        "cost": costs,
        "cases": cases,
        "share_averted": shares,
    }


def _tied(values: Floats) -> Floats:
    """Return the values with those made equal that differ only by the optimizer's error.

    The frontier then keeps the simpler of two strategies that do the same.
    """
    return values[np.isclose(values[:, None], values, rtol=1e-8, atol=0, equal_nan=True).argmax(axis=1)]


def strategy_table(
    scenario: Scenario, schedules: Mapping[str, Schedule], options: ControlOptions
) -> tuple[pd.DataFrame, dict[str, Solution]]:
    """Return the table of strategies at the central estimate, without intervals, and each strategy's solution."""
    problem = ControlProblem(scenario, schedules[NO_CONTROL].times, tolerance=1e-11)
    runs = [(schedule.efforts, problem.integrator.solve(schedule.efforts)) for schedule in schedules.values()]
    totals = [Totals.of(problem, efforts, solution, options.discount) for efforts, solution in runs]
    columns = {name: _tied(values[0]) for name, values in _columns(totals).items()}
    averted, cost = columns["averted"], columns["cost"]
    recovered = np.array([solution.integrals["recovered"].sum() for _, solution in runs])
    ranked = icer(averted, cost)
    is_acting = np.arange(len(schedules)) > 0
    full = np.array([np.sum(problem.spans * (efforts >= FULL_EFFORT * problem.maxima), 0) for efforts, _ in runs])
    later = long_term_outcomes(problem, None, totals, options, 1)
    table = {
        "strategy": list(schedules),
        "objective": [problem.objective(solution, efforts) for efforts, solution in runs],
        **{name: columns.pop(name) for name in ("cases_averted", "averted", "cost")},
        "iar": averted / np.where(is_acting & (recovered > 0), recovered, np.nan),
        "acer": (cost - cost[0]) / np.where(averted > 0, averted, np.nan),
        "icer": ranked["icer"],
        "status": ranked["status"],
        "converged": [schedule.converged for schedule in schedules.values()],
        "optimality_gap": [schedule.gap + 0.0 for schedule in schedules.values()],
        **{f"full_effort_{name}": column for name, column in zip(scenario.model.controls, full.T, strict=True)},
        **columns,
        **{name: np.where(np.isfinite(values[0]), values[0], np.nan) for name, values in later.items()},
    }
    return pd.DataFrame(table), {name: solution for name, (_, solution) in zip(schedules, runs, strict=True)}


def drawn_outcomes(
    scenario: Scenario, schedules: Mapping[str, Schedule], draws: Draws, options: ControlOptions, jobs: int | None
) -> Outcomes:
    """Return the outcomes of the same schedules under each draw that can be solved.

    The schedules are not optimized again, because an office commits to a plan before it knows the truth.
    """
    problem = ControlProblem(scenario, schedules[NO_CONTROL].times)
    expected = np.empty((draws.count, len(problem.spans)))

    def solve(strategy: str, rows: slice) -> Totals:
        efforts = schedules[strategy].efforts
        solution = problem.integrator.solve_ensemble(draws[rows], efforts, jobs=jobs)
        if strategy == NO_CONTROL:
            expected[rows] = solution.cases
        return Totals.of(problem, efforts, solution, options.discount)

    batches = [slice(first, first + _DRAWS_PER_BATCH) for first in range(0, draws.count, _DRAWS_PER_BATCH)]
    totals = [Totals.joined([solve(strategy, rows) for rows in batches]) for strategy in schedules]
    columns = _columns(totals)
    solved = np.isfinite([columns[name] for name in ("cases", "averted", "cost")]).all(axis=(0, 2))
    columns |= long_term_outcomes(problem, draws, totals, options, jobs)
    return Outcomes({name: values[solved] for name, values in columns.items()}, expected[solved])


def _ratio_interval(ratios: Floats) -> Floats:
    """Return the 95% interval of each column (2 × columns), without interpolation, since a ratio may be infinite."""
    ends = np.full((2, ratios.shape[1]), np.nan)
    for at, column in enumerate(ratios.T):
        if len(known := column[~np.isnan(column)]):
            ends[:, at] = np.quantile(known, TAILS, method="inverted_cdf")
    return ends


def with_intervals(table: pd.DataFrame, drawn: Outcomes | None, has_years: bool) -> pd.DataFrame:
    """Return the table with the ends of each outcome's 95% interval added, which are NaN without draws.

    Each ICER is taken against the same cheaper strategy in every draw. `cases` gets an interval only if `has_years`
    says that the draws differ in the cases expected, since otherwise its uncertainty is unknown.
    """
    names = [*_WITH_INTERVALS, *(name for name in ("net_cost", "dalys_averted", "net_cost_per_daly") if name in table)]
    ends = {name: np.full((2, len(table)), np.nan) for name in names}
    if drawn:
        for name, values in drawn.columns.items():
            if has_years or name != "cases":
                ends[name] = _ratio_interval(values) if name == "net_cost_per_daly" else interval(values)
        chain = frontier(table["averted"].to_numpy(), table["cost"].to_numpy())[1]
        ratios = ratio_draws(np.diff(drawn.averted[:, chain]), np.diff(drawn.cost[:, chain]))
        ends["icer"][:, chain[1:]] = _ratio_interval(ratios)
    return table.assign(
        **{f"{name}_{end}": pair[at] for name, pair in ends.items() for at, end in enumerate(("lower", "upper"))}
    )


def acceptability_table(table: pd.DataFrame, drawn: Outcomes, own_price: float | None) -> pd.DataFrame:
    """Return the acceptability curves, over values of willingness to pay that span the ICERs and include the user's."""
    ratios = table.filter(like="icer").to_numpy(dtype=float).ravel()
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)] if np.nanmax(ratios, initial=0) > 0 else np.ones(1)
    prices = np.geomspace(ratios.min() / 3, 3 * ratios.max(), _PRICES)
    prices = np.unique(np.append(prices, [] if own_price is None else own_price))
    shares = acceptability(drawn.averted, drawn.cost, prices)
    return pd.DataFrame(
        {
            "willingness_to_pay": np.repeat(prices, len(table)),
            "strategy": np.tile(table["strategy"], len(prices)),
            "probability": shares.ravel(),
        }
    )
