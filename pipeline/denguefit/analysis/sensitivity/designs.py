"""Sample the parameter sets at which the outputs are computed."""

from dataclasses import replace

import numpy as np

from denguefit.analysis.sensitivity import sobol
from denguefit.analysis.sensitivity.options import SensitivityOptions
from denguefit.analysis.sensitivity.ranges import ranges_of
from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.sampling import even_hypercube, generator
from denguefit.model import Model
from denguefit.solver import Draws


def designs_of(
    model: Model, names: list[str], options: SensitivityOptions, draws: Draws | None, seed: int
) -> tuple[Draws, Draws | None]:
    """Return the parameter sets for PRCC, and those for Sobol indices or None. They hold only parameters that vary.

    The first are a Latin hypercube over the ranges of `names`, or else the fit's `draws` if the options ask for them.
    """
    if options.over == "fit":
        if draws is None:
            raise InputError('sensitivity.over: "fit" needs a fit with draws. Give cases or a fit.json that has them.')
        if options.parameters or options.ranges:
            raise InputError('sensitivity.over: "fit" takes the draws as they are. Remove parameters and ranges.')
        design = replace(draws, values={name: column for name, column in draws.values.items() if np.ptp(column) > 0})
        _require_enough(design.count, len(design.values), "uncertainty.draws")
        return design, None
    ranges = {name: one for name, one in ranges_of(model, names, options).items() if one.varies}
    _require_enough(options.samples, len(ranges), "sensitivity.samples")
    cells = max(options.samples, options.sobol_samples * (len(ranges) + 3)) * len(ranges)
    remedy = "Lower samples or sobol_samples, or list fewer parameters."
    limits.require_within(cells, limits.SAMPLED_VALUES, "sampled values", "sensitivity", remedy)

    def design_at(cube: Floats) -> Draws:
        return Draws(len(cube), {name: one.quantiles(cube[:, at]) for at, (name, one) in enumerate(ranges.items())})

    design = design_at(even_hypercube(options.samples, len(ranges), generator(seed, "hypercube")))
    if not options.sobol_samples:
        return design, None
    return design, design_at(sobol.sobol_design(options.sobol_samples, len(ranges) + 1, seed))


def _require_enough(samples: int, parameters: int, where: str) -> None:
    if not parameters:
        raise InputError("sensitivity: no parameter varies. Give one a value other than 0, or a range in 'ranges'.")
    if samples < parameters + 10:
        raise InputError(f"{where}: {samples} are too few for {parameters} parameters. Take {parameters + 10} or more.")
