"""The source code of a kernel, which evaluates a list of expressions and their exact derivatives.

Each common subexpression is evaluated once, and the derivatives come from forward-mode automatic differentiation. The
code holds only numbers and generated names, so no text from a model file reaches it.

A kernel is called as `kernel(t, state, given, out, blocks, d_state, d_given, d_out)`, and writes the expressions'
values to `out`. Each of the `blocks` holds eight directions. The kernel reads the derivatives of its inputs in those
directions from `d_state` and `d_given`, and writes those of its outputs to `d_out`.
"""

import math
from collections.abc import Mapping, Sequence

import sympy

from denguefit.model import evaluate
from denguefit.model.functions import Absolute, Grouped, Held, Maximum, Minimum, Step, Switch
from denguefit.solver.native.lanes import LANES, padded

# A sum is a list of (sign, term). The terms are kept apart so that a flow is evaluated once for both of its ends.
Sum = Sequence[tuple[int, sympy.Expr]]

_HEADER = "def kernel(t, state, given, out, blocks, d_state, d_given, d_out):"
_CALLS = {sympy.exp: "exp", sympy.log: "log", sympy.sin: "sin", sympy.cos: "cos", sympy.Abs: "magnitude"}
_CALLS |= {sympy.tanh: "tanh", Absolute: "magnitude", Minimum: "minimum", Maximum: "maximum", Grouped: "", Held: ""}


class Program:
    """The sequence of assignments that computes `outputs` from the time, the `states` and the `given` symbols."""

    def __init__(
        self, time: sympy.Symbol, states: Sequence[sympy.Expr], given: Sequence[sympy.Expr], outputs: Sequence[Sum]
    ) -> None:
        self._places = {symbol: ("state", index) for index, symbol in enumerate(states)}
        self._places |= {symbol: ("given", index) for index, symbol in enumerate(given)}
        self._names: dict[sympy.Expr, str] = {time: "t"}
        self._reads: list[tuple[str, str, int]] = []
        self._steps: list[str] = []
        self._partials: list[str] = []
        self._tangents: list[str] = []
        self._changing: set[str] = set()
        # Where a switch levels off, or t is 0, an infinite derivative may be multiplied by 0. The product is 0.
        self._is_guarded = any(term.has(time, Held) for output in outputs for _, term in output)
        self._outputs = [[(sign, self._name(term)) for sign, term in output] for output in outputs]

    def scalar_source(self, strides: Mapping[str, int]) -> str:
        """Return the kernel that computes one set of values, with their derivatives.

        `strides` gives the number of rows in one block of each array: "state", "given" and "out".
        """
        lines = [f"{name} = {array}[{index}]" for name, array, index in self._reads] + self._steps
        # Whole vectors are stored, since the integrator's loads would stall on separate numbers.
        totals = [_signed_sum(output) for output in self._outputs]
        totals += ["0.0"] * (padded(len(totals)) - len(totals))
        lines += [
            f"store(out, {at}, pack(({', '.join(totals[at : at + LANES])})))" for at in range(0, len(totals), LANES)
        ]
        lines += ["if blocks == 0:", "    return", *self._partials, "for block in range(blocks):"]
        loop = [f"{array}_block = shifted(d_{array}, block * {rows * LANES})" for array, rows in strides.items()]
        loop += [f"d{name} = load({array}_block, {index * LANES})" for name, array, index in self._reads]
        loop += self._tangents
        for row, output in enumerate(self._outputs):
            change = _signed_sum([(sign, f"d{name}") for sign, name in output if name in self._changing])
            loop.append(f"store(out_block, {row * LANES}, {change})")
        return "\n    ".join([_HEADER, *lines, *(f"    {line}" for line in loop)])

    def lanes_source(self) -> str:
        """Return the kernel that computes eight sets of values side by side, without derivatives."""
        lines = [f"{name} = load({array}, {index * LANES})" for name, array, index in self._reads] + self._steps
        lines += [f"store(out, {row * LANES}, {_signed_sum(output)})" for row, output in enumerate(self._outputs)]
        return "\n    ".join([_HEADER, *lines])

    def _name(self, node: sympy.Expr) -> str:
        """Return the variable or literal that holds a node's value, and emit its code on first use."""
        if node not in self._names:
            self._names[node] = _literal(node) if node.is_number else self._work_out(node)
        return self._names[node]

    def _work_out(self, node: sympy.Expr) -> str:
        """Emit the code for a node's value and its derivative, and return the name of its variable."""
        if node in self._places:
            name = f"x{len(self._reads)}"
            self._reads.append((name, *self._places[node]))
            self._changing.add(name)
            return name
        # Divisions are slow, so they come last in a product, and the other factors need not wait.
        parts = sorted(node.args, key=lambda part: part.is_Pow) if node.is_Mul else node.args
        operands = [self._name(part) for part in parts]
        name = f"v{len(self._steps)}"
        value, partials = _rule(node, operands, name)
        self._steps.append(f"{name} = {value}")
        terms = []
        for operand, partial in zip(operands, partials, strict=True):
            if operand in self._changing and partial is not None:
                partial = f"finite_or_zero( {partial})" if partial and self._is_guarded and node.is_Mul else partial
                if " " in partial:
                    self._partials.append(f"s{len(self._partials)} = {partial}")
                    partial = f"s{len(self._partials) - 1}"
                terms.append(f"{partial} * d{operand}" if partial else f"d{operand}")
        if terms:
            self._tangents.append(f"d{name} = {' + '.join(terms)}")
            self._changing.add(name)
        return name


def _literal(number: sympy.Expr) -> str:
    value = float(evaluate(number, {}))
    return f"({value!r})" if math.isfinite(value) else "(0.0*1e999)"


def _signed_sum(terms: Sequence[tuple[int, str]]) -> str:
    text = " ".join(f"{'+' if sign > 0 else '-'} {name}" for sign, name in sorted(terms, key=lambda term: -term[0]))
    return text.removeprefix("+ ") if text.startswith("+") else f"0.0 {text}"


def _rule(node: sympy.Expr, operands: list[str], result: str) -> tuple[str, Sequence[str | None]]:
    """Return the code for a node's value, and for its partial derivative with respect to each operand.

    An empty string stands for a partial derivative of 1, and None for one of 0.
    """
    first = operands[0]
    if node.is_Add:
        return " + ".join(operands), [""] * len(operands)
    if node.is_Mul:
        return " * ".join(operands), [" * ".join(operands[:at] + operands[at + 1 :]) for at in range(len(operands))]
    if node.is_Pow:
        exponent = operands[1]
        if node.exp == -1:
            return f"1.0 / {first}", [f"0.0 - {result} * {result}", ""]
        if node.exp == 2:
            return f"{first} * {first}", [f"2.0 * {first}", ""]
        value = f"sqrt({first})" if node.exp == sympy.S.Half else f"power({first}, {exponent})"
        # At a zero base these derivatives can be infinite, which would spoil unrelated directions.
        along_base = f"finite_or_zero({exponent} * power({first}, {exponent} - 1.0))"
        return value, [along_base, f"finite_or_zero({result} * log({first}))"]
    if isinstance(node, Step):
        return f"heaviside({first}, {1.0 if node.func is Switch else 0.5})", [None]
    value = f"{_CALLS[node.func]}({', '.join(operands)})"
    if node.func in (Minimum, Maximum):
        return value, [f"1.0 * ({result} == {first})", f"1.0 * ({result} != {first})"]
    partials = {
        sympy.exp: result,
        sympy.log: f"1.0 / {first}",
        sympy.sin: f"cos({first})",
        sympy.cos: f"0.0 - sin({first})",
        sympy.tanh: f"1.0 - {result} * {result}",
        sympy.Abs: f"2.0 * ({first} > 0.0) - 1.0",
        Absolute: f"2.0 * ({first} >= 0.0) - 1.0",
        Grouped: "",
        Held: None,
    }
    return value, [partials[node.func]]
