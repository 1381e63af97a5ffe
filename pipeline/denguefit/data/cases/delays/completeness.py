"""How much of the latest periods' final counts has been reported, and the chain ladder that estimates it.

A period's age is the number of periods that have begun since. The current period has the age 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.periods import Frequency

OLDEST_AGE = {"month": 12, "week": 26, "day": 90}  # A period of this age is taken to be complete.
# An office's delays change, so a period's weight halves whenever its age grows by this much.
_HALF_LIFE = {"month": 12.0, "week": 26.0, "day": 60.0}
# These are standard deviations of a share's log odds. The second gives way as the shares of past periods are seen.
_STATED_SPREAD = 0.3
_PRIOR_SPREAD = 0.6
_PRIOR_PERIODS = 2.0
_ENOUGH_CASES = 20.0  # Beyond about this many cases, a larger period says little more about the usual share.
# A slow week delays several periods' reports at once, but the shares are used as if they erred independently. Widening
# them by this much makes up for that. It was chosen on the odd years of benchmarks/nowcasts.py.
WIDENING = 1.3
_COMPLETE = 0.99


@dataclass(frozen=True, eq=False)
class Completeness:
    """How complete the last `len(shares)` counts of a series are, oldest first. Earlier counts are complete.

    Attributes
    ----------
    shares
        The share of each period's final count that is expected to have been reported. It is above 0, and at most 1.
    deviations
        The standard deviation of each share's logarithm. It leaves out the chance in which single cases came early.
    """

    shares: Floats
    deviations: Floats

    @classmethod
    def stated(cls, shares: Sequence[float]) -> Completeness:
        """Return shares that a user has stated. A stated 0.5 stands for about 0.35 to 0.65, and a stated 1 is exact."""
        given = np.array(shares, dtype=float)
        return cls(given, _STATED_SPREAD * (1 - given))

    def last(self, count: int) -> Completeness:
        """Return the completeness of at most the last `count` periods."""
        return Completeness(self.shares[-count:], self.deviations[-count:])

    def followed_by(self, count: int) -> Completeness:
        """Return the completeness of the series after `count` periods with missing counts were added at its end."""
        return Completeness(np.append(self.shares, np.ones(count)), np.append(self.deviations, np.zeros(count)))


def chain_ladder(seen: Floats, latest: Floats, ages: Integers, frequency: Frequency, youngest: int = 0) -> Completeness:
    """Estimate completeness from how the counts of past periods grew.

    Each age's share compares the counts at that age with the final counts. Where a final count is not known yet, it is
    the latest count over the share of its own age, so the shares are worked out from the oldest age down.

    Parameters
    ----------
    seen
        Periods × ages, with each period's count as it stood at each age from 0 up. It is NaN where that is not known.
    latest, ages
        Each period's count and age now.
    frequency
        What one period is.
    youngest
        The age of the last period to describe.
    """
    oldest = seen.shape[1]
    shares, deviations = np.ones(oldest + 1), np.zeros(oldest + 1)
    recency = 0.5 ** (ages / _HALF_LIFE[frequency])
    for age in reversed(range(oldest)):
        rows = (ages > age) & (latest > 0) & np.isfinite(seen[:, age])
        if not rows.any():
            shares[age], deviations[age] = shares[age + 1], deviations[age + 1]
            continue
        own_shares = shares[ages[rows].clip(max=oldest)]
        weights = recency[rows] / recency[rows].max() * own_shares
        shares[age], deviations[age] = _share(seen[rows, age], latest[rows] / own_shares, weights, shares[age + 1])
    is_incomplete = (shares < _COMPLETE) | (deviations > 0.05)
    youngest = min(youngest, oldest)
    end = max(int(np.flatnonzero(is_incomplete).max(initial=0)), youngest) + 1
    return Completeness(shares[youngest:end][::-1], WIDENING * deviations[youngest:end][::-1])


def _share(counts: Floats, finals: Floats, weights: Floats, ceiling: float) -> tuple[float, float]:
    """Return the weighted mean share of the final counts, and the standard deviation of the next share's logarithm."""
    weights = weights * finals / (finals + _ENOUGH_CASES)
    ratios = counts / finals
    # Half a case stands in where none has ever come so early.
    share = min(max(np.average(ratios, weights=weights), 0.5 / (finals.sum() + 1)), ceiling)
    periods = weights.sum() ** 2 / (weights**2).sum()
    chance = share * (1 - share) / finals.clip(1)
    observed = max(np.average((ratios - share) ** 2 - chance, weights=weights), 0.0)
    prior = (_PRIOR_SPREAD * share * (1 - share)) ** 2
    variance = (periods * observed + _PRIOR_PERIODS * prior) / (periods - 1 + _PRIOR_PERIODS)
    variance += (variance + np.average(chance, weights=weights)) / periods  # The mean itself is uncertain.
    return float(share), float(np.sqrt(np.log1p(variance / share**2)))
