"""Crossing an interval piece by piece, from one discontinuity of the rates to the next (compiled).

A step of known time is a slot that holds 0 or 1 through each piece, so that no stage ever sees both sides of it.
"""

import math

from denguefit.solver.native.compiling import call, compiled, copy, inlined
from denguefit.solver.native.lanes import LANES, load, store
from denguefit.solver.steppers.stepping import advance
from denguefit.solver.steppers.workspace import SIDE_BY_SIDE, SOLVED, TOO_MANY_STEPS, Workspace

_RADIANS_PER_LOOK = 0.7


@inlined
def _width(work: Workspace) -> int:
    return LANES if work.mode == SIDE_BY_SIDE else 1


@compiled
def _look(work: Workspace, time: float, blocks: int) -> None:
    """Fill `marks` with the signs' expressions, then the switches' slopes in time, then the waves' speeds."""
    together = work.mode == SIDE_BY_SIDE
    kernel, slots = (work.lane_marks_kernel, work.lane_slots) if together else (work.marks_kernel, work.slots)
    call(kernel, (time, slots, slots, work.marks, blocks, work.d_slots, work.d_slots, work.d_marks))


@compiled
def _has_changed(work: Workspace, time: float) -> bool:
    _look(work, time, 0)
    changes = 0
    for at in range(work.sign_count * _width(work)):
        changes += (work.marks[at] >= 0.0) != (work.earlier_marks[at] >= 0.0)
    return changes > 0


@compiled
def _next_stop(work: Workspace, end: float) -> float:
    """The first time at which a sign has changed, or else `end`. NaN where the waves are too fast to follow."""
    width, early = _width(work), work.time
    _look(work, early, 0)
    copy(work.marks, work.earlier_marks, work.sign_count * width)
    while work.step_count <= work.step_limit:
        work.step_count += 1
        reach = work.longest_step
        for at in range((work.sign_count + work.switch_count) * width, work.mark_count * width):
            if 0.0 < _RADIANS_PER_LOOK / abs(work.marks[at]) < reach:
                reach = _RADIANS_PER_LOOK / abs(work.marks[at])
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
    """Flip one step. A sensitivity jumps by (rate before − rate after)·∂τ/∂p, where g(τ, p) = 0 gives its time τ."""
    time, vector, slots, rows = work.time, work.vector, work.slots, work.row_count
    call(work.rates_kernel, (time, vector, slots, work.base, 0, vector, slots, vector))
    slots[work.first_switch + switch] = value
    call(work.rates_kernel, (time, vector, slots, work.error, 0, vector, slots, vector))
    _look(work, time, work.blocks)
    slope = work.marks[work.sign_count + switch]
    # An argument that leapt past zero, as with a series at a month's end, does so at a time that no parameter moves.
    if abs(work.marks[switch]) < 1e-9 * abs(slope) * (abs(time) + work.longest_step):
        for block in range(work.blocks):
            delays = load(work.d_marks, (block * work.mark_count + switch) * LANES) * (-1.0 / slope)
            for row in range(rows):
                at = work.head + (block * rows + row) * LANES
                store(vector, at, load(vector, at) + (work.base[row] - work.error[row]) * delays)


@compiled
def set_switches(work: Workspace, time: float, jumps: bool) -> None:
    """Give each step its value at that time."""
    width = _width(work)
    slots = work.lane_slots if work.mode == SIDE_BY_SIDE else work.slots
    _look(work, time, 0)
    copy(work.marks, work.earlier_marks, work.switch_count * width)
    for at in range(work.switch_count * width):
        argument, place = work.earlier_marks[at], work.first_switch * width + at
        value = 1.0 if argument >= 0.0 else 0.0 if argument < 0.0 else math.nan
        if jumps and abs(value - slots[place]) == 1.0:
            _switch(work, at, value)
        slots[place] = value


@compiled
def cross(work: Workspace, end: float) -> int:
    """As `advance`, stopping at each discontinuity."""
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
