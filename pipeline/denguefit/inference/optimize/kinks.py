"""Kinks in the sum of squares, where a descent can stall although it is at no optimum.

A step, a minimum or an absolute value in a model's rates puts them there. The date of a step, for one, has a kink at
every edge between two periods. The gradient on one side of a kink says nothing about the other side.
"""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.inference.optimize.problem import Descent, End

_NEAR, _FAR = 1e-4, 1e-3
_SMALLEST_JUMP = 1e-3
_HOPS = (1e-3, 0.03, 0.1, 0.3, 1.0)  # These are distances on the scale of the unknowns.


def kinks_at(descent: Descent, point: Floats) -> list[int]:
    """Return the numbers of the free parameters along which the sum of squares has a kink at this point.

    Across a smooth stretch the gradient changes in proportion to the distance. Across a kink it jumps by as much over
    a short distance as over a long one.
    """
    unknowns = descent.problem.unknowns

    def jump(index: int, distance: float) -> float:
        move = distance * np.eye(1, unknowns.count, index)[0]
        return abs(float(descent.gradient(point + move)[index]) - float(descent.gradient(point - move)[index]))

    room = np.minimum(point - unknowns.lower, unknowns.upper - point)[: unknowns.free_count]
    inside = np.flatnonzero(room > _FAR).tolist()
    return [index for index in inside if jump(index, _NEAR) > max(0.5 * jump(index, _FAR), _SMALLEST_JUMP)]


def across_kinks(descent: Descent, end: End, tolerance: float) -> End | None:
    """Descend from both sides of each kink at `end`. Return the best point found, or None if none is better."""
    starts = [
        end.point + side * hop * np.eye(1, len(end.point), index)[0]
        for index in kinks_at(descent, end.point)
        for side in (-1, 1)
        for hop in _HOPS
    ]
    best = min((descent.descend(start, tolerance) for start in starts), key=lambda one: one.objective, default=end)
    return best if best.objective < end.objective - 100 * tolerance else None
