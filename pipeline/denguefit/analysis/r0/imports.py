"""A model without the infections that come from outside, which R0 leaves out."""

from dataclasses import replace

import numpy as np
import sympy

from denguefit.analysis.equations import Values, with_flows, without_flows
from denguefit.analysis.r0.disease_free import DiseaseFree, nudged
from denguefit.analysis.structure import uncaused_infections, vanishes
from denguefit.model import Model, evaluate

_NOTHING = sympy.S.Zero


def without_imports(model: Model) -> Model:
    """Imports are the flows marked so, and whatever else flows into an infected state while nobody is infected.

    The flows keep their places. One that is wholly imported has the rate 0.
    """
    flows = [replace(flow, rate=_NOTHING) if flow.imported else flow for flow in model.flows]
    suspects = [flow for flow in uncaused_infections(model) if not flow.imported]
    if suspects:
        # Other states can be empty without infection too, such as a reservoir that the infected shed into.
        rest = DiseaseFree(without_flows(model, [one for one in model.flows if one.imported or one in suspects]))
        state = rest.start(model.values, 1)[0] if np.isnan(rest.baseline).any() else rest.baseline
        named = dict(zip(model.states, state, strict=True))
        empty = {sympy.Symbol(name) for name, size in named.items() if size == 0}
        clear = {**nudged(model), **named}
        seeded = clear | {symbol.name: 1e-6 * (state.max() or 1) for symbol in empty}
        flows = [replace(one, rate=_local(one.rate, empty, clear, seeded)) if one in suspects else one for one in flows]
    return with_flows(model, flows)


def _local(node: sympy.Expr, empty: set[sympy.Expr], clear: Values, seeded: Values) -> sympy.Expr:
    """The part of a rate that the infected cause: β·S·I/N of β·S·(I + visitors)/N, or of (β·I/N + trickle)·S."""

    def rise(part: sympy.Expr) -> float:
        before, after = float(evaluate(part, clear)), float(evaluate(part, seeded))
        return (after - before) / (abs(before) + 1e-300)

    if vanishes(node, empty):
        return node
    if node.is_Add:
        return sympy.Add(*(_local(term, empty, clear, seeded) for term in node.args))
    rising = [part for part in sympy.Mul.make_args(node) if rise(part) > 0]
    if node.is_Mul and node.could_extract_minus_sign():
        rising = [node] if rise(node) > 0 else []
    elif node.is_Mul and rising:
        factor = max(rising, key=rise)
        return sympy.Mul(*(_local(part, empty, clear, seeded) if part == factor else part for part in node.args))
    if not rising:
        return _NOTHING
    if node.is_Pow and rise(node.base) > 0:
        return _local(node.base, empty, clear, seeded) ** node.exp
    return node - node.xreplace(dict.fromkeys(empty, _NOTHING))
