"""A long series cut into segments, so that the work on it grows with its length and not with the square of that.

The global unknowns, which are the free parameters and the season's coefficients, act throughout. A knot acts on later
segments only through the model's states. So derivatives are needed only for a few columns at a time: what a segment
inherits, and then its own knots.

    the first segment:  the global unknowns | its knots
    a later segment:    the global unknowns, the states, each series' running sum, the last knot before it | its knots

A segment's `transition` is the Jacobian of what the next one inherits, with respect to its own columns. A short series
is a single segment.
"""

import copy
from typing import Self

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.inference.likelihood.blocks import Blocks
from denguefit.inference.optimize.unknowns import Unknowns
from denguefit.solver.native.compiling import Shared, record_at
from denguefit.solver.native.lanes import LANES, padded

_FEWEST_KNOTS = 4


class Segments(Shared):
    """A linear least-squares problem, segment by segment, in memory that compiled code shares.

    Every row of its arrays has `width` entries. Gradients and Hessians are those of half the sum of squares.
    """

    count: int
    width: int
    global_count: int
    inherited: int  # the number of columns that a later segment inherits
    first_periods: Integers  # These three have an entry for each segment, and one for the end.
    first_observations: Integers
    first_unknowns: Integers
    active_blocks: Integers  # for each period, the groups of eight columns that can matter by its end

    # The problem covers the segments from `first` to `last`, and the observations before `reached`.
    first: int
    last: int
    reached: int
    jacobian: Floats  # observations × columns: the derivatives of the target
    transitions: Floats  # segments × inherited × columns
    derivatives: Floats  # of half the deviance, with respect to each observation's target
    curvatures: Floats
    penalty_derivatives: Floats  # with respect to each unknown
    penalty_curvatures: Floats

    # These hold its solution.
    carries: Floats  # the transitions as they were when the Hessians were formed
    hessians: Floats  # segments × columns × columns, of each segment's own terms
    gradients: Floats
    factors: Floats  # the Hessians with the later segments and the segment's own knots eliminated
    reduced: Floats  # the gradients, likewise
    scratch: Floats
    moves: Floats  # segments × columns: the step
    step: Floats  # the same step, by unknown
    noise: Floats  # by unknown: standard normal numbers that turn a step into a random draw
    log_determinant: float  # of the Hessian H among the knots
    explained: float  # gᵀH⁻¹g among the knots, where g is their gradient

    @classmethod
    def of(cls, unknowns: Unknowns, blocks: Blocks, state_count: int, edges: Floats) -> Self:
        """Lay out the segments of a problem whose periods have these edges, in the model's time."""
        global_count, each = unknowns.knots.start, len(unknowns.drifting)
        inherited = global_count + state_count + len(blocks.series) + each
        width = padded(inherited + each * max(_FEWEST_KNOTS, state_count // 4))
        if unknowns.count <= width + 2 * LANES or not each:
            inherited, width, first_unknowns = 0, padded(max(unknowns.count, 1)), np.array([global_count])
        else:
            second = global_count + (width - global_count) // each * each
            later = np.arange(second, unknowns.count, (width - inherited) // each * each)
            first_unknowns = np.append(global_count, later)

        # A segment starts at the last knot that it inherits, and each knot starts to act at the one before it.
        knot_periods = (
            np.searchsorted(edges, unknowns.forcing.drift.knot_times * (1 - 1e-12)) if each else np.zeros(1, int)
        )
        inherited_knots = np.maximum((first_unknowns - global_count) // max(each, 1) - 1, 0)
        first_periods = np.append(knot_periods[inherited_knots], len(edges) - 1)
        periods = np.arange(len(edges) - 1)
        owners = np.searchsorted(first_periods, periods, "right") - 1
        own_knots = np.searchsorted(knot_periods, periods, "right") - inherited_knots[owners]
        active_columns = np.where(owners, inherited, global_count + each) + each * own_knots

        count, observations = len(first_unknowns), len(blocks.ends)
        by_unknown = ("penalty_derivatives", "penalty_curvatures", "step", "noise")
        return cls(
            count=count,
            width=width,
            global_count=global_count,
            inherited=inherited,
            first_periods=first_periods,
            first_observations=np.searchsorted(blocks.ends, first_periods, "right"),
            first_unknowns=np.append(first_unknowns, unknowns.count),
            active_blocks=-(-active_columns // LANES),
            jacobian=np.zeros((observations, width)),
            scratch=np.zeros(width),
            **{name: np.zeros(observations) for name in ("derivatives", "curvatures")},
            **{name: np.zeros(unknowns.count) for name in by_unknown},
            **{name: np.zeros((count, inherited, width)) for name in ("transitions", "carries")},
            **{name: np.zeros((count, width, width)) for name in ("hessians", "factors")},
            **{name: np.zeros((count, width)) for name in ("gradients", "reduced", "moves")},
        )

    def copy(self) -> Self:
        """Return a copy that shares no memory with this one."""
        return type(self)(**{name: copy.copy(getattr(self, name)) for name in Segments.__annotations__})

    def dense_jacobian(self) -> Floats:
        """Return the derivatives of the target with respect to all the unknowns, as observations × unknowns."""
        count = self.first_unknowns[-1]
        rows, inherited = [], np.eye(self.global_count, count)
        for segment in range(self.count):
            first, end = self.first_unknowns[segment : segment + 2]
            columns = np.vstack([inherited, np.eye(end - first, count, first)])
            observations = slice(*self.first_observations[segment : segment + 2])
            rows.append(self.jacobian[observations, : len(columns)] @ columns)
            inherited = self.transitions[segment, :, : len(columns)] @ columns
        return np.vstack(rows)


segments_at = record_at(Segments)
