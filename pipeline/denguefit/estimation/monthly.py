"""The noise of single months, which a fit to the cumulative curve does not estimate."""

import numpy as np
import scipy.optimize

from denguefit.arrays import Floats
from denguefit.estimation.linearized import Linearized
from denguefit.estimation.noise import NOISES, Noise


def monthly_noise_name(linearized: Linearized) -> str:
    return "negative-binomial" if linearized.problem.is_cumulative else linearized.problem.options.noise_name


def monthly_noise(linearized: Linearized, sizes: Floats) -> tuple[Noise, Floats]:
    """The noise of a month's count, and its size for each row of `sizes`."""
    problem, noise = linearized.problem, NOISES[monthly_noise_name(linearized)]
    if not problem.is_cumulative:
        return noise, sizes[:, 0]
    counts, means = problem.series.counts[problem.is_seen], linearized.means[problem.is_seen]
    leverage = linearized.leverages().mean()

    def misfit(logarithm: float) -> float:
        size = np.exp(logarithm)
        allowance = 0.5 * leverage * np.log(noise.variance(means, size))  # for what the fit has used up
        return -np.sum(noise.log_likelihood(counts, means, size) + allowance) - noise.log_prior(size)

    lowest, _, highest = np.log(noise.size_range(counts))
    return noise, np.full(len(sizes), np.exp(scipy.optimize.minimize_scalar(misfit, bounds=(lowest, highest)).x))
