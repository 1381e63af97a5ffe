"""The event functions of a model: expressions in t that change sign where its rates can jump or turn sharply.

A solver chooses its steps from the rates that it has seen, so it could step over a short pulse. But some part of a
pulse's formula passes through zero, or has an extremum, at its middle or its edges. Stopping there reveals the pulse.
"""

from collections.abc import Collection, Iterable

import sympy

from denguefit.model import TIME
from denguefit.model.functions import Maximum, Minimum, Switch
from denguefit.model.overflow import is_steep_power

# A pulse may be 0 at its middle. It is not where the argument of its exp or tanh is this far from 0.
_SHOULDER = 3


class Discontinuities:
    """The event functions that are found in some expressions.

    `moving` names the symbols whose course is not known before the run, such as the states. A part that holds one of
    them gives no event function.

    Attributes
    ----------
    switches
        The calls of step() whose time is known beforehand.
    signs
        The event functions, starting with the arguments of the switches.
    speeds
        The angular frequencies of the sines and cosines, which say how often the signs must be checked.
    """

    def __init__(self, expressions: Iterable[sympy.Expr], moving: Collection[sympy.Expr]) -> None:
        self._moving, self._seen = set(moving), set[tuple[sympy.Expr, bool]]()
        self._found: dict[sympy.Expr, None] = {}
        self._switches: dict[sympy.Expr, None] = {}
        self._speeds: dict[sympy.Expr, None] = {}
        for expression in expressions:
            self._visit(expression, False)
        self.switches = list(self._switches)
        arguments = [switch.args[0] for switch in self.switches]
        self.signs = [*arguments, *(one for one in self._found if one not in arguments and -one not in arguments)]
        self.speeds = list(self._speeds) if self.signs else []

    def _is_timed(self, node: sympy.Expr) -> bool:
        """Return whether the expression depends on time in a way that is known before the run."""
        symbols = node.free_symbols
        return TIME in symbols and self._moving.isdisjoint(symbols)

    def _visit(self, node: sympy.Expr, is_inside: bool) -> None:
        """Collect a node's event functions. `is_inside` says that it lies within a power or a sharp function."""
        if (node, is_inside) in self._seen or not node.has(TIME):
            return
        self._seen.add((node, is_inside))
        first = node.args[0] if node.args else node
        if node.func in (sympy.sin, sympy.cos):
            if self._is_timed(first):
                self._speeds[first.diff(TIME)] = None
        elif node.func in (sympy.exp, sympy.tanh):
            self._watch(first, 0, _SHOULDER, -_SHOULDER)
        elif node.func in (Minimum, Maximum):
            self._watch(first - node.args[1], 0)
        elif node.is_Pow:
            self._watch(first, *((0, 1) if is_steep_power(node) else (0,)))
            self._watch(node.exp, 0, _SHOULDER, -_SHOULDER)
        elif node.is_Function:
            self._watch(first, 0)
            if node.func is Switch and self._is_timed(node):
                self._switches[node] = None
        elif node.is_Add and is_inside:
            self._watch(node, 0)
        is_sharp = node.is_Pow or (node.is_Function and node.func not in (sympy.sin, sympy.cos))
        for part in node.args:
            self._visit(part, is_sharp or (is_inside and not node.is_Function))

    def _watch(self, node: sympy.Expr, *levels: int) -> None:
        """Add event functions for the times at which the node crosses each level or has an extremum."""
        if self._is_timed(node):
            for expression in (*(node - level for level in levels), node.diff(TIME)):
                for factor in sympy.Mul.make_args(expression):
                    factor = factor.base if factor.is_Pow else factor
                    if (
                        factor.has(TIME)
                        and factor != TIME
                        and factor.func is not sympy.exp
                        and -factor not in self._found
                    ):
                        self._found[factor] = None
