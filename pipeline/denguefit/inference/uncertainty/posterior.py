"""The posterior density and its gradient, in coordinates where it is nearly a standard normal.

The outer quantities are the free parameters, with flat priors on their fitting scale unless they have others, and the
logarithms of the unknown dispersions. They are `centre + factor·z`. The coefficients of the forcing are measured from
where the Gaussian approximation expects them, given the outer quantities, in its standard deviations. That leaves no
funnel where the drift may be small (Papaspiliopoulos, Roberts and Sköld 2007, Statistical Science 22:59–73).
"""

import numpy as np
import scipy.linalg

from denguefit.core.arrays import Floats
from denguefit.inference.optimize.problem import Descent
from denguefit.inference.uncertainty.request import Request

_DIFFERENCE = 1e-5
_HARDEST = 100  # A path that needs this many times the solver's steps at the fit has gone astray.
_LOOSER = 30  # The solver may be this much looser than in a refit, where its error must not stall a descent.


class Posterior:
    """The posterior, for one thread to evaluate.

    A position has the outer quantities' z, and then the coefficients'. An array of positions has a row for each chain.
    """

    def __init__(self, request: Request) -> None:
        self.laplace, self.problem = laplace, problem = request.laplace, request.problem
        unknowns, blocks = problem.unknowns, problem.blocks
        self.free = free = unknowns.free_count
        lowest, _, highest = np.log(blocks.ranges[:, blocks.estimated])
        self.lower, self.upper = np.append(unknowns.lower[:free], lowest), np.append(unknowns.upper[:free], highest)
        self.outer_count = len(self.lower)
        self.centre: Floats = np.zeros(self.outer_count)
        self.factor: Floats = np.eye(self.outer_count)
        self._descent = Descent(problem, laplace.dispersions, _LOOSER * request.solver_tolerance)
        self._descent.squares.penalty_weights[:] = 0
        self._descent.evaluate(laplace.point)
        work = self._descent.integrator.workspace
        work.step_limit = min(work.step_limit, _HARDEST * work.step_count)
        # Along these axes the coefficients' Hessian stays nearly diagonal as the dispersions change.
        whitened = laplace.whitened(laplace.dispersions)[:, free:]
        penalties = self._penalties(laplace.dispersions)
        of_knots = np.diag(np.where(np.arange(free, unknowns.count) < unknowns.knots.start, 0, penalties))
        hessian = whitened.T @ whitened
        hessian += np.diag(1e-13 * hessian.diagonal() + penalties)
        self._axes = scipy.linalg.eigh(of_knots, hessian)[1] if len(hessian) else hessian
        self._along = laplace.jacobian[:, free:] @ self._axes
        # These working residuals are simply observed less fitted, for the built-in noises.
        at_fit = laplace.fitted, laplace.dispersions
        self._misfit = blocks.score(*at_fit) * blocks.variance(*at_fit)

    def outer(self, positions: Floats) -> Floats:
        """Return the outer quantities at these positions."""
        return self.centre + positions[..., : self.outer_count] @ self.factor.T

    def _penalties(self, dispersions: Floats) -> Floats:
        return self.problem.blocks.penalty_weights(dispersions)[..., self.free :] ** 2

    def __call__(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log densities, their gradients, and rows of the unknowns followed by the dispersions."""
        laplace, blocks, free = self.laplace, self.problem.blocks, self.free
        outer, inner = self.outer(positions), positions[:, self.outer_count :]
        # A first axis nudges each dispersion in turn. Their derivatives need no solve, so they are taken by
        # differences.
        nudges = _DIFFERENCE * np.eye(self.outer_count - free + 1, self.outer_count - free, -1)
        dispersions = np.tile(laplace.dispersions, (len(nudges), len(positions), 1))
        dispersions[..., blocks.estimated] = np.exp(outer[:, free:] + nudges[:, None])
        weights, penalties = 1 / blocks.variance(laplace.fitted, dispersions), self._penalties(dispersions)
        precisions = weights @ self._along**2 + penalties @ self._axes**2
        misfit = self._misfit - (outer[:, :free] - laplace.point[:free]) @ laplace.jacobian[:, :free].T
        pulled = (weights * misfit) @ self._along - (penalties * laplace.point[free:]) @ self._axes
        offsets = pulled / precisions + inner / np.sqrt(precisions)
        points = np.hstack([outer[:, :free], laplace.point[free:] + offsets[0] @ self._axes.T])

        means, likelihood_gradients = self._solved(points, dispersions[0])
        densities = blocks.log_likelihood(blocks.target(blocks.totals(means)), dispersions)
        densities = densities + blocks.log_prior(dispersions) - 0.5 * np.log(precisions).sum(axis=-1)
        densities += 0.5 * np.sum(np.log(penalties) - penalties * points[:, free:] ** 2, axis=-1)
        # A prior is a density of the parameter itself. That of its logarithm has the parameter as a further factor.
        logged = [prior.place for prior in blocks.priors if prior.is_log]
        densities += blocks.log_density(points) + points[:, logged].sum(axis=1)
        likelihood_gradients[:, logged] += 1
        along_axes = (likelihood_gradients[:, free:] - penalties[0] * points[:, free:]) @ self._axes
        through_knots = (along_axes / precisions[0]) @ self._along.T * weights[0]
        along_free = likelihood_gradients[:, :free] - through_knots @ laplace.jacobian[:, :free]
        changes = densities[1:] - densities[0] + np.sum(along_axes * (offsets[1:] - offsets[0]), axis=-1)
        along_outer = np.hstack([along_free, changes.T / _DIFFERENCE]) @ self.factor
        gradients = np.hstack([along_outer, along_axes / np.sqrt(precisions[0])])
        is_finite = np.isfinite(gradients).all(axis=1) & np.isfinite(densities[0])
        gradients[~is_finite] = 0
        return np.where(is_finite, densities[0], -np.inf), gradients, np.hstack([points, dispersions[0]])

    def _solved(self, points: Floats, dispersions: Floats) -> tuple[Floats, Floats]:
        """Return the means, as points × series × steps, and the gradient of the log of likelihood times priors."""
        descent, squares, blocks = self._descent, self._descent.squares, self.problem.blocks
        means, likelihood_gradients = np.empty((len(points), *squares.means.shape)), np.empty_like(points)
        for row, point in enumerate(points):
            squares.dispersions[:] = blocks.noise_dispersions(dispersions[row])
            if self.problem.series.completeness:
                squares.weights[:] = blocks.weights(dispersions[row])
            likelihood_gradients[row], means[row] = descent.gradient(point), squares.means
        return means.swapaxes(1, 2), -likelihood_gradients
