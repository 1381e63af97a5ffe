"""How much the results owe to the values that were assumed and not fitted."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.core.sampling import TAILS, generator, latin_hypercube
from denguefit.data.serology.record import Immunity
from denguefit.inference.estimate import Curve
from denguefit.inference.immunity.informing import values_from
from denguefit.inference.uncertainty.plausibility import is_ruled_out
from denguefit.inference.uncertainty.refits import refit, refit_to_own_curves
from denguefit.inference.uncertainty.request import Request, Uncertainty
from denguefit.model.model import SURVEY

_SHARE_POINTS = 7
_MANY_RULED_OUT = 0.25


def vary_assumptions(
    request: Request, uncertainty: Uncertainty, immunity: Immunity | None
) -> tuple[Floats, dict[str, Floats], list[Notice]]:
    """Draw the assumed values, and refit each draw to its own curve under them.

    The values that evidence on immunity has set follow a draw of its force of infection. Return the refitted points,
    with NaN where a refit fails, a column for each assumed value, and a warning if the observations rule many out.
    """
    problem = request.problem
    ranges = {name: one.assumption for name, one in problem.model.parameters.items() if one.assumption}
    if not ranges or not len(uncertainty.points):
        return uncertainty.points, dict(uncertainty.values), []
    cube = latin_hypercube(len(uncertainty.points), len(ranges), generator(request.seed, "assumptions"))
    shares = dict(zip(ranges, cube.T, strict=True))
    assumed = {name: distribution.quantiles(shares[name]) for name, distribution in ranges.items()}
    if immunity and (name := problem.model.roles["susceptible-share"]) in shares:
        assumed |= values_from(immunity, problem.model, immunity.force_at(shares[name]))
    assumed = {**problem.model.following(assumed), **uncertainty.values}
    label, dispersions = "Varying the assumptions", uncertainty.dispersions
    points = refit_to_own_curves(request, uncertainty.points, dispersions, assumed, label, uncertainty.values)
    refitted = problem.blocks.totals(problem.means(problem.draws(points, assumed), request.jobs))
    share = float(is_ruled_out(request, points, refitted).mean())
    notices = [Notice("fit.assumptions_ruled_out", {"share": share})] if share > _MANY_RULED_OUT else []
    return points, assumed, notices


def r0_by_share(request: Request) -> Curve | None:
    """Return R0 as it is refitted at values across the susceptible share's range, where that share is assumed."""
    model, laplace = request.problem.model, request.laplace
    shares = [entry for entry in model.parameters.values() if entry.role == "susceptible-share" and not entry.fit]
    if not shares or shares[0].source == SURVEY:
        return None
    name, prior = shares[0].name, shares[0].prior
    ends = (
        tuple(prior.quantiles(np.array(TAILS))) if prior else shares[0].bounds or (shares[0].value / 2, shares[0].value)
    )
    values = np.linspace(ends[0], ends[1], _SHARE_POINTS)
    own = (laplace.point, laplace.blocks.values, laplace.dispersions)
    starts, counts, dispersions = (np.tile(row, (len(values), 1)) for row in own)
    assumed = model.following({name: values})
    points = refit(request, starts, counts, None, dispersions, "", assumed, laplace.objective + 1, 1e-4)
    return Curve(name, values, request.r0_at(points, assumed))
