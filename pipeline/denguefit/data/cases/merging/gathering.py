"""The records of all tables, gathered into arrays of regions × periods."""

import re
from dataclasses import dataclass, replace

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import day_number, month_of
from denguefit.data.cases.delays.reports import Reports, reports_of, require_new_cases
from denguefit.data.cases.merging import faults
from denguefit.data.cases.merging.repeats import Repeats, find_repeats
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.counts import ERROR_CELL
from denguefit.data.cases.table.keys import RegionKey
from denguefit.data.cases.table.records import Records
from denguefit.data.cases.time.layers import Layer, layers_of, side_by_side
from denguefit.data.cases.time.window import Window
from denguefit.data.tables.groups import first_rows, group_codes
from denguefit.data.tables.layout import month_in
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.time.calendars import Calendars, calendars_of
from denguefit.data.tables.time.dates import LENGTH, YEAR
from denguefit.data.tables.time.weeks import joined_hints
from denguefit.data.tables.vocabulary import name_key, roles

_MOST_CELLS_NAMED = 12
_NOT_PLACES = {"source", "status", "sheet", "sex", "origin", "week", "month", "new"}
_ALIKE = 0.05
_RECENT_PERIODS = 3
_TOO_MANY_FOR_ZERO = 10  # Where the recent pace would give this many cases, there were hardly none.


@dataclass(frozen=True, eq=False)
class Gathered:
    """The counts of a whole file, before totals are told from regions.

    `keys` identifies the regions, and `layers` has their counts in each calendar that the file keeps. `values` is
    regions × periods, or regions × months if there are several calendars, with NaN where the file has no number.
    `periods` labels its columns, and `is_wanted` marks those that the user asked for. `populations` is regions × years,
    from the window's first year.

    `problems` says why a region cannot be read, and `warnings` what to say of one that can. Both are keyed by the
    region's index. `omits_zeros` says that the file has neither a zero nor a blank count. `reports` has the dates of
    report, if the file has them.
    """

    keys: list[RegionKey]
    layers: list[Layer]
    window: Window
    values: Floats
    periods: list[str]
    is_wanted: Booleans
    populations: Floats | None
    problems: dict[int, Refusal]
    warnings: dict[int, list[Notice]]
    notices: list[Notice]
    omits_zeros: bool
    reports: Reports | None


def _regions(tables: list[Records], sheets: list[str]) -> tuple[list[RegionKey], list[Integers]]:
    """Return the distinct regions of all tables, and for each table the indices of its own regions among them.

    `sheets` gives each table a name to put before its regions' names, or "".
    """
    found: dict[tuple[object, ...], tuple[int, RegionKey]] = {}
    places = []
    for records, sheet in zip(tables, sheets, strict=True):
        keys = [replace(key, names=(sheet, *key.names)) for key in records.keys] if sheet else records.keys
        names = [(*map(name_key, key.names), key.unnamed is None or records.are_patients) for key in keys]
        is_coded = len({(name, key.row) for name, key in zip(names, keys, strict=True)}) < len(keys)
        own = [(name, key.row, key.codes if is_coded else ()) for name, key in zip(names, keys, strict=True)]
        places.append(
            np.array([found.setdefault(one, (len(found), key))[0] for one, key in zip(own, keys, strict=True)])
        )
    return [key for _, key in found.values()], places


def _sheets_as_regions(tables: list[Records], regions: Integers, periods: Integers, values: Floats) -> list[str]:
    """Return the region that each table's sheet stands for, or "" where it stands for none.

    Sheets stand for regions if they give different counts for the same periods, and their names could be places.
    """
    names = [re.sub(r"[\s_-]*(?<!\d)(19|20|25)\d\d(?!\d)[\s_-]*", " ", one.table.sheet).strip() for one in tables]
    is_other = any(not name or roles(name) & _NOT_PLACES for name in names)
    if len(set(names)) < 2 or is_other or all(month_in(name).month for name in names):
        return [""] * len(tables)
    sheets = np.repeat([names.index(name) for name in names], [len(one.values) for one in tables])
    cells = group_codes(regions, *periods.T)
    found = find_repeats(cells, 0 * cells, sheets, values, regions, None, True)
    are_alike = np.abs(np.diff(found.counts)).sum() <= _ALIKE * found.counts.sum() / 2
    is_unnamed = [not any(key.names for key in one.keys) for one in tables]
    # Sheets of one region each share most of their periods. Those that list regions share few rows.
    is_mostly_shared = len(found.clashes) + len(found.copies) > 0.4 * np.count_nonzero(values > 0) * (
        1 - 1 / len(set(names))
    )
    if are_alike or is_mostly_shared != (sum(is_unnamed) > 1):
        return [""] * len(tables)
    return [name if bare or sum(is_unnamed) < 2 else "" for name, bare in zip(names, is_unnamed, strict=True)]


class _Gathering:
    """The records of all tables, end to end, while they are checked.

    `stated` has each record's value, which is negative if its cell is faulty. `values` has NaN there.
    """

    def __init__(self, tables: list[Records], options: ReadOptions, where: str) -> None:
        self.tables = tables
        self.options = options
        self.notices: list[Notice] = []
        self.starts = np.cumsum([0, *(len(records.values) for records in tables)])
        self.periods, self.stated = (
            np.concatenate([getattr(one, name) for one in tables]) for name in ("periods", "values")
        )
        self.values = np.where(self.stated < 0, np.nan, self.stated)
        own = self._place_regions([""] * len(tables))
        if len(tables) > 1 and any(sheets := _sheets_as_regions(tables, self.regions, self.periods, self.values)):
            own = self._place_regions(sheets)
            self.notices.append(
                Notice("cases.sheets_as_regions", {"names": ", ".join(filter(None, dict.fromkeys(sheets)))})
            )
        limits.require_within(
            len(self.keys), limits.REGIONS, "regions", where, "Split the file, or name its region column."
        )
        self.problems = {
            int(at[key]): one for at, table in zip(own, tables, strict=True) for key, one in table.undated.items()
        }
        self.warnings: dict[int, list[Notice]] = {}
        hints = joined_hints([records.down.hints for records in tables])
        self.calendars = calendars = calendars_of(
            self.periods, self.regions, self.values, hints, options, where, tables[0].are_patients
        )
        uses_given_year = any(records.uses_given_year for records in tables)
        self.window = Window.of(calendars.timelines, options, uses_given_year, self._keeps_current_period())
        limits.require_within(
            len(self.keys) * len(self.window.months), limits.TABLE_CELLS, "cells", where, "Split the file."
        )
        self.is_asked = self.window.touches(calendars)

    def _keeps_current_period(self) -> bool:
        """Say whether the count of the period that holds `as_of` is the one known then, and is known to be partial."""
        options = self.options
        if options.as_of and options.completeness:
            return not (self.values[self.calendars.days > day_number(options.as_of)] > 0).any()
        return bool(options.report_date_column)

    def _place_regions(self, sheets: list[str]) -> list[Integers]:
        self.keys, own = _regions(self.tables, sheets)
        self.regions = np.concatenate([place[records.regions] for place, records in zip(own, self.tables, strict=True)])
        return own

    def _place(self, record: int) -> faults.Place:
        """Return the table that a record came from, and its index there."""
        table = int(np.searchsorted(self.starts, record, side="right")) - 1
        return self.tables[table], int(record - self.starts[table])

    def _first_of_each_region(self, records: Integers) -> list[int]:
        return records[first_rows(group_codes(self.regions[records]))].tolist()

    def check_cells(self) -> None:
        """Note a refusal or a warning for each region that has faulty cells, or counts for whole years."""
        is_faulty = (self.stated < 0) & self.is_asked
        is_refused = is_faulty & (self.stated != ERROR_CELL) & (self.options.unreadable != "missing")
        for record in self._first_of_each_region(np.flatnonzero(is_refused)):
            self.problems.setdefault(int(self.regions[record]), faults.unreadable(*self._place(record)))
        for record in np.flatnonzero(is_faulty & ~is_refused).tolist():
            if len(own := self.warnings.setdefault(int(self.regions[record]), [])) < _MOST_CELLS_NAMED:
                own.append(faults.unknown_count(*self._place(record)))
        is_long = (self.calendars.lines < 0) & (self.values > 0)
        for record in self._first_of_each_region(np.flatnonzero(is_long)):
            (records, at) = self._place(record)
            region = int(self.regions[record])
            facts = {
                "where": records.table.place(records.rows[at]),
                "count": int((self.regions[is_long] == region).sum()),
            }
            total = Notice("cases.long_rows_sum", {"sum": float(self.values[is_long & (self.regions == region)].sum())})
            self.warnings.setdefault(region, []).extend([Notice("cases.long_rows", facts), total])

    def check_last_dashes(self) -> None:
        """Take the dashes that end a table as periods still to come, unless zero cases are plausible there.

        A dash is zero elsewhere. It stays zero at the end, with a warning, only in a file that uses dashes earlier too
        and whose last counts are small.
        """
        days = self.calendars.days
        values = self.values
        if not (values > 0).any():
            return
        is_late = (days > days[values > 0].max()) & (values == 0) & (self.calendars.lines >= 0)
        if self.options.gaps == "zero" or self.tables[0].are_patients or not is_late.any():
            return
        is_dash = np.concatenate([records.are_dashes() for records in self.tables])
        late_days, places = np.unique(days[is_late], return_inverse=True)
        # A row of totals shows 0 under the dashes.
        is_dashed = np.bincount(places, is_dash[is_late]) >= np.bincount(places) / 2
        dashed_days = late_days[np.logical_and.accumulate(is_dashed[::-1])[::-1]]
        is_trailing = is_late & np.isin(days, dashed_days)
        if not (is_trailing & self.is_asked).any():
            return
        recent_days = np.unique(days[days < dashed_days[0]])[-_RECENT_PERIODS:]
        expected = np.nansum(values[np.isin(days, recent_days)]) / len(recent_days) * len(dashed_days)
        is_zero_plausible = (is_dash & ~is_late).any() and expected < _TOO_MANY_FOR_ZERO
        first = np.flatnonzero(is_trailing & (days == dashed_days[0]))[0]
        facts = {"first": self.calendars.timelines[self.calendars.lines[first]].labels[self.calendars.places[first]]}
        self.notices.append(Notice("cases.trailing_zeros" if is_zero_plausible else "cases.trailing_dashes", facts))
        if not is_zero_plausible:
            self.values[is_trailing] = np.nan

    def find_repeats(self) -> Booleans:
        """Mark the records to use. Where two clash in a month that was not asked for, that month becomes missing."""
        calendars = self.calendars
        tables = self.tables
        alone = np.cumsum(calendars.lines < 0) * (calendars.lines < 0)
        cells = group_codes(self.regions, calendars.lines, calendars.places, calendars.is_surplus, alone)
        offsets = np.cumsum([0, *(int(records.sources.max()) + 1 for records in tables)])
        sources = np.concatenate([records.sources + offset for records, offset in zip(tables, offsets, strict=False)])
        strata = np.concatenate([records.strata for records in tables])
        found = find_repeats(
            cells, strata, sources, self.values, self.regions, self.options.repeats, tables[0].are_patients
        )
        self._report_repeats(found, cells)
        self.values[found.clashes[:, 0]] = np.nan
        self.stated[found.clashes[:, 0]] = ERROR_CELL
        return found.is_kept & (calendars.lines >= 0)

    def _report_repeats(self, found: Repeats, cells: Integers) -> None:
        """Note a refusal for each region whose records clash, and a warning about exact copies."""
        calendars = self.calendars
        is_asked = self.is_asked[found.clashes[:, 0]]
        clashes = found.clashes[is_asked]
        counts = found.counts[is_asked]
        regions = self.regions[clashes[:, 0]]
        sizes = np.bincount(self.regions[first_rows(cells)], self.is_asked[first_rows(cells)])
        order = np.lexsort((counts[:, 0] == counts[:, 1], regions))
        for own in np.split(order, np.flatnonzero(np.diff(regions[order])) + 1) if len(order) else ():
            first = clashes[own[0], 0]
            region = int(regions[own[0]])
            period = calendars.timelines[calendars.lines[first]].labels[calendars.places[first]]
            share = len(set(clashes[own, 0].tolist())) / sizes[region]
            pair = [*map(self._place, clashes[own[0]])]
            self.problems.setdefault(region, faults.clash(pair, counts[own], share, period, self.options))
        if len(found.copies):
            facts = {"where": faults.both_places([*map(self._place, found.copies[0])]), "count": len(found.copies)}
            self.notices.append(Notice("cases.copies", facts))
        if self.options.repeats:
            self.notices.append(Notice(f"cases.repeats_{self.options.repeats}", warning=False))


def _populations(
    tables: list[Records], regions: Integers, calendars: Calendars, shape: tuple[int, int], year: int
) -> Floats | None:
    """Return regions × years with the first population that each year gives, or None if the file has none.

    Where the parts of a region each give a different population, none is used. `year` is that of the first column.
    """
    people = np.concatenate([records.populations for records in tables])
    rows = np.flatnonzero(np.isfinite(people) & (calendars.lines >= 0))
    if not len(rows):
        return None
    days = calendars.days[rows]
    people = people[rows]
    flat = regions[rows] * shape[1] + (month_of(days + 3) // 12 - year).clip(0, shape[1] - 1)
    earliest = np.full(shape[0] * shape[1], days.max())
    found = np.full(shape[0] * shape[1], np.nan)
    np.minimum.at(earliest, flat, days)
    flat, people = flat[days == earliest[flat]], people[days == earliest[flat]]
    found[flat] = people
    found[flat[found[flat] != people]] = np.nan
    return found.reshape(shape)


def gather(tables: list[Records], options: ReadOptions, where: str) -> Gathered:
    """Put the records of all tables together, so that each region has at most one count for each period."""
    found = _Gathering(tables, options, where)
    found.check_cells()
    reports = None
    if options.report_date_column:
        reports, found.values, notices = reports_of(tables, found.calendars, found.regions, found.values, options)
        found.notices += notices
    else:
        found.check_last_dashes()
    is_used = found.find_repeats()
    calendars = found.calendars
    window = found.window
    notices = [*calendars.notices, *found.notices]
    if (moved := calendars.is_surplus & (found.values > 0)).any():
        notices.append(Notice("cases.week_53", {"years": ", ".join(map(str, np.unique(found.periods[moved, YEAR])))}))
    is_used &= ~calendars.is_surplus | (found.values > 0) | (found.stated < 0)
    if reports:
        reports = replace(reports, cases=np.nan_to_num(found.values) * is_used)
        if not options.counts and not tables[0].are_patients:
            require_new_cases(reports, where)
    gaps = options.gaps or ("quiet" if tables[0].are_patients or reports else "missing")
    stated = np.where(found.stated < 0, -1, found.values)
    layers = layers_of(calendars, found.regions, stated, found.periods[:, LENGTH], is_used, gaps, window.months, where)
    if options.repeats in ("first", "last"):
        layers.sort(key=lambda layer: layer.first_record, reverse=options.repeats == "last")
    values, periods, months = side_by_side(layers, len(found.keys), window.calendar_months)
    years = window.months[[0, -1]] // 12
    people = _populations(tables, found.regions, calendars, (len(found.keys), int(np.ptp(years)) + 1), int(years[0]))
    is_wanted = window.wanted(window.calendar_months)[months - window.months[0]]
    return Gathered(
        found.keys,
        layers,
        window,
        values,
        periods,
        is_wanted,
        people,
        found.problems,
        found.warnings,
        notices,
        omits_zeros=bool((found.stated > 0).all()),
        reports=reports,
    )
