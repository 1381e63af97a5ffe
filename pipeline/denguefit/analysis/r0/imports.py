"""Remove the infections that come from outside a model, since R0 leaves them out."""

from dataclasses import replace

import numpy as np
import sympy

from denguefit.analysis.equations import Values, with_flows, without_flows
from denguefit.analysis.r0.disease_free import DiseaseFree, perturbed_values
from denguefit.analysis.structure import uncaused_infections, vanishes
from denguefit.model import Model, evaluate

_NOTHING = sympy.S.Zero


def without_imports(model: Model) -> Model:
    """Return the model without imported infections.

    Imports are the flows that are marked so, and whatever else enters an infected state while nobody is infected. Every
    flow keeps its index, and one that is wholly imported gets the rate 0.
    """
    flows = [replace(flow, rate=_NOTHING) if flow.imported else flow for flow in model.flows]
    suspects = [flow for flow in uncaused_infections(model) if not flow.imported]
    if suspects:
        # Other states can be empty without infection too, such as a reservoir that the infected shed into.
        disease_free = DiseaseFree(
            without_flows(model, [one for one in model.flows if one.imported or one in suspects])
        )
        state = (
            disease_free.start(model.values, 1)[0] if np.isnan(disease_free.baseline).any() else disease_free.baseline
        )
        named = dict(zip(model.states, state, strict=True))
        empty = {sympy.Symbol(name) for name, size in named.items() if size == 0}
        clear = {**perturbed_values(model), **named}
        seeded = clear | {symbol.name: 1e-6 * (state.max() or 1) for symbol in empty}
        flows = [
            replace(one, rate=_local_part(one.rate, empty, clear, seeded)) if one in suspects else one for one in flows
        ]
    return with_flows(model, flows)


def _local_part(node: sympy.Expr, empty: set[sympy.Expr], clear: Values, seeded: Values) -> sympy.Expr:
    """Return the part of a rate that the model's own infected cause.

    That part is β·S·I/N both for β·S·(I + visitors)/N and for (β·I/N + trickle)·S. `empty` are the states that are
    empty without infection. They are 0 in the values `clear`, and slightly above 0 in `seeded`.
    """

    def rise(part: sympy.Expr) -> float:
        before, after = float(evaluate(part, clear)), float(evaluate(part, seeded))
        return (after - before) / (abs(before) + 1e-300)

    if vanishes(node, empty):
        return node
    if node.is_Add:
        return sympy.Add(*(_local_part(term, empty, clear, seeded) for term in node.args))
    rising = [part for part in sympy.Mul.make_args(node) if rise(part) > 0]
    if node.is_Mul and node.could_extract_minus_sign():
        rising = [node] if rise(node) > 0 else []
    elif node.is_Mul and rising:
        factor = max(rising, key=rise)
        return sympy.Mul(*(_local_part(part, empty, clear, seeded) if part == factor else part for part in node.args))
    if not rising:
        return _NOTHING
    if node.is_Pow and rise(node.base) > 0:
        return _local_part(node.base, empty, clear, seeded) ** node.exp
    return node - node.xreplace(dict.fromkeys(empty, _NOTHING))
