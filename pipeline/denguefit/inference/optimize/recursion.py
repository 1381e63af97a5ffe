"""Linear least squares by a Riccati recursion over the segments, as in a Kalman smoother. This code is compiled.

Going back from the last segment, each one's Hessian H gains TᵀPT. Here T is its transition, and P is what is left of
the next segment's Hessian once that segment's own knots are eliminated. A small system in the global unknowns remains.
Their step then gives each segment's step in turn, from the first on. See Rawlings, Mayne and Diehl (2017), Model
Predictive Control: Theory, Computation, and Design, 2nd edition, chapter 8.
"""

import math

from denguefit.core.arrays import Floats
from denguefit.inference.optimize.segments import Segments
from denguefit.solver.native.compiling import compiled, copy, fill, inlined
from denguefit.solver.native.lanes import LANES, load, store
from denguefit.solver.native.pointers import shifted


@inlined
def first_own(segments: Segments, segment: int) -> int:
    """Return the column of the segment's first own knot."""
    return segments.inherited if segment > 0 else segments.global_count


@inlined
def column_count(segments: Segments, segment: int) -> int:
    """Return the number of columns that the segment uses."""
    return first_own(segments, segment) + segments.first_unknowns[segment + 1] - segments.first_unknowns[segment]


@compiled
def add_row(target: Floats, factor: float, source: Floats, count: int) -> None:
    """Add factor·source to the target. It works in whole groups of eight, which take in `count` entries."""
    if factor != 0.0:
        for at in range(0, count, LANES):
            store(target, at, load(target, at) + factor * load(source, at))


@compiled
def _dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += first[at] * second[at]
    return total


@compiled
def linearize(segments: Segments, with_hessians: int) -> None:
    """Form the gradient, and the Gauss–Newton Hessian if asked, of each segment's own terms."""
    width = segments.width
    copy(segments.transitions, segments.carries, (segments.last + 1) * segments.inherited * width)
    for segment in range(segments.first, segments.last + 1):
        hessian, gradient = (
            shifted(segments.hessians, segment * width * width),
            shifted(segments.gradients, segment * width),
        )
        fill(hessian, with_hessians * width * width, 0.0)
        fill(gradient, width, 0.0)
        for at in range(
            segments.first_observations[segment], min(segments.first_observations[segment + 1], segments.reached)
        ):
            jacobian = shifted(segments.jacobian, at * width)
            add_row(gradient, segments.derivatives[at], jacobian, width)
            for row in range(with_hessians * width):
                add_row(shifted(hessian, row * width), segments.curvatures[at] * jacobian[row], jacobian, width)
        for row in range(first_own(segments, segment) if segment > 0 else 0, column_count(segments, segment)):
            unknown = segments.first_unknowns[segment] + row - first_own(segments, segment)
            gradient[row] += segments.penalty_derivatives[unknown]
            # A trace is added, so that rounding leaves no pivot negative.
            hessian[row * width + row] = (1.0 + 1e-13) * hessian[row * width + row] + segments.penalty_curvatures[
                unknown
            ]


@compiled
def _inherit(segments: Segments, segment: int) -> None:
    """Start `reduced` from the segment's own gradient, and that of the segments after it."""
    width, reduced = segments.width, shifted(segments.reduced, segment * segments.width)
    copy(shifted(segments.gradients, segment * width), reduced, width)
    for row in range(segments.inherited if segment < segments.last else 0):
        add_row(
            reduced,
            reduced[width + row],
            shifted(segments.carries, (segment * segments.inherited + row) * width),
            width,
        )


@compiled
def whole_gradient(segments: Segments) -> None:
    """Put the gradient of half the sum of squares, with respect to every unknown, in `step`."""
    for segment in range(segments.last, -1, -1):
        _inherit(segments, segment)
        for row in range(first_own(segments, segment) if segment > 0 else 0, column_count(segments, segment)):
            segments.step[segments.first_unknowns[segment] + row - first_own(segments, segment)] = segments.reduced[
                segment * segments.width + row
            ]


@compiled
def eliminate(segments: Segments, damping: float) -> None:
    """Eliminate the knots, leaving the global unknowns' system in the first segment's `factors` and `reduced`."""
    width = segments.width
    segments.log_determinant = segments.explained = 0.0
    for segment in range(segments.last, segments.first - 1, -1):
        matrix, reduced = shifted(segments.factors, segment * width * width), shifted(segments.reduced, segment * width)
        carry = shifted(segments.carries, segment * segments.inherited * width)
        copy(shifted(segments.hessians, segment * width * width), matrix, width * width)
        _inherit(segments, segment)
        for row in range(segments.inherited if segment < segments.last else 0):
            fill(segments.scratch, width, 0.0)
            for other in range(segments.inherited):
                add_row(segments.scratch, matrix[(width + row) * width + other], shifted(carry, other * width), width)
            for column in range(width):
                add_row(shifted(matrix, column * width), carry[row * width + column], segments.scratch, width)
        for pivot in range(column_count(segments, segment) - 1, first_own(segments, segment) - 1, -1):
            line = shifted(matrix, pivot * width)
            line[pivot] += damping
            segments.log_determinant += math.log(line[pivot])
            segments.explained += reduced[pivot] ** 2 / line[pivot]
            for row in range(pivot):
                factor = line[row] / line[pivot]
                reduced[row] -= factor * reduced[pivot]
                add_row(shifted(matrix, row * width), -factor, line, pivot)


@compiled
def substitute_segment(segments: Segments, segment: int) -> None:
    """Work out the step of the segment's own knots, from the `moves` of what it inherits."""
    width, moves = segments.width, shifted(segments.moves, segment * segments.width)
    for pivot in range(first_own(segments, segment), column_count(segments, segment)):
        line = shifted(segments.factors, (segment * width + pivot) * width)
        unknown = segments.first_unknowns[segment] + pivot - first_own(segments, segment)
        pulled = segments.reduced[segment * width + pivot] + _dot(line, moves, pivot)
        moves[pivot] = segments.step[unknown] = (segments.noise[unknown] * math.sqrt(line[pivot]) - pulled) / line[
            pivot
        ]


@compiled
def substitute(segments: Segments) -> float:
    """Complete `step` from that of the global unknowns, and return the fall in the sum of squares that it promises."""
    width, gain = segments.width, 0.0
    fill(segments.moves, segments.count * width, 0.0)
    copy(segments.step, shifted(segments.moves, segments.first * width), segments.global_count)
    for segment in range(segments.first, segments.last + 1):
        substitute_segment(segments, segment)
        moves = shifted(segments.moves, segment * width)
        for row in range(column_count(segments, segment)):
            bend = _dot(shifted(segments.hessians, (segment * width + row) * width), moves, width)
            gain -= moves[row] * (2.0 * segments.gradients[segment * width + row] + bend)
        for row in range(segments.inherited if segment < segments.last else 0):
            moves[width + row] = _dot(
                shifted(segments.carries, (segment * segments.inherited + row) * width), moves, width
            )
    return gain
