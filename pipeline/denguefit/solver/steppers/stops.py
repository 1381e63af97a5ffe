"""Integration across an interval piece by piece, from one discontinuity of the rates to the next (compiled).

The discontinuities are the roots of event functions of time, which `codegen.discontinuities` derives. A switch is a
step() whose time is known beforehand. Its slot holds 0 or 1 throughout a piece, so no step sees both sides of it.
"""

import math

from denguefit.solver.native.compiling import call, compiled, copy, inlined
from denguefit.solver.native.lanes import LANES, load, store
from denguefit.solver.steppers.stepping import advance
from denguefit.solver.steppers.workspace import SIDE_BY_SIDE, SOLVED, TOO_MANY_STEPS, Workspace

# No sine or cosine may advance by more than this between two checks for a change of sign.
_RADIANS_PER_CHECK = 0.7


@inlined
def _width(work: Workspace) -> int:
    return LANES if work.mode == SIDE_BY_SIDE else 1


@compiled
def _evaluate_events(work: Workspace, time: float, blocks: int) -> None:
    """Fill `events` with the event functions, the switches' time derivatives and the angular frequencies."""
    together = work.mode == SIDE_BY_SIDE
    kernel, slots = (work.lane_events_kernel, work.lane_slots) if together else (work.events_kernel, work.slots)
    call(kernel, (time, slots, slots, work.events, blocks, work.d_slots, work.d_slots, work.d_events))


@compiled
def _has_changed(work: Workspace, time: float) -> bool:
    """Return whether any event function has another sign at `time` than it has in `earlier_events`."""
    _evaluate_events(work, time, 0)
    changes = 0
    for at in range(work.sign_count * _width(work)):
        changes += (work.events[at] >= 0.0) != (work.earlier_events[at] >= 0.0)
    return changes > 0


@compiled
def _next_stop(work: Workspace, end: float) -> float:
    """Return the first time at which an event function has changed sign, found by bisection, or else `end`.

    Return NaN if the functions oscillate too fast to be followed within the limit on steps.
    """
    width, early = _width(work), work.time
    _evaluate_events(work, early, 0)
    copy(work.events, work.earlier_events, work.sign_count * width)
    while work.step_count <= work.step_limit:
        work.step_count += 1
        reach = work.longest_step
        for at in range((work.sign_count + work.switch_count) * width, work.event_count * width):
            if 0.0 < _RADIANS_PER_CHECK / abs(work.events[at]) < reach:
                reach = _RADIANS_PER_CHECK / abs(work.events[at])
        late = min(early + reach, end)
        if _has_changed(work, late):
            while late - early > 4e-16 * (abs(late) + reach):
                middle = 0.5 * (early + late)
                early, late = (early, middle) if _has_changed(work, middle) else (middle, late)
            return late
        if late == end:
            return end
        early = late
    return math.nan


@compiled
def _switch(work: Workspace, switch: int, value: float) -> None:
    """Flip one switch, and apply the jump that this causes in the sensitivities.

    The jump is (rate before − rate after)·∂τ/∂p. The switch's time τ solves g(τ, p) = 0, where g is its argument.
    """
    time, vector, slots, rows = work.time, work.vector, work.slots, work.row_count
    call(work.rates_kernel, (time, vector, slots, work.base, 0, vector, slots, vector))
    slots[work.first_switch + switch] = value
    call(work.rates_kernel, (time, vector, slots, work.error, 0, vector, slots, vector))
    _evaluate_events(work, time, work.blocks)
    time_derivative = work.events[work.sign_count + switch]
    # An argument that leapt past zero, as with a series at a month's end, does so at a time that no parameter moves.
    if abs(work.events[switch]) < 1e-9 * abs(time_derivative) * (abs(time) + work.longest_step):
        for block in range(work.blocks):
            delays = load(work.d_events, (block * work.event_count + switch) * LANES) * (-1.0 / time_derivative)
            for row in range(rows):
                at = work.head + (block * rows + row) * LANES
                store(vector, at, load(vector, at) + (work.base[row] - work.error[row]) * delays)


@compiled
def set_switches(work: Workspace, time: float, jumps: bool) -> None:
    """Give each switch its value at `time`. If `jumps` is true, a switch that flips makes the sensitivities jump."""
    width = _width(work)
    slots = work.lane_slots if work.mode == SIDE_BY_SIDE else work.slots
    _evaluate_events(work, time, 0)
    copy(work.events, work.earlier_events, work.switch_count * width)
    for at in range(work.switch_count * width):
        argument, place = work.earlier_events[at], work.first_switch * width + at
        value = 1.0 if argument >= 0.0 else 0.0 if argument < 0.0 else math.nan
        if jumps and abs(value - slots[place]) == 1.0:
            _switch(work, at, value)
        slots[place] = value


@compiled
def cross(work: Workspace, end: float) -> int:
    """Integrate `vector` from `time` to `end`, stopping at each discontinuity, and return the status."""
    if work.switch_count > 0 and work.time == work.edges[0]:
        set_switches(work, work.time - 1e-9 * work.longest_step, False)
    status = SOLVED
    while status == SOLVED and work.time < end:
        stop = _next_stop(work, end)
        if math.isnan(stop):
            return TOO_MANY_STEPS
        if work.switch_count > 0:
            set_switches(work, 0.5 * (work.time + stop), work.blocks > 0)
        status = advance(work, stop)
    return status
