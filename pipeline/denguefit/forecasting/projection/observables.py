"""Paths of a fit's other observables, such as deaths, in the periods ahead."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator
from denguefit.forecasting.projection.onward import Onward
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.noise import SMALLEST_MEAN
from denguefit.model import CASES

_FEWEST_CASES = 1e-3  # A path that expects fewer has died out, and no longer shows how an observable follows the cases.
_FEWEST_PATHS = 50
_STEEPEST = 3.0


def observable_paths(estimate: Estimate, onward: Onward, cases: Floats | None, seed: int) -> dict[str, Floats]:
    """Return the values of each observable but the cases, as paths × periods, with the noise that was fitted to it.

    A rate is summed over each period, and a level is taken at its end. A survey's value is the share itself. If the
    forecast of the `cases` (paths × periods) is not the model's own, the observables are moved to agree with it.
    """
    measured = {one.observable: one for one in estimate.series.others}
    usual_days = estimate.series.periods.lengths.mean()
    found = {}
    for column, fitted in enumerate(estimate.observed):
        name, noise = fitted.observable, fitted.noise
        if name == CASES:
            continue
        means, dispersions = onward.means[name].copy(), onward.dispersions[:, column]
        if cases is not None:
            for period in range(means.shape[1]):
                own = onward.means[CASES][:, period], onward.counts[:, period]
                means[:, period] = _following(means[:, period], *own, cases[:, period])
        if noise.needs_trials:
            found[name] = means.clip(0, 1)
            continue
        if not estimate.model.observables[name].is_level:
            # The dispersion is that of the series' own periods, which may be longer or shorter than the forecast's.
            own_days = np.mean(measured[name].ends - measured[name].firsts)
            dispersions = dispersions * noise.scale_of_sum(usual_days / own_days)
        is_defined, random = np.isfinite(means), generator(seed, f"forecast of {name}")
        means = np.where(is_defined, np.maximum(means, SMALLEST_MEAN) if noise.has_positive_mean else means, 1)
        values = np.column_stack([noise.sample(period, dispersions, random) for period in means.T])
        found[name] = np.where(is_defined, values, np.nan)
    return found


def _following(means: Floats, case_means: Floats, counts: Floats, forecast: Floats) -> Floats:
    """Return one period's `means` of an observable, moved as the model's `counts` must move to become the `forecast`.

    Each path takes the forecast's count of the same rank. The observable follows by its regression on the expected
    cases across the paths. That is on the log scale if it is positive, so that a share of the cases stays that share.
    """
    is_alive = (case_means > _FEWEST_CASES) & np.isfinite(means)
    if is_alive.sum() < _FEWEST_PATHS:
        return means
    rows = np.resize(np.flatnonzero(is_alive), len(means))
    means, case_means, counts = means[rows], case_means[rows], counts[rows]
    ranks = np.lexsort((case_means, counts)).argsort()
    wanted = np.sort(forecast)[((ranks + 0.5) * len(forecast) / len(ranks)).astype(int)]
    # Half a case keeps the ratio finite where a count is zero.
    targets = np.maximum((case_means + 0.5) * (wanted + 0.5) / (counts + 0.5) - 0.5, _FEWEST_CASES)
    if (means > 0).all():
        slope = np.clip(_slope(np.log(case_means), np.log(means)), -_STEEPEST, _STEEPEST)
        return means * (targets / case_means) ** slope
    return means + _slope(case_means, means) * (targets - case_means)


def _slope(across: Floats, values: Floats) -> float:
    deviations = across - across.mean()
    return float(deviations @ (values - values.mean()) / max(deviations @ deviations, 1e-9))
