"""The search, repeated where its first answer shows that it was badly posed."""

import numpy as np

from denguefit.core.messages import Notice
from denguefit.inference.checks.diagnostics import check_fit
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.optimize.rescaling import better_units
from denguefit.inference.optimize.starts import Optimum, search, starting_points
from denguefit.inference.uncertainty.identifiability import identify

_RESCALINGS = 3
_WILD_DRIFT = 1.0


def find_optimum(problem: Problem, seed: int, jobs: int | None) -> tuple[Optimum, list[Notice]]:
    """Return the best fit, with a notice if its noise had to be changed.

    If the default noise leaves a drifting curve further from the counts than their mean is, the model is fitted again
    with Poisson or normal noise. The cause is abrupt runs of zeros, which drive the negative binomial's dispersion
    above 1. A curve then pays only the logarithm of an overshoot. It gains more by a huge first outbreak, which uses up
    the susceptible and so damps all that follows.
    """
    optimum, options = _well_scaled(problem, seed, jobs), problem.options
    is_default = options.noise is None and problem.cases and problem.cases.noise.name == "negative-binomial"
    has_failed = is_default and problem.unknowns.drifting and _quality(optimum) < 0
    if has_failed and (mended := _with_other_noise(problem, seed, jobs)):
        noise = mended.laplace.problem.options.noise
        return mended, [Notice(f"fit.{noise}_instead", {"r_squared": _quality(optimum)})]
    return optimum, []


def _with_other_noise(problem: Problem, seed: int, jobs: int | None) -> Optimum | None:
    """Fit with Poisson or normal noise, whichever needs less drift, or return None if neither follows the counts.

    Poisson noise chases every zero among large counts, and normal noise chases every rare case.
    """
    best, least = None, np.inf
    for noise in ("poisson", "normal"):
        other = Problem(problem.series, problem.model, problem.options.model_copy(update={"noise": noise}))
        found = _well_scaled(other, seed, jobs)
        suits = _quality(found) > 0 and all(notice.key != "fit.overdispersed" for notice in check_fit(found.laplace))
        if suits and (drift := other.blocks.drift_sizes(found.laplace.dispersions).max()) < least:
            best, least = found, drift
        if least < _WILD_DRIFT:
            break
    return best


def _quality(optimum: Optimum) -> float:
    cases, totals = optimum.laplace.blocks.split(optimum.laplace.totals)[0]
    return cases.r_squared(totals)


def _well_scaled(problem: Problem, seed: int, jobs: int | None) -> Optimum:
    """Search, and search again on other scales for as long as a parameter's scale was in the way."""
    optimum, units = search(problem, starting_points(problem, seed), jobs), dict[str, float]()
    for _ in range(_RESCALINGS):
        laplace, unknowns = optimum.laplace, optimum.laplace.problem.unknowns
        errors = np.sqrt(identify(laplace).covariance.diagonal()[: unknowns.free_count])
        if not (better := better_units(laplace, errors)):
            break
        units |= better
        problem = Problem(problem.series, problem.model, problem.options, units)
        found = problem.unknowns.point_at(unknowns.values(laplace.point), laplace.point[unknowns.free_count :])
        optimum = search(problem, [found, *starting_points(problem, seed)[1:]], jobs)
    return optimum
