"""Keeping draws where the likelihood of the real observations allows them.

A bootstrap refit answers to its simulated counts, and a Gaussian draw to the curvature at the fit. With few counts or
much noise, either can land on a curve that the real counts rule out.
"""

import numpy as np
import scipy.stats

from denguefit.core.arrays import Booleans, Floats
from denguefit.inference.uncertainty.refits import refit
from denguefit.inference.uncertainty.request import Request

_CONFIDENCE = 0.999
_FEWEST_SPARE = 10  # With fewer degrees of freedom, the F distribution's far tail would allow almost any curve.
_RETREATS = (0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.0)  # These are the shares of its distance that a draw may keep.


def profile_threshold(request: Request) -> float:
    """Return the rise in deviance at which a profile's 95% interval ends. Student's t allows for the dispersions."""
    return float(scipy.stats.t.ppf(0.975, request.laplace.spare_degrees_of_freedom()) ** 2)


def is_ruled_out(request: Request, points: Floats, totals: Floats) -> Booleans:
    """Return whether the observations and the priors rule out each point, whose curve is that row of `totals`.

    A curve is ruled out if its deviance exceeds the fit's by more than the 99.9% joint confidence region of all the
    unknowns allows, and by more than ends a profile's interval. A curve that could not be solved is not judged. Nor is
    any curve where the target is cumulative, since that likelihood takes errors to be independent which are not.
    """
    laplace, blocks = request.laplace, request.problem.blocks
    if any(one.is_cumulative for one in blocks.series):
        return np.zeros(len(totals), dtype=bool)
    used = max(laplace.leverages.sum(), 1)
    spare = np.clip(laplace.spare_degrees_of_freedom(), _FEWEST_SPARE, 1e6)
    limit = max(used * scipy.stats.f.ppf(_CONFIDENCE, used, spare), profile_threshold(request))
    own = blocks.log_likelihood(laplace.totals, laplace.dispersions) + blocks.log_density(laplace.point)
    return 2 * (own - blocks.log_likelihood(totals, laplace.dispersions) - blocks.log_density(points)) > limit


def within_likelihood(request: Request, points: Floats, dispersions: Floats) -> Floats:
    """Return the points, with each one that the observations rule out moved toward the fit until they allow it.

    It is refitted to curves between its own and the fit's. Dropping it would make the intervals too narrow.
    """
    problem, laplace, points = request.problem, request.laplace, points.copy()

    def totals_at(chosen: Floats) -> Floats:
        return problem.blocks.totals(problem.means(problem.unknowns.draws(chosen), request.jobs))

    totals = totals_at(points)
    rows = np.flatnonzero(is_ruled_out(request, points, totals))
    first_points = points.copy()
    for share in _RETREATS:
        if not len(rows):
            break
        starts = laplace.point + share * (first_points[rows] - laplace.point)
        with np.errstate(all="ignore"):
            scaled = laplace.totals * (totals[rows] / laplace.totals) ** share
        curves = np.where(
            problem.blocks.has_positive_mean, scaled, laplace.totals + share * (totals[rows] - laplace.totals)
        )
        points[rows] = refit(request, starts, curves, starts, dispersions[rows], "") if share else starts
        moved = totals_at(points[rows])
        rows = rows[is_ruled_out(request, points[rows], moved) | np.isnan(moved).any(axis=1)]
    return points
