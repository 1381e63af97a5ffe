"""What the first days of an unfinished month say of the rest of it, and of the months that follow."""

import numpy as np
from scipy.special import expit, logit

from denguefit.core.arrays import Floats
from denguefit.core.sampling import generator
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.reliable import reliable_counts

# In a rising month the first days have less than their share. The log odds of that share fall by this much for each
# unit of growth in log cases since the month before, and they scatter by this much beyond binomial noise.
_TILT, _SHARE_DEVIATION = 0.4, 0.4


def given_first_days(paths: Floats, series: CaseSeries, effect: float, seed: int) -> Floats:
    """Return the paths (paths × months), moved to agree with the cases that `series.unfinished` has counted so far.

    Each path's first month is split at random into the days that are counted and the rest. The path then moves by
    a regression on log(1 + cases), across all paths, as far as its own first days differ from the real ones. This is an
    ensemble Kalman update. The first month then becomes the real count plus the path's rest.

    `effect` is what values that were changed after the fit have added to the first month's log(1 + cases). The real
    days did not feel that change, so it must not be corrected away.
    """
    assert series.unfinished
    days, counted = series.unfinished
    random, totals = generator(seed, "unfinished month"), paths[:, 0]
    growth = np.nan_to_num(np.log1p(totals) - effect - np.log1p(reliable_counts(series)[-1]))
    odds = logit(min(days / series.periods.following(1).lengths[0], 1)) - _TILT * growth
    shares = expit(odds + _SHARE_DEVIATION * random.standard_normal(len(paths)))
    early = random.binomial(np.minimum(totals, 1e18).astype(np.int64), shares) + shares * (totals % 1)

    later = np.log1p(np.column_stack([totals - early, paths[:, 1:]]))
    deviations = np.log1p(early) - np.log1p(early).mean()
    slopes = np.maximum(deviations @ later / max(deviations @ deviations, 1e-9), 0)
    moved = np.maximum(np.expm1(later + np.outer(np.log1p(counted) + effect - np.log1p(early), slopes)), 0)
    moved[:, 0] += counted
    return moved
