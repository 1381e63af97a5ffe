"""Draws of the latest periods' final counts.

A period's rate is the number of cases to expect in it. Its logarithm is a level, plus the usual season, plus noise. The
level takes a random walk. Each case has been reported with a chance that follows a beta distribution, whose mean and
spread are the period's completeness. The levels are filtered forward on a grid, and then drawn backward.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from denguefit.core.arrays import Floats, Integers
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.core.periods import Periods
from denguefit.data.cases.series import CaseSeries

DRAWS = 4000
_CANDIDATES = 20_000
_CELLS = 300
_MARGIN = 3.0  # The grid reaches this far beyond the logarithms of the counts.
_LEAD_IN = 8  # This many complete periods set the level from which the incomplete ones go on.
_TAILS = 5  # The level's steps follow Student's t with these degrees of freedom, since outbreaks start abruptly.
_USUAL_STEP = {"month": 0.5, "week": 0.2, "day": 0.08}  # A short series' steps are taken to be about this large.
_PRIOR_PERIODS = 5
_SEASON_PENALTY = 1.0


@dataclass(frozen=True, eq=False)
class _Walk:
    """How the logarithm of the rate moves: each period's usual offset, and the sizes of a step and of the noise."""

    offsets: Floats
    step: float
    noise: float


def final_counts(series: CaseSeries, draws: int = DRAWS, seed: int = 0) -> Floats:
    """Return joint draws of the final counts of the periods that `series.completeness` describes.

    The result is draws × periods, oldest first, and has no columns if the series has no completeness. No draw is below
    the count that has been reported. A period whose count is missing is drawn from its neighbours.
    """
    if series.completeness is None:
        return np.empty((draws, 0))
    generator = np.random.default_rng(seed)
    counts = np.append(series.earlier, series.counts)
    latest = len(series.completeness.shares)
    shares = np.append(np.ones(len(counts) - latest), series.completeness.shares)
    deviations = np.append(np.zeros(len(counts) - latest), series.completeness.deviations)
    walk = _walk(series.all_periods, counts, shares)

    kept = slice(-latest - _LEAD_IN, None)
    counts, shares, deviations, offsets = counts[kept], shares[kept], deviations[kept], walk.offsets[kept]
    rough = np.log([counts + 0.5, (counts + 0.5) / shares]) - offsets
    grid = np.linspace(np.nanmin(rough) - _MARGIN, np.nanmax(rough) + _MARGIN, _CELLS)
    evidence = [
        _Evidence(counts[at], shares[at], deviations[at], offsets[at], grid, generator) for at in range(len(counts))
    ]
    steps = _kernel(grid, walk.step)
    noise = _kernel(grid, walk.noise)

    filtered = []
    belief = np.ones(_CELLS)
    for period in evidence:
        belief = (belief @ steps) * (noise @ period.likelihood)
        belief /= belief.sum()
        filtered.append(belief)

    finals = np.empty((draws, latest))
    levels: Integers = generator.choice(_CELLS, draws, p=belief)
    for back in range(1, latest + 1):
        if back > 1:
            levels = _drawn(steps * filtered[-back], levels, generator)
        period = evidence[-back]
        finals[:, -back] = period.finals(_drawn(noise * period.likelihood, levels, generator), generator)
    return finals


class _Evidence:
    """What one period's reported count says about its rate.

    Candidates for the rate are drawn as the rate of reported cases over the share. Their weights, added up in each cell
    of the grid, are the `likelihood`. The grid only weighs candidates, so its spacing does not blur a large count.
    """

    def __init__(
        self, count: float, share: float, deviation: float, offset: float, grid: Floats, generator: np.random.Generator
    ) -> None:
        if np.isnan(count):
            self._count, self._unreported, weights = 0.0, np.exp(grid + offset), np.ones(len(grid))
            cells = np.arange(len(grid))
        else:
            # The gamma distribution of a count of zero has no mean, so its shape is raised and the weights undo that.
            extra = 0.25 if count < 1 else 0.0
            reported = generator.gamma(count + extra, size=_CANDIDATES).clip(1e-300)
            rates = reported / _shares(share, deviation, generator)
            cells = np.round((np.log(rates) - offset - grid[0]) / (grid[1] - grid[0])).astype(np.int64)
            inside = np.flatnonzero((cells >= 0) & (cells < len(grid)))
            order = inside[np.argsort(cells[inside].astype(np.int16), kind="stable")]  # Short integers sort fastest.
            self._count, self._unreported = count, (rates - reported)[order]
            cells, weights = cells[order], reported[order] ** -extra
        self.likelihood = np.bincount(cells, weights, len(grid))
        self._starts = np.searchsorted(cells, np.arange(len(grid) + 1))

    def finals(self, cells: Integers, generator: np.random.Generator) -> Floats:
        """Return a final count for each of these cells of the grid."""
        chosen = generator.integers(self._starts[cells], self._starts[cells + 1])
        return self._count + generator.poisson(self._unreported[chosen].clip(max=1e15)).astype(float)


def _shares(share: float, deviation: float, generator: np.random.Generator) -> Floats:
    """Return candidates for the chance that a case has been reported."""
    if deviation < 1e-6:
        return np.full(_CANDIDATES, share)
    if share >= 1:  # Counts have been revised both ways.
        return np.exp(generator.normal(0, deviation, _CANDIDATES)).clip(max=1)
    size = max((1 - share) / (share * np.expm1(deviation**2)) - 1, 1.0)
    return generator.beta(share * size, (1 - share) * size, _CANDIDATES).clip(1e-12)


def _kernel(grid: Floats, deviation: float) -> Floats:
    """Return the symmetric matrix of the chances of moving between cells, for moves of that standard deviation."""
    scale = max(deviation, 1e-3) ** 2 * (_TAILS - 2)
    return toeplitz((1 + (grid - grid[0]) ** 2 / scale) ** (-(_TAILS + 1) / 2))


def _drawn(weights: Floats, rows: Integers, generator: np.random.Generator) -> Integers:
    """Draw a column for each of these rows of a matrix, in proportion to that row's weights."""
    totals = weights.cumsum(axis=1)
    # Each row's distribution function is raised by the row's number, so that one search serves all rows.
    ladder = (totals / totals[:, -1:] + np.arange(len(weights))[:, None]).ravel()
    return np.searchsorted(ladder, rows + generator.uniform(1e-9, 1 - 1e-9, len(rows))) - rows * weights.shape[1]


def _walk(periods: Periods, counts: Floats, shares: Floats) -> _Walk:
    """Estimate the season and the sizes of the moves from the periods that are nearly complete."""
    exposure = np.log(periods.lengths / periods.lengths.mean())
    known = np.where(shares > 0.9, counts / shares, np.nan) + 0.5
    logs = np.log(known) - exposure
    season = _season(periods, logs, known)

    def variance(lag: int) -> float:
        """Return the variance of the change over `lag` periods, beyond what Poisson counts would show."""
        changes = (logs - season)[lag:] - (logs - season)[:-lag]
        chance = 4 / (known[lag:] + known[:-lag])
        is_seen = np.isfinite(changes)
        weights = 1 / (1 + chance[is_seen] / usual) ** 2
        excess = weights @ (changes**2 - chance)[is_seen]
        return float((excess + _PRIOR_PERIODS * lag * usual) / (weights.sum() + _PRIOR_PERIODS))

    usual = _USUAL_STEP[periods.frequency] ** 2
    near, far = variance(1), variance(3)
    step = max(min((far - near) / 2, near), usual / 10)
    return _Walk(exposure + season, np.sqrt(step), np.sqrt(max(near - step, 0) / 2))


def _season(periods: Periods, logs: Floats, counts: Floats) -> Floats:
    """Return each period's usual offset: two yearly harmonics if two years have been seen, and any day of the week."""
    middles = (periods.edges[:-1] + periods.edges[1:]) / 2
    cycles = [DAYS_PER_YEAR, DAYS_PER_YEAR / 2] if np.isfinite(logs).sum() >= periods.count_in(24) else []
    if periods.frequency == "day":
        cycles += [7, 7 / 2, 7 / 3]
    if not cycles:
        return np.zeros(len(logs))
    angles = 2 * np.pi * middles[:, None] / np.array(cycles)
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    changes = np.diff(logs)
    is_seen = np.isfinite(changes)
    design = np.diff(waves, axis=0)[is_seen]
    weights = 1 / (_USUAL_STEP[periods.frequency] ** 2 + 4 / (counts[1:] + counts[:-1])[is_seen])
    precision = (design.T * weights) @ design + _SEASON_PENALTY * np.eye(waves.shape[1])
    return waves @ np.linalg.solve(precision, (design.T * weights) @ changes[is_seen])
