"""Counts that are given twice for a period: by rows of one table, or by two sources or sheets."""

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.data.tables.groups import first_rows, group_codes

_FEWEST_COPIES = 3  # So many different counts must each be repeated exactly to show that the repeats are copies.


@dataclass(frozen=True, eq=False)
class Repeats:
    """What was found among records that share a region and a period.

    `is_kept` marks the records to use. `clashes` has a row for each pair of records that disagree, and `counts` has
    their two counts. `copies` has the pairs that agree.
    """

    is_kept: Booleans
    clashes: Integers
    counts: Floats
    copies: Integers


def _resolved(groups: Integers, values: Floats, regions: Integers, choice: str | None, are_rows: bool) -> Repeats:
    """Keep one record of each group. A blank yields to a number, and a copy to its original.

    `choice` is the option `repeats`. With `are_rows`, the records are rows of one source, whose agreement may be
    chance.
    """
    places = np.arange(len(groups))
    none = np.zeros((0, 2), dtype=np.int64)
    if groups.max() + 1 == len(groups) or (choice == "add" and are_rows):
        return Repeats(np.ones(len(groups), dtype=bool), none, np.zeros((0, 2)), none)
    order = np.lexsort((-places if choice == "last" else places, np.isnan(values)))
    chosen = order[first_rows(groups[order])][groups]
    is_other = (chosen != places) & ~np.isnan(values)
    is_other &= (values > 0) | (values[chosen] > 0)
    is_doubtful = np.bincount(regions, is_other & (values != values[chosen])) > 0
    if are_rows:
        others = np.flatnonzero(is_other)
        kinds = others[first_rows(group_codes(regions[others], values[others].astype(np.int64)))]
        is_doubtful |= np.bincount(regions[kinds], minlength=len(is_doubtful)) < _FEWEST_COPIES
    is_clash = is_other & is_doubtful[regions]
    clashes, copies = (np.column_stack([chosen[is_one], places[is_one]]) for is_one in (is_clash, is_other & ~is_clash))
    clashes = none if choice else clashes
    is_kept = (chosen == places) | (is_doubtful[regions] & (choice == "add"))
    return Repeats(is_kept, clashes, values[clashes], copies)


def find_repeats(
    cells: Integers,
    strata: Integers,
    sources: Integers,
    values: Floats,
    regions: Integers,
    choice: str | None,
    adds: bool,
) -> Repeats:
    """Find the records that count the same cases twice.

    Each array has an entry for every record. `cells` has a code for its region and period, and `strata` one for its
    part of the count, such as a sex. Sources are compared by their sums, since their parts may differ. With `adds`, the
    rows of one source are patients, and are added up whatever `choice` says.
    """
    rows = _resolved(group_codes(cells, sources, strata), values, regions, "add" if adds else choice, True)
    if not sources.any():
        return rows
    order = np.flatnonzero(rows.is_kept)[np.argsort(sources[rows.is_kept], kind="stable")]
    versions = group_codes(cells[order], sources[order])
    heads = order[first_rows(versions)]
    found = _resolved(
        group_codes(cells[heads]), np.bincount(versions, values[order]).astype(float), regions[heads], choice, False
    )
    is_kept = np.zeros(len(cells), dtype=bool)
    is_kept[order] = found.is_kept[versions]
    clashes = np.vstack([rows.clashes, heads[found.clashes]])
    copies = np.vstack([rows.copies, heads[found.copies]])
    return Repeats(is_kept, clashes, np.vstack([rows.counts, found.counts]), copies)
