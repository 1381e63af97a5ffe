"""Checks of a fit against its counts, each with a plain warning."""

import numpy as np
import scipy.stats

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries, evenly
from denguefit.inference.likelihood.blocks import Blocks
from denguefit.inference.likelihood.observations import Observations, intervals_of
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.scaling import completed_counts
from denguefit.inference.uncertainty.period_noise import period_noise
from denguefit.model import CASES

_POOR_R_SQUARED = 0.5
_FAR_WORSE, _FEWEST_JUDGED = -0.5, 6
_WIDE_SCATTER = 0.5
_SEASON_MONTHS, _FEW_COUNTS, _COUNTS_FOR_A_PARAMETER = 24, 12, 3
_ZERO_RUN, _MEAN_THAT_RULES_OUT_ZEROS = 4, 10


def cumulative_r_squared(counts: Floats, totals: Floats) -> float:
    """Return the R² of the running sums of the counts and the fitted totals, or NaN where it is undefined."""
    observed, fitted = np.cumsum(counts), np.cumsum(totals)
    spread = np.sum((observed - observed.mean()) ** 2)
    return float(1 - np.sum((observed - fitted) ** 2) / spread) if spread else np.nan


def check_fit(laplace: LaplaceApproximation) -> list[Notice]:
    """Return a warning for each sign that the model or its noise does not suit the observations."""
    problem = laplace.problem
    apart, dispersions = period_noise(laplace, laplace.dispersions)
    pearson = (apart.values - laplace.totals) / np.sqrt(apart.variance(laplace.totals, dispersions))
    notices = _of_cases(laplace, apart, dispersions, pearson) if problem.cases else []
    for other, rows in zip(apart.series, apart.rows, strict=True):
        if other.observable == CASES:
            continue
        if ratio := _excess_scatter(other, pearson[rows], laplace.leverages[rows]):
            notices.append(Notice("fit.series_overdispersed", {"name": other.observable, "ratio": ratio}))
        elif len(rows) >= _FEWEST_JUDGED and (r_squared := other.r_squared(laplace.totals[rows])) < _FAR_WORSE:
            notices.append(Notice("fit.series_poor", {"name": other.observable, "r_squared": r_squared}))
    notices += problem.mismatches(laplace.point) if problem.series.others else []
    return notices


def _of_cases(laplace: LaplaceApproximation, apart: Blocks, dispersions: Floats, pearson: Floats) -> list[Notice]:
    problem, frequency = laplace.problem, laplace.problem.series.periods.frequency
    cases, rows, is_cumulative = apart.series[0], apart.rows[0], problem.blocks.series[0].is_cumulative
    leverages, dispersion = laplace.leverages[rows], apart.dispersion(cases, dispersions).item()

    notices = [Notice("fit.cumulative", {"period": frequency})] if is_cumulative else []
    if (r_squared := cases.r_squared(laplace.totals[rows])) < _POOR_R_SQUARED:
        notices.append(Notice("fit.poor", {"r_squared": r_squared, "period": frequency}))
    notices += _too_few(problem)
    if ratio := _excess_scatter(cases, pearson[rows], leverages):
        key = "fit.series_overdispersed" if cases.noise.has_dispersion else "fit.overdispersed"
        notices.append(Notice(key, {"name": CASES, "ratio": ratio}))
    elif cases.noise.is_count and dispersion > _WIDE_SCATTER:
        notices.append(Notice("fit.scattered", {"share": dispersion}))

    residuals = pearson[rows] if is_cumulative else laplace.residuals[rows] / np.sqrt(np.maximum(1 - leverages, 0.1))
    notices += _autocorrelation(residuals, cases, frequency)
    return notices + _outliers(problem, residuals, leverages.sum()) + _zeros(problem.series)


def _excess_scatter(observations: Observations, pearson: Floats, leverages: Floats) -> float | None:
    """Return how many times its assumed variance a series has, where that is fixed and Pearson's test rejects it."""
    spare = max(len(pearson) - leverages.sum(), 1)
    is_excess = not observations.has_dispersion and scipy.stats.chi2.sf(pearson @ pearson, spare) < 0.01
    return float(pearson @ pearson / spare) if is_excess else None


def _too_few(problem: Problem) -> list[Notice]:
    count, unknowns = len(problem.blocks.series[0].values), problem.unknowns
    periods = problem.series.periods
    needed = periods.count_in(_SEASON_MONTHS) if unknowns.forcing.parameters else _FEW_COUNTS
    needed = max(needed, _COUNTS_FOR_A_PARAMETER * (unknowns.free_count - len(problem.blocks.priors)))
    return (
        [Notice("fit.few_months", {"months": count, "needed": needed, "period": periods.frequency})]
        if count < needed
        else []
    )


def _autocorrelation(residuals: Floats, observations: Observations, frequency: str) -> list[Notice]:
    """Warn of runs above or below the fit. A flexible fit leaves a negative correlation, which is harmless."""
    centred, are_neighbours = residuals - residuals.mean(), observations.ends[:-1] == observations.firsts[1:]
    # Residuals at the level of the solver's own error say nothing.
    correlation = centred[1:] @ (centred[:-1] * are_neighbours) / (centred @ centred) if centred.std() > 0.2 else 0.0
    is_high = correlation > 2 / np.sqrt(len(residuals))
    return [Notice("fit.autocorrelated", {"correlation": float(correlation), "period": frequency})] if is_high else []


def _outliers(problem: Problem, residuals: Floats, degrees_of_freedom: float) -> list[Notice]:
    """Warn of residuals beyond a 5% limit for the whole series, on a scale that each has not itself inflated."""
    count = len(residuals)
    others = np.sqrt((np.sum(residuals**2) - residuals**2) / (count - 1))
    scale = others if problem.blocks.series[0].has_dispersion else np.maximum(others, 1)
    limit = scipy.stats.t.isf(0.025 / count, max(count - degrees_of_freedom - 1, 1))
    is_outlier = np.abs(residuals) > np.maximum(limit * scale, 2.5)
    labels = [problem.series.periods.labels[first] for first in intervals_of(problem.series)[0][is_outlier]]
    facts = {"months": ", ".join(labels), "period": problem.series.periods.frequency}
    return [Notice("fit.outliers", facts)] if labels else []


def _zeros(series: CaseSeries) -> list[Notice]:
    """Warn of long runs of zeros in a series that usually has too many cases for them."""
    edges, labels = (
        np.flatnonzero(np.diff(completed_counts(series) == 0, prepend=False, append=False)),
        series.periods.labels,
    )
    runs = [f"{labels[first]} – {labels[end - 1]}" for first, end in edges.reshape(-1, 2) if end - first >= _ZERO_RUN]
    is_odd = runs and np.nanmedian(evenly(series)) >= _MEAN_THAT_RULES_OUT_ZEROS
    return [Notice("fit.zeros", {"months": ", ".join(runs)})] if is_odd else []
