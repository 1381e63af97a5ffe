"""The Gaussian approximation, mixed over the uncertain dispersions of noise and drift."""

import numpy as np
import scipy.linalg
import scipy.optimize
from scipy.special import ndtr

from denguefit.core.arrays import Floats
from denguefit.core.sampling import TAILS, generator
from denguefit.inference.uncertainty.plausibility import within_likelihood
from denguefit.inference.uncertainty.refits import refit
from denguefit.inference.uncertainty.request import Request, Uncertainty

_FEWEST_IN_MIXTURE = 200


class Mixture:
    """A normal distribution of the unknowns for each of `count` draws of the dispersions."""

    def __init__(self, request: Request, count: int) -> None:
        self.request, laplace, unknowns = request, request.laplace, request.problem.unknowns
        self.dispersions = laplace.draw_dispersions(count, generator(request.seed, "sizes"))
        # What the data leave open is spread over its range.
        lower, upper = unknowns.plausible()
        self._global = slice(unknowns.knots.start)
        self._ridge = np.zeros(unknowns.knots.start)
        self._ridge[: unknowns.free_count] = np.where(
            request.identifiability.is_undetermined, 12 / (upper - lower) ** 2, 0
        )

    def _component(self, dispersions: Floats) -> tuple[Floats, Floats]:
        """Return the global unknowns' mean, and the upper Cholesky factor of their precision."""
        laplace = self.request.laplace
        gradient, hessian = laplace.reduced(dispersions)
        hessian += np.diag(self._ridge)
        inside, mean = laplace.is_inside[self._global], laplace.point[self._global].copy()
        mean[inside] += np.linalg.solve(hessian[inside][:, inside], gradient[inside])
        return mean, np.linalg.cholesky(hessian).T

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Return a point from each of the first components.

        One beyond a bound gives way to the likeliest point within the bounds.
        """
        unknowns, points = self.request.problem.unknowns, []
        lower, upper = unknowns.lower[self._global], unknowns.upper[self._global]
        for dispersions in self.dispersions[:count]:
            mean, factor = self._component(dispersions)
            point = mean + scipy.linalg.solve_triangular(factor, random.standard_normal(len(mean)))
            if (point < lower).any() or (point > upper).any():
                point = scipy.optimize.lsq_linear(factor, factor @ point, (lower, upper), "bvls").x
            points.append(self.request.laplace.with_knots(point, random.standard_normal(unknowns.count - len(point))))
        return np.array(points)

    def intervals(self, gradients: Floats) -> Floats:
        """Return how far below and above the estimate each linear function's interval ends, as 2 × functions."""
        distinct, counts = np.unique(self.dispersions, axis=0, return_counts=True)
        gradients = gradients[:, self._global]
        shifts, errors = np.empty((2, len(gradients), len(distinct)))
        for index, (mean, factor) in enumerate(map(self._component, distinct)):
            shifts[:, index] = gradients @ (mean - self.request.laplace.point[self._global])
            errors[:, index] = np.linalg.norm(scipy.linalg.solve_triangular(factor, gradients.T, trans="T"), axis=0)

        def quantile(share: float, shift: Floats, error: Floats) -> float:
            reach = np.abs(shift).max() + 3 * error.max()
            if not reach:
                return 0.0
            return reach * scipy.optimize.brentq(
                lambda end: np.average(ndtr((reach * end - shift) / error), weights=counts) - share, -1, 1
            )

        return np.array([[quantile(share, *row) for row in zip(shifts, errors, strict=True)] for share in TAILS])


def gaussian(request: Request) -> Uncertainty:
    """Take the intervals and the draws from the curvature at the fit."""
    laplace, unknowns, count = request.laplace, request.problem.unknowns, request.options.draws
    mixture = Mixture(request, max(count, _FEWEST_IN_MIXTURE))
    points, dispersions = mixture.draw(count, generator(request.seed, "gaussian")), mixture.dispersions[:count]
    if request.identifiability.is_undetermined.any():
        points = _back_onto_ridge(request, points, dispersions)
    points = within_likelihood(request, points, dispersions)
    kept = np.isfinite(points).all(axis=1)
    gradients = np.vstack([np.eye(unknowns.free_count, unknowns.count), request.log_r0_gradient(laplace.point)])
    offsets = mixture.intervals(np.nan_to_num(gradients))
    ends = unknowns.values(laplace.point[: unknowns.free_count] + offsets[:, :-1])
    r0_interval = request.r0_at(laplace.point[None]) * np.exp(offsets[:, -1])
    return Uncertainty(points[kept], dispersions[kept], ends, r0_interval, int((~kept).sum()))


def _back_onto_ridge(request: Request, points: Floats, dispersions: Floats) -> Floats:
    """Refit each draw to the counts that it was meant to give, since a long straight step leaves a curved ridge."""
    laplace, blocks, parts = request.laplace, request.problem.blocks, []
    changes = (points - laplace.point) @ laplace.jacobian.T
    for observations, change in blocks.split(changes):
        parts.append(np.diff(change, prepend=0) if observations.is_cumulative else change)
    change = blocks.joined(parts)
    with np.errstate(all="ignore"):
        scaled = laplace.totals * np.exp(np.clip(change / laplace.totals, -5, 5))
    curves = np.minimum(np.where(blocks.has_positive_mean, scaled, laplace.totals + change), blocks.ceilings)
    return refit(request, points, curves, points, dispersions, "Drawing parameters")
