"""Carrying the shared parameters' uncertainty into one region's draws."""

from dataclasses import replace

import numpy as np

from denguefit.core.sampling import hull, interval
from denguefit.inference.pooling.shared import SharedParameters
from denguefit.inference.uncertainty.identifiability import verdicts_of
from denguefit.inference.uncertainty.refits import refit_to_own_curves
from denguefit.inference.uncertainty.request import Request, Uncertainty


def with_shared_variance(request: Request, shared: SharedParameters) -> Request:
    """Add to the covariance of a region's unknowns what they inherit from the uncertainty of the shared values."""
    laplace, count = request.laplace, 2 * len(shared.probes)
    points, dispersions = np.tile(laplace.point, (count, 1)), np.tile(laplace.dispersions, (count, 1))
    moves = np.nan_to_num(refit_to_own_curves(request, points, dispersions, shared.probes, "") - points)
    covariance, unknowns = request.identifiability.covariance + moves.T @ moves / 2, request.problem.unknowns
    free = slice(unknowns.free_count)
    verdicts = verdicts_of(
        unknowns, laplace.point, np.sqrt(covariance.diagonal()[free]), laplace.prior_curvatures[free]
    )
    return replace(request, identifiability=replace(request.identifiability, covariance=covariance, verdicts=verdicts))


def with_shared_draws(request: Request, found: Uncertainty, shared: SharedParameters) -> Uncertainty:
    """Give each of a region's draws its own shared values, and widen the intervals to match.

    `found` was made with the shared parameters held at their estimates. Each of its draws is refitted to its own curve
    under the shared draw of the same number, so that draws agree on those values across the regions. A draw that had
    failed is replaced by another of the region's.
    """
    if not len(found.points):
        return found
    values = dict(shared.draws)
    rows = np.resize(np.arange(len(found.points)), request.options.draws)
    points, dispersions = found.points[rows], found.dispersions[rows]
    refitted = refit_to_own_curves(request, points, dispersions, values, "Varying the shared values")
    is_solved = np.isfinite(refitted).all(axis=1)
    ends = interval(request.problem.unknowns.values(refitted[is_solved]))
    r0_ends = interval(request.r0_at(refitted[is_solved], {name: column[is_solved] for name, column in values.items()}))
    return replace(
        found,
        points=refitted,
        dispersions=dispersions,
        values=values,
        intervals=hull(found.intervals, ends),
        r0_interval=hull(found.r0_interval, r0_ends),
    )
