"""The Gaussian approximation, mixed over the uncertain sizes of noise and drift."""

import numpy as np
import scipy.linalg
import scipy.optimize
from scipy.special import ndtr

from denguefit.arrays import Floats
from denguefit.estimation.sample import Request, Sample, refit
from denguefit.sampling import TAILS, generator

_FEWEST_IN_MIXTURE = 200


class Mixture:
    """A normal distribution of the unknowns for each draw of the sizes."""

    def __init__(self, request: Request, count: int) -> None:
        self.request, linearized, unknowns = request, request.linearized, request.problem.unknowns
        self.sizes = linearized.draw_sizes(count, generator(request.seed, "sizes"))
        # What the data leave open is spread over its range.
        lower, upper = unknowns.plausible()
        self._ridge = np.zeros(unknowns.count)
        self._ridge[: unknowns.free_count] = np.where(
            request.identifiability.is_undetermined, 12 / (upper - lower) ** 2, 0
        )

    def _component(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The mean, and the upper Cholesky factor of the precision."""
        linearized = self.request.linearized
        gradient, hessian = linearized.quadratic(sizes)
        hessian += np.diag(self._ridge)
        inside, mean = linearized.is_inside, linearized.point.copy()
        mean[inside] += np.linalg.solve(hessian[inside][:, inside], gradient[inside])
        return mean, np.linalg.cholesky(hessian).T

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """A draw beyond a bound gives way to the likeliest point within the bounds."""
        unknowns, points = self.request.problem.unknowns, []
        for sizes in self.sizes[:count]:
            mean, factor = self._component(sizes)
            point = mean + scipy.linalg.solve_triangular(factor, random.standard_normal(len(mean)))
            if (point < unknowns.lower).any() or (point > unknowns.upper).any():
                point = scipy.optimize.lsq_linear(factor, factor @ point, (unknowns.lower, unknowns.upper), "bvls").x
            points.append(point)
        return np.array(points)

    def intervals(self, gradients: Floats) -> Floats:
        """2 × gradients: how far below and above the estimate each linear function's interval ends."""
        distinct, counts = np.unique(self.sizes, axis=0, return_counts=True)
        shifts, errors = np.empty((2, len(gradients), len(distinct)))
        for index, (mean, factor) in enumerate(map(self._component, distinct)):
            shifts[:, index] = gradients @ (mean - self.request.linearized.point)
            errors[:, index] = np.linalg.norm(scipy.linalg.solve_triangular(factor, gradients.T, trans="T"), axis=0)

        def quantile(share: float, shift: Floats, error: Floats) -> float:
            reach = np.abs(shift).max() + 3 * error.max()
            if not reach:
                return 0.0
            return reach * scipy.optimize.brentq(
                lambda end: np.average(ndtr((reach * end - shift) / error), weights=counts) - share, -1, 1
            )

        return np.array([[quantile(share, *row) for row in zip(shifts, errors, strict=True)] for share in TAILS])


def gaussian(request: Request) -> Sample:
    linearized, unknowns, count = request.linearized, request.problem.unknowns, request.options.draws
    mixture = Mixture(request, max(count, _FEWEST_IN_MIXTURE))
    points, sizes = mixture.draw(count, generator(request.seed, "gaussian")), mixture.sizes[:count]
    if request.identifiability.is_undetermined.any():
        points = _back_onto_ridge(request, points, sizes)
    kept = np.isfinite(points).all(axis=1)
    gradients = np.vstack([np.eye(unknowns.free_count, unknowns.count), request.log_r0_gradient(linearized.point)])
    offsets = mixture.intervals(np.nan_to_num(gradients))
    ends = unknowns.values(linearized.point[: unknowns.free_count] + offsets[:, :-1])
    r0_interval = request.r0_at(linearized.point[None]) * np.exp(offsets[:, -1])
    return Sample(points[kept], sizes[kept], ends, r0_interval, int((~kept).sum()))


def _back_onto_ridge(request: Request, points: Floats, sizes: Floats) -> Floats:
    """A long straight step leaves a curved ridge, so each draw is refitted to the counts that it was meant to give."""
    linearized, problem = request.linearized, request.problem
    slopes = np.diff(linearized.slopes, axis=0, prepend=0) if problem.is_cumulative else linearized.slopes
    counts = np.tile(linearized.means, (len(points), 1))
    changes = (points - linearized.point) @ slopes.T
    if problem.noise.is_count:
        counts[:, problem.is_seen] *= np.exp(np.clip(changes / linearized.fitted, -5, 5))
    else:
        counts[:, problem.is_seen] += changes
    return refit(request, points, counts, points, sizes, "Drawing parameters")
