"""The forecasts that anyone could make, each with intervals from its own past errors."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.inference.comparison.scoring import LEVELS


def naive_quantiles(counts: Floats, horizon: int, cycle: int) -> Floats:
    """Return the quantiles for the period that lies `horizon` after the counts, or NaN if nothing can foretell it.

    The median is the latest known count that lies a whole number of `cycle`s before that period. So a cycle of 1 gives
    "the same as last time", and a cycle of a year gives "the same as last year".
    """
    logarithms, target = np.log1p(counts), len(counts) + horizon - 1
    known = [at for at in range(target % cycle, len(counts), cycle) if not np.isnan(counts[at])]
    if not known:
        return LEVELS * np.nan
    # The errors are those over the same lag, or else over the longest shorter one that has any.
    errors = np.zeros(0)
    for lag in range(target - known[-1], 0, -cycle):
        differences = logarithms[lag:] - logarithms[:-lag]
        if len(errors := differences[np.isfinite(differences)]):
            break
    if not len(errors):
        return LEVELS * np.nan
    # The errors are taken both ways, so that the median is the naive forecast itself.
    spread = np.quantile([*errors, *-errors], LEVELS)
    # A count is not passed through its logarithm, whose rounding would put an exact forecast just beside it.
    return np.where(spread == 0, counts[known[-1]], np.maximum(np.expm1(logarithms[known[-1]] + spread), 0))
