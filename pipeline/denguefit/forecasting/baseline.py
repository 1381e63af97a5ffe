"""The baseline forecast: what the counts' own history says of the periods ahead, with no model of transmission.

A period's count is Poisson, and the logarithm of its mean is level + season + excess + scatter. The level and the
season wander slowly. The excess is an outbreak or a lull, which dies away:

    excess[t] = persistence · excess[t − 1] + push[t],    push[t] = momentum · push[t − 1] + shock[t]

By month, a calendar month that has been harder to foretell than the others also takes a jump. A part of the jump
goes to the excess, and so lasts. The rest goes to that month's scatter, and passes.

A Kalman filter follows these under each of many candidate settings, and the candidates count by how well they foretold
the recent periods (dynamic model averaging: Raftery, Kárný and Ettler 2010, Technometrics 52:52–66).
"""

import math

import numpy as np
from scipy.special import softmax, wrightomega, xlogy

from denguefit.core.arrays import Floats, Integers
from denguefit.core.periods import USUAL_DAYS, Periods, in_months, month_of
from denguefit.core.sampling import generator
from denguefit.forecasting.baseline_jumps import LASTING_SHARES, MonthErrors
from denguefit.forecasting.candidates import CANDIDATES, TUNINGS, season_loadings, season_prior

_FIRST_LEVEL = 3.0  # This is the level's standard deviation before any count is seen.
_PATH_FREEDOM = 10  # A path scatters as Student's t with these degrees of freedom.
_JUMP_FREEDOM = 4  # A jump has heavier tails, since its size is known from only a few years.
_WIDEST_ORDINARY = 4  # An ordinary month's variance is at most this many times that of its shock and scatter.
_MONTHS_TO_USUAL, _HALF_LIFE_MONTHS = 4, 36
_RECORDS = 3  # Beyond this many times the highest count so far, a path rises only as a square root.
_YEAR = {"month": 12, "week": 53, "day": 366}  # So many periods cover any year.

_LEVEL, _EXCESS, _PUSH, _SEASON = 0, 1, 2, slice(3, None)


class Baseline:
    """A state-space model, filtered through a series of counts.

    Parameters
    ----------
    counts
        The cases in consecutive periods. NaN is a missing one, and at least one must be known.
    periods
        The periods, from that of the first count on. By default they are months from a January. They may go on beyond
        the counts, and after their end come periods of the usual length.
    """

    def __init__(self, counts: Floats, periods: Periods | None = None) -> None:
        self._periods = Periods.months("2001-01", 0) if periods is None else periods
        frequency = self._periods.frequency
        self._tuning, self._months_per_period = TUNINGS[frequency], USUAL_DAYS[frequency] / USUAL_DAYS["month"]
        shock, scatter, level_step, season_step, self._persistence, self._momentum = self._tuning.candidates()
        self._scatter = shock * scatter
        self._widest = _WIDEST_ORDINARY * (shock**2 + self._scatter**2)
        self._errors = MonthErrors()
        season_covariance, season_root = season_prior(frequency)
        size = _SEASON.start + len(season_root)

        steps = np.zeros((CANDIDATES, size, 2 + season_root.shape[1]))  # a square root of the variance that a step adds
        steps[:, _LEVEL, 0] = level_step
        steps[:, [_EXCESS, _PUSH], 1] = 1
        steps[:, _SEASON, 2:] = season_step[:, None, None] * season_root
        self._steps = shock[:, None, None] * steps
        self._added = self._steps @ self._steps.transpose(0, 2, 1)
        self._forward = np.moveaxis(self._next(np.eye(size)[:, None].repeat(CANDIDATES, axis=1)), 0, -1).copy()

        state: Floats = np.zeros((CANDIDATES, size))
        state[:, _LEVEL] = np.log1p(counts[~np.isnan(counts)][: self._periods.count_in(12)]).mean()
        self._counts: Floats = np.empty(0)
        self._covariance = self._first_covariance(season_covariance)
        # These two lists have an entry for the start of each period, and one for the end of the last.
        self._states, self._evidence = [state], [np.zeros(CANDIDATES)]
        self.extend(counts)

    def _first_covariance(self, season: Floats) -> Floats:
        """Return each candidate's covariance of the states before any count. The excess has its steady variance."""
        covariance = np.zeros_like(self._added)
        covariance[:, _LEVEL, _LEVEL] = _FIRST_LEVEL**2
        covariance[:, _SEASON, _SEASON] = season
        passing = np.s_[:, _EXCESS : _PUSH + 1, _EXCESS : _PUSH + 1]
        forward, added, steady = self._forward[passing], self._added[passing], covariance[passing]
        for _ in range(self._periods.count_in(48)):
            steady = forward @ steady @ forward.transpose(0, 2, 1) + added
        covariance[passing] = steady
        return covariance

    def _next(self, states: Floats, chosen: Integers | slice = np.s_[:]) -> Floats:
        """Move the states on by a period, without shocks. The last two axes are chosen candidates × states."""
        states = states.copy()
        states[..., _PUSH] *= self._momentum[chosen]
        states[..., _EXCESS] = self._persistence[chosen] * states[..., _EXCESS] + states[..., _PUSH]
        return states

    def _loadings(self, first: int, end: int) -> Floats:
        """Return what each state adds to the log mean of the periods `first <= number < end`, as periods × states."""
        return np.hstack([np.tile([1.0, 1.0, 0.0], (end - first, 1)), season_loadings(self._periods, first, end)])

    def _lengths(self, first: int, end: int) -> Floats:
        """Return those periods' lengths over the usual one, since a week of nine days has more cases."""
        return self._periods.span(first, end).months_long / self._months_per_period

    def _calendar_months(self, first: int, end: int) -> Integers:
        """Return the calendar month in which each of those periods starts, where 0 is January."""
        return month_of(self._periods.span(first, end).edges[:-1]) % 12

    def _jumps(self) -> Floats:
        """Return the variance of each calendar month's jump over the ordinary one. Weeks and days take no jumps."""
        return self._errors.jumps() if self._periods.frequency == "month" else np.zeros(12)

    def _variance(self, covariance: Floats, loadings: Floats) -> Floats:
        """Return each candidate's variance of a period's log mean, given the covariance of its states."""
        return covariance @ loadings @ loadings + self._scatter**2

    def extend(self, counts: Floats) -> None:
        """Filter on through the counts of the next periods."""
        first, end = len(self._counts), len(self._counts) + len(counts)
        state, covariance, evidence = self._states[-1], self._covariance.copy(), self._evidence[-1]
        backward = self._forward.transpose(0, 2, 1).copy()
        freedom = self._tuning.error_freedom
        offsets = np.log(self._lengths(first, end))
        months = self._calendar_months(first, end)
        for count, loadings, offset, month in zip(counts, self._loadings(first, end), offsets, months, strict=True):
            ordinary = self._variance(covariance, loadings)
            jump = self._jumps()[month] * np.minimum(ordinary, self._widest)
            covariance[:, _EXCESS, _EXCESS] += LASTING_SHARES[month] * jump
            weights, evidence = softmax(evidence), self._tuning.memory * evidence
            if not np.isnan(count):
                gains = covariance @ loadings
                expected, variance = state @ loadings + offset, ordinary + jump
                # Laplace's approximation is taken at the mean that solves count − mean = shift / variance.
                mean = wrightomega(np.log(variance) + expected + variance * count) / variance
                shift = np.log(mean) - expected
                deviance = shift**2 / variance + 2 * (mean - count + xlogy(count, count / mean))
                surprise = np.log1p(variance * mean) + (freedom + 1) * np.log1p(deviance / freedom)
                evidence = evidence - surprise / 2
                squares = deviance * (variance + 1 / mean) / (ordinary + 1 / mean)
                self._errors = self._errors.adding(month, weights @ squares)
                state = state + gains * (shift / variance)[:, None]
                covariance = covariance - gains[:, :, None] * (gains / (variance + 1 / mean)[:, None])[:, None]
            state, covariance = self._next(state), self._forward @ covariance @ backward + self._added
            self._states.append(state)
            self._evidence.append(evidence)
        self._counts, self._covariance = np.append(self._counts, counts), covariance

    def past_forecasts(self, last: int, ahead: int) -> Floats:
        """Return what the filter expected at the start of each of the `last` periods, as origins × periods ahead."""
        first, end = len(self._counts) - last, len(self._counts)
        states, weights = np.array(self._states[first:end]), softmax(self._evidence[first:end], axis=1)
        loadings, lengths = self._loadings(first, end + ahead), self._lengths(first, end + ahead)
        # Only the excess and its push change without shocks, so the other states are averaged once.
        averages, passing = np.einsum("oc,oci->oi", weights, states), states[..., : _SEASON.start]
        expected = []
        for step in range(ahead):
            averages[:, _EXCESS] = (weights * passing[..., _EXCESS]).sum(axis=1)
            expected.append(lengths[step : step + last] * np.exp((averages * loadings[step : step + last]).sum(axis=1)))
            passing = self._next(passing)
        return np.column_stack(expected)

    def paths(self, count: int, ahead: int, seed: int) -> Floats:
        """Return `count` paths of the counts in the next `ahead` periods, as paths × periods.

        Asking for more periods leaves the earlier ones as they are.
        """
        random, noise = generator(seed, "history"), generator(seed, "history noise")
        chosen = np.searchsorted(np.cumsum(softmax(self._evidence[-1])), (random.permutation(count) + 0.5) / count)
        scales = np.sqrt(_PATH_FREEDOM / random.chisquare(_PATH_FREEDOM, (count, 1)))

        def scattered(roots: Floats) -> Floats:
            return scales * np.einsum("pij,pj->pi", roots, random.standard_normal((count, roots.shape[2])))

        state = self._states[-1][chosen] + scattered(np.linalg.cholesky(self._covariance)[chosen])
        steps, scatter = self._steps[chosen], self._scatter[chosen, None, None]
        now, year = len(self._counts), _YEAR[self._periods.frequency]
        ordinary = np.minimum(self._variance(self._covariance, self._loadings(now, now + 1)[0]), self._widest)
        jump_sizes, jumping = np.sqrt(np.outer(self._jumps(), ordinary[chosen])), generator(seed, "history jumps")
        years = []
        for first in range(now, now + ahead, year):
            logarithms = np.empty((count, year))
            months = self._calendar_months(first, first + year)
            for number, (month, loadings) in enumerate(zip(months, self._loadings(first, first + year), strict=True)):
                logarithms[:, number] = state @ loadings + scattered(scatter)[:, 0]
                if jump_sizes[month].any():
                    parts = np.sqrt([[LASTING_SHARES[month]], [1 - LASTING_SHARES[month]]])
                    tails = np.sqrt(_JUMP_FREEDOM / jumping.chisquare(_JUMP_FREEDOM, count))
                    lasting, passing = jump_sizes[month] * parts * tails * jumping.standard_normal((2, count))
                    logarithms[:, number] += lasting + passing
                    state[:, _EXCESS] += lasting
                state = self._next(state, chosen) + scattered(steps)
            years.append(noise.poisson(self._near_usual(logarithms, first) * self._lengths(first, first + year)))
        return np.hstack(years)[:, :ahead].astype(float)

    def _near_usual(self, logarithms: Floats, first: int) -> Floats:
        """Return the means of a year that starts with the period `first`, moved ever more toward earlier years' means.

        Far ahead, the plain mean of the same time of year foretells a total better than any mean of logarithms does.
        """
        now, seen = len(self._counts), np.flatnonzero(~np.isnan(self._counts))
        months = in_months(self._periods.span(0, first + logarithms.shape[1]).edges[:-1])
        coming = months[first:]
        is_near = (months[seen] - coming[:, None] + 1.5) % 12 < 3  # These lie in the same three months of the year.
        ages = months[seen[-1]] - months[seen]
        weights = 0.5 ** (ages / _HALF_LIFE_MONTHS) * (is_near | ~is_near.any(axis=1, keepdims=True))
        usual = (weights @ (self._counts / self._lengths(0, now))[seen] + 0.1) / weights.sum(axis=1)
        pull = 1 - np.exp(-(((coming - months[now]) / _MONTHS_TO_USUAL) ** 2))
        gap = np.log(usual @ pull / np.median(np.exp(np.minimum(logarithms, 100)) @ pull))
        months_seen = len(seen) * self._months_per_period
        logarithms = logarithms + gap * pull * months_seen / (months_seen + 6)
        record = math.log(_RECORDS * (self._counts[seen].max() + 1))
        return np.exp(np.minimum(logarithms, np.minimum((logarithms + record) / 2, 40)))
