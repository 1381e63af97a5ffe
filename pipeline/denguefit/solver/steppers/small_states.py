"""Error control for states that become very small, as the infected do between two outbreaks (compiled).

The timing of the next outbreak depends on the logarithm of the number infected. An absolute tolerance would lose it,
so a state's error is measured relative to the state itself, down to about 1e-300.

The error norm divides each row's error by its size plus its entry in `error_floors`. That entry is normally `_TINY`.
It is raised, at most to the row's ordinary floor in `floors`, only while no step could reach relative accuracy:
- A state that is empty and has no inflow yet will rise like a high power of t, which no short step resolves.
- A state that is fed by a difference of large numbers, such as 1 + tanh(x), may be mostly rounding error.
- A state may reach zero in a finite time.
"""

from denguefit.solver.native.compiling import compiled, copy, fill, inlined
from denguefit.solver.native.lanes import LANES
from denguefit.solver.steppers.workspace import ADJOINT, SIDE_BY_SIDE, Workspace

_TINY = 1e-303
# A smaller state is set to zero. Its sign would mean nothing, and arithmetic on subnormal numbers is very slow.
_UNDERFLOW = 1e-305
# The sensitivities of such a state go with it, unless they are so large that they must have a source of their own.
_UNDERFLOW_OF_SENSITIVITIES = 1e-280
# A state that misses the tolerance while changing by less than this share is limited by noise, not by the step.
_BARELY_CHANGING = 1e-3
# Once a state changes smoothly again, one step's relative error is at once held to this, and then tightened further.
_LOOSEST_ERROR = 1e-4
_REJECTIONS_BEFORE_A_SURGE = 3


@inlined
def _state_entries(work: Workspace) -> int:
    """Return how many entries at the start of the vector are states."""
    if work.mode == ADJOINT:
        return 0
    return work.state_count * LANES if work.mode == SIDE_BY_SIDE else work.state_count


@compiled
def use_ordinary_floors(work: Workspace) -> None:
    """Give up relative accuracy for all small states, until `use_relative_errors` is called."""
    copy(work.floors, work.error_floors, work.head)
    work.has_raised_floors = 0


@compiled
def use_relative_errors(work: Workspace) -> None:
    """Measure each state's error relative to itself. Integrals and adjoints keep their ordinary floors."""
    use_ordinary_floors(work)
    fill(work.error_floors, _state_entries(work), _TINY)


@compiled
def excuse_empty_states(work: Workspace) -> None:
    """Raise the floor of each state that is zero and is not changing. The first stage must hold the rates."""
    for at in range(_state_entries(work)):
        if work.vector[at] == 0.0 and work.stages[at] == 0.0:
            work.error_floors[at] = work.floors[at]
            work.has_raised_floors = 1


@compiled
def raise_floors(work: Workspace, rejections: int) -> None:
    """Raise the floor of each small state that a shorter step would not help, after some rejections in a row."""
    for at in range(_state_entries(work)):
        size, floor = abs(work.vector[at]), work.error_floors[at]
        if size < work.floors[at] and abs(work.error[at]) > 0.5 * work.tolerance * (size + floor):
            change = abs(work.trial[at] - work.vector[at])
            if change < _BARELY_CHANGING * size:
                work.error_floors[at] = min(work.floors[at], 8.0 * (size + floor))
                work.has_raised_floors = 1
            elif change > size and rejections >= _REJECTIONS_BEFORE_A_SURGE:
                work.error_floors[at] = work.floors[at]
                work.has_raised_floors = 1


@compiled
def lower_floors(work: Workspace) -> None:
    """Lower each raised floor after an accepted step, unless its state is still empty or has more than doubled."""
    work.has_raised_floors = 0
    for at in range(_state_entries(work)):
        floor = work.error_floors[at]
        if floor > _TINY:
            before, after = abs(work.vector[at]), abs(work.trial[at])
            if 0.0 < after < 2.0 * before:
                floor = min(0.5 * floor * min(1.0, after / before), after * _LOOSEST_ERROR / work.tolerance)
            if floor < 0.1 * after or floor < _TINY:
                floor = _TINY
            else:
                work.has_raised_floors = 1
            work.error_floors[at] = floor


@compiled
def clear_underflow(work: Workspace) -> bool:
    """Set each state that has underflowed to zero, and return whether there was one."""
    found = False
    for at in range(_state_entries(work)):
        if 0.0 < abs(work.vector[at]) < _UNDERFLOW:
            found = True
            work.vector[at] = 0.0
            for block in range(work.blocks):
                first = work.head + (block * work.row_count + at) * LANES
                for entry in range(first, first + LANES):
                    if abs(work.vector[entry]) < _UNDERFLOW_OF_SENSITIVITIES:
                        work.vector[entry] = 0.0
    return found
