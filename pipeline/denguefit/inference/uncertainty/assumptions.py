"""How much the results owe to the values that were assumed and not fitted."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator, latin_hypercube
from denguefit.data.serology.record import Immunity
from denguefit.inference.immunity.informing import values_from
from denguefit.inference.uncertainty.refits import refit
from denguefit.inference.uncertainty.sample import Request, Sample
from denguefit.model.model import SURVEY

_SHARE_POINTS = 7


def vary_assumptions(request: Request, sample: Sample, immunity: Immunity | None) -> tuple[Floats, dict[str, Floats]]:
    """Each draw refitted to its own curve, under assumed values from their ranges. NaN where that fails.

    What the evidence on immunity has set follows a draw of its force of infection instead.
    """
    problem = request.problem
    ranges = {name: one.assumption for name, one in problem.model.parameters.items() if one.assumption}
    if not ranges or not len(sample.points):
        return sample.points, {}
    cube = latin_hypercube(len(sample.points), len(ranges), generator(request.seed, "assumptions"))
    shares = dict(zip(ranges, cube.T, strict=True))
    assumed = {name: distribution.quantiles(shares[name]) for name, distribution in ranges.items()}
    if immunity and (name := problem.model.roles["susceptible-share"]) in shares:
        assumed |= values_from(immunity, problem.model, immunity.force_at(shares[name]))
    assumed = problem.model.following(assumed)
    curves = problem.observations.totals(problem.means(problem.unknowns.ensemble(sample.points), request.jobs))
    label, points = "Varying the assumptions", sample.points
    points = refit(request, points, curves, points, sample.dispersions, label, assumed, curves.shape[1] / 2)
    return np.where(np.isfinite(curves).all(axis=1, keepdims=True), points, np.nan), assumed


def r0_by_share(request: Request) -> tuple[str, Floats, Floats] | None:
    """The assumed susceptible share's name, values across its range, and R0 refitted at each."""
    model, laplace = request.problem.model, request.laplace
    shares = [entry for entry in model.parameters.values() if entry.role == "susceptible-share" and not entry.fit]
    if not shares or shares[0].source == SURVEY:
        return None
    name, ends = shares[0].name, shares[0].bounds or (shares[0].value / 2, shares[0].value)
    values = np.linspace(*ends, _SHARE_POINTS)
    own = (laplace.point, laplace.observations.counts, laplace.dispersions)
    starts, counts, dispersions = (np.tile(row, (len(values), 1)) for row in own)
    assumed = model.following({name: values})
    points = refit(request, starts, counts, 0 * starts, dispersions, "", assumed, laplace.objective + 1, 1e-4)
    return name, values, request.r0_at(points, assumed)
