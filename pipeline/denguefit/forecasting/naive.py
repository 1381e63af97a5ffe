"""The forecasts that anyone could make, each with intervals from its own past errors."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.inference.comparison.scoring import LEVELS


def naive_quantiles(counts: Floats, horizon: int, lag: int) -> Floats:
    """Return the quantiles for the period `horizon` after the counts, from the one `lag` before it, or else NaN."""
    logarithms = np.log1p(counts)
    errors = logarithms[lag:] - logarithms[:-lag]
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        return LEVELS * np.nan
    # The errors are taken both ways, so that the median is the naive forecast itself.
    spread = np.quantile([*errors, *-errors], LEVELS)
    return np.maximum(np.expm1(logarithms[horizon - lag - 1] + spread), 0)
