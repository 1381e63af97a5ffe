"""One step of the Dormand–Prince method, and the norm that measures any step's error (compiled).

The method is an explicit Runge–Kutta pair of order 5(4): Dormand and Prince (1980), Journal of Computational and
Applied Mathematics 6:19–26.
"""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.solver.native.compiling import compiled, inlined
from denguefit.solver.native.lanes import LANES, largest, load, magnitude, spread, store
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.derivative import derivative
from denguefit.solver.steppers.workspace import STAGES, Workspace

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
_ERROR = _TABLEAU[-1] - [5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40]
# A sensitivity may have this many times the relative error of a state.
_SENSITIVITY_SLACK = 10.0


@inlined
def combine(work: Workspace, weights: Floats, count: int, step: float, start: Floats, keep: float, out: Floats) -> None:
    """Set `out` to keep·start + step·Σ weight·stage, where the sum is over the first `count` stages."""
    stages, stride = work.stages, work.stride
    for at in range(0, work.length, LANES):
        total = keep * load(start, at)
        for stage in range(count):
            total = total + (step * weights[stage]) * load(stages, stage * stride + at)
        store(out, at, total)


@inlined
def squared_size(work: Workspace, error: Floats) -> float:
    """Return the squared norm of an error, scaled so that 1 is just within the tolerance.

    Each entry is divided by the size of its row plus that row's floor. The worst lane decides.
    """
    vector, trial, floors, head = work.vector, work.trial, work.error_floors, work.head
    total = spread(0.0)
    for at in range(0, head, LANES):
        ratio = load(error, at) / (0.5 * (magnitude(load(vector, at)) + magnitude(load(trial, at))) + load(floors, at))
        total = total + ratio * ratio
    for row in range(work.row_count if work.blocks > 0 else 0):
        scale = abs(trial[row]) + floors[row]
        for block in range(work.blocks):
            at = head + (block * work.row_count + row) * LANES
            ratio = load(error, at) / (_SENSITIVITY_SLACK * (magnitude(load(trial, at)) + scale))
            total = total + ratio * ratio
    return largest(total) / (work.tolerance * work.tolerance)


@inlined
def _stage(work: Workspace, stage: int, step: float, point: Floats) -> None:
    combine(work, _TABLEAU[stage], stage, step, work.vector, 1.0, point)
    derivative(work, work.time + _NODES[stage] * step, point, shifted(work.stages, stage * work.stride))


@compiled
def explicit_step(work: Workspace, step: float) -> float:
    """Try one Dormand–Prince step, and return its squared error norm.

    The new vector is left in `trial`, and its rate of change in the last stage.
    """
    # The stages are written out, so that each stage is compiled with its weights as constants.
    _stage(work, 1, step, work.base)
    _stage(work, 2, step, work.base)
    _stage(work, 3, step, work.base)
    _stage(work, 4, step, work.base)
    _stage(work, 5, step, work.base)
    _stage(work, 6, step, work.trial)
    combine(work, _ERROR, STAGES, step, work.vector, 0.0, work.error)
    return squared_size(work, work.error)


@compiled
def is_held_by_stability(work: Workspace, step: float) -> bool:
    """Return whether stability, and not accuracy, limited the last step.

    This is the stiffness test of Hairer and Wanner (1996), section IV.2.
    """
    rates = states = 0.0
    for at in range(work.head):
        scale = abs(work.trial[at]) + work.error_floors[at]
        rates += ((work.stages[6 * work.stride + at] - work.stages[5 * work.stride + at]) / scale) ** 2
        states += ((work.trial[at] - work.base[at]) / scale) ** 2
    return step * step * rates > 2.0**2 * states
