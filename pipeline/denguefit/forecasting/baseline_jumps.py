"""How much harder than the others each calendar month is to foretell, as the baseline learns it from its own errors."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from denguefit.core.arrays import Floats

# These are the months' variances over the ordinary one, from January on, before any error is seen. Counts jump where
# the reporting year turns, since each year's figures are compiled apart and its last month is often cut short.
_FIRST_RATIOS = np.array([4.0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2.5])
_PRIOR_YEARS = 3  # Those ratios count for as much as this many years of errors.
_CHANCE_RATIO = 1.5  # A few years give a month this ratio by chance alone, so only what lies above it is a jump.
_LARGEST_SQUARE = 25  # No error counts for more than five standard deviations, so that no one wild count decides.

# These are the shares of a jump's variance that last into later months. A December that was cut short leaves nothing.
LASTING_SHARES = np.append(np.full(11, 0.65), 0)


@dataclass(frozen=True)
class MonthErrors:
    """The errors of past forecasts one month ahead, by calendar month from January on.

    Attributes
    ----------
    squares
        The sums of the squared errors, each over the variance that an ordinary month would have had.
    years
        The numbers of errors in those sums.
    """

    squares: Floats = field(default_factory=lambda: np.zeros(12))
    years: Floats = field(default_factory=lambda: np.zeros(12))

    def adding(self, month: int, square: float) -> MonthErrors:
        """Return these errors with one more squared error in a calendar `month`, where 0 is January."""
        is_own = np.arange(12) == month
        return MonthErrors(self.squares + is_own * min(square, _LARGEST_SQUARE), self.years + is_own)

    def jumps(self) -> Floats:
        """Return the variance of each calendar month's jump, in units of an ordinary month's variance.

        A month whose errors have been little larger than those of the other months has no jump.
        """
        others = (self.squares.sum() - self.squares + _PRIOR_YEARS) / (self.years.sum() - self.years + _PRIOR_YEARS)
        ratios = (self.squares / others + _PRIOR_YEARS * _FIRST_RATIOS) / (self.years + _PRIOR_YEARS)
        return np.maximum(ratios - _CHANCE_RATIO, 0)
