"""The SymPy functions of a model's expressions.

They simplify very little. SymPy's own Min and Max try to order their arguments, which can take minutes.
"""

from typing import Any

import sympy


class Step(sympy.Function):
    """The Heaviside function with the value ½ at zero. It appears in the derivatives of min, max and abs."""

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        return (sympy.sign(argument) + 1) / 2 if argument.is_Number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left[{printer._print(self.args[0])} > 0\right]" + (f"^{{{exp}}}" if exp else "")


class Switch(Step):
    """A model's step(x), which is 0 for x below zero and 1 otherwise."""

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        if argument is sympy.nan:
            return argument
        return sympy.Integer(bool(argument >= 0)) if argument.is_Number else None

    def _sympystr(self, printer: Any) -> str:
        return f"step({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = rf"\operatorname{{step}}\left({printer._print(self.args[0])}\right)"
        return f"{call}^{{{exp}}}" if exp else call


class Absolute(sympy.Function):
    """A model's abs(x), whose argument is taken to be real."""

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        return abs(argument) if argument.is_Number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 2 * Step(self.args[0]) - 1

    def _sympystr(self, printer: Any) -> str:
        return f"abs({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left|{printer._print(self.args[0])}\right|" + (f"^{{{exp}}}" if exp else "")


class Grouped(sympy.Function):
    """The identity function, which keeps SymPy from multiplying out its argument."""

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        return argument if argument.is_Number else None


class Held(Grouped):
    """The identity function with a derivative of zero. It wraps a scale factor that cancels out of the result."""


class _Extreme(sympy.Function):
    """The smaller (`direction` −1) or the larger (`direction` 1) of two arguments."""

    label: str
    direction: int

    @classmethod
    def eval(cls, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
        gap = cls.direction * (first - second)
        if gap is sympy.nan:
            return gap
        if gap.is_Number:
            return first if gap >= 0 else second
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Step(self.direction * (self.args[argindex - 1] - self.args[2 - argindex]))

    def _sympystr(self, printer: Any) -> str:
        return f"{self.label}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = rf"\{self.label}\left({', '.join(map(printer._print, self.args))}\right)"
        return f"{call}^{{{exp}}}" if exp else call


class Minimum(_Extreme):
    """The function `min` of a model file."""

    label = "min"
    direction = -1


class Maximum(_Extreme):
    """The function `max` of a model file."""

    label = "max"
    direction = 1
