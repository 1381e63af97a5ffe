"""Compute R0 on a grid of two parameters, for a contour plot."""

from dataclasses import dataclass

import numpy as np

from denguefit.analysis.r0.next_generation import r0_samples
from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.model import Model


@dataclass(frozen=True, eq=False)
class Contour:
    """R0 on a grid. `r0` has a column for each value in the first of `grids`, and a row for each in the second."""

    names: tuple[str, str]
    grids: tuple[Floats, Floats]
    r0: Floats


def r0_contour(model: Model, first: str, second: str) -> Contour:
    """Return R0 with each of two parameters running from a quarter to twice its value, within its bounds."""
    where = "analyze.contours (--contour)"
    model.require_parameters([first, second], where)
    if first == second:
        raise InputError(f"{where}: '{first}' is given twice. Name two different parameters.")
    grids = []
    for parameter in (model.parameters[first], model.parameters[second]):
        ends = (
            sorted([parameter.value / 4, 2 * parameter.value]) if parameter.value else parameter.finite_bounds or (0, 1)
        )
        lower, upper = parameter.bounds or (-np.inf, np.inf)
        low, high = np.clip(ends, lower, upper) if lower <= parameter.value <= upper else ends
        grids.append(np.linspace(low, high, 61))
    across, down = np.meshgrid(*grids)
    values = r0_samples(model, model.following({first: across.ravel(), second: down.ravel()}))
    return Contour((first, second), (grids[0], grids[1]), values.reshape(across.shape))
