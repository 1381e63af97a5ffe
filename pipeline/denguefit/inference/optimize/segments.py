"""A long series cut into segments, so that the work on it grows with its months and not with their square.

A knot acts on later segments through the state alone. So a segment's columns are what it inherits, and then its own
knots:

    the first segment:  the global unknowns (free parameters and season) | its knots
    a later segment:    the global unknowns, the states, the running sum of cases, the last knot before | its knots

A segment's `transition` gives what the next one inherits, from its own columns. A short series is one segment.
"""

import copy
from typing import Self

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.inference.optimize.unknowns import Unknowns
from denguefit.solver.forcing import MONTHS_BETWEEN_KNOTS
from denguefit.solver.native.compiling import Shared, record_at
from denguefit.solver.native.lanes import LANES, padded

_FEWEST_KNOTS = 4


class Segments(Shared):
    """A linear least-squares problem, segment by segment. Every row of an array has `width` entries."""

    count: int
    width: int
    global_count: int
    inherited: int  # by a later segment
    first_months: Integers  # these three have an entry for each segment, and one for the end
    first_observations: Integers
    first_unknowns: Integers

    # The problem, over the segments from `first` to `last` and the intervals before `reached`
    first: int
    last: int
    reached: int
    jacobian: Floats  # intervals × columns: the derivatives of what is fitted, monthly or cumulative
    transitions: Floats  # segments × inherited × columns
    slopes: Floats  # of half the sum of squares, along each fitted value
    curvatures: Floats
    penalty_slopes: Floats  # along each unknown
    penalty_curvatures: Floats

    # Its solution
    carries: Floats  # the transitions, as they were when the Hessians were formed
    hessians: Floats  # segments × columns × columns, of each segment's own terms
    gradients: Floats
    factors: Floats  # with the later segments and the segment's own knots eliminated
    reduced: Floats
    scratch: Floats
    moves: Floats  # segments × columns
    step: Floats  # by unknown
    noise: Floats  # by unknown: standard normal numbers that turn a step into a draw
    log_determinant: float  # of the Hessian among the knots
    explained: float  # gᵀH⁻¹g among the knots

    @classmethod
    def of(cls, unknowns: Unknowns, states: int, months: int, ends: Integers) -> Self:
        """`ends` are those of the intervals."""
        global_count, each = unknowns.knots.start, len(unknowns.drifting)
        inherited = global_count + states + 1 + each
        width = padded(inherited + each * max(_FEWEST_KNOTS, states // 4))
        if unknowns.count <= width + 2 * LANES or not each:
            inherited, width, firsts = 0, padded(max(unknowns.count, 1)), np.array([global_count])
        else:
            second = global_count + (width - global_count) // each * each
            firsts = np.append(global_count, np.arange(second, unknowns.count, (width - inherited) // each * each))
        first_months = np.append(
            np.maximum((firsts - global_count) // max(each, 1) - 1, 0) * MONTHS_BETWEEN_KNOTS, months
        )
        count = len(firsts)
        return cls(
            count=count,
            width=width,
            global_count=global_count,
            inherited=inherited,
            first_months=first_months,
            first_observations=np.searchsorted(ends, first_months, "right"),
            first_unknowns=np.append(firsts, unknowns.count),
            jacobian=np.zeros((len(ends), width)),
            scratch=np.zeros(width),
            **{name: np.zeros(len(ends)) for name in ("slopes", "curvatures")},
            **{name: np.zeros(unknowns.count) for name in ("penalty_slopes", "penalty_curvatures", "step", "noise")},
            **{name: np.zeros((count, inherited, width)) for name in ("transitions", "carries")},
            **{name: np.zeros((count, width, width)) for name in ("hessians", "factors")},
            **{name: np.zeros((count, width)) for name in ("gradients", "reduced", "moves")},
        )

    def copy(self) -> Self:
        fields = {name: getattr(self, name) for name in Segments.__annotations__}
        return type(self)(**{name: copy.copy(one) for name, one in fields.items()})

    def active_blocks(self, each: int) -> Integers:
        """For each month, the blocks of columns that matter by its end, with `each` knots at a time."""
        months = np.arange(self.first_months[-1])
        segments = np.searchsorted(self.first_months, months, "right") - 1
        knots = (months - self.first_months[segments]) // MONTHS_BETWEEN_KNOTS + 1
        return -(-(np.where(segments, self.inherited, self.global_count + each) + each * knots) // LANES)

    def dense_jacobian(self) -> Floats:
        """Intervals × unknowns."""
        count = self.first_unknowns[-1]
        rows, inherited = [], np.eye(self.global_count, count)
        for segment in range(self.count):
            first, end = self.first_unknowns[segment : segment + 2]
            columns = np.vstack([inherited, np.eye(end - first, count, first)])
            rows.append(self.jacobian[slice(*self.first_observations[segment : segment + 2]), : len(columns)] @ columns)
            inherited = self.transitions[segment, :, : len(columns)] @ columns
        return np.vstack(rows)


segments_at = record_at(Segments)
