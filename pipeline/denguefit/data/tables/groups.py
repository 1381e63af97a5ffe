"""Grouping rows by whole-number codes, so that a million rows need no loop."""

import numpy as np

from denguefit.core.arrays import Booleans, Integers


def first_rows(codes: Integers) -> Integers:
    """Return the first row of each code from 0 up. A code that no row has gets the number of rows."""
    found = np.full(int(codes.max(initial=-1)) + 1, len(codes))
    np.minimum.at(found, codes, np.arange(len(codes)))
    return found


def _renumbered(codes: Integers) -> Integers:
    """Return the codes numbered from 0 in the order of their first appearance."""
    if codes.max(initial=0) > 4 * len(codes):
        codes = np.unique(codes, return_inverse=True)[1]
    rows = first_rows(codes)
    used = np.flatnonzero(rows < len(codes))
    rows[used[rows[used].argsort()]] = np.arange(len(used))
    return rows[codes]


def group_codes(*codes: Integers | Booleans) -> Integers:
    """Return one code for each distinct combination of these codes, numbered in the order of first appearance."""
    total: Integers = np.zeros(len(codes[0]), dtype=np.int64)
    for one in codes if len(total) else ():
        low = int(one.min())
        size = int(one.max()) - int(one.min()) + 1
        if size > 1:
            total = _renumbered(total) if int(total.max()) * size > 4 * len(total) else total
            total = total * size + (one.astype(np.int64, copy=False) - low)
    return _renumbered(total)


def count_groups(*codes: Integers) -> int:
    """Return how many distinct combinations these codes have."""
    return int(group_codes(*codes).max(initial=-1)) + 1


def filled_down(values: Integers, is_blank: Booleans) -> Integers:
    """Fill each blank entry with the value above it."""
    return values[np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(values))))]
