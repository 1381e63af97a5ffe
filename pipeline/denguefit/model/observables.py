"""The quantities of a model that data can be compared with."""

from dataclasses import dataclass

import sympy

CASES = "cases"


@dataclass(frozen=True)
class Observable:
    """Something that is counted in each period, such as the reported cases.

    A model file's `reported` is the observable named `CASES`.

    Attributes
    ----------
    expression
        The rate at which it is counted, per unit of the model's time. A period's expected count is its integral.
    noise
        The name of the noise model that says how a count scatters about that, unless the fit's options name another.
    """

    name: str
    expression: sympy.Expr
    noise: str = "negative-binomial"
