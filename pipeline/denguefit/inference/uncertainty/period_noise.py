"""The noise of a single period's count, which a fit to the cumulative curve does not estimate."""

from dataclasses import replace

import numpy as np
import scipy.optimize

from denguefit.core.arrays import Floats
from denguefit.inference.likelihood.blocks import Blocks
from denguefit.inference.likelihood.noise import NegativeBinomial
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.optimize.laplace import LaplaceApproximation


def period_noise(laplace: LaplaceApproximation, dispersions: Floats) -> tuple[Blocks, Floats]:
    """Return the blocks with every observation taken on its own, and the dispersions that then apply.

    A cumulative series becomes negative binomial counts, with the dispersion that suits their scatter about the fit.
    Everything else stays as it is. `dispersions` may have a row for each draw.
    """
    blocks, dispersions, series = laplace.blocks, dispersions.copy(), []
    for (observations, totals), rows in zip(blocks.split(laplace.totals), blocks.rows, strict=True):
        if observations.is_cumulative:
            dispersion = blocks.dispersion(observations, dispersions)
            observations = replace(observations, noise=NegativeBinomial(), is_cumulative=False)
            dispersion[...] = _likeliest_dispersion(observations, totals, laplace.leverages[rows].mean())
        series.append(observations)
    return blocks.with_series(series), dispersions


def _likeliest_dispersion(observations: Observations, totals: Floats, leverage: float) -> float:
    def misfit(logarithm: float) -> float:
        dispersion = np.exp(logarithm)
        # As in restricted maximum likelihood, this allows for the degrees of freedom that the fit has used.
        allowance = 0.5 * leverage * np.log(observations.variance(totals, dispersion)).sum()
        return -observations.log_likelihood(totals, dispersion) - allowance - observations.log_prior(dispersion)

    lowest, _, highest = np.log(observations.dispersion_range())
    return float(np.exp(scipy.optimize.minimize_scalar(misfit, bounds=(lowest, highest)).x))
