"""The distribution of each parameter that is varied."""

import numpy as np
import scipy.stats

from denguefit.analysis.sensitivity.options import Range, SensitivityOptions
from denguefit.core.arrays import Floats
from denguefit.inference.optimize.unknowns import ceiling_of
from denguefit.model import Model


def ranges_of(model: Model, names: list[str], options: SensitivityOptions) -> dict[str, Range]:
    """Over bounds, a parameter that has none takes the spread. A share is not taken above 1."""
    ranges = {}
    for name in names:
        parameter = model.parameters[name]
        ends = sorted(parameter.value * (1 + side * options.spread) for side in (-1, 1))
        ends = list(parameter.bounds) if options.over == "bounds" and parameter.bounds else ends
        highest = max(ceiling_of(parameter), parameter.value)
        ranges[name] = options.ranges.get(name, Range(between=[min(end, highest) for end in ends]))
    return ranges


def quantiles(chosen: Range, shares: Floats) -> Floats:
    is_log = chosen.distribution.startswith("log")
    low, high = np.log(chosen.between) if is_log else chosen.between
    if chosen.distribution.endswith("normal"):
        shares = 0.5 + 0.5 * scipy.stats.norm.ppf(np.clip(shares, 1e-12, 1 - 1e-12)) / scipy.stats.norm.ppf(0.975)
    elif chosen.distribution == "triangular":
        shares = scipy.stats.triang.ppf(shares, 0.5 if chosen.mode is None else (chosen.mode - low) / (high - low))
    values = low + shares * (high - low)
    return np.exp(values) if is_log else values
