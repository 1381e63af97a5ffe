"""Checks of a fit against its counts, each with a plain warning."""

import numpy as np
import scipy.stats

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.series import evenly
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.uncertainty.period_noise import period_noise

_POOR_R_SQUARED = 0.5
_WIDE_SCATTER = 0.5
_SEASON_MONTHS, _FEW_MONTHS, _COUNTS_FOR_A_PARAMETER = 24, 12, 3
_ZERO_RUN, _MEAN_THAT_RULES_OUT_ZEROS = 4, 10


def cumulative_r_squared(laplace: LaplaceApproximation) -> float:
    observed, fitted = np.cumsum(laplace.observations.counts), np.cumsum(laplace.totals)
    spread = np.sum((observed - observed.mean()) ** 2)
    return float(1 - np.sum((observed - fitted) ** 2) / spread) if spread else np.nan


def check_fit(laplace: LaplaceApproximation) -> list[Notice]:
    problem, is_cumulative = laplace.problem, laplace.observations.is_cumulative
    apart, (dispersion,) = period_noise(laplace, laplace.dispersions[None])
    counts, means, noise = apart.counts, laplace.totals, apart.noise
    leverages, variances = laplace.leverages(), apart.variance(means, dispersion)
    notices = [Notice("fit.cumulative")] if is_cumulative else []

    if (quality := apart.r_squared(means)) < _POOR_R_SQUARED:
        notices.append(Notice("fit.poor", {"r_squared": quality}))
    needed = _SEASON_MONTHS if problem.unknowns.forcing.parameters else _FEW_MONTHS
    needed = max(needed, _COUNTS_FOR_A_PARAMETER * problem.unknowns.free_count)
    if len(counts) < needed:
        notices.append(Notice("fit.few_months", {"months": len(counts), "needed": needed}))

    pearson, spare = np.sum((counts - means) ** 2 / variances), max(len(counts) - leverages.sum(), 1)
    if not noise.has_dispersion and scipy.stats.chi2.sf(pearson, spare) < 0.01:
        notices.append(Notice("fit.overdispersed", {"ratio": float(pearson / spare)}))
    elif noise.is_count and dispersion > _WIDE_SCATTER:
        notices.append(Notice("fit.scattered", {"share": float(dispersion)}))

    if is_cumulative:
        residuals = (counts - means) / np.sqrt(variances)
    else:
        residuals = laplace.residuals / np.sqrt(np.maximum(1 - leverages, 0.1))
    return notices + _autocorrelation(residuals, apart) + _outliers(laplace, residuals) + _zeros(laplace)


def _autocorrelation(residuals: Floats, observations: Observations) -> list[Notice]:
    """Only runs above or below the fit matter. A flexible fit leaves a harmless negative correlation."""
    centred, are_neighbours = residuals - residuals.mean(), observations.ends[:-1] == observations.firsts[1:]
    # Residuals at the level of the solver's own error say nothing.
    correlation = centred[1:] @ (centred[:-1] * are_neighbours) / (centred @ centred) if centred.std() > 0.2 else 0.0
    is_high = correlation > 2 / np.sqrt(len(residuals))
    return [Notice("fit.autocorrelated", {"correlation": float(correlation)})] if is_high else []


def _outliers(laplace: LaplaceApproximation, residuals: Floats) -> list[Notice]:
    """Beyond a 5% limit for the whole series, on a scale that the outlier itself has not inflated."""
    problem, count = laplace.problem, len(residuals)
    others = np.sqrt((np.sum(residuals**2) - residuals**2) / (count - 1))
    scale = others if problem.observations.noise.has_dispersion else np.maximum(others, 1)
    limit = scipy.stats.t.isf(0.025 / count, max(count - laplace.leverages().sum() - 1, 1))
    months = np.array(problem.series.months)[laplace.observations.firsts][
        np.abs(residuals) > np.maximum(limit * scale, 2.5)
    ]
    return [Notice("fit.outliers", {"months": ", ".join(months)})] if len(months) else []


def _zeros(laplace: LaplaceApproximation) -> list[Notice]:
    series = laplace.problem.series
    edges = np.flatnonzero(np.diff(series.counts == 0, prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{series.months[first]} – {series.months[end - 1]}" for first, end in edges if end - first >= _ZERO_RUN]
    is_odd = runs and np.nanmedian(evenly(series)) >= _MEAN_THAT_RULES_OUT_ZEROS
    return [Notice("fit.zeros", {"months": ", ".join(runs)})] if is_odd else []
