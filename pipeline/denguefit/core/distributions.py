"""An uncertain number, as a user states it and as the stages draw from it.

NumPy, SciPy and SymPy are imported late, since the options that hold a distribution are needed for `--help`.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import PrivateAttr, model_validator

from denguefit.core.documents import Table

if TYPE_CHECKING:
    import sympy

    from denguefit.core.arrays import Floats
    from denguefit.core.families import Family

_POSITIVE = ("log-uniform", "log-normal", "gamma", "beta")
# The mean and the standard deviation of a log-uniform distribution fix its ends, which overflow beyond this ratio.
_WIDEST_LOG_UNIFORM = 10


def between_table(value: Any) -> Any:
    """Expand the shorthand `[low, high]` to the table `{ between = [low, high] }`."""
    return {"between": value} if isinstance(value, list | tuple) else value


class Distribution(Table):
    """The distribution of one number, which is stated either by `between` or by `mean` and `sd`.

    For the normal, log-normal, gamma and beta, `between` is the central 95%. The first two may have a median, `value`.
    One that is not in the middle gives each side a width of its own, as a published estimate with its interval often
    needs. For the others, `between` is the whole range, and `mode` is the peak of the triangular.

    `mean` and `sd` are those of the number itself, also for a log-normal. They make the normal the default.
    """

    between: list[float] = []
    distribution: Literal["uniform", "log-uniform", "triangular", "normal", "log-normal", "gamma", "beta"] = "uniform"
    mode: float | None = None
    value: float | None = None
    mean: float | None = None
    sd: float | None = None
    _limits: tuple[float, float] = PrivateAttr(default=(-math.inf, math.inf))

    @model_validator(mode="before")
    @classmethod
    def _default_to_normal(cls, given: Any) -> Any:
        has_moments = isinstance(given, dict) and given.get("mean") is not None
        return {"distribution": "normal", **given} if has_moments else given

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.between and self.mean is None and self.sd is None:
            self._check_range()
        elif not self.between and self.mean is not None and self.sd is not None:
            self._check_moments(self.mean, self.sd)
        else:
            raise ValueError("it should have either 'between', or both 'mean' and 'sd'")
        return self

    def _check_range(self) -> None:
        if len(self.between) != 2:
            raise ValueError("'between' should be [lowest, highest]")
        low, high = self.between
        if low > high:
            raise ValueError("the range is reversed: the lower end comes first")
        if self.distribution.startswith("log") and low <= 0:
            raise ValueError("a range on the log scale should be positive")
        if self.distribution == "gamma" and not 0 < low < high:
            raise ValueError(
                "'between' is the central 95% of a gamma distribution, so its ends should differ and be positive"
            )
        if self.distribution == "beta" and not 0 < low < high < 1:
            raise ValueError(
                "'between' is a beta distribution's central 95%, so its ends should differ and be above 0 and below 1"
            )
        if self.mode is not None and not (self.distribution == "triangular" and low <= self.mode <= high):
            raise ValueError("'mode' is for the triangular distribution, and should lie within the range")
        if self.value is not None and not (self.distribution.endswith("normal") and low <= self.value <= high):
            raise ValueError("'value' is for the normal and the log-normal, and should lie within the range")

    def _check_moments(self, mean: float, sd: float) -> None:
        if self.mode is not None or self.value is not None:
            raise ValueError("'mode' and 'value' go with 'between', and not with 'mean' and 'sd'")
        if sd <= 0:
            raise ValueError(f"'sd' should be positive, but it is {sd:g}")
        if self.distribution in _POSITIVE and mean <= 0:
            raise ValueError(
                f"a {self.distribution} distribution has only positive values, so its mean cannot be {mean:g}"
            )
        if self.distribution == "beta" and mean >= 1:
            raise ValueError(f"a beta distribution lies between 0 and 1, so its mean cannot be {mean:g}")
        if self.distribution == "beta" and sd >= (widest := math.sqrt(mean * (1 - mean))):
            raise ValueError(f"a beta distribution with the mean {mean:g} has an sd below {widest:.3g}, and not {sd:g}")
        if self.distribution == "log-uniform" and sd > _WIDEST_LOG_UNIFORM * mean:
            raise ValueError("so wide a log-uniform distribution should be stated by its ends, in 'between'")
        if not 1e-100 < sd < 1e100 or (self.distribution in _POSITIVE and not 1e-9 < sd / mean < 1e9):
            raise ValueError(f"an sd of {sd:g} is too extreme to compute with, beside the mean {mean:g}")

    @property
    def _family(self) -> Family:
        from denguefit.core.families import with_moments, with_range

        if self.mean is not None and self.sd is not None:
            return with_moments(self.distribution, self.mean, self.sd)
        low, high = self.between
        return with_range(self.distribution, low, high, self.value if self.mode is None else self.mode)

    @property
    def varies(self) -> bool:
        """Whether the number can take more than one value."""
        return not self.between or self.between[0] < self.between[1]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest possible value. Either may be infinite."""
        low, high = self._family.support
        return max(low, self._limits[0]), min(high, self._limits[1])

    def within(self, lower: float, upper: float) -> Distribution:
        """Return the distribution truncated to these limits, which may be infinite.

        Its `support` and `quantiles` keep to the limits. Its keys, such as `mean`, stay as they were stated.
        """
        truncated = self.model_copy()
        truncated._limits = (max(lower, self._limits[0]), min(upper, self._limits[1]))
        return truncated

    def share_between(self, lower: float, upper: float) -> float:
        """Return the share of the distribution, as it was stated, that lies between two values."""
        return max(self._share_below(upper) - self._share_below(lower), 0.0)

    def _share_below(self, value: float) -> float:
        low, high = self._family.support
        return 0.0 if value <= low else 1.0 if value >= high else self._family.share_below(value)

    def quantiles(self, shares: Floats) -> Floats:
        """Return the value below which each share of the distribution lies. Uniform shares give draws from it."""
        if self.support == self._family.support:
            return self._family.quantiles(shares)
        first, last = map(self._share_below, self.support)
        return self._family.quantiles(first + shares * (last - first)).clip(*self.support)

    def log_density(self, x: sympy.Expr) -> sympy.Expr:
        """Return the logarithm of the density at `x`, up to a constant. It holds only within the `support`."""
        return self._family.log_density(x)
