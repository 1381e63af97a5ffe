"""An uncertain number, as a user states it and as the stages draw from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from denguefit.core.documents import Table

if TYPE_CHECKING:
    from denguefit.core.arrays import Floats


class Distribution(Table):
    """The distribution of one number.

    For the normal and the log-normal, `between` is the central 95%, and `value` is the median. A median that is not
    in the middle gives each side a width of its own, as a published estimate with its interval often needs. For the
    others, `between` is the whole range, and `mode` is the peak of the triangular.
    """

    between: Annotated[list[float], Field(min_length=2, max_length=2)]
    distribution: Literal["uniform", "log-uniform", "triangular", "normal", "log-normal"] = "uniform"
    mode: float | None = None
    value: float | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        low, high = self.between
        if low > high:
            raise ValueError("the range is reversed: the lower end comes first")
        if self.distribution.startswith("log") and low <= 0:
            raise ValueError("a range on the log scale should be positive")
        if self.mode is not None and not (self.distribution == "triangular" and low <= self.mode <= high):
            raise ValueError("'mode' is for the triangular distribution, and should lie within the range")
        if self.value is not None and not (self.distribution.endswith("normal") and low <= self.value <= high):
            raise ValueError("'value' is for the normal and the log-normal, and should lie within the range")
        return self

    @property
    def varies(self) -> bool:
        """Whether the number can take more than one value."""
        return self.between[0] < self.between[1]

    def quantiles(self, shares: Floats) -> Floats:
        """Return the value below which each share of the distribution lies. Uniform shares give draws from it."""
        # NumPy and SciPy are imported late, since the options that hold a distribution are needed for `--help`.
        import numpy as np
        import scipy.special

        is_log = self.distribution.startswith("log")
        low, high = np.log(self.between) if is_log else self.between
        if self.distribution.endswith("normal"):
            middle = (low + high) / 2 if self.value is None else np.log(self.value) if is_log else self.value
            scores = scipy.special.ndtri(np.clip(shares, 1e-12, 1 - 1e-12)) / scipy.special.ndtri(0.975)
            values = middle + scores * np.where(scores < 0, middle - low, high - middle)
        elif self.distribution == "triangular" and self.varies:
            import scipy.stats

            peak = 0.5 if self.mode is None else (self.mode - low) / (high - low)
            values = low + scipy.stats.triang.ppf(shares, peak) * (high - low)
        else:
            values = low + shares * (high - low)
        return np.exp(values) if is_log else values
