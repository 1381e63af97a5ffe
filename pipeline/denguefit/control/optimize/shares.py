"""Efforts as an optimizer should see them: from 0 to 1, on a scale along which no slope is infinite."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import sympy

from denguefit.control.optimize.problem import ControlProblem
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError

_MARGIN = 1e-12
_PROBES = (1e-14, 1e-10)  # shares of full effort
_HIGHEST_POWER = 20


class Shares:
    """u = max·s^p for each control that is `used`, as arrays of intervals × those controls.

    p is 1 unless a small effort acts as u^a with a < 1, as a square root does. Then p = 1/a, and it acts as s.
    `slopes` gives the gradients, stacked, of whatever the optimizer will weigh, and `terms` are their integrands.
    A control is `curved` unless the rates and those terms are straight lines in it.
    """

    def __init__(
        self,
        problem: ControlProblem,
        used: tuple[int, ...],
        terms: Iterable[sympy.Expr],
        slopes: Callable[[Floats], Floats],
    ) -> None:
        model, self.used = problem.scenario.model, list(used)
        self._shape, self._minima, self.maxima = (
            problem.weights.shape,
            problem.minima[self.used],
            problem.maxima[self.used],
        )
        terms, names = (*terms, *(flow.rate for flow in model.flows)), list(model.controls)
        self.curved = np.array([_is_curved(terms, names[index]) for index in used])
        self.powers = np.array(
            [_power(problem, used, index, slopes) if self.curved[at] else 1.0 for at, index in enumerate(used)]
        )
        self.is_plain = bool((self.powers == 1).all())
        # The solver takes an infinite slope for 0, so a curve is never asked for its slope at its very ends.
        self.upper = 1 - _MARGIN * self.curved
        self.lower = ((self._minima / self.maxima) ** (1 / self.powers)).clip(_MARGIN * (self.powers > 1), self.upper)

    def of(self, efforts: Floats) -> Floats:
        """The nearest shares that are allowed."""
        return ((efforts[:, self.used] / self.maxima) ** (1 / self.powers)).clip(self.lower, self.upper)

    def efforts(self, shares: Floats) -> Floats:
        efforts = np.zeros(self._shape)
        efforts[:, self.used] = self.maxima * (shares if self.is_plain else shares**self.powers)
        return efforts

    def slopes(self, slopes: Floats, shares: Floats) -> Floats:
        """A gradient in the efforts, as one in the shares."""
        stretch = self.maxima if self.is_plain else self.maxima * self.powers * shares ** (self.powers - 1)
        return slopes[..., self.used] * stretch

    def exact(self, shares: Floats) -> Floats:
        """The efforts, with those at a bound exactly on it."""
        efforts = self.efforts(shares)
        inner = np.where(shares >= self.upper * (1 - 1e-15), self.maxima, efforts[:, self.used])
        efforts[:, self.used] = np.where(shares <= self.lower * (1 + 1e-15), self._minima, inner)
        return efforts


@lru_cache(maxsize=64)
def _is_curved(terms: tuple[sympy.Expr, ...], control: str) -> bool:
    known = {sympy.Symbol(control): 1}
    return any(_degree(term, known) > 1 for term in terms)


def _degree(node: sympy.Expr, known: dict[sympy.Expr, int]) -> int:
    """0 without the control, 1 for a straight line in it, and more for any curve. `known` grows."""
    if node not in known:
        parts = [_degree(part, known) for part in node.args]
        known[node] = sum(parts) if node.is_Mul else max(parts) if node.is_Add else 2 * any(parts)
    return known[node]


def _power(problem: ControlProblem, used: tuple[int, ...], index: int, slopes: Callable[[Floats], Floats]) -> float:
    """From how the slope grows as this effort nears 0. The others are at a half, so that none switches it off."""
    efforts, sizes = problem.ceilings(used) / 2, []
    for share in _PROBES:
        efforts[:, index] = share * problem.maxima[index]
        try:
            sizes.append(np.abs(slopes(efforts)[..., index]).sum(axis=-1) + 1e-300)
        except SolverError:
            return 1.0
    exponent = 1 + np.min(np.log(sizes[1] / sizes[0])) / np.log(_PROBES[1] / _PROBES[0])
    return 1 / max(float(exponent), 1 / _HIGHEST_POWER) if exponent < 0.99 else 1.0
