"""How much the model counts against the baseline forecast, in each period ahead."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import ndtri

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.projection.onward import expected_cases
from denguefit.forecasting.reliable import reliable_counts
from denguefit.inference.estimate import Estimate
from denguefit.solver import Draws

# This is the model's weight in each month ahead, before any error is seen. Further ahead, a drifting model has no say.
_PRIOR_WEIGHTS = np.array([0.1, 0.08, 0.06, 0.04, 0.02])
_PRIOR_DOUBT = 1.5  # This is the standard deviation of a weight, over the weight.
_MONTHS_TO_FIRST_ORIGIN = 12  # Before this, neither has seen a season.
_STEP = 1e-3
_FEWEST_CASES = 1e-3


def model_weights(estimate: Estimate, baseline: Baseline, jobs: int | None) -> Floats:
    """Return the model's weight w for each of the first periods ahead.

    It is the weight for which w·model + (1 − w)·baseline would have come closest to the fitted periods' counts.
    That is a ridge regression on log(1 + cases), toward the prior weight (Bates and Granger 1969, Operational Research
    Quarterly 20:451–468; Diebold and Pauly 1990, International Journal of Forecasting 6:503–508).
    """
    counts, periods = reliable_counts(estimate.series), estimate.series.periods
    ahead, first = periods.count_in(len(_PRIOR_WEIGHTS)), periods.count_in(_MONTHS_TO_FIRST_ORIGIN)
    prior = _PRIOR_WEIGHTS[np.arange(ahead) * len(_PRIOR_WEIGHTS) // ahead]
    observed = np.lib.stride_tricks.sliding_window_view(np.append(counts, [np.nan] * (ahead - 1)), ahead)
    usual = np.log1p(baseline.past_forecasts(len(counts), ahead))
    errors = (np.log1p(observed) - usual)[first:]
    differences = (np.log1p(model_past_forecasts(estimate, ahead, jobs)) - usual)[first:]
    known = np.isfinite(errors + differences)
    errors, differences = np.where(known, errors, 0), np.where(known, differences, 0)
    # Errors h periods ahead overlap, so that h of them are worth one.
    variances = ((errors**2).sum(axis=0) + 0.1) / (known.sum(axis=0) + 1) * np.arange(1, ahead + 1)
    ridge = variances / (_PRIOR_DOUBT * prior) ** 2
    weights = ((errors * differences).sum(axis=0) + ridge * prior) / ((differences**2).sum(axis=0) + ridge)
    return weights.clip(0, 1)


def model_past_forecasts(estimate: Estimate, ahead: int, jobs: int | None) -> Floats:
    """Return what a fit to the periods before each origin would have expected, as origins × periods ahead.

    Nothing is refitted. Near the fit, log(mean) is linear in the unknowns, with Jacobian J. Under the penalty's
    variances D the log counts are then Gaussian, with covariance J·D·Jᵀ + noise, and one Cholesky factor conditions
    them on every origin's past.
    """
    scenario, counts = estimate.scenario, reliable_counts(estimate.series)
    forcing, names = scenario.forcing, list(estimate.parameters)
    deviations = np.zeros(forcing.coefficients.shape)
    for row, name in enumerate(forcing.parameters):
        for term in (term for term in forcing.terms if getattr(scenario.model.parameters[name], term.name)):
            deviations[row, forcing.columns(term)] = np.nan_to_num(
                term.deviations, nan=estimate.drift_sizes.get(name, 0)
            )
    # Each row moves one unknown, by a step in its deviations. A free parameter's deviation is its own size.
    moves = _STEP * np.eye(1 + len(names) + deviations.size)[:, 1:]
    values = {name: estimate.values[name] * (1 + moves[:, at]) for at, name in enumerate(names)}
    coefficients = forcing.coefficients + moves[:, len(names) :].reshape(len(moves), *deviations.shape) * deviations
    means = (
        expected_cases(scenario, Draws(len(moves), values, coefficients), estimate.series.periods, jobs) + _FEWEST_CASES
    )
    expected = np.full((len(counts), ahead), np.nan)
    if not np.isfinite(means).all():
        return expected
    fitted, jacobian = means[0], np.log(means[1:] / means[0]).T / _STEP
    explained = jacobian[:, len(names) :] @ (forcing.coefficients / np.where(deviations, deviations, np.inf)).ravel()
    noise = estimate.noise.variance(fitted, estimate.dispersion) / fitted**2 + _STEP**2
    factor = cholesky(jacobian @ jacobian.T + np.diag(np.where(np.isnan(counts), 1e12, noise)), lower=True)
    surprises = solve_triangular(factor, explained + np.nan_to_num(counts / fitted - 1), lower=True)
    logarithms = np.log(fitted) - explained + factor @ surprises
    for lag in range(min(ahead, len(counts))):
        # A forecast from one period further back has seen one surprise less.
        logarithms[lag:] -= np.diagonal(factor, -lag) * surprises[: len(counts) - lag]
        expected[: len(counts) - lag, lag] = np.exp(np.minimum(logarithms[lag:], 30))
    return expected


def blend(usual: Floats, own: Floats, weights: Floats, seed: int) -> Floats:
    """Return paths whose quantiles average the baseline's (`usual`) and the model's (`own`), on log(1 + cases).

    `weights` are the model's. A path's rank in a period comes from the same average of its two normal scores, so that
    the periods stay correlated.
    """
    random, scores = generator(seed, "blend"), ndtri((np.arange(len(usual)) + 0.5) / len(usual))
    paths, own = usual.copy(), np.resize(own, (len(usual), own.shape[1]))
    for period, weight in enumerate(weights):
        ties, score, ordered = random.random(len(usual)), np.zeros(len(usual)), np.zeros(len(usual))
        for counts, share in ((usual[:, period], 1 - weight), (own[:, period], weight)):
            order = np.lexsort((ties, counts))
            score[order] += share * scores
            ordered += share * np.log1p(counts[order])
        paths[score.argsort(), period] = np.expm1(ordered)
    return paths
