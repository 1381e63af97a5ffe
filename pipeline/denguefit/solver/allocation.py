"""The allocation of a workspace for one scenario on one grid of times."""

from collections.abc import Sequence

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.model import TIME, Model
from denguefit.model.dates import DAYS_PER_UNIT
from denguefit.solver.codegen.system import System
from denguefit.solver.native.lanes import LANES, padded
from denguefit.solver.scenario import Scenario
from denguefit.solver.steppers.workspace import HARMONICS, STAGES, Workspace

# A direction is what a sensitivity is taken with respect to: a parameter's name, or a forcing coefficient's place.
Direction = str | tuple[int, int]

STEP_LIMIT = 200_000
# A long run may take more, since following a state through a deep trough takes several steps a day.
_FURTHER_STEPS_PER_DAY = 30


def _zeros(*shape: int) -> Floats:
    """Return zeros that start on a cache line, so that no group of lanes straddles two lines."""
    size = int(np.prod(shape))
    room = np.zeros(size + LANES)
    skip = -room.ctypes.data // 8 % LANES
    return room[skip : skip + size].reshape(shape)


def divided_at(edges: Floats, times: Floats) -> Floats:
    """Return the edges together with those of `times` that lie between them by more than rounding error."""
    times = times[(times > edges[0]) & (times < edges[-1])]
    after = np.searchsorted(edges, times)
    return np.union1d(edges, times[np.minimum(edges[after] - times, times - edges[after - 1]) > 1e-12 * times])


def input_vector(model: Model) -> Floats:
    """Return what the set-up kernel reads: parameters, constants, the series' first values and initial states."""
    fixed_starts = [float(model.initial[state]) if model.initial[state].is_number else 0.0 for state in model.states]
    values = [*(entry.value for entry in model.parameters.values()), *model.constants.values()]
    return np.array([*values, *(first for (first,) in model.series_at(np.zeros(1)).values()), *fixed_starts])


def allocate(
    system: System, scenario: Scenario, edges: Floats, tolerance: float, directions: Sequence[Direction] = ()
) -> Workspace:
    """Return a workspace that is ready to solve the scenario across `edges`, which are model times."""
    model, forcing = scenario.model, scenario.forcing
    states, rows, slots, controls = system.state_count, system.row_count, system.slot_count, len(system.controls)
    intervals, varying, blocks = len(edges) - 1, len(forcing.parameters), padded(len(directions)) // LANES
    inputs, knots = input_vector(model), forcing.drift.knot_times

    left_knots = np.searchsorted(knots, (edges[:-1] + edges[1:]) / 2) - 1
    left_knots[left_knots >= len(knots) - 1] = -1

    pieces = divided_at(edges, model.series_edges(edges[-1]))

    # Steps are chosen from the rates seen so far, so a rate written with t must be evaluated every day.
    uses_time = any(term.has(TIME) for term in (*(flow.rate for flow in model.flows), *system.integrands.values()))
    longest_step = 1 / DAYS_PER_UNIT[model.time_unit] if uses_time else np.inf

    unit_count = padded(states + controls)
    units = np.eye(states + controls, unit_count).reshape(states + controls, -1, LANES).swapaxes(0, 1)
    unit_states, unit_slots = _zeros(len(units), rows, LANES), _zeros(len(units), slots, LANES)
    unit_states[:, :states] = units[:, :states]
    unit_slots[:, varying : varying + controls] = units[:, states:]

    duration = edges[-1] - edges[0]
    further_steps = 3 * (len(pieces) - 1) + 3 * int(duration / longest_step)
    further_steps += int(_FURTHER_STEPS_PER_DAY * duration * DAYS_PER_UNIT[model.time_unit])

    stride = max(padded(rows) + blocks * rows * LANES, unit_count)
    work = Workspace(
        set_up_kernel=system.set_up_address,
        rates_kernel=system.rates_address,
        levels_kernel=system.levels_address,
        level_count=len(system.levels),
        state_count=states,
        row_count=rows,
        slot_count=slots,
        input_count=len(inputs),
        control_count=controls,
        varying_count=varying,
        inputs=inputs,
        has_start_state=scenario.start_state is not None,
        start_state=np.zeros(states) if scenario.start_state is None else np.reshape(scenario.start_state, states),
        interval_count=intervals,
        edges=edges,
        duration=duration,
        controls=np.zeros((intervals, controls)),
        series_count=len(model.series),
        series=np.transpose([*model.series_at((pieces[:-1] + pieces[1:]) / 2).values()]),
        piece_edges=pieces,
        first_pieces=np.searchsorted(pieces, edges),
        events_kernel=system.events_address,
        event_count=system.event_count,
        sign_count=len(system.discontinuities.signs),
        switch_count=len(system.discontinuities.switches),
        first_switch=system.first_switch,
        events=_zeros(system.event_count, LANES),
        earlier_events=_zeros(system.event_count, LANES),
        d_events=_zeros(blocks, system.event_count, LANES),
        season_phase=2 * np.pi * forcing.season.phase,
        season_frequency=2 * np.pi / model.year,
        knot_count=len(knots),
        knot_times=knots,
        left_knots=left_knots,
        coefficients=np.array(forcing.coefficients).reshape(varying, HARMONICS + len(knots)),
        tolerance=tolerance,
        longest_step=longest_step,
        step_limit=STEP_LIMIT + further_steps,
        slots=_zeros(padded(slots)),
        baselines=_zeros(varying, LANES),
        unit_states=unit_states,
        unit_slots=unit_slots,
        jacobian=_zeros(len(units), rows, LANES),
        point=_zeros(states),
        point_rates=_zeros(padded(rows)),
        matrix=_zeros(rows + controls, rows + controls),
        pivots=np.zeros(rows + controls),
    )
    _allocate_vectors(work, stride)
    _seed_sensitivities(work, system, directions)
    return work


def _allocate_vectors(work: Workspace, stride: int) -> None:
    work.stride = stride
    work.vector, work.trial, work.base, work.error, work.floors, work.error_floors = _zeros(6, stride)
    work.stages = _zeros(STAGES, stride)
    work.results = _zeros(work.interval_count + 1, stride)


def _seed_sensitivities(work: Workspace, system: System, directions: Sequence[Direction]) -> None:
    """Give each direction a lane.

    A parameter's seed is its own size, which puts its sensitivities on the scale of the states.
    """
    blocks = work.block_count = padded(len(directions)) // LANES
    work.seeds = _zeros(blocks, work.input_count, LANES)
    work.d_slots = _zeros(blocks, work.slot_count, LANES)
    work.baseline_changes = _zeros(work.varying_count, blocks, LANES)
    work.coefficient_places = np.full(work.coefficients.shape, -1)
    work.active_blocks = np.zeros(work.interval_count, dtype=np.int64)
    for index, direction in enumerate(directions):
        block, lane = divmod(index, LANES)
        first_interval = 0
        if isinstance(direction, str):
            position = system.inputs.index(direction)
            work.seeds[block, position, lane] = abs(work.inputs[position]) or 1.0
        else:
            row, column = direction
            work.coefficient_places[row, column] = (block * work.slot_count + row) * LANES + lane
            if column > HARMONICS:
                first_interval = int(np.searchsorted(work.edges[1:], work.knot_times[column - HARMONICS - 1], "right"))
        work.active_blocks[first_interval:] = block + 1


def allocate_lanes(work: Workspace, system: System) -> None:
    """Make room in a workspace for solving eight draws side by side."""
    work.lanes_kernel, work.lane_events_kernel, work.lane_levels_kernel = system.lanes_addresses
    work.lane_slots = _zeros(work.slot_count, LANES)
    work.lane_coefficients = _zeros(work.coefficients.size, LANES)
    _allocate_vectors(work, work.row_count * LANES)
