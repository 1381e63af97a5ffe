"""Finding the rows that add up other regions, whether they are labelled, indented or neither."""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.data.cases.table.keys import NAMELESS, RegionKey
from denguefit.data.tables.time.dates import date_in
from denguefit.data.tables.vocabulary import has_role, is_total, name_key, roles, without

_LEAST_EVIDENCE = 20  # cases; fewer can add up by chance
_NEAR = 0.02
_LEAST_OF_PARTS = 0.6


def find_wholes(keys: list[RegionKey], values: Floats) -> tuple[list[RegionKey], dict[int, list[int]]]:
    """A row without a narrower name is the whole of those that have one, unless it is much smaller than their sum.

    Then it has the cases whose place is not known, and gets back the word that stood for its name.
    """
    within: dict[tuple[str, ...], list[int]] = {key.names: [] for key in keys if key.unnamed is not None}
    for index, key in enumerate(keys):
        for level in range(1, len(key.names)):
            within.get(key.names[:level], []).append(index)
    keys, wholes = list(keys), dict[int, list[int]]()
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
    """Each region that is a total, with those that it should be the sum of. A row for comparison has none."""
    if len(keys) < 2:
        return {}
    counts = np.nan_to_num(values)
    totals = _indented(keys, counts) | wholes
    is_labelled = [_is_labelled(key) for key in keys]
    if not all(labelled or index in totals for index, labelled in enumerate(is_labelled)):
        totals |= {index: [] for index, labelled in enumerate(is_labelled) if labelled and index not in totals}
    for _ in range(3 * by_numbers):
        if not (found := _unlabelled([index for index in range(len(keys)) if index not in totals], counts)):
            break
        totals |= found
    parts = [index for index in range(len(keys)) if index not in totals]
    for index, key in enumerate(keys):
        if totals.get(index) == [] and not _is_for_comparison(key):
            choices = [choice for choice in _neighbours(index, keys, totals, parts) if choice]
            totals[index] = min(choices, key=lambda choice: _misfit(counts, index, choice), default=[])
    return totals


def _is_for_comparison(key: RegionKey) -> bool:
    """An average, a rate or another year: neither a region nor a sum of regions."""
    return any(
        (has_role(name, "average") and not without(name, "average"))
        or roles(name) & {"rate", "incidence"}
        or (has_role(name, "year") and date_in(name).year and not date_in(name).rest)
        for name in key.names
    )


def _is_labelled(key: RegionKey) -> bool:
    is_summary = any(roles(name) == {"summary"} for name in key.names)
    return not "".join(key.names[-1:]) or is_summary or any(map(is_total, key.names)) or _is_for_comparison(key)


def _misfit(counts: Floats, total: int, parts: list[int]) -> float:
    return float(np.abs(counts[total] - counts[parts].sum(axis=0)).sum() / max(counts[total].sum(), 1e-9))


def _neighbours(index: int, keys: list[RegionKey], totals: dict[int, list[int]], parts: list[int]) -> list[list[int]]:
    before = max((other for other in totals if other < index), default=-1)
    after = min((other for other in totals if other > index), default=len(keys))
    parent = [*map(name_key, keys[index].names[:-1])]
    same_parent = [other for other in parts if [*map(name_key, keys[other].names[:-1])] == parent]
    return [parts, same_parent, list(range(before + 1, index)), list(range(index + 1, after))]


def _indented(keys: list[RegionKey], counts: Floats) -> dict[int, list[int]]:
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
    """A region that equals, period by period, the sum of all the others or of a run next to it."""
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
