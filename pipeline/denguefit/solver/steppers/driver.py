"""The entry point of the compiled integrator, and the four tasks that it runs.

- SOLVE integrates from the start, with forward sensitivities if any were asked for.
- SOLVE_ONWARD integrates from `first_interval` on, starting from the vector that the caller has put in place.
- SOLVE_ENSEMBLE integrates many draws, eight at a time.
- SOLVE_ADJOINT integrates the adjoint equations backward through the last forward solve.
"""

import math
from functools import cache

from numba.core import types
from numba.core.ccallback import CFunc

from denguefit.core.arrays import Floats
from denguefit.solver.native.compiling import call, compile_ahead, compile_once, compiled, copy, fill, inlined
from denguefit.solver.native.lanes import LANES, load, store
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.derivative import vary_parameters
from denguefit.solver.steppers.small_states import use_ordinary_floors, use_relative_errors
from denguefit.solver.steppers.stepping import advance, history_width
from denguefit.solver.steppers.stops import cross, set_switches
from denguefit.solver.steppers.workspace import (
    ADJOINT,
    BAD_START,
    FORWARD,
    HARMONICS,
    SIDE_BY_SIDE,
    SOLVED,
    Workspace,
    workspace_at,
)

SOLVE, SOLVE_ONWARD, SOLVE_ENSEMBLE, SOLVE_ADJOINT = range(4)
# A state's floor is this share of the smallest positive initial value, since a few infected can start an outbreak.
_FLOOR = 1e-4
_ADJOINT_FLOOR = 1e-6


@inlined
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@compiled
def _set_up(work: Workspace) -> float:
    """Fill the slots, of which the last hold the initial states.

    Return the floor, which is the size below which a state counts as small. Return NaN if an initial state is negative
    or not finite.
    """
    inputs, seeds = work.inputs, work.seeds
    call(work.set_up_kernel, (0.0, inputs, inputs, work.slots, work.block_count, seeds, seeds, work.d_slots))
    start = shifted(work.slots, work.slot_count - work.state_count)
    smallest, largest, lowest = math.inf, 0.0, 0.0
    for row in range(work.state_count):
        if work.has_start_state:
            start[row] = work.start_state[row]
        if not math.isfinite(start[row]):
            return math.nan
        lowest, largest = min(lowest, start[row]), max(largest, start[row])
        if start[row] > 0.0:
            smallest = min(smallest, start[row])
    if lowest < -1e-9 * largest:
        return math.nan
    return _FLOOR * max(smallest, 1e-16 * largest) if largest > 0.0 else 1e-12


@inlined
def _begin(work: Workspace, mode: int, head: int) -> None:
    """Reset the workspace for a new solve, whose vector has `head` entries before its sensitivities."""
    work.mode, work.head, work.length, work.blocks = mode, head, head, 0
    work.step_count = work.stiff_signs = work.first_interval = 0
    work.step = (work.edges[1] - work.edges[0]) / 32
    work.last_error = 0.0
    for at in range(0, work.stride, LANES):
        store(work.vector, at, 0.0)
        store(work.trial, at, 0.0)


@inlined
def _hold(work: Workspace, slot: int, value: float) -> None:
    """Set a slot to a value that all draws share."""
    work.slots[slot] = value
    if work.mode == SIDE_BY_SIDE:
        store(work.lane_slots, slot * LANES, value)


@inlined
def _enter(work: Workspace, interval: int, piece: int) -> None:
    """Give the controls and the series the values that they have in this piece of this interval."""
    work.interval = interval
    for control in range(work.control_count):
        _hold(work, work.varying_count + control, work.controls[interval * work.control_count + control])
    for series in range(work.series_count):
        _hold(work, work.varying_count + work.control_count + series, work.series[piece * work.series_count + series])


@compiled
def _record_levels(work: Workspace, time: float, result: Floats) -> None:
    """Write the levels and their sensitivities into `result`, at the end of the interval that was just crossed."""
    together = work.mode == SIDE_BY_SIDE
    kernel, slots = (work.lane_levels_kernel, work.lane_slots) if together else (work.levels_kernel, work.slots)
    if work.varying_count > 0:
        vary_parameters(work, time)
    vector, levels, changes = work.vector, work.base, shifted(work.base, work.head)
    call(kernel, (time, vector, slots, levels, work.blocks, shifted(vector, work.head), work.d_slots, changes))
    count, width = work.level_count, LANES if together else 1
    first = work.row_count - count
    copy(levels, shifted(result, first * width), count * width)
    for block in range(work.blocks):
        place = work.head + (block * work.row_count + first) * LANES
        copy(shifted(changes, block * count * LANES), shifted(result, place), count * LANES)


@compiled
def _march(work: Workspace) -> int:
    """Integrate `vector` across each interval from `first_interval` on, and return the status.

    The vector is recorded in `results` at the end of each interval, and its integrals then restart from zero.
    """
    states, rows = work.state_count, work.row_count
    width = LANES if work.mode == SIDE_BY_SIDE else 1
    work.time, work.history_count = work.edges[work.first_interval], 0
    use_relative_errors(work)
    if work.first_interval == 0:
        copy(work.vector, work.results, work.stride)
    for interval in range(work.first_interval, work.interval_count):
        if work.block_count > 0:
            work.blocks = work.active_blocks[interval]
            work.length = work.head + work.blocks * rows * LANES
        for piece in range(work.first_pieces[interval], work.first_pieces[interval + 1]):
            _enter(work, interval, piece)
            end = work.piece_edges[piece + 1]
            status = cross(work, end) if work.sign_count > 0 else advance(work, end)
            if status != SOLVED:
                return status
        vector, result = work.vector, shifted(work.results, (interval + 1) * work.stride)
        for at in range(0, work.length, LANES):
            store(result, at, load(vector, at))
        if work.level_count > 0:
            _record_levels(work, work.edges[interval + 1], result)
        fill(shifted(vector, states * width), (rows - states) * width, 0.0)
        for block in range(work.blocks):
            for row in range(states, rows):
                store(vector, work.head + (block * rows + row) * LANES, 0.0)
    return SOLVED


@compiled
def _solve(work: Workspace) -> int:
    """Solve one scenario from its start, with its sensitivities, and return the status."""
    _begin(work, FORWARD, _padded(work.row_count))
    work.is_stiff, work.time = work.start_stiff, work.edges[0]
    floor = _set_up(work)
    first = work.slot_count - work.state_count  # This slot holds the first initial state.
    copy(shifted(work.slots, first), work.vector, work.state_count)
    if math.isnan(floor):
        return BAD_START
    fill(work.floors, work.head, floor)
    copy(work.slots, work.baselines, work.varying_count)
    for block in range(work.block_count):
        changes = shifted(work.d_slots, block * work.slot_count * LANES)
        for varying in range(work.varying_count):
            store(work.baseline_changes, (varying * work.block_count + block) * LANES, load(changes, varying * LANES))
        for row in range(0 if work.has_start_state else work.state_count):
            store(work.vector, work.head + (block * work.row_count + row) * LANES, load(changes, (first + row) * LANES))
    return _march(work)


@inlined
def _select(work: Workspace, member: int) -> None:
    """Point the inputs, the start state and the forcing's coefficients at those of one draw."""
    coefficients = work.varying_count * (HARMONICS + work.knot_count)
    work.inputs = shifted(work.member_inputs, member * work.input_count)
    work.start_state = shifted(work.member_start_states, member * work.state_count)
    work.coefficients = shifted(work.member_coefficients, member * coefficients)


@compiled
def _scatter(source: Floats, count: int, target: Floats, lane: int) -> None:
    """Copy `count` numbers into one lane of `target`."""
    for index in range(count):
        target[index * LANES + lane] = source[index]


@compiled
def _solve_side_by_side(work: Workspace, first_member: int) -> int:
    """Solve eight draws with shared steps, one in each lane. The last draw fills any spare lanes."""
    _begin(work, SIDE_BY_SIDE, work.row_count * LANES)
    work.is_stiff = 0
    for lane in range(LANES):
        _select(work, min(first_member + lane, work.member_count - 1))
        floor = _set_up(work)
        if math.isnan(floor):
            return BAD_START
        for row in range(work.row_count):
            work.floors[row * LANES + lane] = floor
        _scatter(work.slots, work.slot_count, work.lane_slots, lane)
        _scatter(work.slots, work.varying_count, work.baselines, lane)
        _scatter(shifted(work.slots, work.slot_count - work.state_count), work.state_count, work.vector, lane)
        _scatter(work.coefficients, work.varying_count * (HARMONICS + work.knot_count), work.lane_coefficients, lane)
    return _march(work)


@compiled
def _solve_ensemble(work: Workspace) -> int:
    """Solve all draws, eight at a time.

    If a group fails or is stiff, each of its draws is solved alone, so that one draw never spoils another.
    """
    edges, rows = work.interval_count + 1, work.row_count
    for first_member in range(0, work.member_count, LANES):
        together = _solve_side_by_side(work, first_member) == SOLVED
        for member in range(first_member, min(first_member + LANES, work.member_count)):
            status, width, lane = SOLVED, LANES, member - first_member
            if not together:
                _select(work, member)
                status, width, lane = _solve(work), 1, 0
            work.member_statuses[member] = status
            out = shifted(work.member_results, member * edges * rows)
            for edge in range(edges):
                for row in range(rows):
                    out[edge * rows + row] = work.results[edge * work.stride + row * width + lane]
    return SOLVED


@compiled
def _solve_adjoint(work: Workspace) -> int:
    """Integrate the adjoint equations backward through the steps of the last forward solve.

    The objective is a weighted sum of the integrals. Its gradient with respect to the controls is left in `gradient`.
    """
    states, controls = work.state_count, work.control_count
    _begin(work, ADJOINT, _padded(states + controls))
    # An adjoint times its state is in the objective's units, which gives each adjoint a scale.
    objective = 1e-100
    fill(work.point, states, work.floors[0])
    for edge in range(work.interval_count + 1):
        result = shifted(work.results, edge * work.stride)
        for row in range(work.row_count - work.level_count):
            if row < states:
                work.point[row] = max(work.point[row], abs(result[row]))
            else:
                objective += abs(work.integral_weights[row] * result[row])
    for row in range(states):
        work.vector[row] = work.final_adjoints[row]
        objective += abs(work.final_adjoints[row]) * work.point[row]
    for row in range(work.head):
        work.floors[row] = _ADJOINT_FLOOR * objective / (work.point[row] if row < states else 1.0)
    use_ordinary_floors(work)

    piece = work.first_pieces[work.interval_count] - 1
    for index in range(work.history_count - 1, -1, -1):
        work.history_step = shifted(work.history, index * history_width(work))
        interval, start = int(work.history_step[0]), work.history_step[1]
        while work.piece_edges[piece] > start:
            piece -= 1
        _enter(work, interval, piece)
        if work.switch_count > 0:
            set_switches(work, 0.5 * (start + work.history_step[2]), False)
        work.time = -work.history_step[2]
        status = advance(work, -start)
        if status != SOLVED:
            return status
        if start == work.edges[interval]:
            copy(shifted(work.vector, states), shifted(work.gradient, interval * controls), controls)
            fill(shifted(work.vector, states), controls, 0.0)
    return SOLVED


def _run_solver(address: int, task: int) -> None:
    work = workspace_at(address)
    if task == SOLVE:
        work.status = _solve(work)
    elif task == SOLVE_ONWARD:
        work.status = _march(work)
    elif task == SOLVE_ENSEMBLE:
        work.status = _solve_ensemble(work)
    else:
        work.status = _solve_adjoint(work)


@cache
def compiled_solver() -> CFunc:
    """Return the compiled integrator, which is called as `solver(workspace.address, task)`.

    It leaves its outcome in `workspace.status`. It is the same for every model, so it is compiled only once.
    """
    signature = types.none(types.int64, types.int64)
    return compile_once("solver", lambda: _run_solver, signature, "Compiling the solver (first use only)")


def prepare_solver(jobs: int | None) -> None:
    """Start compiling the integrator on another core, if `jobs` allows that and it is not in the cache."""
    compile_ahead("solver", compiled_solver, jobs)
