"""Straight-line source code for a list of expressions, and for their exact derivatives.

Every shared part is worked out once, and the derivatives follow by the chain rule from the same steps. The code
holds only numbers and generated names, so no text from a model file reaches it.

A kernel is `kernel(t, state, given, out, blocks, d_state, d_given, d_out)`. It writes the expressions to `out`.
Each of `blocks` holds eight directions: from the changes in `d_state` and `d_given` it writes those in `d_out`.
"""

import math
from collections.abc import Mapping, Sequence

import sympy

from denguefit.model import evaluate
from denguefit.model.functions import Absolute, Grouped, Held, Maximum, Minimum, Step, Switch
from denguefit.solver.native.lanes import LANES, padded

Sum = Sequence[tuple[int, sympy.Expr]]  # terms with their signs, kept apart so that a flow is worked out once

_HEADER = "def kernel(t, state, given, out, blocks, d_state, d_given, d_out):"
_CALLS = {sympy.exp: "exp", sympy.log: "log", sympy.sin: "sin", sympy.cos: "cos", sympy.Abs: "magnitude"}
_CALLS |= {sympy.tanh: "tanh", Absolute: "magnitude", Minimum: "minimum", Maximum: "maximum", Grouped: "", Held: ""}


class Program:
    """The steps from `states` and `given` symbols, and the time, to the `outputs`."""

    def __init__(
        self, time: sympy.Symbol, states: Sequence[sympy.Expr], given: Sequence[sympy.Expr], outputs: Sequence[Sum]
    ) -> None:
        self._places = {symbol: ("state", index) for index, symbol in enumerate(states)}
        self._places |= {symbol: ("given", index) for index, symbol in enumerate(given)}
        self._names: dict[sympy.Expr, str] = {time: "t"}
        self._reads: list[tuple[str, str, int]] = []
        self._steps: list[str] = []
        self._slopes: list[str] = []
        self._changes: list[str] = []
        self._changing: set[str] = set()
        # Where a switch levels off, or t is 0, an infinite slope may meet one of 0, which is the one that counts.
        self._is_guarded = any(term.has(time, Held) for output in outputs for _, term in output)
        self._outputs = [[(sign, self._name(term)) for sign, term in output] for output in outputs]

    def scalar_source(self, strides: Mapping[str, int]) -> str:
        """`strides` gives the rows in one block of "state", "given" and "out"."""
        lines = [f"{name} = {array}[{index}]" for name, array, index in self._reads] + self._steps
        # Whole vectors are stored, since the integrator's loads would stall on separate numbers.
        totals = [_signed_sum(output) for output in self._outputs]
        totals += ["0.0"] * (padded(len(totals)) - len(totals))
        lines += [
            f"store(out, {at}, pack(({', '.join(totals[at : at + LANES])})))" for at in range(0, len(totals), LANES)
        ]
        lines += ["if blocks == 0:", "    return", *self._slopes, "for block in range(blocks):"]
        loop = [f"{array}_block = shifted(d_{array}, block * {rows * LANES})" for array, rows in strides.items()]
        loop += [f"d{name} = load({array}_block, {index * LANES})" for name, array, index in self._reads]
        loop += self._changes
        for row, output in enumerate(self._outputs):
            change = _signed_sum([(sign, f"d{name}") for sign, name in output if name in self._changing])
            loop.append(f"store(out_block, {row * LANES}, {change})")
        return "\n    ".join([_HEADER, *lines, *(f"    {line}" for line in loop)])

    def lanes_source(self) -> str:
        """The values alone, for eight sets of states and givens side by side."""
        lines = [f"{name} = load({array}, {index * LANES})" for name, array, index in self._reads] + self._steps
        lines += [f"store(out, {row * LANES}, {_signed_sum(output)})" for row, output in enumerate(self._outputs)]
        return "\n    ".join([_HEADER, *lines])

    def _name(self, node: sympy.Expr) -> str:
        if node not in self._names:
            self._names[node] = _literal(node) if node.is_number else self._work_out(node)
        return self._names[node]

    def _work_out(self, node: sympy.Expr) -> str:
        if node in self._places:
            name = f"x{len(self._reads)}"
            self._reads.append((name, *self._places[node]))
            self._changing.add(name)
            return name
        # Divisions are slow, so they come last in a product, and the other factors need not wait.
        parts = sorted(node.args, key=lambda part: part.is_Pow) if node.is_Mul else node.args
        operands = [self._name(part) for part in parts]
        name = f"v{len(self._steps)}"
        value, slopes = _rule(node, operands, name)
        self._steps.append(f"{name} = {value}")
        terms = []
        for operand, slope in zip(operands, slopes, strict=True):
            if operand in self._changing and slope is not None:
                slope = f"finite_or_zero( {slope})" if slope and self._is_guarded and node.is_Mul else slope
                if " " in slope:
                    self._slopes.append(f"s{len(self._slopes)} = {slope}")
                    slope = f"s{len(self._slopes) - 1}"
                terms.append(f"{slope} * d{operand}" if slope else f"d{operand}")
        if terms:
            self._changes.append(f"d{name} = {' + '.join(terms)}")
            self._changing.add(name)
        return name


def _literal(number: sympy.Expr) -> str:
    value = float(evaluate(number, {}))
    return f"({value!r})" if math.isfinite(value) else "(0.0*1e999)"


def _signed_sum(terms: Sequence[tuple[int, str]]) -> str:
    text = " ".join(f"{'+' if sign > 0 else '-'} {name}" for sign, name in sorted(terms, key=lambda term: -term[0]))
    return text.removeprefix("+ ") if text.startswith("+") else f"0.0 {text}"


def _rule(node: sympy.Expr, operands: list[str], result: str) -> tuple[str, Sequence[str | None]]:
    """The code for a node, and for its slope along each operand. An empty slope is 1, and None is 0."""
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
        # At a zero base these slopes can be infinite, which would spoil directions that do not involve them.
        along_base = f"finite_or_zero({exponent} * power({first}, {exponent} - 1.0))"
        return value, [along_base, f"finite_or_zero({result} * log({first}))"]
    if isinstance(node, Step):
        return f"heaviside({first}, {1.0 if node.func is Switch else 0.5})", [None]
    value = f"{_CALLS[node.func]}({', '.join(operands)})"
    if node.func in (Minimum, Maximum):
        return value, [f"1.0 * ({result} == {first})", f"1.0 * ({result} != {first})"]
    slopes = {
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
    return value, [slopes[node.func]]
