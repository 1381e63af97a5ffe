"""The prior of a fitted parameter, as a block of the fit's objective."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter

from denguefit.core.arrays import Floats
from denguefit.core.distributions import Distribution
from denguefit.inference.likelihood.deviance import MEAN

_LEVELS = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True, eq=False)
class Prior:
    """A prior on the unknown numbered `place`. It adds −2·log(density) to the objective, as a deviance does.

    The density is that of the parameter on its own scale, so the fit reports the posterior's mode on that scale. The
    unknown is the parameter's logarithm if `is_log`, and else the parameter over its `unit`.
    """

    place: int
    distribution: Distribution
    bounds: tuple[float, float]
    is_log: bool
    unit: float

    @property
    def is_flat(self) -> bool:
        """Whether it favours no middle. Such a prior is not counted as information about the parameter."""
        return self.distribution.distribution == "uniform"

    def quantiles(self, shares: Floats) -> Floats:
        """Return the unknown at these quantiles of the prior, which is cut off at the parameter's bounds."""
        values = np.clip(self.distribution.quantiles(shares), *self.bounds)
        return np.log(values) if self.is_log else values / self.unit

    @cached_property
    def _functions(self) -> list[Callable[[Floats], Floats]]:
        """The log of the parameter's density, and its first two derivatives with respect to the parameter."""
        formulas = (self.distribution.log_density(MEAN).diff(MEAN, order) for order in range(3))
        return [sympy.lambdify(MEAN, formula, [{"numpy": np}], printer=NumPyPrinter()) for formula in formulas]

    def log_density(self, unknowns: Floats) -> Floats:
        """Return the log of the parameter's own density at these values of the unknown, up to a constant."""
        with np.errstate(all="ignore"):
            return self._functions[0](np.exp(unknowns) if self.is_log else unknowns * self.unit) + 0 * unknowns

    def derivatives(self, unknown: float) -> tuple[float, float]:
        """Return the gradient and the curvature of −log(density) in the unknown, for a Gaussian approximation."""
        scale = np.exp(unknown) if self.is_log else self.unit
        with np.errstate(all="ignore"):
            first, second = (
                -float(one(np.array(scale if self.is_log else scale * unknown))) for one in self._functions[1:]
            )
        if self.distribution.distribution == "triangular":  # Its width lies in its kink, and not in its curvature.
            return first * scale, self.deviation**-2
        return first * scale, max(second * scale**2 + (first * scale if self.is_log else 0), 0)

    @cached_property
    def mode(self) -> float:
        """The unknown at which the parameter's density is highest, to within a small share of the prior's width."""
        grid = self.quantiles(_LEVELS)
        return float(grid[self.log_density(grid).argmax()])

    @cached_property
    def deviation(self) -> float:
        """The prior's standard deviation, on the scale of the unknown."""
        return float(self.quantiles(_LEVELS).std())

    @cached_property
    def formula(self) -> sympy.Expr:
        """What the prior adds to the objective, as a function of `MEAN`. It is about zero at the mode."""
        return 2 * (float(self.log_density(np.array(self.mode))) - self.distribution.log_density(MEAN))
