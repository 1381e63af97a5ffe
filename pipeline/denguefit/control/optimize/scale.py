"""Rescale efforts for an optimizer, so that they run from 0 to 1 and no derivative is infinite."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import sympy

from denguefit.control.optimize.problem import ControlProblem
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError

_MARGIN = 1e-12
_PROBES = (1e-14, 1e-10)  # The gradient is compared at these two shares of full effort.
_HIGHEST_POWER = 20


class EffortScale:
    """The change of variables u = max·s^p from efforts u to shares s, for the controls with indices `used`.

    Efforts are intervals × all controls, and shares are intervals × those used. The power p is 1, unless a small effort
    acts as u^a with a < 1, as a square root does. Then p is 1/a, so that the control acts linearly in s.

    `terms` are the integrands that the optimizer will weigh, and `gradients` maps efforts to their integrals' stacked
    gradients. `is_nonlinear` says for each control whether any rate or term is nonlinear in it.
    """

    def __init__(
        self,
        problem: ControlProblem,
        used: tuple[int, ...],
        terms: Iterable[sympy.Expr],
        gradients: Callable[[Floats], Floats],
    ) -> None:
        model = problem.scenario.model
        self.used = list(used)
        self._shape = problem.weights.shape
        self._minima, self.maxima = problem.minima[self.used], problem.maxima[self.used]
        terms = (*terms, *(flow.rate for flow in model.flows))
        names = list(model.controls)
        self.is_nonlinear = np.array([_is_nonlinear(terms, names[index]) for index in used])
        self.powers = np.array(
            [_power(problem, used, index, gradients) if self.is_nonlinear[at] else 1.0 for at, index in enumerate(used)]
        )
        self.is_plain = bool((self.powers == 1).all())
        # The solver takes an infinite derivative for 0, so a nonlinear control stays just inside its bounds.
        self.upper = 1 - _MARGIN * self.is_nonlinear
        self.lower = ((self._minima / self.maxima) ** (1 / self.powers)).clip(_MARGIN * (self.powers > 1), self.upper)

    def of(self, efforts: Floats) -> Floats:
        """Return the allowed shares that are nearest to these efforts."""
        return ((efforts[:, self.used] / self.maxima) ** (1 / self.powers)).clip(self.lower, self.upper)

    def efforts(self, shares: Floats) -> Floats:
        efforts = np.zeros(self._shape)
        efforts[:, self.used] = self.maxima * (shares if self.is_plain else shares**self.powers)
        return efforts

    def share_gradient(self, gradients: Floats, shares: Floats) -> Floats:
        """Convert a gradient with respect to the efforts into one with respect to the shares."""
        stretch = self.maxima if self.is_plain else self.maxima * self.powers * shares ** (self.powers - 1)
        return gradients[..., self.used] * stretch

    def exact(self, shares: Floats) -> Floats:
        """Return the efforts for these shares, with those at a bound put exactly on it."""
        efforts = self.efforts(shares)
        inner = np.where(shares >= self.upper * (1 - 1e-15), self.maxima, efforts[:, self.used])
        efforts[:, self.used] = np.where(shares <= self.lower * (1 + 1e-15), self._minima, inner)
        return efforts


@lru_cache(maxsize=64)
def _is_nonlinear(terms: tuple[sympy.Expr, ...], control: str) -> bool:
    known = {sympy.Symbol(control): 1}
    return any(_degree(term, known) > 1 for term in terms)


def _degree(node: sympy.Expr, known: dict[sympy.Expr, int]) -> int:
    """Return 0 if the expression lacks the control, 1 if it is linear in it, and more otherwise. `known` is a memo."""
    if node not in known:
        parts = [_degree(part, known) for part in node.args]
        known[node] = sum(parts) if node.is_Mul else max(parts) if node.is_Add else 2 * any(parts)
    return known[node]


def _power(problem: ControlProblem, used: tuple[int, ...], index: int, gradients: Callable[[Floats], Floats]) -> float:
    """Estimate p from how the gradient grows as one effort nears 0.

    The other efforts are held at half their maximum, so that none of them switches this one off.
    """
    efforts = problem.ceilings(used) / 2
    sizes = []
    for share in _PROBES:
        efforts[:, index] = share * problem.maxima[index]
        try:
            sizes.append(np.abs(gradients(efforts)[..., index]).sum(axis=-1) + 1e-300)
        except SolverError:
            return 1.0
    exponent = 1 + np.min(np.log(sizes[1] / sizes[0])) / np.log(_PROBES[1] / _PROBES[0])
    return 1 / max(float(exponent), 1 / _HIGHEST_POWER) if exponent < 0.99 else 1.0
