"""The course of the epidemic under a set of draws: final states, reproduction numbers and the season's peak."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denguefit.analysis.periodicity import repeats_yearly
from denguefit.analysis.r0.next_generation import effective_r
from denguefit.core.arrays import Floats
from denguefit.core.months import month_number
from denguefit.inference.optimize.problem import Problem
from denguefit.model import TIME, Model
from denguefit.solver import Draws, Forcing
from denguefit.solver.integrator import Integrator

_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Trajectories:
    """A row for each member. `peak_months` run from 1 to 12, and are 0 where there is no season."""

    final_states: Floats
    effective_r: Floats
    peak_months: Floats


def trajectories_of(problem: Problem, ensemble: Draws, jobs: int | None) -> Trajectories:
    model, edges = problem.model, problem.edges
    times = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    states = Integrator(problem.scenario, times, tolerance=1e-8).solve_ensemble(ensemble, jobs=jobs).states
    forcing = problem.scenario.forcing
    middles = times[1::2]
    monthly = _reproduction(
        model, forcing, ensemble, states[:, 1::2], middles, {TIME.name: middles, **model.series_at(middles)}
    )

    year = model.times_of(problem.scenario.months(12))
    first_states = np.repeat(states[:, :1], 12, axis=1)
    middles = (year[:-1] + year[1:]) / 2
    # What does not repeat is no part of the season.
    moving = {TIME.name: middles} if repeats_yearly(model) else {}
    seasonal = _reproduction(model, forcing.season_only(), ensemble, first_states, middles, moving)
    peaks = (month_number(problem.series.start) + np.nan_to_num(seasonal).argmax(axis=1)) % 12 + 1
    has_peak = np.ptp(seasonal, axis=1) > 1e-9 * seasonal.max(axis=1)
    has_peak &= len(problem.series.counts) >= 12  # or it might fall in a month that was never seen
    return Trajectories(states[:, -1], monthly, np.where(has_peak, peaks, 0))


def _reproduction(
    model: Model, forcing: Forcing, ensemble: Draws, states: Floats, times: Floats, moving: dict[str, Any]
) -> Floats:
    """Members × times, among those who are susceptible in `states`. `moving` has values at each of the times."""
    numbers = np.empty(states.shape[:2])
    size = max(1, _CELLS // (len(times) * len(model.states) ** 2))
    for first in range(0, ensemble.count, size):
        rows = slice(first, first + size)
        part = ensemble[rows]
        values: dict[str, Any] = {**model.values, **{name: np.tile(at, part.count) for name, at in moving.items()}}
        values |= {name: np.repeat(column, len(times)) for name, column in part.values.items()}
        for name, factors in forcing.factors(times, model.year, part.coefficients).items():
            values[name] = values[name] * factors.ravel()
        numbers[rows] = effective_r(model, states[rows].reshape(-1, len(model.states)), values).reshape(-1, len(times))
    return numbers
