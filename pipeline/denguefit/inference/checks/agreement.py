"""Whether the sources of a fit agree: each prior with the data, and each observed series with the others."""

import numpy as np
import scipy.stats

from denguefit.core.messages import Notice
from denguefit.inference.uncertainty.request import Request

_CONFLICT = 0.005  # Sources that agree are taken to conflict this often.
_MOST_DIRECTIONS = 5
_FEWEST_SPARE = 3


def disagreements(request: Request) -> list[Notice]:
    """Return a warning for each prior, and each series, that the rest of the fit contradicts."""
    return [*_contradicted_priors(request), *_contradicted_series(request)]


def _contradicted_priors(request: Request) -> list[Notice]:
    """Compare each prior with what the rest of the fit would estimate without it, by Laplace's approximation."""
    laplace, unknowns, notices = request.laplace, request.problem.unknowns, []
    for prior in request.problem.blocks.priors:
        place = prior.place
        precision = 1 / request.identifiability.covariance[place, place] - laplace.prior_curvatures[place]
        if prior.is_flat or precision * prior.deviation**2 < 0.01 or not laplace.is_inside[place]:
            continue
        without = laplace.point.copy()
        without[place] += laplace.prior_derivatives[place] / precision
        score = (without[place] - prior.quantiles(np.array(0.5))) / np.sqrt(1 / precision + prior.deviation**2)
        if 2 * scipy.stats.norm.sf(abs(score)) < _CONFLICT:
            facts = {"name": unknowns.names[place], "value": float(unknowns.values(laplace.point)[place])}
            notices.append(Notice("fit.prior_too_low" if score > 0 else "fit.prior_too_high", facts))
    return notices


def _contradicted_series(request: Request) -> list[Notice]:
    """Test whether a series alone would pull the unknowns away from the joint fit, by a score test.

    In units of their standard deviations, its residuals have the covariance I − P, where P is its part of the hat
    matrix. They are tested along the leading directions of P, which are those that the unknowns can move.
    """
    laplace, blocks = request.laplace, request.problem.blocks
    if len(blocks.series) < 2:
        return []
    whitened = laplace.whitened(laplace.dispersions)
    at_fit = laplace.fitted, laplace.dispersions
    residuals = blocks.score(*at_fit) * np.sqrt(blocks.variance(*at_fit))
    variances, axes = np.linalg.eigh(request.identifiability.covariance)
    names = []
    for observations, rows in zip(blocks.series, blocks.rows, strict=True):
        directions, roots, _ = np.linalg.svd(whitened[rows] @ axes * np.sqrt(variances.clip(0)), full_matrices=False)
        chosen = np.flatnonzero((roots > 1e-3) & (roots**2 < 0.99))[:_MOST_DIRECTIONS]
        if not len(chosen) or observations.is_cumulative:
            continue
        along = residuals[rows] @ directions[:, chosen]
        statistic = np.sum(along**2 / (1 - roots[chosen] ** 2))
        chance = scipy.stats.chi2.sf(statistic, len(chosen))
        spare = len(rows) - len(chosen) - np.sum(np.delete(roots, chosen) ** 2)
        if observations.has_dispersion and chance < 0.1 and spare >= _FEWEST_SPARE:
            # A conflict inflates the series' own dispersion, so it is judged against the scatter that remains without
            # it.
            scatter = max(residuals[rows] @ residuals[rows] - along @ along, 1e-12) / spare
            chance = scipy.stats.f.sf(statistic / len(chosen) / scatter, len(chosen), spare)
        if chance < _CONFLICT:
            names.append(observations.observable)
    return [Notice("fit.series_conflict", {"names": ", ".join(names)})] if names else []
