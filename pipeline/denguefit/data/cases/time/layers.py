"""Layers of counts. A layer has the counts that keep one calendar, such as months, or weeks from Monday."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods, month_of
from denguefit.data.cases.time.period_counts import PeriodCounts, Sum, shared_among
from denguefit.data.tables.time.calendars import Calendars
from denguefit.data.tables.time.dates import SUM_FLAG
from denguefit.data.tables.time.timeline import Timeline

_LONGEST_QUIET = 12  # A list that has no patient for more months than this was not kept then.
_AGREEMENT = 0.1


@dataclass(frozen=True, eq=False)
class Layer:
    """The counts on one timeline.

    `values` is regions × periods, and `rows` maps a region's index to its row there. `is_zero` marks the gaps that had
    no cases. `first_record` says where in the file the layer begins.
    """

    timeline: Timeline
    rows: dict[int, int]
    values: Floats
    is_zero: Booleans
    first_record: int


def layers_of(
    calendars: Calendars,
    regions: Integers,
    values: Floats,
    lengths: Integers,
    is_used: Booleans,
    gaps: str,
    months: Integers,
    where: str,
) -> list[Layer]:
    """Add up the records into a layer for each timeline.

    Each array has an entry for every record, and a negative value is a count that is not known. `gaps` says what a
    period without a record is: "missing", "zero", or "quiet", which is zero unless the gap is very long.
    """
    layers = []
    for line, timeline in enumerate(calendars.timelines):
        records = np.flatnonzero((calendars.lines == line) & is_used)
        count = len(timeline)
        own = np.flatnonzero(np.bincount(regions[calendars.lines == line]))
        limits.require_within(len(own) * count, limits.TABLE_CELLS, "cells", where, "Split the file.")
        flat = np.searchsorted(own, regions[records]) * count + calendars.places[records]
        size = len(own) * count
        counts = np.nan_to_num(values[records]) if gaps != "missing" else values[records]
        totals = np.bincount(flat, np.where(counts < 0, np.nan, counts), size).astype(float)
        is_gap = np.bincount(flat, ~np.isnan(values[records]), size) == 0
        totals[is_gap] = np.nan
        is_zero = is_gap.reshape(-1, count) & (gaps != "missing")
        if gaps == "quiet":
            seen = np.unique(timeline.middle_months[calendars.places[records]])
            following = np.searchsorted(seen, timeline.middle_months).clip(0, len(seen) - 1)
            is_zero &= (np.diff(seen, prepend=seen[0])[following] <= _LONGEST_QUIET) | (
                seen[following] == timeline.middle_months
            )
        if gaps != "missing" and (others := np.flatnonzero((calendars.lines != line) & (values > 0))).size:
            is_known = _months_with_cases(
                regions[others], calendars.days[others], lengths[others], int(regions.max()) + 1, months
            )
            is_zero &= ~is_known[own][:, timeline.middle_months - months[0]]
        rows = {region: row for row, region in enumerate(own.tolist())}
        layers.append(Layer(timeline, rows, totals.reshape(-1, count), is_zero, int(records.min(initial=len(values)))))
    return layers


def _months_with_cases(regions: Integers, days: Integers, lengths: Integers, count: int, months: Integers) -> Booleans:
    """Mark, as regions × months, where these records have cases. Another layer's gap there is no zero."""
    changes = np.zeros((count, len(months) + 1), dtype=np.int64)
    for step, edge in ((1, month_of(days)), (-1, month_of(days + (lengths % SUM_FLAG - 3).clip(0)) + 1)):
        np.add.at(changes, (regions, (edge - months[0]).clip(0, len(months))), step)
    return changes.cumsum(axis=1)[:, :-1] > 0


def joined_layers(
    layers: Sequence[tuple[PeriodCounts, Floats]], periods: Periods
) -> tuple[PeriodCounts, Floats, list[Notice]]:
    """Join one region's layers, taking each period from the first layer that has it. Layers are never added up.

    Each layer comes as its counts and its cases on covered days, and the same two are returned, with notices.
    """
    counts = layers[0][0].counts
    sums: list[Sum] = []
    notices: list[Notice] = []
    for period_counts, _ in layers[1:]:
        if (is_twice := ~np.isnan(counts + period_counts.counts)).any():
            # Weeks that are shared among months miss each month a little, but not their sum.
            used = float(counts[is_twice].sum())
            other = float(period_counts.counts[is_twice].sum())
            first, last = (periods.labels[at] for at in np.flatnonzero(is_twice)[[0, -1]])
            facts = {"first": first, "last": last, "used": used, "other": other, "period": periods.frequency}
            notices.append(Notice("cases.covered_twice", facts, abs(used - other) > _AGREEMENT * max(used, 10)))
        counts = np.where(np.isnan(counts), period_counts.counts, counts)
    is_known = ~np.isnan(counts)
    for first_period, end, count in (one for period_counts, _ in layers for one in period_counts.sums):
        if not is_known[first_period:end].any():
            is_known[first_period:end] = True
            sums.append((first_period, end, count))
    known = np.where(np.isnan(counts), np.max([known for _, known in layers], axis=0), counts)
    return PeriodCounts(counts, sorted(sums)), known, notices


def side_by_side(layers: Sequence[Layer], regions: int, months: Periods) -> tuple[Floats, list[str], Integers]:
    """Return regions × periods on which all regions can be compared, with each period's label and month."""
    timeline = layers[0].timeline
    if len(layers) == 1:
        values = np.full((regions, len(timeline)), np.nan)
        values[list(layers[0].rows)] = layers[0].values
        return values, list(timeline.labels), timeline.middle_months
    values = np.full((regions, len(months)), np.nan)
    for layer in reversed(layers):
        for region, row in layer.rows.items():
            counts = shared_among(months, layer.timeline, PeriodCounts(layer.values[row]))[0].counts
            values[region] = np.where(np.isnan(counts), values[region], counts)
    return values, list(months.labels), month_of(months.edges[:-1])
