"""The memory that the compiled integrator works in."""

from denguefit.core.arrays import Floats, Integers
from denguefit.solver.forcing import Season
from denguefit.solver.native.compiling import Shared, record_at

# What is being integrated.
FORWARD, SIDE_BY_SIDE, ADJOINT = range(3)
# How it ended.
SOLVED, NOT_FINITE, STEP_TOO_SMALL, TOO_MANY_STEPS, BAD_START, HISTORY_FULL, STIFF = range(7)

HARMONICS = len(Season.deviations)
STAGES = 7


class Workspace(Shared):
    """Time is cut into intervals, within which controls and series are constant and the drift is a line.

    The vector being integrated is, by mode:
    - FORWARD: the rows, padded to whole lanes; then blocks of sensitivities, each rows × lanes.
    - SIDE_BY_SIDE: rows × lanes, one ensemble member to a lane.
    - ADJOINT: an adjoint for each state, then the gradient's integral for each control. Time runs backward.
    """

    mode: int
    status: int

    # The model
    set_up_kernel: int
    rates_kernel: int
    lanes_kernel: int
    marks_kernel: int
    lane_marks_kernel: int
    state_count: int
    row_count: int
    slot_count: int
    input_count: int
    control_count: int
    varying_count: int
    inputs: Floats
    has_start_state: int
    start_state: Floats

    # Time
    first_interval: int
    interval_count: int
    edges: Floats
    duration: float
    controls: Floats  # intervals × controls
    series_count: int
    series: Floats  # intervals × series
    season_phase: float
    season_frequency: float
    knot_count: int
    knot_times: Floats
    left_knots: Integers  # for each interval, the knot before it, or -1 where there is no drift
    coefficients: Floats  # varying parameters × (harmonics + knots)

    # Discontinuities
    mark_count: int
    sign_count: int
    switch_count: int
    first_switch: int  # its slot
    marks: Floats
    earlier_marks: Floats
    d_marks: Floats  # blocks × marks × lanes

    # Sensitivities
    block_count: int
    active_blocks: Integers  # for each interval: a knot has no effect before its time
    seeds: Floats  # blocks × inputs × lanes
    coefficient_places: Integers  # where in `d_slots` each coefficient's direction lies
    baseline_changes: Floats  # varying parameters × blocks × lanes

    # Ensembles
    member_count: int
    member_inputs: Floats
    member_start_states: Floats
    member_coefficients: Floats
    member_results: Floats  # members × edges × rows
    member_statuses: Integers
    lane_coefficients: Floats
    lane_slots: Floats

    # Adjoints
    integral_weights: Floats  # by row
    final_adjoints: Floats  # by state
    history: Floats  # for each forward step: interval, start, end, then states and rates at both ends
    history_room: int
    history_count: int
    history_step: Floats
    gradient: Floats  # intervals × controls

    # Accuracy
    tolerance: float
    longest_step: float
    step_limit: int
    start_stiff: int
    is_stiff: int
    step_count: int

    # Scratch
    stride: int  # the room for one vector
    head: int  # the length of the vector without its sensitivities
    length: int
    blocks: int
    interval: int
    time: float
    step: float
    last_error: float
    stiff_signs: int
    vector: Floats
    trial: Floats
    base: Floats
    error: Floats
    floors: Floats
    stages: Floats
    slots: Floats
    baselines: Floats
    d_slots: Floats
    unit_states: Floats  # directions along each state, then each control
    unit_slots: Floats
    jacobian: Floats
    point: Floats
    point_rates: Floats
    matrix: Floats
    pivots: Integers
    results: Floats  # edges × stride; integrals start again from zero at each edge

    def current_vector(self) -> Floats:
        """The compiled code swaps `vector` and `trial` at each step, which Python's names do not follow."""
        return self.vector if self.points_to("vector") == self.vector.ctypes.data else self.trial


workspace_at = record_at(Workspace)
