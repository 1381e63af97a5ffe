"""Compute the rank of Kalman's controllability matrix in exact arithmetic, so that scaling cannot mislead it."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import sympy

from denguefit.analysis.equations import equations_of
from denguefit.model import TIME, evaluate
from denguefit.solver import Scenario

# The rank modulo a large prime is the true rank, unless the prime happens to divide every largest minor.
_PRIME = 2**61 - 1


def controllability_rank(scenario: Scenario) -> int | None:
    """Return the rank of [B, AB, A²B, …], or None if the model has no controls or no finite Jacobian.

    A and B are the Jacobians with respect to the states and the controls, at the start and with the controls off.
    """
    model = scenario.model
    equations = equations_of(scenario.model)
    if not model.controls:
        return None
    known = {sympy.Symbol(name): Fraction(repr(float(value))) for name, value in model.values.items()}
    count = len(model.states)
    derivatives = np.zeros((len(model.flows), count + len(model.controls)), dtype=object)
    try:
        for name, expression in model.initial.items():
            given = None if scenario.start_state is None else scenario.start_state[model.states.index(name)]
            known[sympy.Symbol(name)] = _exact(expression, dict(known)) if given is None else Fraction(given)
        known[TIME] = Fraction(scenario.start_time)
        expressions = dict(equations.flow_derivatives)
        for column, control in enumerate(map(sympy.Symbol, model.controls), count):
            expressions |= {(row, column): flow.rate.diff(control) for row, flow in enumerate(model.flows)}
        for place, expression in expressions.items():
            value = _exact(expression, known)
            derivatives[place] = value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME
    except (ArithmeticError, ValueError):
        return None
    jacobians = equations.stoichiometry.astype(int).astype(object) @ derivatives
    basis: dict[int, np.ndarray] = {}
    waiting = list(jacobians[:, count:].T)
    while waiting:
        vector = waiting.pop() % _PRIME
        for pivot, row in basis.items():
            vector = (vector - vector[pivot] * row) % _PRIME
        for pivot in np.flatnonzero(vector)[:1]:
            basis[pivot] = vector * pow(vector[pivot], -1, _PRIME) % _PRIME
            waiting.append(jacobians[:, :count] @ basis[pivot])
    return len(basis)


def _exact(node: sympy.Expr, known: dict[sympy.Expr, Fraction]) -> Fraction:
    """Evaluate an expression as a fraction, and add the result to `known`. Only irrational functions are rounded."""
    if node not in known:
        parts = [_exact(part, known) for part in node.args]
        if node.is_Rational:
            value = Fraction(node.p, node.q)
        elif node.is_Add or node.is_Mul:
            value = Fraction(sum(parts) if node.is_Add else math.prod(parts))
        elif node.is_Pow and node.exp.is_Integer and abs(node.exp) <= 4:
            value = parts[0] ** int(node.exp)
        else:
            values: Mapping[str, float] = {symbol.name: float(known[symbol]) for symbol in node.free_symbols}
            value = Fraction(evaluate(node, values))
        known[node] = value
    return known[node]
