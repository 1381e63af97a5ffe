"""Each observed series beside its fit, with the 95% bands that the noise alone gives."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator, interval
from denguefit.inference.estimate import FittedSeries
from denguefit.inference.uncertainty.period_noise import period_noise
from denguefit.inference.uncertainty.request import Request, Uncertainty

_PREDICTIONS = 4000


def fitted_series(request: Request, found: Uncertainty) -> tuple[list[FittedSeries], Floats]:
    """Return the fit of each observed series, and the bands of the cases in every period, observed or not.

    The bands are 4 × periods: the ends of the interval for a count, and then for its mean. Without cases they are NaN.
    """
    problem, laplace, random = request.problem, request.laplace, generator(request.seed, "predictions")
    apart, own = period_noise(laplace, laplace.dispersions)
    means = problem.means(problem.draws(found.points, found.values), request.jobs)
    solved = np.flatnonzero(np.isfinite(means).all(axis=(1, 2)))
    rows = np.resize(solved, _PREDICTIONS if len(solved) else 0)
    dispersions = period_noise(laplace, found.dispersions)[1][rows]

    bands = np.full((4, len(problem.series.counts)), np.nan)
    if problem.cases:
        cases, by_period = apart.series[0], problem.by_period(means[:, 0])
        counts = cases.noise.sample(by_period[rows], apart.dispersion(cases, dispersions), random)
        bands = np.maximum([*interval(counts), *interval(by_period)], 0)

    # A fit of the cases alone has no table of observations, so it need not draw their bands a second time.
    totals = apart.totals(means)[rows if problem.series.others else rows[:0]]
    ends = interval(apart.sample(totals, dispersions[: len(totals)], random))
    fits = [
        FittedSeries(one.observable, one.noise, apart.dispersion(one, own).item(), one.r_squared(fitted), fitted, *band)
        for (one, fitted), (_, band) in zip(apart.split(laplace.totals), apart.split(ends), strict=True)
    ]
    return fits, bands
