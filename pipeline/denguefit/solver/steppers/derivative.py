"""The right-hand side of the differential equations, and its Jacobian (compiled)."""

import math

from denguefit.core.arrays import Floats
from denguefit.solver.native.compiling import call, compiled, inlined
from denguefit.solver.native.lanes import LANES, exp, load, spread, store
from denguefit.solver.native.pointers import shifted
from denguefit.solver.steppers.workspace import ADJOINT, FORWARD, HARMONICS, SIDE_BY_SIDE, Workspace


@compiled
def vary_parameters(work: Workspace, time: float) -> None:
    """Set each varying parameter's slot to baseline × exp(season + drift), and set that slot's sensitivities."""
    angle = work.season_frequency * time + work.season_phase
    sine, cosine = math.sin(angle), math.cos(angle)
    knot = work.left_knots[work.interval]
    left = right = 0.0
    if knot >= 0:
        right = (time - work.knot_times[knot]) / (work.knot_times[knot + 1] - work.knot_times[knot])
        left = 1.0 - right
    basis = (sine, cosine, 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine, left, right)
    terms = HARMONICS + 2 if knot >= 0 else HARMONICS
    for varying in range(work.varying_count):
        first = varying * (HARMONICS + work.knot_count)
        if work.mode == SIDE_BY_SIDE:
            exponents = spread(0.0)
            for term in range(terms):
                index = first + term + (knot if term >= HARMONICS else 0)
                exponents = exponents + basis[term] * load(work.lane_coefficients, index * LANES)
            store(work.lane_slots, varying * LANES, load(work.baselines, varying * LANES) * exp(exponents))
            continue
        exponent = 0.0
        for term in range(terms):
            exponent += basis[term] * work.coefficients[first + term + (knot if term >= HARMONICS else 0)]
        factor = math.exp(exponent)
        value = work.slots[varying] = work.baselines[varying] * factor
        if work.blocks > 0:
            for block in range(work.blocks):
                changes = load(work.baseline_changes, (varying * work.block_count + block) * LANES)
                store(work.d_slots, (block * work.slot_count + varying) * LANES, factor * changes)
            for term in range(terms):
                place = work.coefficient_places[first + term + (knot if term >= HARMONICS else 0)]
                if place >= 0:
                    work.d_slots[place] = value * basis[term]


@inlined
def unit_blocks(work: Workspace) -> int:
    """Return how many blocks of lanes hold one unit direction for each state and control."""
    return (work.state_count + work.control_count + LANES - 1) // LANES


@compiled
def linearize(work: Workspace, time: float, vector: Floats) -> None:
    """Fill `jacobian` with the derivative of each row's rate with respect to each state and control.

    Its shape is blocks × rows × lanes. An adjoint solve ignores `vector`, and interpolates the forward solution.
    """
    states = vector
    if work.mode == ADJOINT:
        # The states come from cubic Hermite interpolation between the ends of the forward step.
        time, step, count, states = -time, work.history_step, work.state_count, work.point
        span = step[2] - step[1]
        along = (time - step[1]) / span
        for row in range(count):
            start, end = step[3 + row], step[3 + count + row]
            bend = (1.0 - along) * (span * step[3 + 2 * count + row] - end + start)
            bend -= along * (span * step[3 + 3 * count + row] - end + start)
            states[row] = start + along * (end - start + (1.0 - along) * bend)
            # Where an infection dies out the cubic may dip below zero, which has no root or logarithm.
            if states[row] < 0.0 <= start and end >= 0.0:
                states[row] = start if start < end else end
    if work.varying_count > 0:
        vary_parameters(work, time)
    values = (time, states, work.slots, work.point_rates)
    call(work.rates_kernel, values + (unit_blocks(work), work.unit_states, work.unit_slots, work.jacobian))


@compiled
def _adjoint_derivative(work: Workspace, time: float, adjoints: Floats, out: Floats) -> None:
    """Write the gradient of the Hamiltonian, with respect to the states and then the controls, to `out`."""
    linearize(work, time, adjoints)
    for block in range(unit_blocks(work)):
        derivatives = shifted(work.jacobian, block * work.row_count * LANES)
        total = spread(0.0)
        for row in range(work.row_count):
            weight = adjoints[row] if row < work.state_count else work.integral_weights[row]
            total = total + weight * load(derivatives, row * LANES)
        store(out, block * LANES, total)


@inlined
def derivative(work: Workspace, time: float, vector: Floats, out: Floats) -> None:
    """Write the rate of change of `vector` at `time` to `out`, in whichever mode the workspace is."""
    if work.mode == ADJOINT:
        _adjoint_derivative(work, time, vector, out)
        return
    if work.varying_count > 0:
        vary_parameters(work, time)
    kernel, slots = (work.rates_kernel, work.slots) if work.mode == FORWARD else (work.lanes_kernel, work.lane_slots)
    head = work.head
    call(kernel, (time, vector, slots, out, work.blocks, shifted(vector, head), work.d_slots, shifted(out, head)))
