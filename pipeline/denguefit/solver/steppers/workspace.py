"""The memory that the compiled integrator works in."""

from denguefit.core.arrays import Floats, Integers
from denguefit.solver.forcing import Season
from denguefit.solver.native.compiling import Shared, record_at

# The modes say what is being integrated.
FORWARD, SIDE_BY_SIDE, ADJOINT = range(3)
# The statuses say how a solve ended.
SOLVED, NOT_FINITE, STEP_TOO_SMALL, TOO_MANY_STEPS, BAD_START, HISTORY_FULL, STIFF = range(7)

HARMONICS = len(Season.deviations)
STAGES = 7


class Workspace(Shared):
    """The inputs, results and scratch memory of one solve, shared between Python and the compiled code.

    The integrator uses these terms:
    - An interval runs from one of the `edges` to the next. Within it, controls are constant and the drift is linear.
    - A piece is a part of an interval in which the series are constant too.
    - A row is a state, an integral such as that of the reported cases, or a level, in that order. A level is not
      integrated: it is evaluated at each edge, and only `results` holds it.
    - A kernel is a compiled function of one model, and a slot is a value that it reads: see `codegen.system`.
    - Lanes are eight numbers that the processor handles at once. A block holds eight sensitivities, one in each lane.
    - A member is one of the draws that are being solved.

    The layout of the vector that is integrated depends on the mode:
    - FORWARD has the rows, padded to whole lanes, and then the blocks of sensitivities, each rows × lanes.
    - SIDE_BY_SIDE has rows × lanes, with one member in each lane.
    - ADJOINT has an adjoint for each state, and then the gradient's integral for each control. Time runs backward.
    """

    mode: int
    status: int

    # The model
    set_up_kernel: int
    rates_kernel: int
    lanes_kernel: int
    events_kernel: int
    lane_events_kernel: int
    levels_kernel: int
    lane_levels_kernel: int
    level_count: int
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
    series: Floats  # pieces × series
    piece_edges: Floats
    first_pieces: Integers  # for each edge, the piece that starts there
    season_phase: float
    season_frequency: float
    knot_count: int
    knot_times: Floats
    left_knots: Integers  # for each interval, the knot before it, or -1 where there is no drift
    coefficients: Floats  # varying parameters × (harmonics + knots)

    # Discontinuities
    event_count: int
    sign_count: int  # how many of the events' first entries are event functions
    switch_count: int
    first_switch: int  # the slot of the first switch
    events: Floats
    earlier_events: Floats
    d_events: Floats  # blocks × events × lanes

    # Sensitivities
    block_count: int
    active_blocks: Integers  # how many blocks each interval needs, since a knot has no effect before its time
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
    length: int  # the length of the vector with its active sensitivities
    blocks: int  # how many blocks of sensitivities are active now
    interval: int
    time: float
    step: float
    last_error: float  # the logarithm of the last step's squared error norm
    stiff_signs: int  # how many recent checks suggested stiffness
    vector: Floats
    trial: Floats
    base: Floats
    error: Floats
    floors: Floats  # for each row, the size below which it counts as small
    error_floors: Floats  # what the error norm adds to each row's size: see `small_states`
    has_raised_floors: int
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
        """Return the array that holds the solution now.

        The compiled code swaps `vector` and `trial` at each step, and Python's attributes do not follow that.
        """
        return self.vector if self.points_to("vector") == self.vector.ctypes.data else self.trial


workspace_at = record_at(Workspace)
