"""Choosing another scale for a parameter, where the one that it was searched on may have decided its estimate."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.inference.optimize.laplace import LaplaceApproximation

_CLEARLY_POSITIVE = 0.35  # This standard error of a logarithm leaves zero about three errors away.
_ILL_SCALED = 1000
_FAR = 10  # No estimate within narrow bounds that start at zero lies more units from zero than this.


def better_units(laplace: LaplaceApproximation, errors: Floats) -> dict[str, float]:
    """Return a unit for each parameter whose scale was in the way, given the standard errors on that scale.

    The log scale is in the way where no bound asks for it and the counts do not rule zero out. A unit is in the way
    where it is far from the size of both the estimate and its error, or is smaller than the error of a large estimate.
    """
    unknowns = laplace.problem.unknowns
    values, starts = np.abs(unknowns.values(laplace.point)), np.abs(unknowns.values(unknowns.start))
    is_held_positive = unknowns.is_log & ~unknowns.is_bounded & (errors > _CLEARLY_POSITIVE)
    sizes = np.where(unknowns.is_log, starts, np.maximum(values, np.minimum(errors, 1) * unknowns.units))
    is_ill_scaled = ~unknowns.is_log & (np.abs(np.log(sizes / unknowns.units)) > np.log(_ILL_SCALED))
    is_ill_scaled |= ~unknowns.is_log & (values > _FAR * unknowns.units) & (errors > 1)
    # A prior has given its parameter a scale already.
    places = set(np.flatnonzero(is_held_positive | is_ill_scaled)) - {prior.place for prior in laplace.blocks.priors}
    return {unknowns.names[at]: float(sizes[at]) for at in sorted(places)}
