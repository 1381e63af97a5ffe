"""Make simple trial schedules. A gradient method finds only a local optimum, so its answer is compared with these."""

from collections.abc import Callable, Iterator

import numpy as np

from denguefit.control.optimize.scale import EffortScale
from denguefit.core.arrays import Floats

# Levels are shares of the way from the least effort to full effort.
_COARSE_LEVELS = (0.0, 0.1, 0.3, 0.6, 1.0)
_LEVELS = (0.0, 0.003, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
_JUMP = 0.5  # Neighbours that differ by this share of the larger mark a switch.
_GAIN = 1e-7  # A smaller relative gain in the objective may be the solver's error.
_WINDOWS = 12


def _levels(scale: EffortScale, control: int) -> Floats:
    steps = np.array(_LEVELS if scale.is_nonlinear[control] else _COARSE_LEVELS)
    return scale.lower[control] + steps * (scale.upper[control] - scale.lower[control])


def best_constant(scale: EffortScale, intervals: int, objective: Callable[[Floats], float]) -> tuple[Floats, float]:
    """Return the best constant shares (intervals × controls) and their objective, by one pass of coordinate search."""
    best = np.tile(scale.lower, (intervals, 1))
    least = objective(best)
    for control in range(len(scale.used)):
        for level in _levels(scale, control)[1:]:
            trial = best.copy()
            trial[:, control] = level
            if (value := objective(trial)) < least:
                best, least = trial, value
    return best, least


def with_needles(scale: EffortScale, start: Floats, objective: Callable[[Floats], float], everywhere: bool) -> Floats:
    """Return better shares that differ from `start` in single intervals, or `start` itself if there are none.

    These are Pontryagin's needle variations. They are needed because the Hamiltonian can have several minima in a
    nonlinear control. If `everywhere` is set, each interval tries every level. Otherwise it tries only its neighbours'
    levels, where the schedule switches.
    """
    best = start
    least = objective(start)
    for control in np.flatnonzero(scale.is_nonlinear).tolist():
        for interval in range(len(start)):
            own, beside = best[interval, control], best[max(interval - 1, 0) : interval + 2, control]
            switched = beside[np.abs(beside - own) > _JUMP * np.maximum(beside, own)]
            for level in _levels(scale, control) if everywhere else switched:
                trial = best.copy()
                trial[interval, control] = level
                if (value := objective(trial)) < least - _GAIN * abs(least):
                    best, least = trial, value
    return best


def campaigns(scale: EffortScale, intervals: int) -> Iterator[Floats]:
    """Yield shares in which one nonlinear control holds one level for a stretch of time, and the rest are least."""
    edges = np.unique(np.linspace(0, intervals, _WINDOWS + 1).round().astype(int))
    for control in np.flatnonzero(scale.is_nonlinear).tolist():
        for level in _levels(scale, control)[4:]:
            for at, first in enumerate(edges):
                for last in edges[at + 1 :]:
                    trial = np.tile(scale.lower, (intervals, 1))
                    trial[first:last, control] = level
                    yield trial
