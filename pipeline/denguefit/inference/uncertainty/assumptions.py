"""How much the results owe to the values that were assumed and not fitted."""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator, latin_hypercube
from denguefit.data.serology.record import Immunity
from denguefit.inference.estimate import Curve
from denguefit.inference.immunity.informing import values_from
from denguefit.inference.uncertainty.plausibility import is_ruled_out
from denguefit.inference.uncertainty.refits import refit
from denguefit.inference.uncertainty.request import Request, Uncertainty
from denguefit.model.model import SURVEY

_SHARE_POINTS = 7


def vary_assumptions(
    request: Request, uncertainty: Uncertainty, immunity: Immunity | None
) -> tuple[Floats, dict[str, Floats]]:
    """Draw the assumed values, and refit each draw to its own curve under them.

    The values that evidence on immunity has set follow a draw of its force of infection. Return the refitted points,
    and a column for each assumed value. A point is NaN where its refit fails, or where no curve that the
    observations allow can be reached under its assumed values.
    """
    problem = request.problem
    ranges = {name: one.assumption for name, one in problem.model.parameters.items() if one.assumption}
    if not ranges or not len(uncertainty.points):
        return uncertainty.points, {}
    cube = latin_hypercube(len(uncertainty.points), len(ranges), generator(request.seed, "assumptions"))
    shares = dict(zip(ranges, cube.T, strict=True))
    assumed = {name: distribution.quantiles(shares[name]) for name, distribution in ranges.items()}
    if immunity and (name := problem.model.roles["susceptible-share"]) in shares:
        assumed |= values_from(immunity, problem.model, immunity.force_at(shares[name]))
    assumed = problem.model.following(assumed)
    curves = problem.blocks.totals(problem.means(problem.unknowns.draws(uncertainty.points), request.jobs))
    label, points = "Varying the assumptions", uncertainty.points
    points = refit(request, points, curves, points, uncertainty.dispersions, label, assumed, curves.shape[1] / 2)
    draws = problem.unknowns.draws(points)
    refitted = problem.blocks.totals(problem.means(replace(draws, values={**draws.values, **assumed}), request.jobs))
    has_failed = np.isnan(curves).any(axis=1) | (is_ruled_out(request, refitted) & ~is_ruled_out(request, curves))
    return np.where(has_failed[:, None], np.nan, points), assumed


def r0_by_share(request: Request) -> Curve | None:
    """Return R0 as it is refitted at values across the susceptible share's range, where that share is assumed."""
    model, laplace = request.problem.model, request.laplace
    shares = [entry for entry in model.parameters.values() if entry.role == "susceptible-share" and not entry.fit]
    if not shares or shares[0].source == SURVEY:
        return None
    name, ends = shares[0].name, shares[0].bounds or (shares[0].value / 2, shares[0].value)
    values = np.linspace(*ends, _SHARE_POINTS)
    own = (laplace.point, laplace.blocks.values, laplace.dispersions)
    starts, counts, dispersions = (np.tile(row, (len(values), 1)) for row in own)
    assumed = model.following({name: values})
    points = refit(request, starts, counts, 0 * starts, dispersions, "", assumed, laplace.objective + 1, 1e-4)
    return Curve(name, values, request.r0_at(points, assumed))
