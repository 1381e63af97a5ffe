"""The quantiles of a forecast, and its score."""

import numpy as np

from denguefit.core.arrays import Floats

QUANTILES = {"lower": 0.025, "q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9, "upper": 0.975}
LEVELS = np.array(list(QUANTILES.values()))


def weighted_interval_score(observed: Floats, quantiles: Floats) -> Floats:
    """Return the score on log(1 + cases), given the `QUANTILES` along the last axis. Lower is better.

    It is twice the mean quantile loss (Bracher and others 2021, PLoS Computational Biology 17:e1008618).
    """
    misses = np.log1p(observed)[..., None] - np.log1p(quantiles)
    return 2 * np.mean(misses * (LEVELS - (misses < 0)), axis=-1)


def is_exact(score: float) -> bool:
    """Return whether a mean score is zero but for rounding, as a naive forecast's is where the counts never change."""
    return score < 1e-6
