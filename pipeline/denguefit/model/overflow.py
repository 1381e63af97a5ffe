"""The rewriting of expressions so that a steep one, such as 1 / (1 + exp(-k * t)), does not overflow on its way to 0.

A part that can be huge is carried as mantissa·exp(scale). A sum takes the largest of its terms' scales, as in
log-sum-exp, and the scales of a ratio cancel before any exponential is taken. Values and derivatives are unchanged.
"""

import sympy

from denguefit.model.functions import Absolute, Grouped, Held, Maximum, Minimum, Switch

_SAFE_EXPONENT = 12
# Beyond exp(500) the functions that level off have long done so, and the chain rule still has room.
_SATURATED = 500
_LEVELLING = (sympy.exp, sympy.tanh, Minimum, Switch)
Scaled = tuple[sympy.Expr, sympy.Expr]


def is_steep_power(node: sympy.Expr) -> bool:
    """Return whether the node is a power whose exponent is large, or is not a plain number."""
    return bool(node.is_Pow and not (node.exp.is_number and abs(node.exp) <= _SAFE_EXPONENT))


class Rewriter:
    """A callable that returns the overflow-safe form of an expression. It rewrites shared parts only once."""

    def __init__(self) -> None:
        self._rewritten: dict[sympy.Expr, sympy.Expr] = {}
        self._growing: dict[sympy.Expr, bool] = {}

    def __call__(self, node: sympy.Expr) -> sympy.Expr:
        if not node.args:
            return node
        if node not in self._rewritten:
            self._rewritten[node] = self._rewrite(node)
        return self._rewritten[node]

    def _grows(self, node: sympy.Expr) -> bool:
        """Return whether the node's value could overflow."""
        if node not in self._growing:
            is_arithmetic = node.is_Add or node.is_Mul or node.is_Pow
            self._growing[node] = _is_source(node) or (is_arithmetic and any(map(self._grows, node.args)))
        return self._growing[node]

    def _divides(self, factor: sympy.Expr) -> bool:
        """Return whether the factor may divide by something that could overflow."""
        return bool(factor.is_Pow and self._grows(factor.base) and not (factor.exp.is_number and factor.exp > 0))

    def _rewrite(self, node: sympy.Expr) -> sympy.Expr:
        factors = sympy.Mul.make_args(node)
        if any(map(self._divides, factors)) or sum(map(_is_source, factors)) > 1:
            mantissa, scale = self._scaled(node)
            return mantissa * _exp(scale)
        if node.func is sympy.log and self._grows(node.args[0]):
            mantissa, scale = self._scaled(node.args[0])
            return sympy.log(mantissa) + scale
        parts = [self._levelled(part) if node.func in _LEVELLING else self(part) for part in node.args]
        return node if all(new is old for new, old in zip(parts, node.args, strict=True)) else node.func(*parts)

    def _levelled(self, node: sympy.Expr) -> sympy.Expr:
        """Rewrite the argument of a function that levels off, and cap it where the function no longer changes."""
        if not self._grows(node):
            return self(node)
        mantissa, scale = self._scaled(node)
        return mantissa * _exp(Minimum(scale, _SATURATED))

    def _scaled(self, node: sympy.Expr) -> Scaled:
        """Return a mantissa and a scale such that the node equals mantissa·exp(scale)."""
        if not self._grows(node):
            return self(node), sympy.S.Zero
        if node.func is sympy.exp:
            return sympy.S.One, self._levelled(node.args[0])
        if node.is_Pow:
            (mantissa, scale), exponent = self._scaled(node.base), self(node.exp)
            if is_steep_power(node):
                size = Held(Minimum(Maximum(Absolute(mantissa), sympy.Float(1e-100)), sympy.Float(1e100)))
                mantissa, scale = Grouped(mantissa / size), scale + sympy.log(size)
            return mantissa**exponent, scale * exponent
        mantissas, scales = zip(*map(self._scaled, node.args), strict=True)
        if node.is_Mul:
            return sympy.Mul(*mantissas), sympy.Add(*scales)
        top, *others = dict.fromkeys(scales)
        for scale in others:
            top = Maximum(top, scale)
        top = Held(top)
        return sympy.Add(*(part * _exp(scale - top) for part, scale in zip(mantissas, scales, strict=True))), top


def _is_source(factor: sympy.Expr) -> bool:
    """Return whether the factor is an exponential or a steep power, which is where an overflow starts."""
    return (factor.func is sympy.exp or is_steep_power(factor)) and not factor.is_number


def _exp(scale: sympy.Expr) -> sympy.Expr:
    """Return exp(scale), grouped so that SymPy does not turn the logarithms in it back into powers."""
    return sympy.exp(Grouped(scale)) if scale != 0 else sympy.S.One
