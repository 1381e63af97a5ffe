"""The noise of single months, which a fit to the cumulative curve does not estimate."""

from dataclasses import replace

import numpy as np
import scipy.optimize

from denguefit.core.arrays import Floats
from denguefit.inference.likelihood.noise import NegativeBinomial
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.optimize.laplace import LaplaceApproximation


def period_noise(laplace: LaplaceApproximation, dispersions: Floats) -> tuple[Observations, Floats]:
    """The observations one by one, and the dispersion of a month's count for each row of `dispersions`."""
    if not laplace.observations.is_cumulative:
        return laplace.observations, dispersions[:, 0]
    apart = replace(laplace.observations, noise=NegativeBinomial(), is_cumulative=False)
    leverage = laplace.leverages().mean()

    def misfit(logarithm: float) -> float:
        dispersion = np.exp(logarithm)
        allowance = 0.5 * leverage * np.log(apart.variance(laplace.totals, dispersion)).sum()  # for what the fit used
        return -apart.log_likelihood(laplace.totals, dispersion) - allowance - apart.noise.log_prior(dispersion)

    ends = np.log(apart.noise.dispersion_range(apart.counts))[::2]
    return apart, np.full(len(dispersions), np.exp(scipy.optimize.minimize_scalar(misfit, bounds=ends).x))
