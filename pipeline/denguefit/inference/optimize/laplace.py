"""Laplace's approximation: the fit as a linear model about one point, which tells how large the dispersions are.

The evidence is the likelihood with the unknowns integrated out. The dispersions of noise and drift are those that
maximize it, with a weak prior to keep them off zero. At that maximum each is a sum of squares over its effective
degrees of freedom (MacKay 1992, Neural Computation 4:415–447).
"""

from functools import cached_property

import numpy as np
import scipy.optimize
import scipy.stats
from scipy.linalg import lapack

from denguefit.core.arrays import Floats
from denguefit.inference.optimize.descent import ELIMINATE, SUBSTITUTE, compiled_descent
from denguefit.inference.optimize.problem import Descent
from denguefit.inference.optimize.unknowns import AT_BOUND

_CANDIDATES = 400


class LaplaceApproximation:
    """A problem, linearized at one point.

    Attributes
    ----------
    means, totals, fitted
        The model's values at the point: by series and step, by observation, and as the target that is compared.
    residuals
        The deviance residuals, which are positive where an observation is above the fit.
    prior_derivatives, prior_curvatures
        The two derivatives of minus the log of each unknown's prior, or zero where it has none.
    is_inside
        Whether each unknown is off its bounds.
    ridge
        A trace of curvature for each free parameter, so that one which the data ignore has a finite variance.
    """

    def __init__(self, descent: Descent, point: Floats) -> None:
        problem = self.problem = descent.problem
        self.blocks, self.point, self.dispersions = problem.blocks, point, descent.dispersions
        self.objective = descent.evaluate(point)
        self.means = descent.squares.means.T.copy()
        self.residuals = -descent.squares.residuals
        self.prior_derivatives, self.prior_curvatures = np.zeros((2, len(point)))
        for prior in self.blocks.priors:
            place = prior.place
            self.prior_derivatives[place], self.prior_curvatures[place] = prior.derivatives(point[place])
        self._segments = descent.segments.copy()
        self.totals = self.blocks.totals(self.means)
        self.fitted = self.blocks.target(self.totals)
        self.is_inside = np.minimum(point - descent.squares.lower, descent.squares.upper - point) >= AT_BOUND
        self.ridge = np.where(np.arange(len(point)) < problem.unknowns.free_count, 1e-2, 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        """The derivatives of `fitted`, as observations × unknowns."""
        return self._segments.dense_jacobian()

    def whitened(self, dispersions: Floats) -> Floats:
        """Return the Jacobian in units of each observation's standard deviation."""
        return self.jacobian / np.sqrt(self.blocks.variance(self.fitted, dispersions))[:, None]

    def reduced(self, dispersions: Floats) -> tuple[Floats, Floats]:
        """Return the log posterior's gradient and negative Hessian in the global unknowns, with the best knots."""
        segments, blocks, count = self._segments, self.blocks, self._segments.global_count
        segments.curvatures[:] = 1 / blocks.variance(self.fitted, dispersions)
        segments.derivatives[:] = -blocks.score(self.fitted, dispersions)
        precisions = blocks.penalty_weights(dispersions) ** 2
        segments.penalty_curvatures[:] = precisions + self.prior_curvatures
        segments.penalty_derivatives[:] = precisions * self.point + self.prior_derivatives
        compiled_descent().ctypes(segments.address, ELIMINATE)
        return -segments.reduced[0, :count], segments.factors[0, :count, :count].copy()

    def with_knots(self, global_unknowns: Floats, noise: Floats) -> Floats:
        """Return a whole point, with knots drawn given the global unknowns, at the dispersions last `reduced`.

        `noise` has a standard normal number for each knot.
        """
        segments, count = self._segments, len(global_unknowns)
        segments.step[:count] = global_unknowns - self.point[:count]
        segments.noise[count:] = noise
        compiled_descent().ctypes(segments.address, SUBSTITUTE)
        return np.append(global_unknowns, (self.point + segments.step)[count:])

    def log_evidence(self, dispersions: Floats) -> float:
        """Return log likelihood + log penalty + log prior + ½·gᵀH⁻¹g − ½·log|H|, or −1e100 where that fails.

        Here g and H are the gradient and the negative Hessian of the log posterior in all the unknowns.
        """
        segments, count = self._segments, self._segments.global_count
        gradient, hessian = self.reduced(dispersions)
        inside, weights = self.is_inside[:count], self.blocks.penalty_weights(dispersions)
        total = self.blocks.log_likelihood(self.fitted, dispersions) + self.blocks.log_prior(dispersions)
        total += np.log(weights[weights > 0]).sum() - 0.5 * np.sum((weights * self.point) ** 2)
        total += 0.5 * (segments.explained - segments.log_determinant)
        if inside.any():
            hessian += np.diag(self.ridge[:count])
            factor, failed = lapack.dpotrf(hessian[inside][:, inside], lower=True)
            reduced = lapack.dtrtrs(factor, gradient[inside], lower=True)[0]
            total += np.nan if failed else 0.5 * reduced @ reduced - np.log(factor.diagonal()).sum()
        return float(total) if np.isfinite(total) else -1e100

    def _evidence_at(self, logarithms: Floats) -> float:
        dispersions = self.dispersions.copy()
        dispersions[self.blocks.estimated] = np.exp(logarithms)
        return self.log_evidence(dispersions)

    def better_dispersions(self, reach: float) -> Floats:
        """Return the dispersions with the highest evidence, within a factor of exp(reach) of the present ones."""
        estimated, dispersions = self.blocks.estimated, self.dispersions.copy()
        if len(estimated):
            now = np.log(dispersions[estimated])
            lowest, _, highest = np.log(self.blocks.ranges[:, estimated])
            box = scipy.optimize.Bounds(np.maximum(now - reach, lowest), np.minimum(now + reach, highest))
            level = self._evidence_at(now)
            best = scipy.optimize.minimize(
                lambda logarithms: level - self._evidence_at(logarithms), now, bounds=box, options={"eps": 1e-5}
            )
            dispersions[estimated] = np.exp(best.x)
        return dispersions

    def draw_dispersions(self, count: int, random: np.random.Generator) -> Floats:
        """Return `count` rows of dispersions from their posterior, by sampling-importance-resampling."""
        estimated, draws = self.blocks.estimated, np.tile(self.dispersions, (count, 1))
        if not len(estimated):
            return draws
        now = np.log(self.dispersions[estimated])
        lowest, _, highest = np.log(self.blocks.ranges[:, estimated])

        # The candidates come from Student's t, a little wider than the curvature of the evidence suggests.
        level, nudges = self._evidence_at(now), 0.1 * np.eye(len(now))
        bends = [2 * level - self._evidence_at(now + by) - self._evidence_at(now - by) for by in nudges]
        widths = 1.3 * 0.1 / np.sqrt(np.maximum(bends, 0.01))
        offsets = scipy.stats.t.ppf(scipy.stats.qmc.Halton(len(now), seed=random).random(_CANDIDATES), 3)
        offsets = offsets[offsets[:, -1].argsort()]  # Sorting spreads the picks below evenly.
        candidates = now + widths * offsets
        allowed = ((lowest <= candidates) & (candidates <= highest)).all(axis=1)
        candidates, offsets = candidates[allowed], offsets[allowed]

        logarithms = np.array([*map(self._evidence_at, candidates)]) - scipy.stats.t.logpdf(offsets, 3).sum(axis=1)
        shares = np.cumsum(np.exp(logarithms - logarithms.max()))
        picked = np.searchsorted(shares, shares[-1] * (np.arange(count) + random.random()) / count)
        draws[:, estimated] = np.exp(candidates[random.permutation(picked)])
        return draws

    @cached_property
    def _covariance(self) -> Floats:
        whitened, weights = self.whitened(self.dispersions), self.blocks.penalty_weights(self.dispersions)
        hessian = whitened.T @ whitened
        hessian += np.diag(1e-13 * hessian.diagonal() + weights**2 + self.prior_curvatures + self.ridge)
        return np.linalg.inv(hessian[self.is_inside][:, self.is_inside])

    @cached_property
    def leverages(self) -> Floats:
        """How strongly each observation draws its own fitted value, from 0 to 1.

        They are the diagonal of the hat matrix, and their sum is the fit's effective degrees of freedom.
        """
        whitened = self.whitened(self.dispersions)[:, self.is_inside]
        return np.clip(np.sum(whitened @ self._covariance * whitened, axis=1), 0, 1)

    def spare_degrees_of_freedom(self) -> float:
        """Return the degrees of freedom behind the least certain dispersion, or infinity where none is estimated."""
        unknowns = self.problem.unknowns
        spare = [len(part) - part.sum() for one, part in self.blocks.split(self.leverages) if one.has_dispersion]
        if unknowns.drifting:
            weights = self.blocks.penalty_weights(self.dispersions)[unknowns.knots]
            shares = 1 - weights**2 * self._covariance.diagonal()[-len(weights) :]
            spare.append(max(2.0, shares.sum() / len(unknowns.drifting)))
        return max(float(min(spare, default=np.inf)), 1.0)
