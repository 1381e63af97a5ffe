"""One step of an ESDIRK method of order 4(3), for stiff models (compiled).

ESDIRK is a singly diagonally implicit Runge–Kutta method with an explicit first stage. This one is L-stable, and is the
implicit half of ARK4(3)6L[2]SA: Kennedy and Carpenter (2003), Applied Numerical Mathematics 44:139–181. Newton's
iteration uses the exact Jacobian, and one factorization serves the states and all their sensitivities.
"""

import math

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.solver.native.compiling import compiled, copy, inlined
from denguefit.solver.native.lanes import LANES, load, store
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.derivative import derivative, linearize
from denguefit.solver.steppers.explicit import combine, squared_size
from denguefit.solver.steppers.workspace import ADJOINT, STAGES, Workspace

_DIAGONAL = 1 / 4
_NODES = np.array([0, 1 / 2, 83 / 250, 31 / 50, 17 / 20, 1])
_TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 4, 1 / 4, 0, 0, 0, 0],
        [8611 / 62500, -1743 / 31250, 1 / 4, 0, 0, 0],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4, 0, 0],
        [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912, 1 / 4, 0],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4],
    ]
)
_EMBEDDED = [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932]
_ERROR = _TABLEAU[-1] - [*_EMBEDDED, 61727 / 225920]
# Swapping rows would mix a large state's rounding errors into a tiny one. So the diagonal is the pivot unless it is
# below this share of its column's largest entry (threshold pivoting).
_PIVOT_THRESHOLD = 1e-6
_NEWTON_ITERATIONS = 8
_NEWTON_SQUARED_TOLERANCE = 0.1**2


@inlined
def _size(work: Workspace) -> int:
    return work.state_count + work.control_count if work.mode == ADJOINT else work.row_count


@compiled
def _factorize(work: Workspace, scale: float) -> None:
    """Write the LU factors of I − scale·Jacobian to `matrix`, with the pivots' reciprocals on the diagonal."""
    size, matrix = _size(work), work.matrix
    for row in range(size):
        for column in range(size):
            rate, along = (column, row) if work.mode == ADJOINT else (row, column)
            entry = 0.0
            if column < work.state_count:
                entry = work.jacobian[(along // LANES * work.row_count + rate) * LANES + along % LANES]
            matrix[row * size + column] = (row == column) - scale * entry
    for column in range(size):
        pivot = column
        for row in range(column + 1, work.state_count):
            if abs(matrix[row * size + column]) > abs(matrix[pivot * size + column]):
                pivot = row
        if abs(matrix[column * size + column]) >= _PIVOT_THRESHOLD * abs(matrix[pivot * size + column]):
            pivot = column
        work.pivots[column] = pivot
        top, chosen = shifted(matrix, column * size), shifted(matrix, pivot * size)
        for at in range(size):
            top[at], chosen[at] = chosen[at], top[at]
        top[column] = 1.0 / top[column]
        for row in range(column + 1, size):
            lower = shifted(matrix, row * size)
            factor = lower[column] = lower[column] * top[column]
            if factor != 0.0:
                for at in range(column + 1, size):
                    lower[at] -= factor * top[at]


@compiled
def _solve(work: Workspace, values: Floats) -> None:
    """Solve the factorized linear system in place, for a vector and for each of its sensitivities."""
    size, matrix = _size(work), work.matrix
    for row in range(size):
        total = values[work.pivots[row]]
        values[work.pivots[row]] = values[row]
        for column in range(row):
            total -= matrix[row * size + column] * values[column]
        values[row] = total
    for row in range(size - 1, -1, -1):
        total = values[row]
        for column in range(size - 1, row, -1):
            total -= matrix[row * size + column] * values[column]
        values[row] = total * matrix[row * size + row]
    for block in range(work.blocks):
        part = shifted(values, work.head + block * size * LANES)
        for row in range(size):
            totals = load(part, work.pivots[row] * LANES)
            store(part, work.pivots[row] * LANES, load(part, row * LANES))
            for column in range(row):
                totals = totals - matrix[row * size + column] * load(part, column * LANES)
            store(part, row * LANES, totals)
        for row in range(size - 1, -1, -1):
            totals = load(part, row * LANES)
            for column in range(size - 1, row, -1):
                totals = totals - matrix[row * size + column] * load(part, column * LANES)
            store(part, row * LANES, totals * matrix[row * size + row])


@compiled
def implicit_step(work: Workspace, step: float) -> float:
    """Try one ESDIRK step, and return its squared error norm, which is infinite if Newton's iteration fails.

    The new vector is left in `trial`, and its rate of change in the last stage.
    """
    scale, base, trial, change = step * _DIAGONAL, work.base, work.trial, work.error
    linearize(work, work.time, work.vector)
    _factorize(work, scale)
    rates = work.stages
    for stage in range(1, len(_NODES)):
        combine(work, _TABLEAU[stage], stage, step, work.vector, 1.0, base)
        for at in range(0, work.length, LANES):
            store(trial, at, load(base, at) + scale * load(rates, at))
        rates = shifted(work.stages, stage * work.stride)
        for iteration in range(_NEWTON_ITERATIONS):
            derivative(work, work.time + _NODES[stage] * step, trial, rates)
            for at in range(0, work.length, LANES):
                store(change, at, load(base, at) - load(trial, at) + scale * load(rates, at))
            _solve(work, change)
            for at in range(0, work.length, LANES):
                store(trial, at, load(trial, at) + load(change, at))
            if squared_size(work, change) < _NEWTON_SQUARED_TOLERANCE:
                break
            if iteration == _NEWTON_ITERATIONS - 1:
                return math.inf
        # Take the rates that the stage implies. Evaluating them would magnify Newton's error by the stiffness.
        for at in range(0, work.length, LANES):
            store(rates, at, (load(trial, at) - load(base, at)) * (1.0 / scale))
    copy(rates, shifted(work.stages, (STAGES - 1) * work.stride), work.length)
    combine(work, _ERROR, len(_NODES), step, work.vector, 0.0, change)
    _solve(work, change)
    return squared_size(work, change)
