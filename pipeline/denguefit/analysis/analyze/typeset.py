"""The model's equations and Pontryagin's conditions, in LaTeX."""

from collections.abc import Sequence

import sympy

from denguefit.core.cache import cache_key, remembered, source_digest
from denguefit.core.errors import InputError
from denguefit.core.presentation.notation import latex, symbol
from denguefit.model import Model, build_model, evaluate

# An equation is a list of pieces, so that a page can break the line between them.
Equation = list[str]
_LONGEST_TERM = 1_500
_WRITTEN_OUT = 30  # the most nodes in a rate that is shown in place of its name


def typeset_equations(model: Model) -> dict[str, list[Equation]]:
    """Under "model", "definitions", "adjoints" and "controls"."""
    key = cache_key(
        "equations",
        model.fingerprint,
        [bool(one.minimum) for one in model.controls.values()],
        str(model.objective.final),
        source_digest("analysis/analyze/typeset.py", "core/presentation/notation.py"),
    )
    return remembered(key, lambda: _Typesetter(in_own_terms(model)).everything(model))


def in_own_terms(model: Model) -> Model:
    """With the definitions that only combine parameters made parameters, so that formulas keep their names."""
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
    """A word, such as to_v, that only spares a file's author from repeating a short rate."""
    is_word = symbol(name).startswith(r"\mathrm")
    return is_word and bool(expression.free_symbols & moving) and _size(expression) <= _WRITTEN_OUT


class _Typesetter:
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

    def short(self, node: sympy.Expr, whole: bool = True) -> sympy.Expr:
        """With definitions put back in place of what they stand for."""
        if whole and node in self.names:
            self.used.add(self.names[node].name)
            return self.names[node]
        for product in self.products if node.is_Mul else ():
            if len(product.args) > 2 and set(product.args) < set(node.args):
                rest = sympy.Mul(*(part for part in node.args if part not in product.args))
                return self.short(product) * self.short(rest)
        return node.func(*map(self.short, node.args)) if node.args else node

    def term(self, expression: sympy.Expr, factor: str = "", whole: bool = True) -> str:
        if _size(expression) > _LONGEST_TERM:
            return r"\cdots"
        short = self.short(expression, whole).xreplace(self.series)
        sign = "- " if short.could_extract_minus_sign() and not short.is_Add else ""
        short = -short if sign else short
        body = rf"\left({latex(short)}\right)" if short.is_Add and factor else latex(short)
        return sign + (factor if factor and short == 1 else f"{factor} {body}".strip())

    def slope_terms(self, name: str) -> list[str]:
        """Those of −∂H/∂name, the weights' own term aside."""
        along = sympy.Symbol(name)
        burden = -self.model.objective.burden.diff(along)
        terms = [self.term(part) for part in sympy.Add.make_args(burden) if part != 0]
        for flow in self.model.flows:
            slope = flow.rate.diff(along)
            ends = [rf"\psi_{{{symbol(state)}}}" for state in (flow.source, flow.target) if state]
            factor = ends[0] if len(ends) == 1 else rf"\left({ends[0]} - {ends[1]}\right)"
            terms += [
                self.term(part if flow.source else -part, factor) for part in sympy.Add.make_args(slope) if part != 0
            ]
        return terms

    def control(self, name: str) -> list[Equation]:
        own, along = symbol(name), sympy.Symbol(name)
        pull = rf"\Phi_{{{own}}}"
        least = rf"{{{own}}}^{{\min}}" if self.model.controls[name].minimum else "0"
        clipped = rf"\min\left({{{own}}}^{{\max}}, \max\left({least}, \frac{{{pull}}}{{w_{{{own}}}}}\right)\right)"
        return [_sum(pull, self.slope_terms(along.name)), [f"{own}^{{*}} =", clipped]]

    def everything(self, original: Model) -> dict[str, list[Equation]]:
        model, equations = self.model, dict[str, list[Equation]]()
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
        equations["model"].append(_sum(r"\mathrm{reported}", [self.term(model.reported)]))
        states = model.states if model.controls else ()
        equations["adjoints"] = [
            _sum(rf"\frac{{d \psi_{{{symbol(state)}}}}}{{dt}}", self.slope_terms(state)) for state in states
        ]
        if states and (final := model.objective.final) is not None:
            equations["adjoints"] += [
                _sum(rf"\psi_{{{symbol(state)}}}\left(T\right)", [self.term(slope)])
                for state in states
                if (slope := sympy.S(final).diff(sympy.Symbol(state))) != 0
            ]
        equations["controls"] = [equation for name in model.controls for equation in self.control(name)]
        written: dict[str, Equation] = {}
        beneath = _Typesetter(original)
        mentioned = {part.name for rate in (*model.derivatives.values(), model.reported) for part in rate.free_symbols}
        beneath.used = mentioned & original.definitions.keys()
        while missing := (self.used | beneath.used) - written.keys():
            name = min(missing)
            own = self if name in model.definitions else beneath
            written[name] = _sum(symbol(name), [own.term(own.model.definitions[name], whole=False)])
        equations["definitions"] = [written[name] for name in original.definitions if name in written]
        return equations
