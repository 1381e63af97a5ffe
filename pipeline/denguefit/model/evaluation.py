"""The numerical evaluation of symbolic expressions with NumPy, which needs no generated code."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from denguefit.model.functions import Absolute, Grouped, Held, Maximum, Minimum, Step, Switch
from denguefit.model.overflow import Rewriter

_OPERATIONS: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: operator.pow,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.sin: np.sin,
    sympy.cos: np.cos,
    sympy.tanh: np.tanh,
    sympy.Abs: np.abs,
    Absolute: lambda argument: argument * np.sign(np.real(argument)),
    Grouped: lambda argument: argument,
    Held: np.real,
    Switch: lambda argument: np.heaviside(np.real(argument), 1.0),
    Minimum: np.minimum,
    Maximum: np.maximum,
    Step: lambda argument: np.heaviside(np.real(argument), 0.5),
}
# This step makes complex-step differentiation exact to rounding (Squire and Trapp 1998, SIAM Review 40:110–112).
COMPLEX_STEP = 1e-40


class Evaluator:
    """A list of expressions, prepared to be evaluated many times.

    Call it with a value for each symbol's name, and it returns one result for each expression. The values may be
    arrays, and may be complex. An undefined result is NaN or infinite. A subexpression that is a key of `given` is not
    evaluated, but takes the number given there.
    """

    def __init__(self, expressions: Iterable[sympy.Expr], given: Mapping[sympy.Expr, float] | None = None) -> None:
        self._places: dict[sympy.Expr, int] = {part: place for place, part in enumerate(given or {})}
        self._constants: list[Any] = [np.float64(number) for number in (given or {}).values()]
        self._reads: list[tuple[int, str]] = []
        self._steps: list[tuple[int, Callable[..., Any], list[int]]] = []
        self._outputs = [self._place(part) for part in (expressions if given else map(Rewriter(), expressions))]

    def _place(self, node: sympy.Expr) -> int:
        if node not in self._places:
            operands = [self._place(part) for part in node.args]
            place = self._places[node] = len(self._constants)
            self._constants.append(None)
            if node.is_Symbol:
                self._reads.append((place, node.name))
            elif operands:
                self._steps.append((place, _OPERATIONS[node.func], operands))
            else:
                self._constants[place] = np.float64(float(node) if node.is_extended_real else np.nan)
        return self._places[node]

    def __call__(self, values: Mapping[str, Any]) -> list[Any]:
        known = list(self._constants)
        one = np.float64(1)  # Python's own numbers raise errors where NumPy's give NaN.
        with np.errstate(all="ignore"):
            for place, name in self._reads:
                known[place] = one * values[name]
            for place, operation, operands in self._steps:
                known[place] = operation(*[known[operand] for operand in operands])
        return [known[place] for place in self._outputs]

    def stacked(self, values: Mapping[str, Any], shape: tuple[int, ...] = ()) -> Any:
        """Return the results as one array of `shape` × expressions."""
        results = self(values)
        out = np.empty((*shape, len(results)), dtype=complex if any(r.dtype.kind == "c" for r in results) else float)
        for index, result in enumerate(results):
            out[..., index] = result
        return out


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """Return the value of one expression, given a number or an array for each symbol's name."""
    return Evaluator([expression])(values)[0]
