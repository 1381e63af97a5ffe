"""Residuals and their exact Jacobian at one point (compiled)."""

import math

from denguefit.core.arrays import Floats, Integers
from denguefit.inference.likelihood.noise import SMALLEST_MEAN
from denguefit.inference.optimize.recursion import column_count, first_own, substitute_segment
from denguefit.inference.optimize.segments import Segments, segments_at
from denguefit.solver.native.compiling import Shared, call, compiled, copy, fill, inlined, record_at
from denguefit.solver.native.lanes import LANES
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.driver import SOLVE, SOLVE_ONWARD
from denguefit.solver.steppers.workspace import HARMONICS, SOLVED, Workspace, workspace_at

LONGEST_STEP = 3.0


class LeastSquares(Shared):
    """A sum of squares: a residual for each interval, a penalty on each coefficient, and one pull for profiles."""

    solver: int
    workspace: int
    segments: int

    # The unknowns
    count: int
    free_count: int
    drifting_count: int
    places: Integers  # among the workspace's inputs, or else its coefficients
    is_log: Integers
    units: Floats
    lower: Floats
    upper: Floats

    # What they are fitted to
    month_count: int  # fewer than all while a start is being led through the series
    observation_count: int
    firsts: Integers
    ends: Integers
    scales: Floats
    observed: Floats
    is_cumulative: int
    is_count: int
    dispersion: float
    penalty_weights: Floats
    centre: Floats
    pull: Floats  # along global unknowns only. The residual is pull·point − pull_target
    pull_target: float

    # At the last point evaluated
    objective: float
    means: Floats
    residuals: Floats
    residual_derivatives: Floats  # along the fitted value
    starts: Floats  # of each segment: the states, and the running sums of what is fitted and what is observed
    running: Floats  # by column: the derivatives of that fitted sum

    # The descent
    point: Floats
    anchors: Floats  # the segments' starts at `point`
    trial: Floats
    held: Integers
    factor: Floats
    tolerance: float
    evaluations_left: int
    converged: int


least_squares_at = record_at(LeastSquares)


@inlined
def _deviance_part(count: float, mean: float) -> float:
    """count·log(count/mean) − count + mean, without cancellation where the two are close."""
    gap = (count - mean) / mean
    if abs(gap) < 1e-3:
        return mean * gap * gap * (1 / 2 - gap * (1 / 6 - gap * (1 / 12 - gap / 20)))
    return mean - count + (count * math.log(count / mean) if count > 0.0 else 0.0)


@inlined
def _compare(squares: LeastSquares, segments: Segments, at: int, observed: float, mean: float) -> float:
    dispersion = squares.dispersion * squares.scales[at]
    if squares.is_count:
        half = _deviance_part(observed, mean)
        if dispersion > 0.0:
            half -= _deviance_part(observed + 1.0 / (dispersion * dispersion), mean + 1.0 / (dispersion * dispersion))
        variance = mean + dispersion * dispersion * mean * mean
        residual = math.copysign(math.sqrt(2.0 * abs(half)), mean - observed)
        slope = (mean - observed) / (variance * residual) if abs(residual) > 1e-5 else 1.0 / math.sqrt(variance)
        # Gauss–Newton alone halves the curvature at a count of zero, and would overshoot there.
        curvature = max(slope * slope, mean * (1.0 + observed * dispersion * dispersion) / (variance * variance))
    else:
        residual, slope = (mean - observed) / dispersion, 1.0 / dispersion
        curvature = slope * slope
    squares.residuals[at], squares.residual_derivatives[at] = residual, slope
    segments.slopes[at], segments.curvatures[at] = residual * slope, curvature
    return residual * residual


@inlined
def pull_residual(squares: LeastSquares, point: Floats) -> float:
    total = -squares.pull_target
    for index in range(squares.count):
        total += squares.pull[index] * point[index]
    return total


@inlined
def _sensitivity(work: Workspace, row: int, column: int) -> int:
    """Its place in one of the solver's vectors."""
    return work.head + (column // LANES * work.row_count + row) * LANES + column % LANES


@compiled
def _aim(squares: LeastSquares, point: Floats, segment: int) -> None:
    """Give the solver the knots that act in this segment, each in its column."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    for column in range(
        first_own(segments, segment) - (squares.drifting_count if segment > 0 else 0), column_count(segments, segment)
    ):
        unknown = segments.first_unknowns[segment] + column - first_own(segments, segment)
        place = squares.places[unknown]
        slot = column // LANES * work.slot_count + place // (HARMONICS + work.knot_count)
        work.coefficients[place], work.coefficient_places[place] = point[unknown], slot * LANES + column % LANES


@compiled
def _hand_over(squares: LeastSquares, segment: int) -> None:
    """At the end of the segment before this one, keep its states and its transition."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    width, states = segments.width, work.state_count
    transition = shifted(segments.transitions, (segment - 1) * segments.inherited * width)
    copy(work.vector, shifted(squares.starts, segment * (states + 2)), states)
    for row in range(segments.global_count):
        transition[row * width + row] = 1.0
    for row in range(states):
        scale = abs(work.vector[row]) + work.floors[0]
        for column in range(width):
            transition[(segments.global_count + row) * width + column] = (
                work.vector[_sensitivity(work, row, column)] / scale
            )
    copy(squares.running, shifted(transition, (segments.global_count + states) * width), width)
    for back in range(1, squares.drifting_count + 1):
        transition[(segments.inherited - back) * width + column_count(segments, segment - 1) - back] = 1.0


@compiled
def _steer(squares: LeastSquares, point: Floats, segment: int) -> None:
    """Choose a trial's knots for the state in which it has reached this segment, and not for the one foreseen.

    Without this feedback the error of a step would grow from segment to segment (Mayne 1966, International Journal of
    Control 3:85–95).
    """
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    states, first = work.state_count, segments.first_unknowns[segment]
    start, anchor = shifted(squares.starts, segment * (states + 2)), shifted(squares.anchors, segment * (states + 2))
    moves = shifted(segments.moves, segment * segments.width + segments.global_count)
    for row in range(states):
        is_positive = start[row] > 0.0 and anchor[row] > 0.0
        change = anchor[row] * math.log(start[row] / anchor[row]) if is_positive else start[row] - anchor[row]
        moves[row] = change / (abs(anchor[row]) + work.floors[0])
    moves[states] = start[states] - anchor[states]
    for back in range(1, squares.drifting_count + 1):
        moves[segments.inherited - segments.global_count - back] = point[first - back] - squares.point[first - back]
    substitute_segment(segments, segment)
    for unknown in range(first, segments.first_unknowns[segment + 1]):
        point[unknown] = squares.point[unknown] + min(max(segments.step[unknown], -LONGEST_STEP), LONGEST_STEP)


@compiled
def _restart(squares: LeastSquares, segment: int) -> None:
    """From the segment's start, with a column for a relative change in each state."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    fill(work.vector, work.stride, 0.0)
    fill(work.trial, work.stride, 0.0)
    for row in range(work.state_count):
        work.vector[row] = squares.starts[segment * (work.state_count + 2) + row]
        work.vector[_sensitivity(work, row, segments.global_count + row)] = abs(work.vector[row]) + work.floors[0]
    fill(squares.running, segments.width, 0.0)
    squares.running[segments.global_count + work.state_count] = 1.0


@compiled
def _compare_segment(squares: LeastSquares, segment: int) -> float:
    """The sum of squares of the intervals that end in the months just solved."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    states, at, total = work.state_count, segments.first_observations[segment], 0.0
    sums = shifted(squares.starts, segment * (states + 2) + states)
    fitted, observed = sums[0], sums[1]
    for month in range(segments.first_months[segment], work.interval_count):
        result = shifted(work.results, (month + 1) * work.stride)
        squares.means[month] = max(result[states], 0.0) + SMALLEST_MEAN
        if at == squares.observation_count or month < squares.firsts[at]:
            continue
        if month == squares.firsts[at] and not squares.is_cumulative:
            fitted = observed = 0.0
            fill(squares.running, segments.width, 0.0)
        fitted += squares.means[month]
        for column in range(segments.width if result[states] > 0.0 else 0):
            squares.running[column] += result[_sensitivity(work, states, column)]
        if month + 1 == squares.ends[at]:
            observed += squares.observed[at]
            copy(squares.running, shifted(segments.jacobian, at * segments.width), segments.width)
            total += _compare(squares, segments, at, observed, fitted)
            at += 1
    segments.reached, sums[states + 2], sums[states + 3] = at, fitted, observed
    return total


@compiled
def evaluate(squares: LeastSquares, point: Floats, is_trial: int) -> float:
    """The sum of squares from the segment `first` on. It is infinite where the model cannot be solved."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    for index in range(segments.global_count):
        place = squares.places[index]
        if index < squares.free_count:
            seed = math.exp(point[index]) if squares.is_log[index] else squares.units[index]
            work.inputs[place] = seed if squares.is_log[index] else seed * point[index]
            work.seeds[(index // LANES * work.input_count + place) * LANES + index % LANES] = seed
        else:
            work.coefficients[place] = point[index]
    fill(squares.running, segments.width, 0.0)
    if segments.first > 0:
        work.interval_count = 0
        call(squares.solver, (squares.workspace, SOLVE))  # only for its set-up
    total = 0.0
    for segment in range(segments.first, segments.count):
        if segments.first_months[segment] >= squares.month_count:
            break
        if segment > segments.first:
            _hand_over(squares, segment)
            if is_trial:
                _steer(squares, point, segment)
        if segment > 0:
            _restart(squares, segment)
        _aim(squares, point, segment)
        segments.last, work.first_interval = segment, segments.first_months[segment]
        work.interval_count = min(segments.first_months[segment + 1], squares.month_count)
        call(squares.solver, (squares.workspace, SOLVE_ONWARD if segment > 0 else SOLVE))
        if work.status != SOLVED:
            return math.inf
        total += _compare_segment(squares, segment)
    for index in range(squares.count):
        total += (squares.penalty_weights[index] * (point[index] - squares.centre[index])) ** 2
    total += pull_residual(squares, point) ** 2
    return total if math.isfinite(total) else math.inf
