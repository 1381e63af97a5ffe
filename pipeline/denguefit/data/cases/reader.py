"""The steps from a file to its monthly series, in order."""

import gc
from dataclasses import replace
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.core.months import month_number
from denguefit.data.cases.merging.gathering import gather
from denguefit.data.cases.merging.regions import Regions
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import SPAN_HEADINGS, CaseSeries
from denguefit.data.cases.sheets import tables_of
from denguefit.data.cases.table.records import Records
from denguefit.data.cases.time.layers import Layer, joined_layers
from denguefit.data.cases.time.period_counts import PeriodCounts, added, by_month
from denguefit.data.cases.time.running_totals import kind_of_counts, new_cases
from denguefit.data.tables.refusals import Choice, Refusal, Undecided, listed
from denguefit.data.tables.spreadsheet import read_spreadsheet

DEFAULTS = ReadOptions()


def read_series(source: Any, options: ReadOptions = DEFAULTS) -> CaseSeries:
    """The one region that `options` names, or that the file has."""
    file = CaseFile(source, options)
    if len(file.chosen) > 1:
        choices: list[Choice | str] = [*file.chosen, Choice("all", "region_all")]
        raise Undecided("regions", file.name, "region", choices, count=len(file.chosen), names=listed(file.chosen))
    return file.series(next(iter(file.chosen)))


class CaseFile:
    """A file that has been understood. `chosen` has the regions that were asked for, or else all but the totals."""

    def __init__(self, source: Any, options: ReadOptions = DEFAULTS) -> None:
        was_collecting = gc.isenabled()
        gc.disable()  # the collector would walk every row again and again, and rows hold no cycles
        try:
            self.options, self.spreadsheet = options, read_spreadsheet(source, options)
            tables, skipped = tables_of(self.spreadsheet, options)
            self.gathered = gathered = gather(tables, options, self.name)
        finally:
            if was_collecting:
                gc.enable()
        self._regions = regions = Regions(gathered, self.name, options, tables[0].are_patients)
        self.chosen = dict([regions.find(options.region)]) if options.region else regions.listing()
        sound = [index for index in regions.parts if index not in gathered.problems]
        asked = [index for chosen in self.chosen.values() for index in chosen if index not in gathered.problems]
        if not asked:
            raise gathered.problems[next(iter(self.chosen.values()))[0]]
        notices = [*self.spreadsheet.notices, *(notice for table in tables for notice in table.notices), *skipped]
        notices += [*gathered.notices, *regions.notices, *self._find_kind(tables[0], sound or asked)]
        if tables[0].table.header == [SPAN_HEADINGS]:  # as denguefit writes counts that it has read, weeks included
            notices = [notice for notice in notices if notice.warning and notice.key != "cases.fractions"]
        self.notices = list({str(notice): notice for notice in notices}.values())

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return self.spreadsheet.name

    @property
    def grid(self) -> Any:
        """The earlier name of `spreadsheet`."""
        return self.spreadsheet

    def _find_kind(self, first: Records, regions: list[int]) -> list[Notice]:
        """By the layer with the most counts."""
        self.kind = "monthly"
        if first.are_patients:
            return []
        layers = self.gathered.layers
        values = [layer.values[[layer.rows[index] for index in regions if index in layer.rows]] for layer in layers]
        most = int(np.argmax([np.isfinite(one).sum() for one in values]))
        words = first.count_words, " ".join([*first.table.titles, first.table.sheet, self.name])
        self.kind, reason = kind_of_counts(values[most], layers[most].timeline, *words, self.options, self.name)
        return [reason] + [Notice("cases.fractions")] * any((np.nan_to_num(one) % 1).any() for one in values)

    def series(self, name: str) -> CaseSeries:
        gathered, regions = self.gathered, self.chosen[name]
        if problem := next((gathered.problems[region] for region in regions if region in gathered.problems), None):
            raise problem
        notices = [notice for region in regions for notice in gathered.warnings.get(region, ())]
        period_counts, known = self._monthly(regions, notices)
        notices += self._regions.notices_for(name, regions)
        where = ", ".join(filter(None, (self.name, name)))
        is_empty = np.isnan(gathered.values[regions]).all() and not period_counts.sums
        if is_empty and any(notice.key == "cases.long_rows" for notice in notices):
            raise Refusal("yearly", where)
        series = gathered.window.cut(
            period_counts, known, where, any(region in gathered.warnings for region in regions)
        )
        notices += series.notices
        population = self._population(regions, month_number(series.start) // 12)
        if population:
            notices.append(Notice("cases.population", {"population": population}, warning=False))
        named = replace(series, region=name, source=self.name, checksum=self.spreadsheet.checksum)
        return replace(named, population=population, notices=(*self.notices, *notices))

    def _new_cases(self, layer: Layer, region: int, notices: list[Notice]) -> PeriodCounts:
        if region not in layer.rows:
            return PeriodCounts(np.full(layer.values.shape[1], np.nan))
        values, is_zero = layer.values[layer.rows[region]], layer.is_zero[layer.rows[region]]
        if self.kind == "monthly":
            return PeriodCounts(np.where(is_zero, 0, values))
        period_counts, found = new_cases(values, is_zero, layer.timeline, self.kind)
        notices += found
        return period_counts

    def _monthly(self, regions: list[int], notices: list[Notice]) -> tuple[PeriodCounts, Floats]:
        """The regions' sum, and the cases on the days that are covered."""
        layers, months = self.gathered.layers, self.gathered.window.months
        own = [layer for layer in layers if any(region in layer.rows for region in regions)] or layers[:1]
        if len(own) == 1 and self.kind == "monthly":
            return by_month(own[0].timeline, added([self._new_cases(own[0], at, notices) for at in regions]), months)
        all_counts, known = list[PeriodCounts](), np.zeros(len(months))
        for region in regions:
            parts = [layer for layer in own if region in layer.rows] or own[:1]
            monthly = [by_month(layer.timeline, self._new_cases(layer, region, notices), months) for layer in parts]
            period_counts, covered, found = joined_layers(monthly, months)
            all_counts.append(period_counts)
            known += covered
            notices += found
        total = added(all_counts)
        return PeriodCounts(total.counts.round(9), total.sums), known

    def _population(self, regions: list[int], year: int) -> float | None:
        """The first that is given in that year, or in the nearest year that has one."""
        if self.gathered.populations is None:
            return None
        people: Floats = self.gathered.populations[regions].sum(axis=0)
        years = self.gathered.window.months[0] // 12 + np.arange(len(people))
        distances = np.where(np.isnan(people), np.inf, np.abs(years - year))
        return float(people[distances.argmin()]) if np.isfinite(distances).any() else None
