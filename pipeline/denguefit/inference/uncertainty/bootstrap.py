"""A parametric bootstrap, with the penalty's centre and the dispersions of noise and drift drawn too.

Moving the centre makes the refits as uncertain as the penalty is (Bardsley and others 2014, SIAM Journal on
Scientific Computing 36:A1895–A1910). Left at zero, it would give intervals that are too narrow.
"""

from dataclasses import replace

import numpy as np

from denguefit.core.messages import Notice
from denguefit.core.sampling import generator, hull, interval
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.uncertainty.gaussian import Mixture
from denguefit.inference.uncertainty.period_noise import period_noise
from denguefit.inference.uncertainty.plausibility import within_likelihood
from denguefit.inference.uncertainty.profile import profile
from denguefit.inference.uncertainty.refits import refit
from denguefit.inference.uncertainty.request import Request, Uncertainty

_FEW_EVENTS = 20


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
    found = Uncertainty(points, mixture.dispersions[kept], *ends, failed=int((~kept).sum()))
    sparse = [one.observable for one in apart.series if _events(one) < _FEW_EVENTS]
    return _with_profiles(request, found, sparse) if sparse else found


def _events(observations: Observations) -> float:
    """Return how many events a series counts in all. For a survey that is the rarer of the two outcomes."""
    if observations.out_of is not None:
        return float(min(observations.out_of @ observations.values, observations.out_of @ (1 - observations.values)))
    return float(observations.values.sum()) if observations.noise.is_count else np.inf


def _with_profiles(request: Request, found: Uncertainty, sparse: list[str]) -> Uncertainty:
    """Widen the intervals to take in those of the profile likelihood.

    A bootstrap of a handful of events lies too low. With none at all, every simulated series is the same, and its
    interval has no width.
    """
    profiled = profile(request)
    return replace(
        found,
        intervals=hull(found.intervals, profiled.intervals),
        r0_interval=hull(found.r0_interval, profiled.r0_interval),
        notices=(Notice("fit.few_events", {"names": ", ".join(sparse), "few": _FEW_EVENTS}),),
    )
