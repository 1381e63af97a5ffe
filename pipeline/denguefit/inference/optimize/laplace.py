"""The fit as a linear model about one point, which tells how large the noise and the drift are.

The dispersions maximize Laplace's approximation to their posterior. At that maximum each is a sum of squares over its
effective degrees of freedom (MacKay 1992, Neural Computation 4:415–447), with a weak prior to keep it off zero.
"""

from functools import cached_property

import numpy as np
import scipy.optimize
import scipy.stats
from scipy.linalg import lapack

from denguefit.core.arrays import Floats
from denguefit.inference.likelihood.noise import half_cauchy
from denguefit.inference.optimize.descent import ELIMINATE, SUBSTITUTE, compiled_descent
from denguefit.inference.optimize.problem import Descent, Problem

_DRIFT_RANGE = (1e-4, 0.1, 3.0)
_DRIFT_PRIOR_SCALE = 0.3
_CANDIDATES = 400


def dispersion_ranges(problem: Problem) -> Floats:
    """Rows of the smallest dispersions, the first guesses and the largest."""
    own = problem.observations.noise.dispersion_range(problem.observations.target(problem.observations.counts))
    return np.array([own, *[_DRIFT_RANGE] * len(problem.unknowns.drifting)]).T


def unknown_dispersions(problem: Problem) -> slice:
    return slice(0 if problem.observations.noise.has_dispersion else 1, None)


def log_prior(problem: Problem, dispersions: Floats) -> Floats:
    of_drift = half_cauchy(dispersions[..., 1:], _DRIFT_PRIOR_SCALE).sum(axis=-1)
    return problem.observations.noise.log_prior(dispersions[..., 0]) + of_drift


class LaplaceApproximation:
    """`means` are by month, `totals` by interval, and `fitted` is their target, whose `jacobian` is in the unknowns."""

    def __init__(self, descent: Descent, point: Floats) -> None:
        problem = self.problem = descent.problem
        self.point, self.dispersions, self.objective = point, descent.dispersions, descent.evaluate(point)
        self.observations, self.means = problem.observations, descent.squares.means.copy()
        self.residuals, self._segments = -descent.squares.residuals, descent.segments.copy()
        self.totals = self.observations.totals(self.means)
        self.fitted = self.observations.target(self.totals)
        self.is_inside = ~problem.unknowns.at_bound(point)
        # A trace of curvature, so that a direction which the data ignore has a finite variance.
        self.ridge = np.where(np.arange(len(point)) < problem.unknowns.free_count, 1e-2, 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        return self._segments.dense_jacobian()

    def whitened(self, dispersions: Floats) -> Floats:
        """The jacobian in units of each observation's standard deviation."""
        return self.jacobian / np.sqrt(self.observations.variance(self.fitted, dispersions[0]))[:, None]

    def reduced(self, dispersions: Floats) -> tuple[Floats, Floats]:
        """The log-posterior's gradient and negative Hessian in the global unknowns, with the knots at their best."""
        segments, observations = self._segments, self.observations
        segments.curvatures[:] = 1 / observations.variance(self.fitted, dispersions[0])
        segments.slopes[:] = segments.curvatures * observations.target(self.totals - observations.counts)
        segments.penalty_curvatures[:] = self.problem.unknowns.penalty_weights(dispersions[1:]) ** 2
        segments.penalty_slopes[:] = segments.penalty_curvatures * self.point
        compiled_descent().ctypes(segments.address, ELIMINATE)
        return -segments.reduced[0, : segments.global_count], segments.factors[
            0, : segments.global_count, : segments.global_count
        ].copy()

    def with_knots(self, global_count: Floats, noise: Floats) -> Floats:
        """A whole point, with the knots drawn given the global unknowns, at the dispersions last `reduced`.

        `noise` has a standard normal number for each knot.
        """
        segments = self._segments
        segments.step[: len(global_count)], segments.noise[len(global_count) :] = (
            global_count - self.point[: len(global_count)],
            noise,
        )
        compiled_descent().ctypes(segments.address, SUBSTITUTE)
        return np.append(global_count, (self.point + segments.step)[len(global_count) :])

    def log_evidence(self, dispersions: Floats) -> float:
        """log likelihood + log penalty + log prior + ½·gᵀH⁻¹g − ½·log|H|, with g and H those of all the unknowns."""
        problem, segments = self.problem, self._segments
        gradient, hessian = self.reduced(dispersions)
        inside, weights = self.is_inside[: segments.global_count], np.sqrt(segments.penalty_curvatures)
        total = self.observations.log_likelihood(self.fitted, dispersions[0]) + log_prior(problem, dispersions)
        total += np.log(weights[weights > 0]).sum() - 0.5 * np.sum((weights * self.point) ** 2)
        total += 0.5 * (segments.explained - segments.log_determinant)
        if inside.any():
            hessian += np.diag(self.ridge[: segments.global_count])
            factor, failed = lapack.dpotrf(hessian[inside][:, inside], lower=True)
            reduced = lapack.dtrtrs(factor, gradient[inside], lower=True)[0]
            total += np.nan if failed else 0.5 * reduced @ reduced - np.log(factor.diagonal()).sum()
        return float(total) if np.isfinite(total) else -1e100

    def _evidence_at(self, logarithms: Floats) -> float:
        dispersions = self.dispersions.copy()
        dispersions[unknown_dispersions(self.problem)] = np.exp(logarithms)
        return self.log_evidence(dispersions)

    def better_dispersions(self, reach: float) -> Floats:
        """The likeliest dispersions within a factor of exp(reach) of the present ones."""
        chosen, dispersions = unknown_dispersions(self.problem), self.dispersions.copy()
        if dispersions[chosen].size:
            now, (lowest, _, highest) = np.log(dispersions[chosen]), np.log(dispersion_ranges(self.problem)[:, chosen])
            box = scipy.optimize.Bounds(np.maximum(now - reach, lowest), np.minimum(now + reach, highest))
            level = self._evidence_at(now)
            best = scipy.optimize.minimize(
                lambda logarithms: level - self._evidence_at(logarithms), now, bounds=box, options={"eps": 1e-5}
            )
            dispersions[chosen] = np.exp(best.x)
        return dispersions

    def draw_dispersions(self, count: int, random: np.random.Generator) -> Floats:
        """Count × dispersions from their posterior, by weighting candidates from a wider distribution."""
        chosen, draws = unknown_dispersions(self.problem), np.tile(self.dispersions, (count, 1))
        if not self.dispersions[chosen].size:
            return draws
        now, (lowest, _, highest) = np.log(self.dispersions[chosen]), np.log(dispersion_ranges(self.problem)[:, chosen])
        nudges = 0.1 * np.eye(len(now))
        bends = [
            2 * self._evidence_at(now) - self._evidence_at(now + by) - self._evidence_at(now - by) for by in nudges
        ]
        widths = 1.3 * 0.1 / np.sqrt(np.maximum(bends, 0.01))
        offsets = scipy.stats.t.ppf(scipy.stats.qmc.Halton(len(now), seed=random).random(_CANDIDATES), 3)
        offsets = offsets[offsets[:, -1].argsort()]  # so that the picks below are spread evenly
        candidates = now + widths * offsets
        allowed = ((lowest <= candidates) & (candidates <= highest)).all(axis=1)
        candidates, offsets = candidates[allowed], offsets[allowed]
        logarithms = np.array([*map(self._evidence_at, candidates)]) - scipy.stats.t.logpdf(offsets, 3).sum(axis=1)
        shares = np.cumsum(np.exp(logarithms - logarithms.max()))
        picked = np.searchsorted(shares, shares[-1] * (np.arange(count) + random.random()) / count)
        draws[:, chosen] = np.exp(candidates[random.permutation(picked)])
        return draws

    @cached_property
    def _covariance(self) -> Floats:
        whitened, weights = self.whitened(self.dispersions), self.problem.unknowns.penalty_weights(self.dispersions[1:])
        hessian = whitened.T @ whitened
        hessian += np.diag(1e-13 * hessian.diagonal() + weights**2 + self.ridge)
        return np.linalg.inv(hessian[self.is_inside][:, self.is_inside])

    def leverages(self) -> Floats:
        """How far each observation draws its own fitted value: diag(J·H⁻¹·Jᵀ), with J whitened.

        Their sum is the effective degrees of freedom.
        """
        whitened = self.whitened(self.dispersions)[:, self.is_inside]
        return np.clip(np.sum(whitened @ self._covariance * whitened, axis=1), 0, 1)

    def spare_degrees_of_freedom(self) -> float:
        """Those behind the least certain of the dispersions. Infinite where there is no dispersion to estimate."""
        unknowns, spare = self.problem.unknowns, np.inf
        if self.observations.noise.has_dispersion:
            spare = len(self.fitted) - self.leverages().sum()
        if unknowns.drifting:
            weights = unknowns.penalty_weights(self.dispersions[1:])[unknowns.knots]
            shares = 1 - weights**2 * self._covariance.diagonal()[-len(weights) :]
            spare = min(spare, max(2.0, shares.sum() / len(unknowns.drifting)))
        return max(float(spare), 1.0)
