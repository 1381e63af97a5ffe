"""The residuals of every block and their exact Jacobian, at one point. This code is compiled."""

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
    """A sum of squares, in memory that compiled code shares.

    It has a deviance residual for each observation, a penalty's residual for each coefficient, a term for each
    prior, and one more residual, the pull, with which a profile likelihood holds a quantity away from its estimate.
    """

    # These are addresses.
    solver: int
    workspace: int
    segments: int

    # These describe the unknowns.
    count: int
    free_count: int
    drifting_count: int
    places: Integers  # among the workspace's inputs for a free parameter, and else among its coefficients
    is_log: Integers
    units: Floats
    lower: Floats
    upper: Floats

    # These have an entry for each observed series.
    series_count: int
    solver_rows: Integers  # where the solver integrates its observable
    noise_kernels: Integers  # the address of its noise model's kernel
    dispersions: Floats
    is_cumulative: Integers
    is_signed: Integers

    # These describe the observations.
    period_count: int  # This is fewer than all while a start is being led through the series.
    owners: Integers  # periods × series: the observation that covers each, or −1
    firsts: Integers
    ends: Integers
    scales: Floats
    observed: Floats
    shares: Floats  # of each that has been reported
    weights: Floats

    # These describe the other residuals.
    penalty_weights: Floats
    centre: Floats  # what the penalty draws each unknown toward
    pull: Floats  # Its residual is pull·point − pull_target, and only the global unknowns may enter it.
    pull_target: float
    prior_count: int
    prior_places: Integers
    prior_kernels: Integers

    # These hold what was found at the last point evaluated.
    objective: float
    means: Floats  # periods × series
    residuals: Floats
    residual_derivatives: Floats  # with respect to each observation's target
    deviance: Floats  # the three numbers from a noise kernel
    prior_terms: Floats  # These three are by unknown: half of what its prior adds, and that half's two derivatives.
    prior_derivatives: Floats
    prior_curvatures: Floats
    start_width: int
    starts: Floats  # at the start of each segment: the states, each series' fitted running sum, and each one's observed
    running: Floats  # series × columns: the derivatives of the fitted running sums

    # These belong to the descent.
    point: Floats
    anchors: Floats  # the `starts` at `point`
    trial: Floats
    held: Integers
    factor: Floats
    tolerance: float
    evaluations_left: int
    converged: int


least_squares_at = record_at(LeastSquares)


@inlined
def _compare(squares: LeastSquares, segments: Segments, series: int, at: int, observed: float, mean: float) -> float:
    """Store one observation's signed deviance residual and its derivatives, and return the residual's square."""
    found = squares.deviance
    call(squares.noise_kernels[series], (observed, mean, squares.dispersions[series] * squares.scales[at], found))
    for index in range(3):
        found[index] *= squares.weights[at]
    residual = math.copysign(math.sqrt(2.0 * abs(found[0])), found[1])
    derivative = found[1] / residual if abs(residual) > 1e-5 else math.sqrt(abs(found[2]))
    squares.residuals[at], squares.residual_derivatives[at] = residual, derivative
    # Gauss–Newton alone halves the curvature at a count of zero, and would overshoot there.
    segments.derivatives[at], segments.curvatures[at] = found[1], max(derivative * derivative, found[2])
    return residual * residual


@inlined
def pull_residual(squares: LeastSquares, point: Floats) -> float:
    """Return the residual with which a profile holds its quantity. It is zero in any other fit."""
    total = -squares.pull_target
    for index in range(squares.count):
        total += squares.pull[index] * point[index]
    return total


@inlined
def _sensitivity(work: Workspace, row: int, column: int) -> int:
    """Return where the derivative of a row with respect to a column lies in one of the solver's vectors."""
    return work.head + (column // LANES * work.row_count + row) * LANES + column % LANES


@compiled
def _set_knots(squares: LeastSquares, point: Floats, segment: int) -> None:
    """Give the solver the knots that act in this segment, and tell it which column each is differentiated in."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    own = first_own(segments, segment)
    for column in range(own - (squares.drifting_count if segment > 0 else 0), column_count(segments, segment)):
        unknown = segments.first_unknowns[segment] + column - own
        place = squares.places[unknown]
        slot = column // LANES * work.slot_count + place // (HARMONICS + work.knot_count)
        work.coefficients[place], work.coefficient_places[place] = point[unknown], slot * LANES + column % LANES


@compiled
def _hand_over(squares: LeastSquares, segment: int) -> None:
    """Keep the states and the transition of the segment before this one, which has just been solved."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    width, states, first_state = segments.width, work.state_count, segments.global_count
    transition = shifted(segments.transitions, (segment - 1) * segments.inherited * width)
    copy(work.vector, shifted(squares.starts, segment * squares.start_width), states)
    for row in range(first_state):
        transition[row * width + row] = 1.0
    for row in range(states):
        scale = abs(work.vector[row]) + work.floors[0]
        for column in range(width):
            transition[(first_state + row) * width + column] = work.vector[_sensitivity(work, row, column)] / scale
    copy(squares.running, shifted(transition, (first_state + states) * width), squares.series_count * width)
    for back in range(1, squares.drifting_count + 1):
        transition[(segments.inherited - back) * width + column_count(segments, segment - 1) - back] = 1.0


@compiled
def _steer(squares: LeastSquares, point: Floats, segment: int) -> None:
    """Choose a trial's knots for the state in which it has really reached this segment, and not for the one foreseen.

    This is the feedback of differential dynamic programming (Mayne 1966, International Journal of Control 3:85–95).
    Without it, the error of a step would grow from segment to segment.
    """
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    states, first = work.state_count, segments.first_unknowns[segment]
    start = shifted(squares.starts, segment * squares.start_width)
    anchor = shifted(squares.anchors, segment * squares.start_width)
    moves = shifted(segments.moves, segment * segments.width + segments.global_count)
    for row in range(states):
        is_positive = start[row] > 0.0 and anchor[row] > 0.0
        change = anchor[row] * math.log(start[row] / anchor[row]) if is_positive else start[row] - anchor[row]
        moves[row] = change / (abs(anchor[row]) + work.floors[0])
    for row in range(states, states + squares.series_count):
        moves[row] = start[row] - anchor[row]
    for back in range(1, squares.drifting_count + 1):
        moves[segments.inherited - segments.global_count - back] = point[first - back] - squares.point[first - back]
    substitute_segment(segments, segment)
    for unknown in range(first, segments.first_unknowns[segment + 1]):
        point[unknown] = squares.point[unknown] + min(max(segments.step[unknown], -LONGEST_STEP), LONGEST_STEP)


@compiled
def _restart(squares: LeastSquares, segment: int) -> None:
    """Put the solver at the start of a later segment, with a column for a relative change in each state."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    fill(work.vector, work.stride, 0.0)
    fill(work.trial, work.stride, 0.0)
    for row in range(work.state_count):
        work.vector[row] = squares.starts[segment * squares.start_width + row]
        work.vector[_sensitivity(work, row, segments.global_count + row)] = abs(work.vector[row]) + work.floors[0]
    fill(squares.running, squares.series_count * segments.width, 0.0)
    for series in range(squares.series_count):
        squares.running[series * segments.width + segments.global_count + work.state_count + series] = 1.0


@compiled
def _compare_series(squares: LeastSquares, segment: int, series: int) -> float:
    """Return the sum of squares of one series' observations that end in the periods just solved."""
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    count, width, row, total = squares.series_count, segments.width, squares.solver_rows[series], 0.0
    running = shifted(squares.running, series * width)
    sums = shifted(squares.starts, segment * squares.start_width + work.state_count + series)
    fitted, observed = sums[0], sums[count]
    for period in range(segments.first_periods[segment], work.interval_count):
        result, at = shifted(work.results, (period + 1) * work.stride), squares.owners[period * count + series]
        mean = result[row] if squares.is_signed[series] else max(result[row], 0.0) + SMALLEST_MEAN
        squares.means[period * count + series] = mean
        if at < 0:
            continue
        if period == squares.firsts[at] and not squares.is_cumulative[series]:
            fitted = observed = 0.0
            fill(running, width, 0.0)
        fitted += squares.shares[at] * mean
        for column in range(width if result[row] > 0.0 or squares.is_signed[series] else 0):
            running[column] += squares.shares[at] * result[_sensitivity(work, row, column)]
        if period + 1 == squares.ends[at]:
            observed += squares.observed[at]
            copy(running, shifted(segments.jacobian, at * width), width)
            total += _compare(squares, segments, series, at, observed, fitted)
            segments.reached = max(segments.reached, at + 1)
    sums[squares.start_width], sums[squares.start_width + count] = fitted, observed
    return total


@inlined
def _add_priors(squares: LeastSquares, point: Floats) -> float:
    """Store each prior's term and its derivatives with respect to its unknown, and return what they add in all."""
    found, total = squares.deviance, 0.0
    for number in range(squares.prior_count):
        place = squares.prior_places[number]
        is_log = squares.is_log[place]
        scale = math.exp(point[place]) if is_log else squares.units[place]
        call(squares.prior_kernels[number], (0.0, scale if is_log else scale * point[place], 0.0, found))
        curvature = found[2] * scale * scale + (found[1] * scale if is_log else 0.0)
        squares.prior_terms[place], squares.prior_derivatives[place] = found[0], found[1] * scale
        squares.prior_curvatures[place] = max(curvature, 0.0)
        total += 2.0 * found[0]
    return total


@compiled
def evaluate(squares: LeastSquares, point: Floats, is_trial: int) -> float:
    """Return the sum of squares from the segment `first` on. It is infinite where the model cannot be solved.

    A trial point's later knots are corrected on the way, by `_steer`.
    """
    work, segments = workspace_at(squares.workspace), segments_at(squares.segments)
    for index in range(segments.global_count):
        place = squares.places[index]
        if index < squares.free_count:
            seed = math.exp(point[index]) if squares.is_log[index] else squares.units[index]
            work.inputs[place] = seed if squares.is_log[index] else seed * point[index]
            work.seeds[(index // LANES * work.input_count + place) * LANES + index % LANES] = seed
        else:
            work.coefficients[place] = point[index]
    fill(squares.running, squares.series_count * segments.width, 0.0)
    if segments.first > 0:
        work.interval_count = 0
        call(squares.solver, (squares.workspace, SOLVE))  # A solve of no length only runs the model's set-up.

    total = 0.0
    for segment in range(segments.first, segments.count):
        if segments.first_periods[segment] >= squares.period_count:
            break
        if segment > segments.first:
            _hand_over(squares, segment)
            if is_trial:
                _steer(squares, point, segment)
        if segment > 0:
            _restart(squares, segment)
        _set_knots(squares, point, segment)
        segments.last, work.first_interval = segment, segments.first_periods[segment]
        work.interval_count = min(segments.first_periods[segment + 1], squares.period_count)
        call(squares.solver, (squares.workspace, SOLVE_ONWARD if segment > 0 else SOLVE))
        if work.status != SOLVED:
            return math.inf
        segments.reached = segments.first_observations[segment]
        for series in range(squares.series_count):
            total += _compare_series(squares, segment, series)
    for index in range(squares.count):
        total += (squares.penalty_weights[index] * (point[index] - squares.centre[index])) ** 2
    total += pull_residual(squares, point) ** 2 + _add_priors(squares, point)
    return total if math.isfinite(total) else math.inf
