"""The Levenberg–Marquardt method within bounds. It is compiled, since an interval needs thousands of refits.

The damping is adapted from Nielsen (1999), Damping Parameter in Marquardt's Method, Technical University of Denmark.
"""

import math
from functools import cache

from numba.core import types
from numba.core.ccallback import CFunc

from denguefit.core.cache import source_digest
from denguefit.inference.optimize.recursion import add_row, eliminate, linearize, substitute, whole_gradient
from denguefit.inference.optimize.residuals import (
    LONGEST_STEP,
    LeastSquares,
    evaluate,
    least_squares_at,
    pull_residual,
)
from denguefit.inference.optimize.segments import Segments, segments_at
from denguefit.solver.native.compiling import compile_once, compiled, copy, fill, inlined
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.workspace import workspace_at

# The first three are tasks for a `LeastSquares`, and the others for its `Segments`.
EVALUATE, DIFFERENTIATE, DESCEND, ELIMINATE, SUBSTITUTE = range(5)
_SHORTEST_STEP = 1e-10
# Below this promised gain, steps that fail have met the solver's own error.
_NEGLIGIBLE_GAIN = 1e-2
# A trial that takes the solver far more steps than the point that it left has gone too far, and is given up early.
_HARDER, _SPARE_STEPS = 5, 500


@compiled
def _linearize(squares: LeastSquares, segments: Segments, with_hessians: int) -> None:
    """Form the gradient, and the Hessian if asked, at the point that was just evaluated."""
    pulled = pull_residual(squares, squares.point)
    for row in range(squares.count):
        weight = squares.penalty_weights[row] ** 2
        derivative = weight * (squares.point[row] - squares.centre[row]) + pulled * squares.pull[row]
        segments.penalty_derivatives[row] = derivative + squares.prior_derivatives[row]
        segments.penalty_curvatures[row] = weight + squares.prior_curvatures[row]
    linearize(segments, with_hessians)
    for row in range(segments.global_count):
        add_row(
            shifted(segments.hessians, row * segments.width), squares.pull[row], squares.pull, segments.global_count
        )
    copy(squares.starts, squares.anchors, segments.count * squares.start_width)


@inlined
def _solve(squares: LeastSquares, segments: Segments, damping: float) -> None:
    """Find the global unknowns' damped Newton step by Cholesky's method, given the steps of those that are held."""
    count, width, step, held, factor = (
        segments.global_count,
        segments.width,
        segments.step,
        squares.held,
        squares.factor,
    )
    for row in range(count):
        if not held[row]:
            step[row] = -segments.reduced[row]
            for other in range(squares.free_count):
                if held[other]:
                    step[row] -= segments.factors[row * width + other] * step[other]
    for row in range(count):
        line = shifted(factor, row * count)
        for column in range(row + 1):
            above = shifted(factor, column * count)
            total = 0.0 if held[row] or held[column] else segments.factors[row * width + column]
            for inner in range(column):
                total -= line[inner] * above[inner]
            if column < row:
                line[column] = total / above[column]
                step[row] -= line[column] * step[column]
            else:
                line[row] = 1.0 if held[row] else math.sqrt(total + damping)
        step[row] /= line[row]
    for row in range(count - 1, -1, -1):
        step[row] /= factor[row * count + row]
        for column in range(row):
            step[column] -= factor[row * count + column] * step[row]


@compiled
def _propose(squares: LeastSquares, segments: Segments, damping: float) -> float:
    """Fill `step`, holding each unknown that meets a bound, and return the gain that the quadratic model promises."""
    step, point = segments.step, squares.point
    fill(step, squares.count, 0.0)
    eliminate(segments, damping)
    for row in range(segments.global_count):
        bound = squares.lower[row] if segments.reduced[row] > 0.0 else squares.upper[row]
        squares.held[row] = point[row] == bound
    while segments.first == 0:  # Where earlier segments are left as they are, so are the global unknowns.
        _solve(squares, segments, damping)
        first, least, room = -1, 1.0, 0.0
        for row in range(squares.free_count):
            distance = (squares.lower[row] if step[row] < 0.0 else squares.upper[row]) - point[row]
            if not squares.held[row] and step[row] != 0.0 and distance / step[row] < least:
                first, least, room = row, distance / step[row], distance
        if first < 0:
            break
        squares.held[first], step[first] = 1, room
    return substitute(segments)


@inlined
def _move(squares: LeastSquares, segments: Segments) -> float:
    """Put the step's end in `trial`, exactly on any bound that it reaches, and return the step's length."""
    length = 0.0
    for row in range(squares.count):
        value = squares.point[row] + segments.step[row]
        if value < squares.lower[row] + 1e-12:
            value = squares.lower[row]
        squares.trial[row] = squares.upper[row] if value > squares.upper[row] - 1e-12 else value
        length = max(length, abs(segments.step[row]))
    return length


@inlined
def _descend(squares: LeastSquares, segments: Segments) -> None:
    """Step downhill. It has converged once a step with a damping of 1 promises less than the tolerance."""
    damping, growth, is_new, promised = 0.1, 2.0, True, math.inf
    work = workspace_at(squares.workspace)
    step_limit = allowed = work.step_limit
    while damping < 1e100:
        if is_new:
            _linearize(squares, segments, 1)
            allowed = min(step_limit, _HARDER * work.step_count + _SPARE_STEPS)
            promised, is_new = abs(_propose(squares, segments, 1.0)), False
            if promised < squares.tolerance:
                squares.converged = 1
                return
        gain = _propose(squares, segments, damping)
        length = _move(squares, segments)
        if gain > 0.0 and length < _SHORTEST_STEP:
            break
        if not gain > 0.0 or length > LONGEST_STEP:
            damping *= 4.0
            continue
        if squares.evaluations_left <= 0:
            return
        squares.evaluations_left -= 1
        work.step_limit = allowed
        objective = evaluate(squares, squares.trial, 1)
        work.step_limit = step_limit
        if objective < squares.objective:
            ratio = (squares.objective - objective) / gain
            damping, growth = max(1e-6, damping * max(0.2, 1.0 - (2.0 * min(ratio, 1.0) - 1.0) ** 3)), 2.0
            squares.objective, is_new = objective, True
            for row in range(squares.count):
                squares.point[row] = squares.trial[row]
        else:
            damping, growth = max(damping, 0.1) * 2.0 * growth, 2.0 * growth
    squares.converged = promised < _NEGLIGIBLE_GAIN


def _run_descent(address: int, task: int) -> None:
    if task == ELIMINATE:
        linearize(segments_at(address), 1)
        eliminate(segments_at(address), 0.0)
    elif task == SUBSTITUTE:
        substitute(segments_at(address))
    else:
        squares = least_squares_at(address)
        segments, squares.converged = segments_at(squares.segments), 0
        squares.objective = evaluate(squares, squares.point, 0)
        if task == DIFFERENTIATE and squares.objective < math.inf:
            _linearize(squares, segments, 0)
            whole_gradient(segments)
        elif task == DESCEND and squares.objective < math.inf:
            _descend(squares, segments)


@cache
def compiled_descent() -> CFunc:
    """Return the machine code of `descent(address, task)`, which is the same for every model and noise."""
    identity = source_digest("inference/optimize/*.py", "inference/likelihood/noise.py")
    signature = types.none(types.int64, types.int64)
    return compile_once(identity, lambda: _run_descent, signature, "Compiling the fit (first use only)")
