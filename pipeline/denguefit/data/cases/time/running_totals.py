"""Counts that may be totals so far: telling them from new cases, and taking their differences."""

from itertools import pairwise

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.measures import KINDS_OF_TOTAL
from denguefit.data.cases.time.period_counts import PeriodCounts, Sum
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.refusals import Refusal, Undecided, named
from denguefit.data.tables.time.timeline import Timeline
from denguefit.data.tables.vocabulary import roles

_SURELY_TOTALS = 18  # New cases never rise this often without a fall.
_LARGEST_REVISION = 0.25
_SPIKE = 3


def _steps(values: Floats, timeline: Timeline) -> tuple[Floats, Floats, Booleans, Floats]:
    """Describe each step from one count of a region to the next.

    Return the earlier count, the later count, whether a year began between them, and the largest step nearby.
    """
    regions, periods = np.nonzero(~np.isnan(values))
    seen = values[regions, periods]
    is_step = np.diff(regions) == 0
    is_new_year = np.diff(timeline.years[periods]) > 0
    sizes = np.pad(np.where(is_step & ~is_new_year, np.abs(np.diff(seen)), 0), 2)
    nearby = np.max([sizes[shift : len(sizes) - 4 + shift] for shift in range(5)], axis=0) * np.diff(periods)
    return seen[:-1][is_step], seen[1:][is_step], is_new_year[is_step], nearby[is_step]


def kind_of_counts(
    values: Floats, timeline: Timeline, heading: str, titles: str, options: ReadOptions, where: str
) -> tuple[str, Notice]:
    """Return whether a file's counts are "monthly", "running" or "year-to-date", and the reason.

    `values` is regions × periods. What could be either of two kinds is refused, or comes with a warning.
    """
    kind, reason = _kind(values, timeline, heading, titles, options.counts, where)
    gaps = np.diff(np.flatnonzero(~np.isnan(values).all(axis=0)))
    is_quarterly = timeline.is_monthly and len(gaps) > 1 and not (gaps % 3).any()
    if is_quarterly and kind == "monthly" and options.gaps is None and options.counts is None:
        raise Refusal("quarters", where)
    return kind, reason


def _kind(
    values: Floats, timeline: Timeline, heading: str, titles: str, given: str | None, where: str
) -> tuple[str, Notice]:
    if not np.isfinite(values).any():
        return "monthly", Notice("cases.monthly", warning=False)
    before, after, is_new_year, nearby = _steps(values, timeline)
    rises, falls = (int(np.sum(change & ~is_new_year)) for change in (after > before, after < before))
    collapses = int(np.sum((after < (1 - _LARGEST_REVISION) * before) & ~is_new_year))
    is_rising = falls <= rises / 8 and collapses <= rises / 30
    if given in ("monthly", "running", "year-to-date"):
        if given != "monthly" and falls > max(rises / 3, 2):
            raise Undecided("totals_fall", where, "counts", named("counts", "monthly"), falls=falls)
        return given, Notice(f"cases.given_{given.replace('-', '_')}", warning=False)

    stated_roles = roles(heading) & KINDS_OF_TOTAL or (roles(titles) & KINDS_OF_TOTAL if is_rising else set())
    if given or stated_roles:
        if falls > max(rises / 3, 2):
            raise Undecided("totals_fall", where, "counts", named("counts", "monthly"), falls=falls)
    elif "new" in roles(heading) or rises < 3 or not (is_rising or (rises >= 12 and falls <= rises / 5)):
        is_doubtful = is_rising and rises > 0
        return "monthly", Notice("cases.monthly_rising" if is_doubtful else "cases.monthly", warning=is_doubtful)
    elif not is_rising or rises < (_SURELY_TOTALS if not (after < before / 2)[is_new_year].any() else 11):
        raise Undecided("rising", where, "counts", named("counts", "monthly", "cumulative"))

    before, after, nearby = (column[is_new_year & (before > 0)] for column in (before, after, nearby))
    restarts = after < (1 - _LARGEST_REVISION) * before
    if restarts.any() or "year_to_date" in stated_roles:
        is_doubtful = "year_to_date" not in stated_roles and bool((after >= before).any())
        return "year-to-date", Notice(
            "cases.year_to_date_doubtful" if is_doubtful else "cases.year_to_date", warning=is_doubtful
        )
    if not len(before):
        return "running", Notice("cases.one_year", warning=not (given or stated_roles))
    if "running" in stated_roles or (after > _SPIKE * (nearby + 1)).any():
        return "running", Notice("cases.running", warning="running" not in stated_roles)
    raise Undecided("january", where, "counts", named("counts", "running", "year-to-date"))


def new_cases(totals: Floats, is_zero: Booleans, timeline: Timeline, kind: str) -> tuple[PeriodCounts, list[Notice]]:
    """Return the new cases behind one region's totals.

    Across a gap, only the sum of its periods and the next is known.
    """
    starts = np.flatnonzero(np.diff(timeline.years) * (kind == "year-to-date")) + 1
    if is_zero.any():  # A period without cases leaves the total where it was.
        is_first = np.isin(np.arange(len(totals)), [0, *starts])
        totals = np.where(is_zero & is_first, 0, totals)[filled_down(np.arange(len(totals)), is_zero & ~is_first)]
    counts = []
    revised = []
    slips = []
    sums: list[Sum] = []
    for first, part in zip([0, *starts], np.split(totals.copy(), starts), strict=True):
        seen = np.flatnonzero(~np.isnan(part))
        for earlier, at, later in zip(seen, seen[1:], seen[2:], strict=False):
            is_slip = (
                part[at] < (1 - _LARGEST_REVISION) * part[earlier] or (1 - _LARGEST_REVISION) * part[at] > part[later]
            )
            if is_slip and part[earlier] <= part[later]:
                part[at] = np.nan
                slips.append(first + at)
        seen = np.flatnonzero(~np.isnan(part))
        revised += (first + seen[1:][np.diff(part[seen]) < 0]).tolist()
        # The later figure is the corrected one, so earlier totals are lowered to it.
        part[seen] = np.minimum.accumulate(part[seen][::-1])[::-1]
        counts.append(np.diff(part, prepend=0))
        sums += [(first + a + 1, first + b + 1, part[b] - part[a]) for a, b in pairwise(seen.tolist()) if b > a + 1]
        if first and len(seen) and seen[0]:
            sums.append((first, first + seen[0] + 1, part[seen[0]]))
        if not first:
            lowered = part
    cases = np.concatenate(counts)
    notices = [
        Notice(f"cases.{key}", {"periods": ", ".join(timeline.labels[period] for period in periods)})
        for key, periods in (("revised", revised), ("slip", slips))
        if periods
    ]
    seen = np.flatnonzero(~np.isnan(totals))
    if not len(seen):
        return PeriodCounts(cases), notices
    first = seen[0]
    later = np.nan_to_num(cases[seen[0] + 1 :])
    is_sparse = len(seen) > 1 and np.diff(seen).min() > 1
    january = first - (timeline.first_month + first) % 12 if timeline.is_monthly else None
    if kind == "year-to-date":
        day = np.datetime64(int(timeline.edges[first]), "D") - np.datetime64(f"{timeline.years[first]}-01-01")
        is_own = day < np.timedelta64(7, "D") or totals[first] == 0
    elif is_sparse:
        # The first of a total for each quarter is that quarter's own only if it is the year's first, and of their size.
        is_own = False
        is_modest = totals[first] <= 2 * np.diff(totals[seen]).max()
        january = january if is_modest and january == 2 * first + 1 - seen[1] else None
    else:
        is_own = totals[first] <= max(5 * later[:3].max(initial=0), later.max(initial=0), 10) or len(later) < 3
        january = None
    if is_own:
        cases[first] = totals[first] if np.isnan(cases[first]) else cases[first]
        sums = [one for one in sums if one[1] != first + 1]
    else:
        cases[first] = np.nan
        if january is None:
            notices.append(Notice("cases.first_total", {"period": timeline.labels[first]}))
        elif first < len(lowered):
            sums.append((january, first + 1, lowered[first]))
    return PeriodCounts(cases, sorted(sums)), notices
