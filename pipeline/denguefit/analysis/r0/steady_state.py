"""Find the steady states of a population without infection, for many parameter sets at once.

States are arrays of samples × states. Each value is a number, or an array with an entry for each sample.
"""

from typing import Any

import numpy as np

from denguefit.analysis.equations import Values, eigenvalues_of, equations_of, is_stable, rows_of, solve_each
from denguefit.analysis.structure import populations
from denguefit.core.arrays import Booleans, Floats
from denguefit.model import Model

_STEADY_TOLERANCE = 1e-13
_STEPS = 250
_NEWTON_STEPS = 12
_PATH_STEPS = 2_000
_PATH_TOLERANCE = 1e-2
_GAMMA = 1 + np.sqrt(0.5)


class SteadyStateSolver:
    """Root finders for the steady states of one model.

    `moving` has the indices of the states that must become steady. The others are empty, or are accumulators. `totals`
    has the weights of the conservation laws among them, and `replaced` the positions of the equations that these laws
    replace.
    """

    def __init__(self, model: Model, moving: list[int], typical: Floats) -> None:
        self.model = model
        self.equations = equations_of(model)
        self.moving = moving
        self.totals, self.replaced = self.equations.conserved_totals(typical, model.values, moving)
        labels = populations(model)[moving]
        self._membership = (labels[:, None] == np.unique(labels)).astype(float)
        probes = typical * np.random.default_rng(0).uniform(0.5, 1.5, (2, len(typical)))
        first, second = self.equations.jacobian(probes, model.values, moving)
        self.is_linear = not self.equations.has_kinks and np.allclose(first, second, rtol=1e-9, atol=0)

    def newton_step(self, state: Floats, start: Floats, values: Values) -> Floats:
        """Return the state after one Newton step towards a steady state with the same conserved totals as `start`."""
        rates = self.equations.rates(state, values)[:, self.moving]
        rates[:, self.replaced] = (state - start)[:, self.moving] @ self.totals.T
        stepped = state.copy()
        stepped[:, self.moving] -= solve_each(self.constrained_jacobian(state, values), rates[..., None])[..., 0]
        return stepped

    def constrained_jacobian(self, state: Floats, values: Values) -> Floats:
        """Return the Jacobian of the moving states, with each conservation law in place of the row that it replaces."""
        jacobian = self.equations.jacobian(state, values, self.moving)
        jacobian[:, self.replaced] = self.totals
        return jacobian

    def newton(self, guess: Floats, start: Floats, values: Values, only_stable: bool = True) -> Floats:
        """Return the steady state that Newton's method finds from `guess`, or NaN where it finds none that will do."""
        state = start.copy()
        state[:, self.moving] = guess[self.moving]
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                previous = state
                state = self.newton_step(state, start, values)
                if not (np.abs(state - previous) > 1e-13 * np.abs(state)).any():
                    break
            jacobian = self.equations.jacobian(state, values, self.moving)
            good = self.is_steady_state(state, values, jacobian)
            if only_stable:
                good &= is_stable(eigenvalues_of(jacobian))
        return np.where((good & (state >= 0).all(axis=1))[:, None], state, np.nan)

    def is_steady_state(self, state: Floats, values: Values, jacobian: Floats) -> Any:
        """Return for each sample whether every state's net rate is negligible beside the flows through it."""
        flows = self.equations.flows(state, values)
        held = np.abs(state[:, self.moving, None])
        signs = self.equations.stoichiometry[self.moving].T

        def balances(signs: Floats, jacobian: Floats, tolerance: float) -> Any:
            turnover = (np.abs(jacobian) @ held)[..., 0] + np.abs(flows) @ np.abs(signs)
            return (np.abs(flows @ signs) <= tolerance * turnover).all(axis=1)

        # Test each population's total too, because its growth can be tiny beside the flows within it.
        return balances(signs, jacobian, _STEADY_TOLERANCE) & balances(
            signs @ self._membership, self._membership.T @ jacobian, 1e-6
        )

    def pseudo_transient(self, start: Floats, values: Values) -> Floats:
        """Return a steady state found by pseudo-transient continuation from `start`, or NaN where there is none.

        Implicit Euler steps grow until they are Newton steps (Kelley and Keyes 1998, SIAM J. Numer. Anal. 35). Their
        path is not the true trajectory, so with several stable states it may end at the wrong one.
        """
        found = np.full(start.shape, np.nan)
        moving = self.moving
        rows = np.arange(len(start))  # These samples are still being solved.
        state = start.copy()
        step = np.full(len(start), np.nan)
        with np.errstate(all="ignore"):
            for count in range(_STEPS):
                row_values = rows_of(values, rows)
                size = start[rows].max(axis=1, keepdims=True)
                rates = self.equations.rates(state, row_values)[:, moving]
                jacobian = self.equations.jacobian(state, row_values, moving)
                # What is absent stays so, even if it could invade.
                absent: Booleans = (start[rows][:, moving] == 0) & (state[:, moving] == 0) & (rates == 0)
                eigenvalues = _eigenvalues_without(jacobian, absent)
                done = self.is_steady_state(state, row_values, jacobian)
                kept = done & (is_stable(eigenvalues) | (count == 0))
                found[rows[kept]] = state[kept]
                going = ~done & ~np.isnan(eigenvalues).any(axis=1) & (state.max(axis=1) < 1e30 * (size[:, 0] + 1))
                if not going.any():
                    break
                step = np.where(np.isnan(step), 0.1 / np.abs(eigenvalues).max(axis=1, initial=1e-12), step)
                # A longer step would jump to a state that the population is moving away from.
                step = np.minimum(step, 0.5 / eigenvalues.real.max(axis=1, initial=1e-300))
                change = solve_each(np.eye(len(moving)) / step[:, None, None] - jacobian, rates[..., None])[..., 0]
                stepped, negligible = state[:, moving] + change, np.where(absent, 1e-14, 1e-20) * size
                taken = (stepped >= -negligible).all(axis=1)
                state[np.ix_(taken, moving)] = np.where(stepped > negligible, stepped, 0)[taken]
                rows = rows[going]
                state = state[going]
                step = np.where(taken, 3 * step, step / 4)[going]
        return found

    def integrate(self, start: Floats, values: Values) -> Floats:
        """Follow the true trajectory from `start` until it hardly moves, and return where it ends.

        The integrator is the Rosenbrock method ROS2 (Verwer and others 1999, SIAM J. Sci. Comput. 20).
        """
        found = start.copy()
        moving = self.moving
        floors = 1e-2 * (start[:, moving] @ self._membership @ self._membership.T) + 1e-12 * start.max(initial=1e-12)
        rows = np.arange(len(start))
        first_step = None
        with np.errstate(all="ignore"):
            for _ in range(_PATH_STEPS):
                state = found[rows]
                row_values = rows_of(values, rows)
                rates = self.equations.rates(state, row_values)[:, moving, None]
                jacobian = self.equations.jacobian(state, row_values, moving)
                scale = state[:, moving] + floors[rows]
                if first_step is None:
                    step = first_step = 0.01 / np.abs(jacobian).max(axis=(1, 2), initial=1e-12)
                heading = rates[..., 0] / scale
                growth = (heading * (jacobian @ rates)[..., 0] / scale).sum(axis=1) / (heading**2).sum(axis=1)
                # While other states still settle, the heading hides a slow escape from a threshold.
                is_still = ((state[:, moving] == 0) & (rates[..., 0] == 0)) | ~rates.any(axis=1)
                escape = _eigenvalues_without(jacobian, is_still).real.max(axis=1, initial=0)
                growth = np.where(escape * step > 0.01, np.fmax(growth, escape), growth)
                step = np.where(growth > 0, np.minimum(step, 0.15 / growth), step)
                matrix = np.eye(len(moving)) / step[:, None, None] - _GAMMA * jacobian
                first = solve_each(matrix, rates)
                middle = state.copy()
                middle[:, moving] += first[..., 0]
                later = self.equations.rates(middle, row_values)[:, moving, None]
                second = solve_each(matrix, later - 2 * first / step[:, None, None])
                change = (1.5 * first + 0.5 * second)[..., 0]
                error = np.abs(0.5 * (first + second)[..., 0] / scale).max(axis=1) / _PATH_TOLERANCE
                taken = (error <= 1) & (state[:, moving] + change >= -1e-12 * scale).all(axis=1)
                found[np.ix_(rows[taken], moving)] = np.maximum(state[:, moving] + change, 0)[taken]
                has_stopped = taken & (np.abs(change / scale).max(axis=1) < 1e-5) & ~(growth > 0)
                ratio = step / first_step[rows]
                going = ~(has_stopped & (ratio > 100)) & (ratio > 1e-9) & (ratio < 1e15)
                step = step * np.where(taken, np.minimum(4, 0.9 / np.sqrt(error)), 0.3)
                rows, step = rows[going], step[going]
                if not len(rows):
                    break
        return found

    def all_states(self, start: Floats, sizes: Floats, values: Values) -> list[Floats]:
        """Return the isolated steady states, stable or not, that Newton's method finds from random guesses.

        They share the conserved totals of the single state `start`. `sizes` gives each state's typical size.
        """
        random = np.random.default_rng(0)
        count = 48 * min(len(self.moving), 6)
        shares = random.uniform(0, 1, (count, len(self.moving))) ** random.choice([1, 1, 4], (count, 1))
        shares *= np.exp(random.choice([0, 1], (count, 1)) * random.uniform(-7, 7, (count, 1)))
        shares[random.uniform(size=shares.shape) < random.choice([0, 0.4], (count, 1))] = 0
        starts = np.tile(start, (count, 1))
        floor = 1e-11 * sizes[self.moving]
        state = starts.copy()
        state[:, self.moving] = shares * sizes[self.moving]
        with np.errstate(all="ignore"):
            for _ in range(80):
                stepped = self.newton_step(state, starts, values)
                stepped = np.where(np.isfinite(stepped).all(axis=1, keepdims=True), stepped, state)
                stepped[:, self.moving] = np.where(stepped[:, self.moving] > floor, stepped[:, self.moving], 0)
                previous, state = state, stepped
                if np.allclose(previous, state, rtol=1e-13, atol=0):
                    break
            good = self.is_steady_state(state, values, self.equations.jacobian(state, values, self.moving))
        gaps = (state - starts)[:, self.moving] @ self.totals.T
        good &= (np.abs(gaps) <= 1e-9 * np.abs(self.totals) @ sizes[self.moving]).all(axis=1)
        state = state[good]
        same = np.isclose(state[:, None], state, rtol=1e-5, atol=0).all(axis=2)
        # A state that a single guess ends at may be one of a continuum, unless it is a simple root.
        is_simple = np.array([is_regular(matrix) for matrix in self.constrained_jacobian(state, values)], dtype=bool)
        return list(state[~np.tril(same, -1).any(axis=1) & (is_simple | (same.sum(axis=1) > 1))])


def _eigenvalues_without(jacobian: Floats, left_out: Booleans) -> Any:
    """Return the eigenvalues of the Jacobian with the rows and columns of the states `left_out` set to 0."""
    return eigenvalues_of(np.where(left_out[:, :, None] | left_out[:, None], 0, jacobian))


def is_regular(matrix: Floats) -> bool:
    """Return whether the matrix is nonsingular, once its rows and columns are scaled alike."""
    for axis in (1, 0):
        matrix = matrix / np.abs(matrix).max(axis=axis, keepdims=True, initial=1e-300)
    return bool(np.isfinite(matrix).all() and np.linalg.matrix_rank(matrix, tol=1e-9) == len(matrix))
