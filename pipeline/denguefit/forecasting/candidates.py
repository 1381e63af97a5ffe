"""The candidate settings among which the baseline forecast chooses, and its season, for each length of period."""

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.core.periods import Frequency, Periods
from denguefit.forecasting.dates import middle_days

CANDIDATES = 127
_LATTICE = np.array([1, 28, 22, 108, 103, 90])  # This spreads the candidates evenly over six ranges.

# These are standard deviations on the log scale, before any count is seen.
_FIRST_HARMONICS = np.array([0.5, 0.5, 0.15, 0.15])
_FIRST_MONTH, _FIRST_WEEKDAY = 0.12, 0.3
_HARMONIC_STEPS = np.array([1, 1, 0.5, 0.5])  # The half-yearly wave wanders half as fast as the yearly one.


@dataclass(frozen=True)
class Tuning:
    """The ranges that the candidates are spread over, and how they are judged. A step is one period.

    Attributes
    ----------
    shock
        The standard deviation of a step's shock to the excess.
    scatter, level_step, season_step
        The standard deviations of one period's own scatter, and of a step in the level and the season, in shocks.
    persistence, momentum
        The shares of the excess and of its push that are left a step later.
    memory
        What a count's evidence for a candidate is worth a step later.
    error_freedom
        The degrees of freedom of the Student's t by which an error is judged, so that no one wild count decides.
    """

    shock: tuple[float, float]
    scatter: tuple[float, float]
    level_step: tuple[float, float]
    season_step: tuple[float, float]
    persistence: tuple[float, float]
    momentum: tuple[float, float]
    memory: float
    error_freedom: float

    def candidates(self) -> list[Floats]:
        """Return the candidates' values for each of the six ranges, in the order of the attributes."""
        shares = (np.outer(_LATTICE, np.arange(CANDIDATES)) % CANDIDATES + 0.5) / CANDIDATES
        deviations = self.shock, self.scatter, self.level_step, self.season_step
        values = [low * (high / low) ** share for share, (low, high) in zip(shares, deviations, strict=False)]
        return [*values, np.interp(shares[4], (0, 1), self.persistence), np.interp(shares[5], (0, 1), self.momentum)]


# The ranges for days are those for weeks, rescaled to the shorter step.
TUNINGS: dict[Frequency, Tuning] = {
    "month": Tuning((0.1, 1.5), (0.1, 1.5), (0.03, 0.3), (0.01, 0.1), (0.6, 0.95), (0.0, 0.6), 0.95, 5),
    "week": Tuning((0.025, 0.4), (0.7, 7), (0.03, 0.3), (0.01, 0.1), (0.92, 0.99), (0.2, 0.75), 0.975, 12),
    "day": Tuning((0.003, 0.05), (5, 60), (0.1, 1), (0.03, 0.3), (0.988, 0.9986), (0.7, 0.96), 0.996, 12),
}


def _harmonics(angles: Floats) -> Floats:
    return np.column_stack([np.sin(angles), np.cos(angles), np.sin(2 * angles), np.cos(2 * angles)])


def season_loadings(periods: Periods, first: int, end: int) -> Floats:
    """Return what each of the season's states adds to the log mean of the periods `first <= number < end`.

    The result is periods × states. By month the season has a state for each calendar month. By week or day it has a
    yearly and a half-yearly wave, which are read at the period's date. By day each day of the week has a state too.
    """
    if periods.frequency == "month":
        return np.eye(12)[np.arange(first, end) % 12]
    span = periods.span(first, end)
    waves = _harmonics(2 * np.pi * middle_days(span) / DAYS_PER_YEAR)
    return waves if periods.frequency == "week" else np.hstack([waves, np.eye(7)[span.edges[:-1] % 7]])


def season_prior(frequency: Frequency) -> tuple[Floats, Floats]:
    """Return the covariance of the season's states before any count, and a square root of that of a unit step."""
    if frequency == "month":
        waves, own = _harmonics(2 * np.pi * np.arange(12) / 12), np.full(12, _FIRST_MONTH)
    else:
        own = np.append(np.zeros(4), np.full(7 if frequency == "day" else 0, _FIRST_WEEKDAY))
        waves = np.eye(len(own), 4)
    return waves * _FIRST_HARMONICS**2 @ waves.T + np.diag(own**2), waves * _HARMONIC_STEPS
