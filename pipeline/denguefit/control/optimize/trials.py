"""Cheap feasible schedules. Slopes see only what is near, so every answer is also held against these."""

from collections.abc import Callable, Iterator

import numpy as np

from denguefit.control.optimize.shares import Shares
from denguefit.core.arrays import Floats

# Shares of the way from the least effort to full effort.
_COARSE_LEVELS = (0.0, 0.1, 0.3, 0.6, 1.0)
_LEVELS = (0.0, 0.003, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
_JUMP = 0.5  # a change between neighbours of this share of the larger is a switch
_GAIN = 1e-7  # of J: less may be the solver's error
_WINDOWS = 12


def _levels(shares: Shares, control: int) -> Floats:
    steps = np.array(_LEVELS if shares.curved[control] else _COARSE_LEVELS)
    return shares.lower[control] + steps * (shares.upper[control] - shares.lower[control])


def best_constant(shares: Shares, intervals: int, objective: Callable[[Floats], float]) -> tuple[Floats, float]:
    """The best efforts that never change, and their objective. Each control's level is chosen in turn."""
    best = np.tile(shares.lower, (intervals, 1))
    least = objective(best)
    for control in range(len(shares.used)):
        for level in _levels(shares, control)[1:]:
            trial = best.copy()
            trial[:, control] = level
            if (value := objective(trial)) < least:
                best, least = trial, value
    return best, least


def with_needles(shares: Shares, start: Floats, objective: Callable[[Floats], float], everywhere: bool) -> Floats:
    """`start` itself, or a better schedule that differs by leaps in single intervals: Pontryagin's needle variations.

    Where a control is curved, H can have several minima in it. Each interval tries every level, or, unless
    `everywhere`, only its neighbours' levels where the schedule switches.
    """
    best, least = start, objective(start)
    for control in np.flatnonzero(shares.curved).tolist():
        for interval in range(len(start)):
            own, beside = best[interval, control], best[max(interval - 1, 0) : interval + 2, control]
            switched = beside[np.abs(beside - own) > _JUMP * np.maximum(beside, own)]
            for level in _levels(shares, control) if everywhere else switched:
                trial = best.copy()
                trial[interval, control] = level
                if (value := objective(trial)) < least - _GAIN * abs(least):
                    best, least = trial, value
    return best


def campaigns(shares: Shares, intervals: int) -> Iterator[Floats]:
    """Schedules in which one curved control holds one level for one stretch of time, and the rest do their least."""
    edges = np.unique(np.linspace(0, intervals, _WINDOWS + 1).round().astype(int))
    for control in np.flatnonzero(shares.curved).tolist():
        for level in _levels(shares, control)[4:]:
            for at, first in enumerate(edges):
                for last in edges[at + 1 :]:
                    trial = np.tile(shares.lower, (intervals, 1))
                    trial[first:last, control] = level
                    yield trial
