"""The code that is generated from a symbolic deviance, to evaluate it on arrays and inside the compiled fit."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy
from scipy.special import xlog1py
from sympy.printing.pycode import PythonCodePrinter

from denguefit.core.arrays import Floats
from denguefit.core.cache import cache_key, source_digest

OBSERVED, MEAN, DISPERSION = sympy.symbols("observed mean dispersion", real=True)


class PoissonDeviance(sympy.Function):
    """The Poisson deviance of a count y about a mean m, 2·(y·log(y/m) − y + m).

    It is a function of its own because the formula, as written, loses its digits where y is close to m.
    """

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        count, mean = self.args
        return 2 * sympy.log(count / mean) if argindex == 1 else 2 * (mean - count) / mean


def _poisson_deviance_of_arrays(count: Floats, mean: Floats) -> Floats:
    return 2 * (xlog1py(count, np.maximum((count - mean) / mean, 1e-16 - 1)) - (count - mean))


def _poisson_deviance_of_numbers(count: float, mean: float) -> float:
    gap = (count - mean) / mean
    if abs(gap) < 1e-3:
        return 2 * mean * gap * gap * (1 / 2 - gap * (1 / 6 - gap * (1 / 12 - gap / 20)))
    return 2 * (mean - count + (count * math.log(count / mean) if count > 0.0 else 0.0))


def _code(expression: sympy.Expr) -> str:
    return PythonCodePrinter({"user_functions": {"PoissonDeviance": "poisson_deviance"}}).doprint(expression)


@cache
def array_function(formula: sympy.Expr) -> Callable[[Any, Any, Any], Floats]:
    """Return a formula as a function of observations, means and dispersions, which are arrays that broadcast."""
    scope = {"math": np, "poisson_deviance": _poisson_deviance_of_arrays}
    return eval(f"lambda observed, mean, dispersion: {_code(formula)}", scope)


@cache
def kernel_address(deviance: sympy.Expr, is_log_linear: bool) -> int:
    """Compile `kernel(observed, mean, dispersion, out)`, and return its address.

    The kernel writes three numbers to `out`: half the deviance, its derivative with respect to the mean, and its
    curvature. Where the mean `is_log_linear`, as that of a count is, the curvature is taken along the mean's
    logarithm and scaled back, since that is the scale on which the deviance is nearly quadratic.
    """
    from numba.core import types  # Numba is slow to import, and a stored fit needs none of it

    from denguefit.solver.native.compiling import POINTER, compile_once, inlined

    derivative = deviance.diff(MEAN) / 2
    curvature = derivative.diff(MEAN) + (derivative / MEAN if is_log_linear else 0)
    lines = [f"    out[{place}] = {_code(one)}" for place, one in enumerate([deviance / 2, derivative, curvature])]
    # Machine code is linked by name, so two kernels must never share one.
    name = f"noise_{cache_key(lines, source_digest('inference/likelihood/deviance.py'))}"

    def make() -> Any:
        scope = {"__name__": __name__, "math": math, "poisson_deviance": inlined(_poisson_deviance_of_numbers)}
        exec("\n".join([f"def {name}(observed, mean, dispersion, out):", *lines]), scope)
        return scope[name]

    signature = types.none(types.float64, types.float64, types.float64, POINTER)
    return compile_once(name, make, signature, "Compiling the fit (first use only)").address
