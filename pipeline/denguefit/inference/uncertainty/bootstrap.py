"""A parametric bootstrap, with the penalty's centre and the dispersions of noise and drift drawn too.

Moving the centre makes the refits as uncertain as the penalty is (Bardsley and others 2014, SIAM Journal on
Scientific Computing 36:A1895–A1910). Left at zero, it would give intervals that are too narrow.
"""

import numpy as np

from denguefit.core.sampling import generator, interval
from denguefit.inference.uncertainty.gaussian import Mixture
from denguefit.inference.uncertainty.period_noise import period_noise
from denguefit.inference.uncertainty.plausibility import within_likelihood
from denguefit.inference.uncertainty.refits import refit
from denguefit.inference.uncertainty.request import Request, Uncertainty


def bootstrap(request: Request) -> Uncertainty:
    """Refit the model to observations that are simulated from the fit, once for each draw."""
    laplace, unknowns, count = request.laplace, request.problem.unknowns, request.options.draws
    random, mixture = generator(request.seed, "bootstrap"), Mixture(request, count)
    apart, dispersions = period_noise(laplace, mixture.dispersions)
    counts = apart.sample(np.tile(laplace.totals, (count, 1)), dispersions, random)
    weights = laplace.blocks.penalty_weights(mixture.dispersions)
    centres = laplace.point + random.standard_normal(weights.shape) / np.where(weights > 0, weights, np.inf)
    for prior in laplace.blocks.priors:
        # An unknown that the data say nothing about then follows its prior exactly, however skewed that is.
        shares = (random.permutation(count) + 0.5) / count
        centres[:, prior.place] += prior.quantiles(shares) - prior.mode
    # A refit stays wherever it starts along a ridge, so starting them all alike would hide that ridge.
    is_ridge = request.identifiability.is_undetermined.any()
    starts = mixture.draw(count, random) if is_ridge else np.tile(laplace.point, (count, 1))
    points = refit(request, starts, counts, centres, mixture.dispersions, "Bootstrap")
    points = within_likelihood(request, points, mixture.dispersions)
    kept = np.isfinite(points).all(axis=1)
    points = points[kept]
    ends = interval(unknowns.values(points)), interval(request.r0_at(points))
    return Uncertainty(points, mixture.dispersions[kept], *ends, failed=int((~kept).sum()))
