"""The counts that may be read as final."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.likelihood.observations import shares_reported

_LEAST_SHARE = 0.5


def reliable_counts(series: CaseSeries) -> Floats:
    """Return each period's count, raised by what has yet to be reported.

    A count is NaN if it is doubted, or if less than half of it is in, since that says too little of the final one.
    """
    shares = shares_reported(series)[0]
    is_trusted = np.arange(len(shares)) < len(shares) - series.doubted
    return np.where(is_trusted & (shares >= _LEAST_SHARE), series.counts / shares, np.nan)
