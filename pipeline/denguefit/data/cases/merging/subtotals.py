"""The rows that add up other regions, whether they are labelled, indented or neither."""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.data.cases.table.keys import NAMELESS, RegionKey
from denguefit.data.tables.time.dates import date_in
from denguefit.data.tables.vocabulary import fold, has_role, is_total, name_key, own_words, roles

_LEAST_EVIDENCE = 20  # Fewer cases than this can add up by chance.
_NEAR = 0.02
_NEAR_WITH_HINT = 0.1
_LEAST_OF_PARTS = 0.6
_MOST_LEVELS = 3
_MOST_HINTED = 1000
_COMPARISONS = frozenset({"average", "rate", "incidence"})


def find_wholes(keys: list[RegionKey], values: Floats) -> tuple[list[RegionKey], dict[int, list[int]]]:
    """Find the rows that stand for a whole wider region, such as a province's row whose district is NA.

    Return the keys, and the regions within each such whole. A row that is much smaller than their sum is no whole: it
    has the cases whose district is not known, and its key gets back the word that stood for the district.
    """
    within: dict[tuple[str, ...], list[int]] = {key.names: [] for key in keys if key.unnamed is not None}
    for index, key in enumerate(keys):
        for level in range(1, len(key.names)):
            within.get(key.names[:level], []).append(index)
    keys = list(keys)
    wholes: dict[int, list[int]] = {}
    for index, key in sorted(enumerate(keys), key=lambda item: -len(item[1].names)):
        if key.unnamed is not None and (inner := within[key.names]):
            parts = values[[other for other in inner if other not in wholes]]
            is_shared = ~np.isnan(values[index]) & ~np.isnan(parts).all(axis=0)
            if values[index, is_shared].sum() >= _LEAST_OF_PARTS * np.nansum(parts[:, is_shared]):
                wholes[index] = inner
            else:
                keys[index] = replace(key, names=(*key.names, key.unnamed or NAMELESS), unnamed=None)
    return keys, wholes


def find_subtotals(
    keys: list[RegionKey], values: Floats, wholes: dict[int, list[int]], by_numbers: bool
) -> dict[int, list[int]]:
    """Return each region that is not to be counted, with the regions that it should be the sum of.

    A region is left out only if its whole label says that it is a total, a rate or an average, or if its numbers bear
    that out. A rate or an average has no parts. `by_numbers` also finds totals whose labels give no hint.
    """
    if len(keys) < 2:
        return {}
    counts = np.nan_to_num(values)
    totals = _indented(keys, counts) | wholes
    has_fractions = np.count_nonzero(counts % 1, axis=1) > 0
    are_counts_whole = has_fractions.mean() <= 0.5
    compared = {
        index
        for index, key in enumerate(keys)
        if _is_for_comparison(key, are_fractions=are_counts_whole and has_fractions[index])
    }
    labelled = compared | {index for index, key in enumerate(keys) if _is_labelled_total(key)}
    if len(labelled | set(totals)) < len(keys):
        totals |= {index: [] for index in sorted(labelled) if index not in totals}
    totals |= _hinted(keys, counts, totals)
    for _ in range(_MOST_LEVELS if by_numbers else 0):
        if not (found := _unlabelled([index for index in range(len(keys)) if index not in totals], counts)):
            break
        totals |= found
    for index in [index for index, parts in totals.items() if not parts and index not in compared]:
        totals[index] = _best_parts(index, keys, counts, totals)
    return totals


def may_be_no_region(key: RegionKey) -> bool:
    """Say whether a name begins or ends with a word for a total, a rate or an average."""
    ends = [word for name in key.names for word in (*name.split()[:1], *name.split()[-1:])]
    return any(roles(word) & {*_COMPARISONS, "total"} for word in ends) and any(
        roles(name) & {*_COMPARISONS, "total"} for name in key.names
    )


def is_borne_out(counts: Floats, total: int, parts: list[int]) -> bool:
    """Say whether a region's counts are close enough to the sum of others to be their total, slips allowed for."""
    return bool(parts) and _misfit(counts, total, parts) < (_NEAR_WITH_HINT if len(parts) > 1 else 1e-9)


def _is_for_comparison(key: RegionKey, are_fractions: bool) -> bool:
    """Say whether a row is an average, a rate or another year, which is neither a region nor a sum of regions."""
    return any(
        (roles(name) & _COMPARISONS and (are_fractions or not own_words(name)))
        or (has_role(name, "year") and date_in(name).year and not date_in(name).rest)
        for name in key.names
    )


def _is_labelled_total(key: RegionKey) -> bool:
    """Say whether a row has no name, or one that says only "total", perhaps with the wider region's name."""
    if not "".join(key.names[-1:]):
        return True
    for level, name in enumerate(key.names):
        if roles(name) == {"summary"} and not own_words(name):
            return True
        if is_total(name) and set(own_words(name)) <= set(fold(" ".join(key.names[:level])).split()):
            return True
    return False


def _hinted(keys: list[RegionKey], counts: Floats, totals: dict[int, list[int]]) -> dict[int, list[int]]:
    """Return the totals such as "Java subtotal", whose label has other words too, and whose numbers bear it out."""
    hinted = [
        index
        for index, key in enumerate(keys)
        if index not in totals and any(roles(name) & {"total", "summary"} for name in key.names)
    ]
    found: dict[int, list[int]] = {}
    # The others may be totals too, or regions with such a word in their names, so both are tried.
    for index in sorted(hinted, key=lambda index: counts[index].sum())[-_MOST_HINTED:]:
        for assumed in (hinted, [*found, index]):
            parts = _best_parts(index, keys, counts, totals | {other: [] for other in assumed})
            if counts[index].any() and is_borne_out(counts, index, parts):
                found[index] = parts
                break
    return found


def _best_parts(index: int, keys: list[RegionKey], counts: Floats, totals: dict[int, list[int]]) -> list[int]:
    """Return the set of neighbouring regions whose sum comes nearest to a total."""
    parts = [other for other in range(len(keys)) if other not in totals]
    choices = [choice for choice in _neighbours(index, keys, totals, parts) if choice]
    return min(choices, key=lambda choice: _misfit(counts, index, choice), default=[])


def _misfit(counts: Floats, total: int, parts: list[int]) -> float:
    """Return how far the parts' sum lies from the total, period by period, as a fraction of the total."""
    return float(np.abs(counts[total] - counts[parts].sum(axis=0)).sum() / max(counts[total].sum(), 1e-9))


def _neighbours(index: int, keys: list[RegionKey], totals: dict[int, list[int]], parts: list[int]) -> list[list[int]]:
    """Return the sets that a total could add up: all parts, those in its wider region, or the run before or after."""
    before = max((other for other in totals if other < index), default=-1)
    after = min((other for other in totals if other > index), default=len(keys))
    parent = [*map(name_key, keys[index].names[:-1])]
    same_parent = [other for other in parts if [*map(name_key, keys[other].names[:-1])] == parent]
    return [parts, same_parent, list(range(before + 1, index)), list(range(index + 1, after))]


def _indented(keys: list[RegionKey], counts: Floats) -> dict[int, list[int]]:
    """Return each region that has rows indented under it, with those rows."""
    totals = {}
    for index, key in enumerate(keys):
        end = index + 1
        while end < len(keys) and len(keys[end].indent) > len(key.indent):
            end += 1
        depth = min((len(keys[other].indent) for other in range(index + 1, end)), default=0)
        children = [other for other in range(index + 1, end) if len(keys[other].indent) == depth]
        # A space may be a slip, so it counts only where the numbers bear it out.
        if children and (
            keys[children[0]].indent.strip() or (counts[index].any() and _misfit(counts, index, children) < _NEAR)
        ):
            totals[index] = children
    return totals


def _unlabelled(regions: list[int], counts: Floats) -> dict[int, list[int]]:
    """Return each region that equals, period by period, the sum of all the others or of a run next to it."""
    if len(regions) < 3:
        return {}
    sizes = counts[regions].sum(axis=1).round(6)
    sums = np.cumsum([0, *sizes]).round(6)
    largest = int(sizes.argmax())
    totals: dict[int, list[int]] = {}
    for place, region in enumerate(regions):
        if sizes[place] < _LEAST_EVIDENCE or np.count_nonzero(counts[region]) < min(3, counts.shape[1]):
            continue
        after, before = np.searchsorted(
            sums, [sums[place + 1] + sizes[place] - 1e-5, sums[place] - sizes[place] - 1e-5]
        )
        choices = [(regions[place + 1 : after], 1e-9), (regions[before:place], 1e-9)]
        if place == largest:
            choices.append((regions[:place] + regions[place + 1 :], _NEAR if len(regions) > 3 else 1e-9))
        for parts, allowed in choices:
            if np.count_nonzero(counts[parts].any(axis=1)) > 1 and _misfit(counts, region, parts) < allowed:
                totals[region] = parts
                break
    return totals
