"""Collect the warnings that go with a plan."""

from collections.abc import Sequence

import sympy

from denguefit.analysis.simulation.simulation import negative_states
from denguefit.control.optimize.programmes import reductions
from denguefit.control.strategies import Appraisal
from denguefit.core.messages import Notice, has_sentence
from denguefit.model import Control, Parameter


def limits_key(limits: str) -> str | None:
    """Return the message key that a built-in model's `limits` stands for, or None for a user's own text."""
    key = f"control.limits_{limits}"
    return key if limits.isidentifier() and has_sentence(key) else None


def free_controls(appraisal: Appraisal) -> list[str]:
    """Return the names of the controls whose effort adds nothing to any cost."""
    table = appraisal.strategies.table.set_index("strategy")
    model = appraisal.scenario.model
    costs = sympy.Add(*(control.cost for control in model.controls.values() if control.cost is not None))

    def is_free(control: Control) -> bool:
        if (control.cost is not None or control.weight == 0) and not costs.has(sympy.Symbol(control.name)):
            return True
        own = appraisal.strategies.schedules.get(control.name)
        return bool(own and own.efforts.any() and table["cost"][control.name] == table["cost"].iloc[0])

    return [control.name for control in appraisal.controls if is_free(control)]


def start_notices(appraisal: Appraisal) -> list[Notice]:
    """Say on which day the plan starts, if its months are not those of the calendar."""
    start = appraisal.scenario.start_date
    if not start or start.day == 1:
        return []
    return [Notice("control.starts_mid_month", {"date": start.isoformat()}, warning=False)]


def caveats(appraisal: Appraisal, unaffordable: Sequence[str]) -> list[Notice]:
    """Return the plan's warnings. `unaffordable` names the strategies that the budget ruled out."""
    model = appraisal.model
    table = appraisal.strategies.table
    stated = reductions(model)
    tables = [table, *(one.table for runs in appraisal.compared.values() for one in runs.values())]
    described: dict[str, Control | Parameter] = {**model.controls, **model.parameters}
    # A strength makes up for any parameter that acts only through its control.
    rates = sympy.Tuple(*(flow.rate for flow in model.flows))
    off = {sympy.Symbol(name): sympy.S.Zero for name in stated}
    overruled = {one.name for one in rates.free_symbols - rates.xreplace(off).free_symbols} - stated.keys()
    named = {
        "not_converged": dict.fromkeys(name for one in tables for name in one["strategy"][~one["converged"]]),
        "placeholders": [
            name for name, one in described.items() if one.source == "placeholder" and name not in overruled
        ],
        "borrowed": [
            one.name for one in appraisal.controls if one.name in stated and limits_key(stated[one.name].limits)
        ],
        "borrowed_costs": [one.name for one in appraisal.controls if limits_key(one.costing.limits)],
        "free": free_controls(appraisal),
        "unaffordable": unaffordable,
        "harmful": list(table["strategy"][table["cases_averted"] < 0]),
    }
    notices = [Notice(f"control.{key}", {"names": ", ".join(names)}) for key, names in named.items() if names]
    notices += negative_states(model, *(solution.states for solution in appraisal.strategies.solutions.values()))
    return notices + model.series_notices(appraisal.scenario.start_time + model.objective.horizon)
