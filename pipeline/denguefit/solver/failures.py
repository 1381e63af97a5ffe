"""The explanation of a failed solve, in the terms of the model file."""

import numpy as np

from denguefit.core.errors import SolverError
from denguefit.model import TIME, Model, evaluate
from denguefit.solver.codegen.system import System
from denguefit.solver.steppers.workspace import ADJOINT, BAD_START, TOO_MANY_STEPS, Workspace


def explain(work: Workspace, model: Model, system: System) -> SolverError:
    """Return the error for a workspace whose solve failed. It names the time, and the state or rate at fault."""
    time = abs(work.time)
    when = f"at t = {time:g} {model.time_unit}s"
    state = work.point if work.mode == ADJOINT else work.current_vector()
    states = dict(zip(model.states, state.tolist(), strict=False))
    if work.status == BAD_START:
        name = next(
            (name for name, value in states.items() if not np.isfinite(value)), min(states, key=states.__getitem__)
        )
        return SolverError(
            f"{model.description.place(f'states.{name}')}: the initial value is {states[name]:g}. "
            "Choose values that make it finite and not negative."
        )
    if work.status == TOO_MANY_STEPS:
        return SolverError(
            f"{model.name}: the solver reached its limit of {work.step_limit:,} steps {when}. "
            "Look for a rate that is far too fast or that jumps, or shorten the run."
        )
    values = {**model.values, **states, TIME.name: time}
    values |= {name: value for name, (value,) in model.series_at(np.array([time])).items()}
    values |= zip(system.controls, work.controls[work.interval], strict=True)
    rates = {flow.label: flow.rate for flow in model.flows}
    rates |= {
        f"{model.name}: {name}": integrand for name, integrand in system.integrands.items() if name not in system.levels
    }
    sizes = {label: abs(evaluate(rate, values)) for label, rate in rates.items()}
    for label, size in sizes.items():
        if not np.isfinite(size):
            empty = [
                name for name, value in states.items() if value <= 0 and name in map(str, rates[label].free_symbols)
            ]
            cause = f", where nobody is in {', '.join(empty)}" if empty else ""
            return SolverError(
                f"{label}: the rate is not a number {when}{cause}. "
                "Look for 0/0, or a root or logarithm of a negative number, and change the values or the rate."
            )
    return SolverError(
        f"{model.name}: the solution grows without bound or stops being defined {when}. "
        f"The largest rate there is {max(sizes, key=sizes.__getitem__)}. Check the rates and the values."
    )
