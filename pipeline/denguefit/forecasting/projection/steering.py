"""The future knots under which the model, without controls, follows a given path of cases."""

import numpy as np

from denguefit.core.arrays import Floats, Integers, floats
from denguefit.forecasting.projection.onward import drifting_rows
from denguefit.solver import Draws, Scenario
from denguefit.solver.forcing import PERIODS_BETWEEN_KNOTS, Drift
from denguefit.solver.integrator import Integrator

# How far a month's cases, a year's total and a knot may stray, on the log scale.
_MONTH_DEVIATION, _TOTAL_DEVIATION, _KNOT_DEVIATION = 0.2, 0.02, 0.5
_LATER_MONTHS_BETWEEN_KNOTS = 4
_FEWEST_CASES = 1e-30
_DIFFERENCE, _LONGEST_STEP = 0.01, 1.0
_ITERATIONS, _HALVINGS = 20, 5
_SETTLED = 2.0  # A step that promises no greater fall in the sum of squares is the last.


class Steering:
    """A search for the knots that make each draw follow its own row of `targets`, which is draws × months.

    The scenario and the draws start at the end of the data, without drift. The targets cover whole years. Beyond
    them, every draw is assumed to repeat the first row's last year, and that assumption governs all later results.
    One year is solved at a time, when it is first asked for, so that no year depends on how many follow it.
    """

    def __init__(self, scenario: Scenario, draws: Draws, targets: Floats, jobs: int | None) -> None:
        self._scenario, self._draws, self._targets, self._jobs = scenario, draws, targets, jobs
        self._states = floats(draws.start_states)  # These move on to the end of each year that is solved.
        self._years: list[tuple[Floats, Floats]] = []

    def knots(self, years: int) -> tuple[Drift, Floats]:
        """Return a drift that reaches beyond that many years, and its values as draws × varying parameters × knots."""
        while len(self._years) < years:
            self._years.append(self._solve(len(self._years)))
        parts = [(times[:-2], knots[..., :-2]) for times, knots in self._years[: years - 1]] + [self._years[years - 1]]
        return Drift(np.concatenate([times for times, _ in parts])), np.concatenate([one for _, one in parts], axis=2)

    def _solve(self, year: int) -> tuple[Floats, Floats]:
        """Return one year's knot times and values, found by the Gauss–Newton method for all draws at once.

        It looks one knot beyond the year, so that the year does not end askew.
        """
        first, spacing = 12 * year, _LATER_MONTHS_BETWEEN_KNOTS if year else PERIODS_BETWEEN_KNOTS["month"]
        scenario, draws = self._scenario, self._draws
        edges = scenario.model.times_of(scenario.months(first + 12 + spacing))[first:]
        times = scenario.start_time + edges[::spacing]
        knots = np.zeros((draws.count, len(scenario.forcing.parameters), len(times)))
        is_free = np.zeros(knots.shape[1:], dtype=bool)
        is_free[drifting_rows(scenario), bool(year) :] = True
        if year:  # The first knot is the last of the year before, and the others start at that year's level.
            knots[:] = self._years[-1][1].mean(axis=2, keepdims=True)
            knots[..., 0] = self._years[-1][1][..., -2]
        scenario, draws = draws.continue_from(scenario, edges[0], self._states, (Drift(times), knots))
        integrator = Integrator(scenario, edges - edges[0], tolerance=1e-5)
        months, given = first + np.arange(len(edges) - 1), self._targets.shape[1]
        usual = self._targets[0, given - 12 + months % 12]
        targets = np.where(months < given, self._targets[:, np.minimum(months, given - 1)], usual)
        totals = np.maximum(targets[:, :12].sum(axis=1, keepdims=True), 0.1)
        targets = np.maximum(targets, np.minimum(totals / 36, 0.5))  # A count of 0 is no mean of 0.
        deviations = np.sqrt(_MONTH_DEVIATION**2 + 1 / (targets + 1))

        def solved(rows: Integers, points: Floats) -> tuple[Floats, Floats]:
            """Return the residuals of those draws at these knots, and their states at the year's end."""
            tried = draws[rows]
            assert tried.coefficients is not None
            tried.coefficients[..., -len(times) :][:, is_free] = points
            solution = integrator.solve_ensemble(tried, jobs=self._jobs)
            cases = np.maximum(solution.cases, _FEWEST_CASES)
            total = np.log(cases[:, :12].sum(axis=1, keepdims=True) / totals[rows]) / _TOTAL_DEVIATION
            monthly = np.log(cases / targets[rows]) / deviations[rows]
            return np.hstack([monthly, total, points / _KNOT_DEVIATION]), solution.states[:, 12]

        points, size = knots[:, is_free], is_free.sum()
        residuals, states = solved(np.arange(draws.count), points)
        active = np.flatnonzero(np.isfinite(residuals).all(axis=1))
        for _ in range(_ITERATIONS):
            if not len(active):
                break
            moved = (points[active, None] + _DIFFERENCE * np.eye(size)).reshape(-1, size)
            changed = solved(np.repeat(active, size), moved)[0].reshape(len(active), size, -1)
            transposed = np.nan_to_num(changed - residuals[active, None]) / _DIFFERENCE
            gradients = transposed @ residuals[active, :, None]
            steps = -np.linalg.solve(transposed @ transposed.transpose(0, 2, 1) + np.eye(size), gradients)
            goes_on, steps = -(steps * gradients).sum(axis=(1, 2)) > _SETTLED, steps[..., 0]
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            waiting = np.arange(len(active))
            for halving in range(_HALVINGS):
                if len(rows := active[waiting]):
                    tried = points[rows] + steps[waiting] / 2**halving
                    found, ends = solved(rows, tried)
                    better = (found**2).sum(axis=1) < (residuals[rows] ** 2).sum(axis=1)
                    kept, waiting = rows[better], waiting[~better]
                    points[kept], residuals[kept], states[kept] = tried[better], found[better], ends[better]
            goes_on[waiting] = False
            active = active[goes_on]
        knots[:, is_free], self._states = points, np.nan_to_num(states).clip(0)
        return times, knots
