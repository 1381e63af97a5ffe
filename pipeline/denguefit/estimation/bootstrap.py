"""A parametric bootstrap, with the penalty's centre and the sizes of noise and drift drawn too.

Moving the centre makes the refits as uncertain as the penalty is (Bardsley and others 2014, SIAM Journal on
Scientific Computing 36:A1895–A1910). Left at zero, it would give intervals that are too narrow.
"""

import numpy as np

from denguefit.estimation.gaussian import Mixture
from denguefit.estimation.monthly import monthly_noise
from denguefit.estimation.sample import Request, Sample, refit
from denguefit.sampling import generator, interval


def bootstrap(request: Request) -> Sample:
    linearized, unknowns, count = request.linearized, request.problem.unknowns, request.options.draws
    random, mixture = generator(request.seed, "bootstrap"), Mixture(request, count)
    noise, noise_sizes = monthly_noise(linearized, mixture.sizes)
    counts = noise.sample(np.tile(linearized.means, (count, 1)), noise_sizes[:, None], random)
    weights = unknowns.penalty_weights(mixture.sizes[:, 1:])
    centres = linearized.point + random.standard_normal(weights.shape) / np.where(weights > 0, weights, np.inf)
    # A refit stays wherever it starts along a ridge, so starting them all alike would hide that ridge.
    is_ridge = request.identifiability.is_undetermined.any()
    starts = mixture.draw(count, random) if is_ridge else np.tile(linearized.point, (count, 1))
    points = refit(request, starts, counts, centres, mixture.sizes, "Bootstrap")
    kept = np.isfinite(points).all(axis=1)
    points = points[kept]
    ends = interval(unknowns.values(points)), interval(request.r0_at(points))
    return Sample(points, mixture.sizes[kept], *ends, failed=int((~kept).sum()))
