"""The course of the epidemic under each draw: its final states, its reproduction numbers and its season's peak."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from denguefit.analysis.periodicity import repeats_yearly
from denguefit.analysis.r0.next_generation import effective_r
from denguefit.core.arrays import Floats, Integers
from denguefit.core.periods import Periods
from denguefit.inference.optimize.problem import Problem
from denguefit.model import TIME, Model
from denguefit.model.dates import times_of
from denguefit.solver import Draws, Forcing
from denguefit.solver.integrator import Integrator

_CELLS = 2_000_000  # The next-generation matrices are formed this many entries at a time.


@dataclass(frozen=True, eq=False)
class Trajectories:
    """What each draw's epidemic came to, with a row for each draw.

    `states` is draws × the periods' edges × states. `effective_r` has a column for the middle of each period.
    `peak_months` are the months, from 1 to 12, in which the season's transmission is highest. They are 0 where there is
    no season.
    """

    states: Floats
    effective_r: Floats
    peak_months: Integers

    @property
    def final_states(self) -> Floats:
        """The states at the end of the last period, as draws × states."""
        return self.states[:, -1]

    def __getitem__(self, rows: Integers) -> Trajectories:
        return Trajectories(self.states[rows], self.effective_r[rows], self.peak_months[rows])


def trajectories_of(problem: Problem, draws: Draws, jobs: int | None) -> Trajectories:
    """Solve each draw over the fitted periods. One that cannot be solved is NaN."""
    model, edges = problem.model, problem.edges[problem.period_places]
    times = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    states = Integrator(problem.scenario, times, tolerance=1e-8).solve_ensemble(draws, jobs=jobs).states
    middles = times[1::2]
    moving = {TIME.name: middles, **model.series_at(middles)}
    numbers = _reproduction(model, problem.scenario.forcing, draws, states[:, 1::2], middles, moving)
    return Trajectories(states[:, ::2], numbers, _peak_months(problem, draws, states[:, :1]))


def _peak_months(problem: Problem, draws: Draws, first_states: Floats) -> Integers:
    """Find the month in which the season alone gives the highest reproduction number, in the first state."""
    model, periods, start = problem.model, problem.series.periods, problem.series.periods.start_date
    edges = times_of(Periods.months(start.isoformat()[:7], 12).edges, periods.edges[0], model.time_unit)
    middles = (edges[:-1] + edges[1:]) / 2
    moving = {TIME.name: middles} if repeats_yearly(model) else {}  # What does not repeat is no part of the season.
    season = problem.scenario.forcing.season_only()
    numbers = _reproduction(model, season, draws, np.repeat(first_states, 12, axis=1), middles, moving)
    peaks = (start.month - 1 + np.nan_to_num(numbers).argmax(axis=1)) % 12 + 1
    has_peak = np.ptp(numbers, axis=1) > 1e-9 * numbers.max(axis=1)
    # With less than a year of counts, the peak might fall in a month that was never seen.
    return np.where(has_peak & (periods.lengths.sum() >= 364), peaks, 0)


def _reproduction(
    model: Model, forcing: Forcing, draws: Draws, states: Floats, times: Floats, moving: dict[str, Any]
) -> Floats:
    """Return the reproduction number in `states`, as draws × times. `moving` has values for each of the times."""
    numbers = np.empty(states.shape[:2])
    size = max(1, _CELLS // (len(times) * len(model.states) ** 2))
    for first in range(0, draws.count, size):
        rows = slice(first, first + size)
        part = draws[rows]
        values: dict[str, Any] = {**model.values, **{name: np.tile(at, part.count) for name, at in moving.items()}}
        values |= {name: np.repeat(column, len(times)) for name, column in part.values.items()}
        for name, factors in forcing.factors(times, model.year, part.coefficients).items():
            values[name] = values[name] * factors.ravel()
        numbers[rows] = effective_r(model, states[rows].reshape(-1, len(model.states)), values).reshape(-1, len(times))
    return numbers
