"""Doubting the last counts of a series, where nothing says how complete they are.

The last few counts are the tail. It has two readings: it is final, or most of it has not been reported yet. The counts
before it say what total to expect in it, and Bayes' rule then gives the chance of the second reading.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax, xlogy

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods
from denguefit.data.cases.series import CaseSeries

WARNING = "forecast.doubted"

_PRIOR_CHANCE = 0.15  # This is the chance that a tail is unreported, before its counts are seen.
_DOUBTED_FROM = 0.5
# Counts do collapse, so the other reading always keeps some weight. It keeps more if any case has been reported.
_MOST_CHANCE_OF_ZERO, _MOST_CHANCE = 0.9, 0.7
_LOW_SHARE = 0.5  # Each count of a doubted tail is at most this share of what was expected.
_FEWEST_EXPECTED = 10
_FEWEST_TRUSTED = 6
_USUAL_ZEROS = 1 / 3  # Where this share of a year's counts is zero, cases come in outbreaks, and those end.
_TAILS = 4  # The error of the expected total's logarithm follows Student's t with these degrees of freedom.
_PRIOR_ERRORS = 6
_SHARES = np.linspace(0.025, 0.575, 12)  # An unreported tail has one of these shares of its cases, or as often none.


@dataclass(frozen=True)
class _Rule:
    """The settings for one kind of period. All but the last are numbers of periods."""

    longest: int  # A longer tail is doubted only if it is all zeros.
    level: int  # So many counts give the present level.
    cycle: int
    history: int
    usual_error: float  # This is the scale of the errors, until the series has shown its own.


_RULES = {
    "month": _Rule(longest=2, level=1, cycle=12, history=120, usual_error=0.4),
    "week": _Rule(longest=4, level=2, cycle=1, history=156, usual_error=0.3),
    "day": _Rule(longest=14, level=7, cycle=7, history=182, usual_error=0.3),
}


def with_doubt(series: CaseSeries) -> CaseSeries:
    """Return the series with `doubted` set, and with a warning if any of its last counts may be unreported.

    An earlier verdict is replaced. Nothing is doubted in a series that has evidence of its completeness.
    """
    doubted, notices = doubted_periods(series), [one for one in series.notices if one.key != WARNING]
    if not doubted and not series.doubted and len(notices) == len(series.notices):
        return series
    if doubted:
        tail = _tail(series, doubted)
        labels = series.periods.labels[-doubted:][: len(tail.counts)]
        facts = {"names": " – ".join(dict.fromkeys([labels[0], labels[-1]])), "count": float(np.nansum(tail.counts))}
        notices.insert(0, Notice(WARNING, facts | {"expected": float(f"{tail.expected_total:.2g}")}))
    return replace(series, doubted=doubted, notices=tuple(notices))


def doubted_periods(series: CaseSeries) -> int:
    """Return how many of the last periods may be unreported. That includes any missing ones after them."""
    known = np.flatnonzero(~np.isnan(series.counts))
    goes_on = series.unfinished and series.unfinished[1] > 0
    if series.completeness or goes_on or len(known) <= _FEWEST_TRUSTED:
        return 0
    counts, periods = series.counts, series.periods
    rule, end = _RULES[periods.frequency], known[-1] + 1
    last_sum = max((high for _, high, _ in series.sums), default=0)
    firsts = [int(first) for first in known[_FEWEST_TRUSTED:] if first >= max(end - rule.longest, last_sum)]
    zeros = known[known > np.flatnonzero(counts > 0).max(initial=0)]
    if len(zeros) and zeros[0] >= max(known[_FEWEST_TRUSTED], last_sum, end - periods.count_in(12)):
        firsts.append(int(zeros[0]))
    for first in sorted(set(firsts)):
        tail = _tail(series, len(counts) - first)
        if tail.is_suspect and tail.chance >= _DOUBTED_FROM:
            return len(counts) - first
    return 0


def chance_unreported(series: CaseSeries) -> float:
    """Return the chance that the `series.doubted` last counts are unreported, and are not final."""
    tail = _tail(series, series.doubted)
    most = _MOST_CHANCE if np.nansum(tail.counts) else _MOST_CHANCE_OF_ZERO
    return float(np.clip(np.nan_to_num(tail.chance, nan=1), _DOUBTED_FROM, most))


@dataclass(frozen=True, eq=False)
class _Tail:
    """The last `counts`, what was `expected` of each, and the scale of the error in the logarithm of their total."""

    counts: Floats
    expected: Floats
    error: float
    is_suspect: bool

    @property
    def expected_total(self) -> float:
        return float(self.expected[~np.isnan(self.counts)].sum())

    @property
    def chance(self) -> float:
        """The chance that the tail is unreported."""
        total, scores = np.nansum(self.counts), np.linspace(-40, 15, 551)
        weights = softmax(-(_TAILS + 1) / 2 * np.log1p(scores**2 / _TAILS))
        means = np.outer([1, *_SHARES], self.expected_total * np.exp(self.error * scores)) + 1e-300
        if total < 100:
            logarithms = xlogy(total, means / max(total, 1)) + total - means
        else:  # Poisson noise is finer than the grid here, so it is widened to one step.
            logarithms = -((np.log(means / total) / max(0.1 * self.error, total**-0.5)) ** 2) / 2
        final, *partial = np.exp(logsumexp(logarithms, b=weights, axis=1))
        unreported = _PRIOR_CHANCE * (np.mean(partial) + (total == 0)) / 2
        return float(unreported / max(unreported + (1 - _PRIOR_CHANCE) * final, 1e-300))


def _tail(series: CaseSeries, length: int) -> _Tail:
    """Return the last `length` periods, less the missing ones at their end, as the earlier counts foretell them."""
    periods = series.all_periods
    rule, counts = _RULES[periods.frequency], np.maximum(np.append(series.earlier, series.counts), 0)
    first = len(counts) - length
    start, end = max(first - rule.history, 0), max(np.flatnonzero(~np.isnan(counts)).max(initial=0), first) + 1
    before, tail = counts[start:first], counts[first:end]
    usual = _pattern(before, periods.span(start, end), rule)
    levels, falls = _levels(before, usual[: len(before)], rule.level)
    steps = np.arange(len(tail)) + (rule.level + 1) / 2
    expected = levels[-1] * usual[len(before) :] * np.exp(falls[-1] * steps)

    past = levels[:-1] * usual[1 : len(before)] * np.exp(falls[:-1] * steps[0])
    errors = np.abs(np.log((before[1:] + 0.5) / (past + 0.5)))[(past >= _FEWEST_EXPECTED) & (before[1:] > 0)]
    # The median error is about 0.74 of the scale of that t distribution.
    own = np.median(errors) / 0.74 if len(errors) else 0.0
    error = np.sqrt((len(errors) * own**2 + _PRIOR_ERRORS * rule.usual_error**2) / (len(errors) + _PRIOR_ERRORS))

    year, is_known = before[-periods.count_in(12) :], ~np.isnan(tail)
    is_open = usual[: len(before)][-len(year) :] > 0.1 * usual.mean()  # Many offices never report on a Sunday.
    has_usual_zeros = np.sum((year == 0) & is_open) >= _USUAL_ZEROS * np.sum(~np.isnan(year) & is_open)
    is_low = tail[0] < _LOW_SHARE * expected[0] and (tail <= np.ceil(_LOW_SHARE * expected))[is_known].all()
    month = periods.count_in(1)
    is_large = min(expected[is_known][:month].sum(), before[~np.isnan(before)][-month:].sum()) >= _FEWEST_EXPECTED
    is_suspect = bool(is_low and is_large and not has_usual_zeros)
    return _Tail(tail, expected, float(error * np.sqrt(steps.mean() / steps[0])), is_suspect)


def _pattern(before: Floats, periods: Periods, rule: _Rule) -> Floats:
    """Return the usual size of each period beside the others, from the counts of the first ones.

    It follows the calendar month, the day of the week, or a week's length.
    """
    if rule.cycle == 1:
        return periods.lengths / periods.lengths.mean()
    places = np.arange(len(periods)) % rule.cycle
    own = places[: len(before)]
    if periods.frequency == "day":
        is_known = ~np.isnan(before)
        sums, days = (np.bincount(own[is_known], one[is_known], rule.cycle) for one in (before, np.ones(len(before))))
        return ((sums + 0.5) / (days + 0.5 / max(sums.sum() / max(days.sum(), 1), 0.01)))[places] + 1e-9
    changes = np.diff(np.log(np.where(before > 0, before, np.nan)))
    usual = np.zeros(rule.cycle)
    for place in range(rule.cycle):
        if len(seen := changes[(own[1:] == place) & ~np.isnan(changes)]):
            usual[place] = np.median(seen) * len(seen) / (len(seen) + 1)
    return np.exp(np.cumsum(usual - usual.mean()))[places]


def _levels(counts: Floats, usual: Floats, width: int) -> tuple[Floats, Floats]:
    """Return the level after each count, from the last `width` known ones, and its fall a period on the log scale.

    A rise counts as no fall. A fall is expected to go on, so that the end of an outbreak is no surprise.
    """
    known = np.flatnonzero(~np.isnan(counts))
    if not len(known):
        return np.full(len(counts), np.nan), np.zeros(len(counts))
    cases, sizes = (np.convolve(one[known], np.ones(width))[: len(known)] for one in (counts, usual))
    logarithms = np.log((cases + 0.5) / sizes)
    falls = np.minimum(logarithms - logarithms[(np.arange(len(known)) - width).clip(0)], 0) / width
    latest = (np.searchsorted(known, np.arange(len(counts)), side="right") - 1).clip(0)
    return np.exp(logarithms[latest]), falls[latest]
