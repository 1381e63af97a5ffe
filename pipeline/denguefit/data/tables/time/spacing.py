"""Whether dates that come without an end stand for days, weeks or months, by how they are spaced.

A step is a period's length: in days if positive, and in months if negative. 0 is unknown.
"""

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.periods import first_days, month_of
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.refusals import Undecided, named
from denguefit.data.tables.time.timeline import weekday_of

A_DAY = 1
A_WEEK = 7
A_MONTH = -1
_FEWEST = 6  # Fewer dates could show a pattern by chance.


def steps_of(
    days: Integers, regions: Integers, values: Floats, others: int, options: ReadOptions, where: str
) -> Integers:
    """Return the step of each record, from the day that it is dated. `others` is that of the file's other periods."""
    distinct = np.unique(days)
    if others == A_WEEK and len(set(weekday_of(distinct).tolist())) == 1:
        return np.full(len(days), A_WEEK)
    if step := _plain_step(distinct):
        return np.full(len(days), step)
    steps = np.zeros(len(days), dtype=np.int64)
    order = np.argsort(regions, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(regions[order])) + 1):
        steps[own] = _own_steps(days[own], values[own])
    if (is_unknown := steps == 0).any():
        found = set(steps[~is_unknown].tolist())
        is_short = is_unknown.mean() < 0.5 and A_WEEK in found and A_DAY not in found
        steps[is_unknown] = A_WEEK if is_short else _likely_step(distinct, options, where)
    return steps


def _plain_step(days: Integers) -> int:
    """Return the step of distinct days that are evenly spaced, and otherwise 0."""
    gaps = np.diff(days)
    if len(days) >= _FEWEST and not np.ptp(gaps) and gaps[0] in (14, 28):
        return int(gaps[0])
    if not len(gaps) or (np.median(gaps) >= 27 and np.diff(month_of(days)).all()):
        return A_MONTH
    return A_WEEK if not (gaps % 7).any() and np.median(gaps) < 14 else 0


def _own_steps(all_days: Integers, values: Floats) -> Integers:
    """Return the steps of one region's records, which may change from months to weeks, or have both."""
    days, places, uses = np.unique(all_days, return_inverse=True, return_counts=True)
    months = month_of(days)
    steps = np.zeros(len(days), dtype=np.int64)
    is_in_step = np.isin(days + 7, days) | np.isin(days - 7, days)
    is_edge = (days == first_days(months)) | (days + 1 == first_days(months + 1))
    is_lone = np.isin(months, np.flatnonzero(np.bincount(months - months[0]) == 1) + months[0])
    is_month = is_edge & ~is_in_step
    rest = _pattern(days[~is_month], is_in_step[~is_month])
    is_month &= is_lone | (rest == A_WEEK)
    is_month &= np.isin(months + 1, months[is_month]) | np.isin(months - 1, months[is_month]) | (rest == A_WEEK)
    if is_month.sum() < 3 or np.diff(months[is_month]).min() > 1:
        return np.full(len(all_days), _pattern(days, is_in_step))
    steps = np.where(is_month, A_MONTH, rest)[places]
    # Where a month and a week start on the same day, the larger count is the month's.
    for place in np.flatnonzero(is_edge & is_in_step & (uses == 2 * uses.min()) & (rest == A_WEEK)).tolist():
        rows = np.flatnonzero(places == place)
        steps[rows[np.argsort(-values[rows], kind="stable")[: len(rows) // 2]]] = A_MONTH
    return steps


def _pattern(days: Integers, is_in_step: Booleans) -> int:
    """Return the step that most of these days keep, or 0 if they keep none."""
    if len(days) < _FEWEST:
        return 0
    gaps = np.diff(days)
    is_twofold = is_in_step.mean() > 0.9 and len(set(weekday_of(days).tolist())) <= 2
    if is_twofold or (np.mean(gaps % 7 == 0) > 0.7 and np.median(gaps) < 14):
        return A_WEEK
    if np.mean((gaps >= 28) & (gaps <= 31)) > 0.7:
        return A_MONTH
    return A_DAY if np.median(gaps) <= 3 else 0


def _likely_step(days: Integers, options: ReadOptions, where: str) -> int:
    """Return the best guess for days that keep no pattern, or refuse them."""
    gaps = np.diff(days)
    middle = np.median(gaps)
    if middle >= 27 and (np.mean(np.diff(month_of(days)) == 0) < 0.2 or options.gaps != "zero"):
        return A_MONTH
    if middle < 14 and (np.mean(gaps % 7 == 0) > 0.7 or (middle > 4 and options.weeks)):
        return A_WEEK
    if middle == 7 and gaps.min() >= 6 and gaps.max() <= 9 and options.gaps != "zero":
        return A_WEEK  # These are a few weeks, of which one was stretched at New Year.
    if middle > 6 and options.gaps != "zero":
        raise Undecided("odd_spacing", where, "gaps", named("gaps", "zero"), days=f"{middle:.0f}")
    return A_DAY
