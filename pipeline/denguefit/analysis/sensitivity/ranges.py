"""Choose the distribution of each parameter that is varied."""

from denguefit.analysis.sensitivity.options import SensitivityOptions
from denguefit.core.distributions import Distribution
from denguefit.model import Model


def ranges_of(model: Model, names: list[str], options: SensitivityOptions) -> dict[str, Distribution]:
    """Return a distribution for each of `names`: the user's own, or else a uniform one over its bounds or the spread.

    A prior takes the place of the bounds, and a parameter with neither always takes the spread. A parameter that is a
    share is not taken above 1.
    """
    ranges = {}
    for name in names:
        parameter = model.parameters[name]
        if options.over == "bounds" and parameter.prior:
            ranges[name] = options.ranges.get(name, parameter.prior)
            continue
        ends = sorted(parameter.value * (1 + side * options.spread) for side in (-1, 1))
        ends = list(parameter.bounds) if options.over == "bounds" and parameter.bounds else ends
        highest = max(parameter.ceiling, parameter.value)
        ranges[name] = options.ranges.get(name, Distribution(between=[min(end, highest) for end in ends]))
    return ranges
