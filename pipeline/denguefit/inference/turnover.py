"""How many cases a population can give, where people may be infected again or be replaced."""

from collections.abc import Mapping

import numpy as np
import sympy
from scipy.sparse.csgraph import shortest_path

from denguefit.analysis.structure import people
from denguefit.model import Model, evaluate


def most_cases(model: Model, months: float) -> float:
    """Return the most cases that the model's population could give in that many months, births included."""
    values = {**model.values, **dict(zip(model.states, model.initial_state(), strict=True))}
    humans = [model.states[place] for place in people(model)]
    present = sum(values[name] for name in humans)
    change = evaluate(sympy.Add(*(model.derivatives[name] for name in humans)), values)
    growth = max(change / present, 0) * months * model.year / 12 if present > 0 else 0
    return model.constants["population"] * np.exp(min(growth, 50)) * (1 + months / months_between_infections(model))


def months_between_infections(model: Model) -> float:
    """Return the shortest time from an infection back to the state that it came from, over the fitted values' bounds.

    Each flow on the way takes one over its rate per head. A death is followed at once by a birth, where there are any.
    """
    fitted = {name: entry.bounds or (0, np.inf) for name, entry in model.parameters.items() if entry.fit}
    ends = [{name: min(bounds[side], 1e6) for name, bounds in fitted.items()} for side in (0, 1)]
    return 12 / model.year * min(_quickest_round(model, {**model.values, **values}) for values in [{}, *ends])


def _quickest_round(model: Model, values: Mapping[str, float]) -> float:
    places = {name: place for place, name in enumerate([*model.states, None])}
    humans = {None, *(model.states[place] for place in people(model) or range(len(model.states)))}
    flows = [flow for flow in model.flows if {flow.source, flow.target} <= humans]
    values = {**values, **dict(zip(model.states, model.initial_state() + 1e-9, strict=True))}
    rates = np.zeros((len(places), len(places)))
    for flow in flows:
        if not flow.infection:
            rate = evaluate(flow.rate.diff(sympy.Symbol(flow.source)), values) if flow.source else 1e6
            rates[places[flow.source], places[flow.target]] += rate if rate > 0 else 0
    times = shortest_path(np.divide(1, rates, out=np.zeros_like(rates), where=rates > 0).clip(0, 1e300))
    return min((times[places[flow.target], places[flow.source]] for flow in flows if flow.infection), default=np.inf)
