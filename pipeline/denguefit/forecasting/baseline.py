"""The baseline forecast: what the counts' own history says of the months ahead, with no model of transmission.

A month's count is Poisson, and the logarithm of its mean is level + season + excess + scatter. The level and the
season's twelve months wander slowly. The excess is an outbreak or a lull, which dies away:

    excess[t] = persistence · excess[t − 1] + push[t],    push[t] = momentum · push[t − 1] + shock[t]

A Kalman filter follows these under each of many candidate settings, and the candidates count by how well they foretold
the recent months (dynamic model averaging: Raftery, Kárný and Ettler 2010, Technometrics 52:52–66).
"""

import numpy as np
from scipy.special import softmax, wrightomega, xlogy

from denguefit.core.arrays import Floats, Integers
from denguefit.core.sampling import generator

_CANDIDATES = 127
_LATTICE = np.array([1, 28, 22, 108, 103, 90])  # spreads the candidates evenly over these six ranges
_SHOCKS, _PERSISTENCE, _MOMENTUM = (0.1, 1.5), (0.6, 0.95), (0.0, 0.6)
_SCATTER, _LEVEL_STEPS, _SEASON_STEPS = (0.1, 1.5), (0.03, 0.3), (0.01, 0.1)  # in shocks

# Standard deviations before any count is seen: the level's, the harmonics', and each calendar month's own.
_FIRST_LEVEL, _FIRST_HARMONICS, _FIRST_MONTH = 3.0, np.array([0.5, 0.5, 0.15, 0.15]), 0.12
_MEMORY = 0.95  # what a month's evidence for a candidate is worth a month later
# The degrees of freedom of Student's t: for judging an error, so that one wild month does not decide, and for a path.
_ERROR_FREEDOM, _PATH_FREEDOM = 5, 10
_MONTHS_TO_USUAL, _HALF_LIFE = 4, 36
_RECORDS = 3  # beyond this many times the highest count so far, a path rises only as a square root

_LEVEL, _EXCESS, _PUSH, _SEASON, _SIZE = 0, 1, 2, slice(3, None), 15
_ANGLES = 2 * np.pi * np.arange(12) / 12
_HARMONICS = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES), np.sin(2 * _ANGLES), np.cos(2 * _ANGLES)])
_LOADINGS = np.hstack([np.tile([1.0, 1.0, 0.0], (12, 1)), np.eye(12)])  # from a state to each month's log mean


class Baseline:
    """A state-space model, filtered through the `counts` of consecutive months.

    NaN is a missing one, and not all are.
    """

    def __init__(self, counts: Floats) -> None:
        shares = (np.outer(_LATTICE, np.arange(_CANDIDATES)) % _CANDIDATES + 0.5) / _CANDIDATES
        shock, scatter, level, season = (
            low * (high / low) ** share
            for share, (low, high) in zip(shares, (_SHOCKS, _SCATTER, _LEVEL_STEPS, _SEASON_STEPS), strict=False)
        )
        self._persistence = np.interp(shares[4], (0, 1), _PERSISTENCE)
        self._momentum = np.interp(shares[5], (0, 1), _MOMENTUM)
        self._counts, self._scatter = counts, shock * scatter
        steps = np.zeros((_CANDIDATES, _SIZE, 6))  # a square root of the variance that a month adds
        steps[:, _LEVEL, 0], steps[:, [_EXCESS, _PUSH], 1] = level, 1
        steps[:, _SEASON, 2:] = season[:, None, None] * _HARMONICS * (1, 1, 0.5, 0.5)
        self._steps = shock[:, None, None] * steps
        self._states, self._weights, self._spread = self._filtered()

    def _next(self, states: Floats, chosen: Integers | slice = np.s_[:]) -> Floats:
        """Move the states on by a month, without shocks.

        The last two axes are the chosen candidates and their states.
        """
        states = states.copy()
        states[..., _PUSH] *= self._momentum[chosen]
        states[..., _EXCESS] = self._persistence[chosen] * states[..., _EXCESS] + states[..., _PUSH]
        return states

    def _filtered(self) -> tuple[Floats, Floats, Floats]:
        """Return the candidates' states and weights before each month and after the last, and the last covariance."""
        forward = np.moveaxis(self._next(np.eye(_SIZE)[:, None].repeat(_CANDIDATES, axis=1)), 0, -1).copy()
        backward, added = forward.transpose(0, 2, 1).copy(), self._steps @ self._steps.transpose(0, 2, 1)
        state: Floats = np.zeros((_CANDIDATES, _SIZE))
        spread, evidence = np.zeros_like(added), np.zeros(_CANDIDATES)
        state[:, _LEVEL] = np.log1p(self._counts[~np.isnan(self._counts)][:12]).mean()
        spread[:, _LEVEL, _LEVEL] = _FIRST_LEVEL**2
        spread[:, _SEASON, _SEASON] = _HARMONICS * _FIRST_HARMONICS**2 @ _HARMONICS.T + _FIRST_MONTH**2 * np.eye(12)
        passing = np.s_[:, _EXCESS : _PUSH + 1, _EXCESS : _PUSH + 1]
        for _ in range(48):  # to the excess's own steady variance
            spread[passing] = forward[passing] @ spread[passing] @ backward[passing] + added[passing]
        states, evidences = [state], [evidence]
        for month, count in enumerate(self._counts):
            evidence = _MEMORY * evidence
            if not np.isnan(count):
                loadings = _LOADINGS[month % 12]
                gains = spread @ loadings
                expected, variance = state @ loadings, gains @ loadings + self._scatter**2
                # Laplace's approximation, at the mean that solves count − mean = (log mean − expected) / variance.
                mean = wrightomega(np.log(variance) + expected + variance * count) / variance
                shift = np.log(mean) - expected
                deviance = shift**2 / variance + 2 * (mean - count + xlogy(count, count / mean))
                surprise = np.log1p(variance * mean) + (_ERROR_FREEDOM + 1) * np.log1p(deviance / _ERROR_FREEDOM)
                evidence = evidence - surprise / 2
                state = state + gains * (shift / variance)[:, None]
                spread = spread - gains[:, :, None] * (gains / (variance + 1 / mean)[:, None])[:, None]
            state, spread = self._next(state), forward @ spread @ backward + added
            states.append(state)
            evidences.append(evidence)
        return np.array(states), softmax(evidences, axis=1), spread

    def past_forecasts(self, last: int, months: int) -> Floats:
        """Return what the filter expected at the start of each of the `last` months, as origins × months ahead."""
        origins = np.arange(len(self._counts))[-last:]
        states, expected = self._states[origins], []
        for ahead in range(months):
            expected.append(
                np.einsum("oc,oci,oi->o", self._weights[origins], states, _LOADINGS[(origins + ahead) % 12])
            )
            states = self._next(states)
        return np.exp(expected).T

    def paths(self, count: int, months: int, seed: int) -> Floats:
        """Return random counts as paths × months. Asking for more months leaves the earlier ones as they are."""
        random, noise, now = generator(seed, "history"), generator(seed, "history noise"), len(self._counts)
        chosen = np.searchsorted(np.cumsum(self._weights[-1]), (random.permutation(count) + 0.5) / count)
        scales = np.sqrt(_PATH_FREEDOM / random.chisquare(_PATH_FREEDOM, (count, 1)))

        def scattered(roots: Floats) -> Floats:
            return scales * np.einsum("pij,pj->pi", roots, random.standard_normal((count, roots.shape[2])))

        state = self._states[-1][chosen] + scattered(np.linalg.cholesky(self._spread)[chosen])
        steps, scatter, years = self._steps[chosen], self._scatter[chosen, None, None], []
        for first in range(0, months, 12):
            logarithms = np.empty((count, 12))
            for month in range(12):
                logarithms[:, month] = state @ _LOADINGS[(now + month) % 12] + scattered(scatter)[:, 0]
                state = self._next(state, chosen) + scattered(steps)
            years.append(noise.poisson(self._near_usual(logarithms, first)))
        return np.hstack(years)[:, :months].astype(float)

    def _near_usual(self, logarithms: Floats, first: int) -> Floats:
        """Return the means of a year that starts `first` months ahead, moved ever more toward those of earlier years.

        Far ahead, the plain mean of the same months foretells a total better than any mean of logarithms does.
        """
        now, seen = len(self._counts), np.flatnonzero(~np.isnan(self._counts))
        is_near = (seen - now - np.arange(12)[:, None] + 1) % 12 <= 2  # that calendar month, or one beside it
        weights = 0.5 ** ((seen[-1] - seen) / _HALF_LIFE) * (is_near | ~is_near.any(axis=1, keepdims=True))
        usual = (weights @ self._counts[seen] + 0.1) / weights.sum(axis=1)
        pull = 1 - np.exp(-(((first + np.arange(12)) / _MONTHS_TO_USUAL) ** 2))
        gap = np.log(usual @ pull / np.median(np.exp(np.minimum(logarithms, 100)) @ pull))
        logarithms = logarithms + gap * pull * len(seen) / (len(seen) + 6)
        record = np.log(_RECORDS * (self._counts[seen].max() + 1))
        return np.exp(np.minimum(logarithms, np.minimum((logarithms + record) / 2, 40)))
