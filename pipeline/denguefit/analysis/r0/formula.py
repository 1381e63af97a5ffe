"""Derive a formula for R0, where a short one exists.

Computer algebra can take unbounded time, so every step gives up once its expression grows too large. The result is
checked against the numerical R0.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from denguefit.analysis.r0.next_generation import generations_of, r0, r0_samples
from denguefit.core.cache import cache_key, remembered, source_digest
from denguefit.core.errors import InputError
from denguefit.core.presentation.notation import latex
from denguefit.model import TIME, Model, evaluate
from denguefit.model.functions import Maximum
from denguefit.model.parsing import Parsed, parse

_NODES = 1_500
_TERMS_TO_FACTOR = 150
_SYMBOLS_TO_FACTOR = 12
_CHARACTERS = 900
Substitutions = dict[sympy.Expr, sympy.Expr]


class _NoFormula(ArithmeticError):
    """The derivation gave up, because an expression grew too large or has no closed form."""


def r0_formula(model: Model) -> tuple[str, str] | None:
    """Return the formula for R0 as plain text and as LaTeX, or None if no short one agrees with the number."""
    if np.isnan(r0(model)):
        return None
    key = cache_key(
        "r0", model.fingerprint, model.initial, source_digest("analysis/**/*.py", "core/presentation/notation.py")
    )
    stored = remembered(key, lambda: _derive(model))
    # Other values can bring another disease-free state, and so another formula.
    found = stored if stored and _agrees_with_number(model, stored[0]) else _derive(model)
    return (found[0], found[1]) if found and _agrees_with_number(model, found[0]) else None


def _derive(model: Model) -> list[str] | None:
    """Derive the formula, and return its text and LaTeX, or None."""
    try:
        formula = _spectral_radius(_next_generation(model), model)
    except _NoFormula:
        return None
    text = sympy.sstr(formula).replace("**", "^")
    return [text, latex(formula)] if len(text) <= _CHARACTERS else None


def _agrees_with_number(model: Model, text: str) -> bool:
    """Return whether the formula gives R0 at the model's values, and also nearby, to rule out chance."""
    names = {"pi": Parsed(sympy.pi)} | {name: Parsed(sympy.Symbol(name)) for name in model.values}
    try:
        formula = parse(text, names, "R0").expression
    except InputError:
        return False
    random = np.random.default_rng(0)
    samples = {name: model.values[name] * np.array([1, *random.uniform(0.999, 1, 2)]) for name in model.parameters}
    numbers = r0_samples(model, samples) if samples else r0(model)
    return bool(np.allclose(evaluate(formula, {**model.values, **samples}), numbers, rtol=1e-7, atol=0))


def _bounded(expression: sympy.Expr) -> sympy.Expr:
    """Return the expression unchanged, or give up if it is too large or undefined."""
    for count, node in enumerate(sympy.preorder_traversal(expression)):
        if count > _NODES or node in (sympy.nan, sympy.zoo):
            raise _NoFormula
    return expression


def _expanded_terms(node: sympy.Expr) -> tuple[float, float]:
    """Return upper bounds on the number of terms in the numerator and the denominator of the expanded fraction."""
    if node.is_Pow and node.exp.is_Integer:
        sizes = [
            min(size, 1e3) ** min(abs(int(node.exp)), 20) + abs(int(node.exp)) - 1
            for size in _expanded_terms(node.base)
        ]
        return (sizes[0], sizes[1]) if node.exp > 0 else (sizes[1], sizes[0])
    if not (node.is_Add or node.is_Mul):
        return 1, 1
    parts = [_expanded_terms(part) for part in node.args]
    below = min(math.prod(part[1] for part in parts), 1e9)
    above = sum(top * below / bottom for top, bottom in parts) if node.is_Add else math.prod(top for top, _ in parts)
    return min(above, 1e9), below


def _factored(expression: sympy.Expr) -> sympy.Expr:
    """Return the expression factored, if it is small enough for that to be quick, and otherwise unchanged."""
    if _bounded(expression).is_Mul:
        return sympy.Mul(*map(_factored, expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return _factored(expression.base) ** expression.exp
    if not expression.is_Add or max(_expanded_terms(expression)) > _TERMS_TO_FACTOR:
        return expression
    opaque = [part for part in expression.atoms(sympy.Function, sympy.Pow) if not (part.is_Pow and part.exp.is_Integer)]
    masks = {part: sympy.Dummy() for part in sorted(opaque, key=str)}
    masked = expression.xreplace(masks)
    if len(masked.free_symbols) > _SYMBOLS_TO_FACTOR:
        return expression
    return sympy.factor(masked).xreplace({mask: part for part, mask in masks.items()})


def _eliminate(rows: list[list[sympy.Expr]]) -> list[list[sympy.Expr]]:
    """Solve a square linear system by Gauss–Jordan elimination. Its right-hand sides are appended as columns."""
    size = len(rows)
    for column in range(size):
        pivot = next((row for row in range(column, size) if rows[row][column] != 0), None)
        if pivot is None:
            raise _NoFormula
        rows[column], rows[pivot] = rows[pivot], rows[column]
        top = rows[column] = [_bounded(entry / rows[column][column]) for entry in rows[column]]
        for index, row in enumerate(rows):
            if index != column and row[column] != 0:
                rows[index] = [_bounded(entry - row[column] * above) for entry, above in zip(row, top, strict=True)]
    return [row[size:] for row in rows]


def _disease_free_formulas(model: Model, off: Substitutions) -> Substitutions:
    """Return a formula for each state at the disease-free equilibrium. `off` sets the controls and the time to 0."""
    disease_free = generations_of(model).disease_free
    solver = disease_free.variant.solver
    symbols = [sympy.Symbol(name) for name in model.states]
    initial: Substitutions = {}
    for name, expression in model.initial.items():
        initial[sympy.Symbol(name)] = _bounded(expression.xreplace(initial))
    start = [sympy.S.Zero if index in disease_free.origins else initial[symbol] for index, symbol in enumerate(symbols)]
    for index, origins in disease_free.origins.items():
        for origin in origins:
            share = initial[symbols[origin]] / sum(initial[symbols[other]] for other in origins)
            start[origin] += initial[symbols[index]] * (share if len(origins) > 1 else 1)
    known: Substitutions = {
        symbol: sympy.S.Zero for index, symbol in enumerate(symbols) if index not in disease_free.moving
    }
    equations = [solver.model.derivatives[model.states[index]].xreplace(off | known) for index in disease_free.moving]
    for place, weights in zip(solver.replaced, solver.totals, strict=True):
        gaps = (symbols[index] - start[index] for index in disease_free.moving)
        equations[place] = sympy.Add(*(sympy.Rational(f"{w:.12g}") * gap for w, gap in zip(weights, gaps, strict=True)))
    waiting = dict(zip((symbols[index] for index in disease_free.moving), equations, strict=True))
    while waiting:
        waiting = {symbol: _bounded(equation.xreplace(known)) for symbol, equation in waiting.items()}
        alone = next(
            (key for key, equation in waiting.items() if equation.free_symbols & waiting.keys() == {key}), None
        )
        if alone is None:
            return known | _linear_solution(waiting)
        known[alone] = _root(waiting.pop(alone), alone, disease_free.baseline[symbols.index(alone)], model)
    return known


def _linear_solution(equations: Substitutions) -> Substitutions:
    """Solve equations that are linear in their unknowns. Each unknown maps to an expression that must be 0."""
    zero = dict.fromkeys(equations, sympy.S.Zero)
    rows = [
        [*(equation.diff(symbol) for symbol in equations), -equation.xreplace(zero)] for equation in equations.values()
    ]
    if any(entry.has(*equations) for row in rows for entry in row):
        raise _NoFormula
    return {symbol: _factored(row[0]) for symbol, row in zip(equations, _eliminate(rows), strict=True)}


def _root(equation: sympy.Expr, symbol: sympy.Expr, number: float, model: Model) -> sympy.Expr:
    """Return the formula of the root whose value is `number`, if it comes from a factor linear in the symbol."""
    for factor in sympy.Mul.make_args(_factored(equation)):
        if factor.has(symbol) and not factor.diff(symbol).has(symbol):
            root = _linear_solution({symbol: factor})[symbol]
            if np.isclose(evaluate(root, model.values), number, rtol=1e-7, atol=0):
                return root
    raise _NoFormula


def _next_generation(model: Model) -> sympy.Matrix:
    """Return the symbolic next-generation matrix F·V⁻¹, among the states that new infections enter."""
    generations = generations_of(model)
    off: Substitutions = {sympy.Symbol(name): sympy.S.Zero for name in (*model.controls, TIME.name)}
    known = off | _disease_free_formulas(model, off)
    places = {index: place for place, index in enumerate(generations.carriers)}
    new, transitions = sympy.zeros(len(places)), sympy.zeros(len(places))
    for (flow, column), derivative in generations.equations.flow_derivatives.items():
        for row in places if column in places else ():
            sign = int(generations.equations.stoichiometry[row, flow])
            if sign > 0 and model.flows[flow].infection:
                new[places[row], places[column]] += derivative.xreplace(known)
            elif sign:
                transitions[places[row], places[column]] -= sign * derivative.xreplace(known)
    unit = sympy.eye(len(places))[:, generations.entries]
    residence_times = sympy.Matrix(_eliminate(transitions.applyfunc(_factored).row_join(unit).tolist()))
    return (
        (new[generations.entries, :].applyfunc(_factored) * residence_times).applyfunc(_factored)
        if places
        else sympy.zeros(1)
    )


def _spectral_radius(matrix: sympy.Matrix, model: Model) -> sympy.Expr:
    """Return a formula for the matrix's spectral radius.

    One exists for a reducible matrix whose blocks have one, a single cycle, a bipartite (host and vector) matrix, a
    matrix whose radius is its trace, and any 2 × 2 matrix.
    """
    size = matrix.rows
    if size <= 1:
        return sum(matrix, sympy.S.Zero)
    linked = np.array([[entry != 0 for entry in row] for row in matrix.tolist()])
    count, labels = connected_components(linked, connection="strong")
    if count > 1:
        blocks = [np.flatnonzero(labels == label).tolist() for label in range(count)]
        radii = [_spectral_radius(matrix[block, block], model) for block in blocks]
        return reduce(Maximum, [radius for radius in radii if radius != 0] or [sympy.S.Zero])
    if linked.sum() == size:
        return _root_of(sympy.Mul(*(entry for entry in matrix if entry != 0)), size)
    for hosts, vectors in _bipartition(linked):
        return _root_of(
            _spectral_radius((matrix[hosts, vectors] * matrix[vectors, hosts]).applyfunc(_factored), model), 2
        )
    numbers = np.array([[evaluate(entry, model.values) for entry in row] for row in matrix.tolist()])
    if np.isclose(np.abs(np.linalg.eigvals(numbers)).max(), np.trace(numbers), rtol=1e-11):
        return _factored(matrix.trace())
    if size > 2:
        raise _NoFormula
    gap = _factored(matrix[0, 0] - matrix[1, 1])
    return _bounded(_factored(matrix.trace()) / 2 + _root_of(gap**2 / 4 + matrix[0, 1] * matrix[1, 0], 2))


def _root_of(expression: sympy.Expr, degree: int) -> sympy.Expr:
    return sympy.Pow(_bounded(expression), sympy.Rational(1, degree), evaluate=False)


def _bipartition(linked: np.ndarray) -> Sequence[tuple[list[int], list[int]]]:
    """Return a list with the pair of sides of a bipartite graph, the smaller first, or [] for any other graph."""
    count, sides = connected_components(linked @ linked, connection="strong")
    first, second = sorted((np.flatnonzero(sides == side).tolist() for side in (0, 1)), key=len)
    return [(first, second)] if count == 2 else []
