"""Read from the graph of a model's flows which states are susceptible, and which are people."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components, shortest_path

from denguefit.core.arrays import Floats
from denguefit.model import Flow, Model


def _graph(model: Model) -> Floats:
    """Return the adjacency matrix (states × states), with a 1 where a flow leads from the row to the column."""
    graph = np.zeros((len(model.states), len(model.states)))
    for flow in model.flows:
        if flow.source and flow.target:
            graph[model.states.index(flow.source), model.states.index(flow.target)] = 1
    return graph


def exposed_states(model: Model) -> list[int]:
    """Return the indices of the uninfected states that an infection flow leaves, in people or any other host."""
    sources = {flow.source for flow in model.flows if flow.infection} - set(model.infected)
    return [index for index, name in enumerate(model.states) if name in sources]


def susceptible_origins(model: Model) -> dict[int, list[int]]:
    """Map the index of each infected or recovered state to those of the susceptible states nearest upstream of it."""
    steps = shortest_path(_graph(model), unweighted=True)
    reaches = np.isfinite(steps)
    infected = [model.states.index(name) for name in model.infected]
    exposed = exposed_states(model)

    def follows_infection(state: int) -> bool:
        """Return whether the state is reached through an earlier infection, such as one with another serotype."""
        upstream = [other for other in exposed if reaches[other, state] and not reaches[state, other]]
        return bool(reaches[np.ix_(upstream, infected)].any(axis=0) @ reaches[infected, state])

    susceptible = [state for state in exposed if not follows_infection(state)]
    # Those who are vaccinated are reached from the infected too, but only by way of a susceptible state.
    onward = _graph(model)
    onward[susceptible] = 0
    is_after_infection = np.isfinite(shortest_path(onward, unweighted=True)[infected]).any(axis=0)
    origins = {}
    for state in range(len(model.states)):
        nearest = min(steps[susceptible, state], default=np.inf)
        is_downstream = np.isfinite(nearest) and is_after_infection[state]
        if state not in susceptible and (is_downstream or state in infected):
            origins[state] = [other for other in susceptible if steps[other, state] == nearest < np.inf]
    return origins


def populations(model: Model) -> Floats:
    """Return a population label for each state. States that are joined by flows share a label."""
    return connected_components(_graph(model), directed=False)[1]


def people(model: Model) -> list[int]:
    """Return the indices of the states of the populations in which cases are reported, or [] if that is unclear."""
    labels = dict(zip(model.states, populations(model), strict=True))

    def among(names: Iterable[str | None]) -> set[float]:
        return {labels[name] for name in names if name in labels}

    moving = [*map(sympy.Symbol, (*model.states, *model.controls))]

    @cache
    def moving_part(rate: sympy.Expr) -> sympy.Expr:
        return rate.as_independent(*moving, as_Add=False)[1]

    found: set[float] = set()
    for term in sympy.Add.make_args(moving_part(model.reported)):
        joined = [
            flow
            for flow in model.flows
            if flow.source
            and flow.target
            and moving_part(term) in map(moving_part, (flow.rate, *sympy.Add.make_args(flow.rate)))
        ]
        candidates = among(flow.target for flow in joined) or among(symbol.name for symbol in term.free_symbols)
        if len(candidates) > 1:
            return []
        found |= candidates
    return [index for index, name in enumerate(model.states) if labels[name] in found]


def uncaused_infections(model: Model) -> list[Flow]:
    """Return the flows into the infected states that can run while nobody is infected."""
    infected = {*map(sympy.Symbol, model.infected)}
    entering = [flow for flow in model.flows if flow.target in model.infected and flow.source not in model.infected]
    return [flow for flow in entering if not vanishes(flow.rate, infected)]


def vanishes(node: sympy.Expr, empty: set[sympy.Expr]) -> bool:
    """Return whether the expression is 0 whenever the states `empty` are all 0.

    An exponent is taken to be positive, unless it is written with a minus sign.
    """
    if node.is_Mul:
        return any(vanishes(factor, empty) for factor in node.args)
    if node.is_Pow:
        return vanishes(node.base, empty) and not node.exp.could_extract_minus_sign()
    if node.is_Atom:
        return node in empty or node == 0
    if node.is_Add and all(vanishes(term, empty) for term in node.args):
        return True
    powers = [part for part in node.atoms(sympy.Pow) if vanishes(part, empty)]
    return bool(node.xreplace(dict.fromkeys([*powers, *empty], sympy.S.Zero)) == 0)
