"""Compute the outputs whose sensitivity is measured, for many parameter sets at once."""

from dataclasses import replace

import numpy as np

from denguefit.analysis.r0.next_generation import r0_samples
from denguefit.core.arrays import Floats
from denguefit.core.parallel import map_tasks
from denguefit.solver import Draws, Scenario
from denguefit.solver.integrator import Integrator

_INTERVALS = 200
_EVERY = 5
_R0_ERROR = 1e-11
_SOLVER_ERROR = 2e-6
_DRAWS_PER_TASK = 2048


def without_rounding(values: Floats, output: str) -> Floats:
    """Return the values with those made equal that differ only by numerical error, so that the error is not ranked.

    Samples run along the first axis. If there are several such clusters, as when R0 jumps, each becomes one value.
    """
    if values.ndim > 1:
        return np.column_stack([without_rounding(column, output) for column in values.T])
    if not np.isfinite(values).all():
        return values
    order = np.argsort(values)
    ranked = values[order]
    error = _R0_ERROR if output == "r0" else _SOLVER_ERROR
    firsts = np.flatnonzero(np.diff(ranked, prepend=-np.inf) > error * np.abs(ranked))
    sizes = np.diff(firsts, append=len(ranked))
    is_tight = ranked[firsts + sizes - 1] - ranked[firsts] <= 4 * error * np.abs(ranked[firsts])
    out = np.empty_like(values)
    out[order] = np.where(np.repeat(is_tight, sizes), np.repeat(ranked[firsts], sizes), ranked)
    return out


class Outputs:
    """A function from parameter sets to the outputs `names`, with the model run from time 0 to `until`.

    "r0" and "total_cases" are what they say. "over_time" is the rate of reported cases at each of `times`, per unit of
    model time, and "peak" is that rate's highest value.
    """

    def __init__(
        self, scenario: Scenario, names: list[str], until: float, jobs: int | None, followers: list[str]
    ) -> None:
        self.scenario = scenario
        self.names = names
        self.jobs = jobs
        self._held = scenario.model.parameters.keys() - set(followers)
        self._grid = np.linspace(0, until, _INTERVALS + 1)
        self.times = ((self._grid[:-1] + self._grid[1:]) / 2)[_EVERY - 1 :: _EVERY]
        self._integrator = Integrator(scenario, self._grid, tolerance=1e-7) if names != ["r0"] else None

    def __call__(self, draws: Draws, label: str) -> dict[str, Floats]:
        """Return each output with a row for each draw, and NaN where a run fails. `label` names the progress bar."""
        draws = replace(draws, values=self.scenario.model.following(draws.values, self._held))
        parts = [draws[first : first + _DRAWS_PER_TASK] for first in range(0, draws.count, _DRAWS_PER_TASK)]
        results = map_tasks(self._evaluate, parts, self.jobs, label)
        return {name: np.concatenate([result[name] for result in results]) for name in self.names}

    def _evaluate(self, draws: Draws) -> dict[str, Floats]:
        found = {"r0": r0_samples(self.scenario.model, draws.values)} if "r0" in self.names else {}
        if self._integrator:
            counts = self._integrator.solve_ensemble(draws, jobs=1).cases
            # The rates are rounded, so that a parameter without effect is not ranked by the solver's error.
            mantissas, exponents = np.frexp(counts / self._grid[1])
            rates = np.ldexp(mantissas.round(6), exponents)
            found |= {"total_cases": rates.sum(axis=1) * self._grid[1], "peak": rates.max(axis=1)}
            found["over_time"] = rates[:, _EVERY - 1 :: _EVERY].copy()
        return found
