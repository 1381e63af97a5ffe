"""The recursion over segments and the sampler's gradient, against dense algebra and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import denguefit
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.problem import Descent, Problem
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.scaling import model_for
from denguefit.inference.uncertainty.identifiability import identify
from denguefit.inference.uncertainty.posterior import Posterior
from denguefit.inference.uncertainty.request import Request
from denguefit.solver.integrator import Integrator
from support import WAVE, series_of

CASES = [
    (150, "", {}),
    (131, "parameters.alpha_v.drift = true", {}),
    (120, "", {"target": "cumulative"}),
    (30, "", {"noise": "poisson"}),
]


@pytest.fixture(params=CASES)
def laplace(request, write):
    """Return the Laplace approximation of a fit to synthetic counts, in which some months are known only as sums.

    The fit works through a long series in pieces, called segments, and some three-month sums span two of them.
    """
    months, addition, options = request.param
    counts = np.random.default_rng(months).poisson(20 * np.resize(WAVE, months)).astype(float)
    sums = tuple((first, first + 3, counts[first : first + 3].sum()) for first in range(7, months - 3, 7))
    for first, end, _ in sums:
        counts[first : end + 1] = np.nan
    series = replace(series_of(counts, 5e6), sums=sums)
    model = denguefit.load_model(write("own.toml", f'extends = "provincial"\n{addition}'))
    problem = Problem(series, model_for(series, model.description), FitOptions(**options))
    descent = Descent(problem, problem.blocks.ranges[1], 1e-11)
    assert (descent.segments.count > 2) == (months > 100)
    end = descent.descend(descent.lead(problem.unknowns.start), 1e-6)
    assert end.converged
    return LaplaceApproximation(descent, end.point)


def test_the_jacobian_is_that_of_one_unbroken_solve(laplace):
    problem, count = laplace.problem, len(laplace.point)
    ensemble = problem.unknowns.draws(laplace.point + 1e-5 * np.vstack([np.eye(count), -np.eye(count)]))
    means = Integrator(problem.scenario, problem.edges, tolerance=1e-12).solve_ensemble(ensemble).cases
    up, down = np.split(problem.cases.target(problem.cases.totals(means)), 2)
    assert (up + down)[0] / 2 == approx(laplace.fitted, rel=1e-6)
    assert laplace.jacobian / laplace.fitted[:, None] == approx(
        (up - down).T / 2e-5 / laplace.fitted[:, None], abs=1e-3
    )


def test_the_recursion_agrees_with_dense_algebra(laplace):
    unknowns, blocks, dispersions = laplace.problem.unknowns, laplace.blocks, laplace.dispersions.copy()
    dispersions[blocks.estimated] *= 1.3
    weights, penalty = (
        1 / blocks.variance(laplace.fitted, dispersions),
        blocks.penalty_weights(dispersions),
    )
    hessian = laplace.jacobian.T * weights @ laplace.jacobian + np.diag(penalty**2)
    gradient = laplace.jacobian.T * weights @ blocks.target(blocks.values - laplace.totals)
    gradient -= penalty**2 * laplace.point
    step, covariance, global_count = np.linalg.solve(hessian, gradient), np.linalg.inv(hessian), unknowns.knots.start

    reduced = laplace.reduced(dispersions)[1]
    assert np.linalg.inv(reduced) == approx(covariance[:global_count, :global_count], rel=1e-4, abs=1e-9)
    best, units = laplace.point + step, np.eye(len(step) - global_count)
    assert laplace.with_knots(best[:global_count], 0 * units[0]) == approx(best, abs=1e-6)
    spreads = np.array([laplace.with_knots(best[:global_count], unit) - best for unit in units])[:, global_count:]
    assert spreads.T @ spreads == approx(np.linalg.inv(hessian[global_count:, global_count:]), abs=1e-6)

    hessian += np.diag(laplace.ridge)
    evidence = blocks.log_likelihood(laplace.fitted, dispersions) + blocks.log_prior(dispersions)
    evidence += np.log(penalty[penalty > 0]).sum() - np.sum((penalty * laplace.point) ** 2) / 2
    evidence += (gradient @ np.linalg.solve(hessian, gradient) - np.linalg.slogdet(hessian)[1]) / 2
    assert laplace.is_inside.all() and laplace.log_evidence(dispersions) == approx(evidence, abs=1e-4)


def test_the_samplers_gradient(laplace):
    request = Request(laplace, identify(laplace), UncertaintyOptions(), 1, 1)
    vars(request)["solver_tolerance"] = 1e-13
    posterior, random = Posterior(request), np.random.default_rng(0)
    posterior.centre = np.append(laplace.point[: posterior.free], np.log(laplace.dispersions[laplace.blocks.estimated]))
    posterior.factor *= 0.003
    size = posterior.outer_count + len(laplace.problem.unknowns.coefficients)
    position, directions = 0.3 * random.standard_normal(size), np.eye(size)[[*range(posterior.outer_count), -9, -1]]
    up, down = (posterior(position + side * 1e-3 * directions)[0] for side in (1, -1))
    assert directions @ posterior(position[None])[1][0] == approx((up - down) / 2e-3, rel=1e-3, abs=1e-3)
