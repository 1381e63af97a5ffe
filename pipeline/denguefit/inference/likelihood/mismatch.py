"""Observables whose values cannot be means under their noise, which is nearly always a slip in the model."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.inference.likelihood.observations import Observations


def mismatch(observations: Observations, means: Floats, where: str) -> Notice | None:
    """Return what is wrong with an observable's values, or None. `means` are by step, as the solver gave them."""
    totals, noise = observations.totals(means), observations.noise
    facts = {"where": where, "name": observations.observable, "noise": noise.name}
    if not np.isfinite(totals).all():
        return Notice("fit.observable_undefined", facts)
    if noise.needs_trials and totals.max() > 1:
        return Notice("fit.observable_above_one", facts | {"value": float(totals.max())})
    # A count's mean may dip below zero by the solver's own error, which is far smaller than this.
    if noise.has_positive_mean and totals.min() < -1e-6 * max(np.abs(totals).max(), 1):
        return Notice("fit.observable_negative", facts | {"value": float(totals.min())})
    return None
