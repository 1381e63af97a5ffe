"""The numerical value of a symbolic expression, found by walking it, with no generated code."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from denguefit.model.functions import Maximum, Minimum, Step

_OPERATIONS: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: operator.pow,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.sin: np.sin,
    sympy.cos: np.cos,
    sympy.Abs: np.abs,
    Minimum: np.minimum,
    Maximum: np.maximum,
    Step: lambda argument: np.heaviside(argument, 0.5),
}


def evaluate_all(expressions: Iterable[sympy.Expr], values: Mapping[str, Any]) -> list[Any]:
    """Each expression at the named values, which may be arrays. What is undefined comes out NaN or infinite."""
    known: dict[sympy.Expr, Any] = {}

    def walk(node: sympy.Expr) -> Any:
        value = known.get(node)
        if value is None:
            if node.is_Symbol:
                value = np.asarray(values[node.name], dtype=float)[()]
            elif node.args:
                value = _OPERATIONS[node.func](*map(walk, node.args))
            else:
                value = np.float64(float(node) if node.is_extended_real else np.nan)
            known[node] = value
        return value

    with np.errstate(all="ignore"):
        return [walk(expression) for expression in expressions]


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    return evaluate_all([expression], values)[0]
