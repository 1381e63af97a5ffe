"""Typeset the model's equations and the conditions of Pontryagin's principle in LaTeX."""

from collections.abc import Sequence

import sympy

from denguefit.core.cache import cache_key, remembered, source_digest
from denguefit.core.errors import InputError
from denguefit.core.presentation.notation import latex, symbol
from denguefit.model import CASES, Model, build_model, evaluate

# An equation is a list of pieces, so that a page can break the line between them.
Equation = list[str]
_LONGEST_TERM = 1_500
_WRITTEN_OUT = 30  # A rate with at most this many nodes is shown in place of its name.


def typeset_equations(model: Model) -> dict[str, list[Equation]]:
    """Return lists of equations under the keys "model", "definitions", "adjoints" and "controls"."""
    key = cache_key(
        "equations",
        model.fingerprint,
        [bool(one.minimum) for one in model.controls.values()],
        str(model.objective.final),
        source_digest("analysis/analyze/typeset.py", "core/presentation/notation.py"),
    )
    return remembered(key, lambda: _Typesetter(in_own_terms(model)).all_equations(model))


def in_own_terms(model: Model) -> Model:
    """Return the model with each definition that only combines parameters turned into a parameter.

    Formulas that are derived from the result keep such a definition's name, and do not expand it.
    """
    fixed = {*map(sympy.Symbol, (*model.parameters, *model.constants))}
    values = {
        name: float(evaluate(expression, model.values))
        for name, expression in model.definitions.items()
        if expression.free_symbols <= fixed
        and any(symbol.name in model.parameters for symbol in expression.free_symbols)
    }
    try:
        held = build_model(model.description.with_settings(values), model.constants) if values else model
    except InputError:
        return model
    return held.with_values({name: entry.value for name, entry in model.parameters.items()})


def _sum(left: str, terms: Sequence[str]) -> Equation:
    signed = [term if term.startswith("-") else f"+ {term}" for term in terms] or ["0"]
    return [f"{left} =", signed[0].removeprefix("+ "), *signed[1:]]


def _size(expression: sympy.Expr) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))


def _is_shorthand(name: str, expression: sympy.Expr, moving: set[sympy.Symbol]) -> bool:
    """Return whether a definition is only a word for a short rate, such as to_v, which reads better written out."""
    is_word = symbol(name).startswith(r"\mathrm")
    return is_word and bool(expression.free_symbols & moving) and _size(expression) <= _WRITTEN_OUT


class _Typesetter:
    """A writer of one model's equations. `used` collects the definitions that they mention by name."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.used: set[str] = set()
        self.series = {
            sympy.Symbol(name): sympy.Symbol(rf"{{{symbol(name)}\!\left(t\right)}}") for name in model.series
        }
        moving = {*map(sympy.Symbol, (*model.states, *model.controls))}
        self.names = {
            expression: sympy.Symbol(name)
            for name, expression in model.definitions.items()
            if expression.args and not expression.is_number and not _is_shorthand(name, expression, moving)
        }
        # A product is taken apart when it joins another, so it is looked for among the factors.
        self.products = sorted((part for part in self.names if part.is_Mul), key=lambda part: -len(part.args))

    def abbreviated(self, node: sympy.Expr, whole: bool = True) -> sympy.Expr:
        """Return the expression with the names of definitions in place of what they stand for.

        Unless `whole` is set, only its parts are replaced, as is needed to write out a definition itself.
        """
        if whole and node in self.names:
            self.used.add(self.names[node].name)
            return self.names[node]
        for product in self.products if node.is_Mul else ():
            if len(product.args) > 2 and set(product.args) < set(node.args):
                rest = sympy.Mul(*(part for part in node.args if part not in product.args))
                return self.abbreviated(product) * self.abbreviated(rest)
        return node.func(*map(self.abbreviated, node.args)) if node.args else node

    def term(self, expression: sympy.Expr, factor: str = "", whole: bool = True) -> str:
        """Return the LaTeX of `factor` times the expression, with any minus sign in front."""
        if _size(expression) > _LONGEST_TERM:
            return r"\cdots"
        abbreviated = self.abbreviated(expression, whole).xreplace(self.series)
        sign = "- " if abbreviated.could_extract_minus_sign() and not abbreviated.is_Add else ""
        abbreviated = -abbreviated if sign else abbreviated
        body = rf"\left({latex(abbreviated)}\right)" if abbreviated.is_Add and factor else latex(abbreviated)
        return sign + (factor if factor and abbreviated == 1 else f"{factor} {body}".strip())

    def hamiltonian_terms(self, name: str) -> list[str]:
        """Return the terms of −∂H/∂name, where H is the Hamiltonian without its quadratic cost of effort."""
        along = sympy.Symbol(name)
        burden = -self.model.objective.burden.diff(along)
        terms = [self.term(part) for part in sympy.Add.make_args(burden) if part != 0]
        for flow in self.model.flows:
            derivative = flow.rate.diff(along)
            ends = [rf"\psi_{{{symbol(state)}}}" for state in (flow.source, flow.target) if state]
            factor = ends[0] if len(ends) == 1 else rf"\left({ends[0]} - {ends[1]}\right)"
            terms += [
                self.term(part if flow.source else -part, factor)
                for part in sympy.Add.make_args(derivative)
                if part != 0
            ]
        return terms

    def control(self, name: str) -> list[Equation]:
        """Return the equations of a control's switching function and of its optimal effort."""
        own = symbol(name)
        along = sympy.Symbol(name)
        switching = rf"\Phi_{{{own}}}"
        least = rf"{{{own}}}^{{\min}}" if self.model.controls[name].minimum else "0"
        clipped = rf"\min\left({{{own}}}^{{\max}}, \max\left({least}, \frac{{{switching}}}{{w_{{{own}}}}}\right)\right)"
        return [_sum(switching, self.hamiltonian_terms(along.name)), [f"{own}^{{*}} =", clipped]]

    def all_equations(self, original: Model) -> dict[str, list[Equation]]:
        model = self.model
        equations = dict[str, list[Equation]]()
        equations["model"] = [
            _sum(
                rf"\frac{{d {symbol(state)}}}{{dt}}",
                [
                    self.term(flow.rate) if flow.target == state else self.term(flow.rate, "-").replace("- -", "+", 1)
                    for flow in model.flows
                    if state in (flow.source, flow.target)
                ],
            )
            for state in model.states
        ]
        observed = {
            name: one.expression for name, one in model.observables.items() if name == CASES or not one.is_optional
        }
        for name, expression in observed.items():
            left = r"\mathrm{reported}" if name == CASES else rf"\mathrm{{observed}}\ {symbol(name)}"
            equations["model"].append(_sum(left, [self.term(expression)]))
        states = model.states if model.controls else ()
        equations["adjoints"] = [
            _sum(rf"\frac{{d \psi_{{{symbol(state)}}}}}{{dt}}", self.hamiltonian_terms(state)) for state in states
        ]
        if states and (final := model.objective.final) is not None:
            equations["adjoints"] += [
                _sum(rf"\psi_{{{symbol(state)}}}\left(T\right)", [self.term(derivative)])
                for state in states
                if (derivative := sympy.S(final).diff(sympy.Symbol(state))) != 0
            ]
        equations["controls"] = [equation for name in model.controls for equation in self.control(name)]
        written: dict[str, Equation] = {}
        beneath = _Typesetter(original)
        mentioned = {
            part.name for rate in (*model.derivatives.values(), *observed.values()) for part in rate.free_symbols
        }
        beneath.used = mentioned & original.definitions.keys()
        while missing := (self.used | beneath.used) - written.keys():
            name = min(missing)
            own = self if name in model.definitions else beneath
            written[name] = _sum(symbol(name), [own.term(own.model.definitions[name], whole=False)])
        equations["definitions"] = [written[name] for name in original.definitions if name in written]
        return equations
