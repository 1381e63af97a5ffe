"""Adaptive control of the step size, and the switch from Dormand–Prince to the stiff method (compiled)."""

import math

from denguefit.solver.native.compiling import compiled, inlined
from denguefit.solver.native.lanes import LANES, load, store
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.derivative import derivative
from denguefit.solver.steppers.explicit import explicit_step, is_held_by_stability
from denguefit.solver.steppers.implicit import implicit_step
from denguefit.solver.steppers.small_states import (
    clear_underflow,
    excuse_empty_states,
    lower_floors,
    raise_floors,
    use_ordinary_floors,
    use_relative_errors,
)
from denguefit.solver.steppers.workspace import (
    FORWARD,
    HISTORY_FULL,
    NOT_FINITE,
    SIDE_BY_SIDE,
    SOLVED,
    STAGES,
    STEP_TOO_SMALL,
    STIFF,
    TOO_MANY_STEPS,
    Workspace,
)

_ROUNDING = 1e-15
# Where the step shrinks to this share of the time, small states lose their relative accuracy until it has recovered.
_STALLED_STEP = 1e-12
_RECOVERED_STEP = 1e-7
_CHECK_EVERY = 8
_STIFF_SIGNS = 3
# An implicit step costs several explicit ones, so it pays only where it can be many times longer.
_STIFF_STEPS_IN_INTERVAL = 10
_STIFF_STEPS_IN_ALL = 3000


@inlined
def history_width(work: Workspace) -> int:
    """Return how many numbers `history` holds for each step."""
    return 3 + 4 * work.state_count


@compiled
def _remember(work: Workspace, end: float) -> None:
    """Add the step just accepted to `history`, for a later adjoint solve."""
    entry, count = shifted(work.history, work.history_count * history_width(work)), work.state_count
    entry[0], entry[1], entry[2] = work.interval, work.time, end
    for row in range(count):
        entry[3 + row], entry[3 + count + row] = work.vector[row], work.trial[row]
        entry[3 + 2 * count + row] = work.stages[row]
        entry[3 + 3 * count + row] = work.stages[(STAGES - 1) * work.stride + row]
    work.history_count += 1


@inlined
def _turns_stiff(work: Workspace, step: float) -> bool:
    """Count the checks at which stability held the step short, and return whether there have been enough."""
    interval = work.edges[work.interval + 1] - work.edges[work.interval]
    is_short = step * _STIFF_STEPS_IN_INTERVAL < interval and step * _STIFF_STEPS_IN_ALL < work.duration
    if is_short and is_held_by_stability(work, step):
        work.stiff_signs += 1
    elif work.stiff_signs > 0:
        work.stiff_signs -= 1
    return work.stiff_signs >= _STIFF_SIGNS


@compiled
def _restart(work: Workspace) -> None:
    """Evaluate the first stage afresh, where the last step's final stage cannot serve as it."""
    # A sensitivity's rate jumps at a kink such as max(0, t − onset), so the stage is taken just after it.
    derivative(work, work.time + _ROUNDING * abs(work.time), work.vector, work.stages)
    excuse_empty_states(work)


@compiled
def advance(work: Workspace, end: float) -> int:
    """Integrate `vector` from `time` to `end`, and return the status."""
    _restart(work)
    for at in range(work.length):
        if not math.isfinite(work.stages[at]):
            return NOT_FINITE
    rejections = 0
    is_stalled = False
    while work.time < end:
        work.step_count += 1
        if work.step_count > work.step_limit:
            return TOO_MANY_STEPS
        wanted, remaining = min(work.step, work.longest_step), end - work.time
        if work.time + wanted == work.time or wanted < 1e-100:
            return STEP_TOO_SMALL
        if wanted < _STALLED_STEP * abs(end):
            is_stalled = True
            use_ordinary_floors(work)
        is_last = 1.05 * wanted >= remaining
        step = remaining if is_last else min(wanted, 0.5 * remaining)
        error = implicit_step(work, step) if work.is_stiff else explicit_step(work, step)
        if not error <= 1.0:
            # The last stage may lie beyond a kink however short the step is, so skip a remainder of rounding size.
            if remaining < 10 * _ROUNDING * abs(end) and error < math.inf:
                work.time, work.step = end, 100 * _ROUNDING * abs(end)
                if is_stalled:
                    use_relative_errors(work)
                return SOLVED
            work.step = step * (max(0.1, 0.9 * error**-0.125) if error < math.inf else 0.25)
            rejections += 1
            raise_floors(work, rejections)
            continue

        reached = end if is_last else work.time + step
        if work.history_room > 0 and work.mode == FORWARD:
            if work.history_count == work.history_room:
                return HISTORY_FULL
            _remember(work, reached)
        logarithm = math.log(error + 1e-20)
        # This is a proportional-integral (PI) controller: the previous error damps swings of the step size.
        exponent = -0.125 * logarithm if work.is_stiff else 0.02 * work.last_error - 0.085 * logarithm
        work.last_error = max(logarithm, -18.0)
        proposal = step * min(1.0 if rejections > 0 else 10.0, 0.9 * math.exp(exponent))
        work.step = max(proposal, wanted) if step < wanted and proposal > step else proposal
        rejections = 0
        if work.has_raised_floors:
            lower_floors(work)
        if not work.is_stiff and work.step_count % _CHECK_EVERY == 0 and _turns_stiff(work, step):
            if work.mode == SIDE_BY_SIDE:
                return STIFF
            work.is_stiff = 1
        work.time = reached
        work.vector, work.trial = work.trial, work.vector
        stages, last = work.stages, (STAGES - 1) * work.stride
        for at in range(0, work.length, LANES):
            store(stages, at, load(stages, last + at))
        if is_stalled and (is_last or step > _RECOVERED_STEP * abs(end)):
            is_stalled = False
            use_relative_errors(work)
            excuse_empty_states(work)
        if work.step_count % _CHECK_EVERY == 0 and clear_underflow(work):
            _restart(work)
    return SOLVED
