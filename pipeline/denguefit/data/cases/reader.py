"""A file of case counts, and the steps from it to each region's series."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import Frequency
from denguefit.data.cases.counting import Counting
from denguefit.data.cases.merging.gathering import gather
from denguefit.data.cases.merging.regions import Regions
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import SPAN_HEADINGS, CaseSeries, first_year
from denguefit.data.cases.sheets import tables_of
from denguefit.data.cases.table.records import Records
from denguefit.data.cases.time.frequency import finer_periods, too_coarse
from denguefit.data.cases.time.period_counts import PeriodCounts, added
from denguefit.data.cases.time.present import blank_periods_to_come, with_stated_end
from denguefit.data.cases.time.running_totals import kind_of_counts
from denguefit.data.tables.refusals import Choice, Refusal, Undecided, listed, named
from denguefit.data.tables.spreadsheet import read_spreadsheet
from denguefit.data.tables.time.timeline import Timeline

DEFAULTS = ReadOptions()
_MOST_CELLS_TRIED = 300_000  # A larger file is not read again and again to try a refusal's remedies.


def read_series(source: Any, options: ReadOptions = DEFAULTS) -> CaseSeries:
    """Return the cases of the region that `options` names, or of the only region that the file has.

    `source` is a path, a file in memory, or a pandas DataFrame or Series.
    """
    file = CaseFile(source, options)
    return file.series(only_region(file.name, list(file.chosen)))


def only_region(where: str, regions: list[str]) -> str:
    """Return the only one of a file's regions, or ask which of several is wanted."""
    if len(regions) > 1:
        choices: list[Choice | str] = [*regions, Choice("all", "region_all")]
        raise Undecided("regions", where, "region", choices, count=len(regions), names=listed(regions))
    return regions[0]


class CaseFile:
    """A file of case counts that has been understood, and that gives each region's series.

    A refusal offers only the choices that were tried on the file and got past it.

    Parameters
    ----------
    source
        A path, a file in memory, a pandas DataFrame or Series, or the `spreadsheet` of another `CaseFile`.
    options
        What the user has said about the file.

    Attributes
    ----------
    chosen
        The region that `options` names, or else every region that is not a total. Each name maps to the indices of the
        file's regions that are added up for it.
    left_out
        The regions that are not counted, such as totals and rates. Each has a notice with the reason and its sum.
    notices
        How the file as a whole was understood. Each series repeats these, and adds its own.
    heading
        What the header calls the counts.
    kind
        Whether the counts are "monthly" (new cases in any period), "running" totals or "year-to-date" totals.
    """

    def __init__(self, source: Any, options: ReadOptions = DEFAULTS, *, tries_remedies: bool = True) -> None:
        self.options = options
        self._tries_remedies = tries_remedies
        self._variants: dict[tuple[str, str], CaseFile | InputError] = {}
        with _collector_paused():
            self.spreadsheet = read_spreadsheet(source, options)
            with self._explaining_refusals():
                self._understand()

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return self.spreadsheet.name

    @property
    def frequency(self) -> Frequency:
        """The shortest period by which all of the file's counts can be read. Any longer one can be asked for too."""
        if self._has_patients_days:
            return "day"
        for period in ("day", "week"):
            if all(layer.timeline.can_give(period) for layer in self.gathered.layers):
                return period
        return "month"

    @property
    def has_populations(self) -> bool:
        """Whether the file has a column of populations."""
        return self.gathered.populations is not None

    def is_faulty(self, name: str) -> bool:
        """Say whether a chosen region has a cell that cannot be read, or two counts for one period."""
        return any(region in self.gathered.problems for region in self.chosen[name])

    def series(self, name: str) -> CaseSeries:
        """Return the new cases of one of the `chosen` regions, in the periods that were asked for."""
        with self._explaining_refusals(name):
            return self._series(name)

    def own_periods(self, name: str, notices: list[Notice] | None = None) -> list[tuple[Timeline, PeriodCounts]]:
        """Return a chosen region's new cases in the file's own months, weeks or days, whatever months were asked for.

        There is one entry for each calendar that the region's rows keep, so usually just one. Its counts have an entry
        for each period of its timeline, with NaN where that is missing. Any warnings are added to `notices`.
        """
        notices = [] if notices is None else notices
        regions = self._sound_regions(name)
        notices += [notice for region in regions for notice in self.gathered.warnings.get(region, ())]
        regions = self._with_counts(regions, notices)
        return [
            (layer.timeline, added([self._counting.new_cases(layer, region, notices) for region in regions]))
            for layer in self._counting.layers_of(regions)
        ]

    def choose(self, region: str) -> str:
        """Add a region to the `chosen` ones, by any name or code that `--region` would take, and return its name."""
        if region in self.chosen:
            return region
        name, regions = self._regions.find(region)
        self.chosen[name] = regions
        return name

    def with_column(self, heading: str) -> CaseFile:
        """Return this file with another column, such as deaths, in place of the cases. It is not opened again."""
        return CaseFile(self.spreadsheet, self.options.model_copy(update={"column": heading}))

    def _understand(self) -> None:
        options = self.options
        tables, skipped = tables_of(self.spreadsheet, options)
        self.heading = tables[0].count_words
        self._has_patients_days = tables[0].has_patients_days
        self.gathered = gathered = gather(tables, options, self.name)
        self._regions = regions = Regions(gathered, self.name, options, tables[0].are_patients)
        self.chosen = dict([regions.find(options.region)]) if options.region else regions.listing()
        self.left_out = regions.left_out
        sound = [index for index in regions.parts if index not in gathered.problems]
        asked = [index for chosen in self.chosen.values() for index in chosen if index not in gathered.problems]
        if not asked:
            raise gathered.problems[next(iter(self.chosen.values()))[0]]
        notices = [*self.spreadsheet.notices, *(notice for table in tables for notice in table.notices), *skipped]
        if not any(layer.timeline.can_give(options.period) for layer in gathered.layers):
            raise too_coarse(gathered.layers, options.period, self.name, bool(tables[0].down.pieces.any()))
        notices += [*gathered.notices, *finer_periods(gathered.layers, options.period, self._has_patients_days)]
        notices += [*regions.notices, *self._find_kind(tables[0], sound or asked)]
        self._counting = Counting(gathered, self.kind, options)
        for layer in () if gathered.reports else gathered.layers:
            notices += blank_periods_to_come(layer, self.kind != "monthly", options)
        if tables[0].table.header == [SPAN_HEADINGS]:
            # Denguefit wrote this file from counts that it had read, so its layout and fractions need no comment.
            notices = [notice for notice in notices if notice.warning and notice.key != "cases.fractions"]
        self.notices = list({str(notice): notice for notice in notices}.values())

    def _find_kind(self, first: Records, regions: list[int]) -> list[Notice]:
        """Set `kind`, judging by the calendar that has the most counts, and return the notices that explain it."""
        self.kind = "monthly"
        if first.are_patients or first.reports:
            return []
        layers = self.gathered.layers
        values = [layer.values[[layer.rows[index] for index in regions if index in layer.rows]] for layer in layers]
        most = int(np.argmax([np.isfinite(one).sum() for one in values]))
        titles = " ".join([*first.table.titles, first.table.sheet, self.name])
        self.kind, reason = kind_of_counts(
            values[most], layers[most].timeline, first.count_words, titles, self.options, self.name
        )
        reason = replace(reason, values={"period": self.options.period})
        has_fractions = any((np.nan_to_num(one) % 1).any() for one in values)
        return [reason, Notice("cases.fractions")] if has_fractions else [reason]

    @contextmanager
    def _explaining_refusals(self, name: str | None = None) -> Iterator[None]:
        """Try the choices of a refusal, of the whole file or of the region `name`, before it reaches the user."""
        with self.spreadsheet.blaming_formulas():
            try:
                yield
            except Undecided as refusal:
                is_quick = self.spreadsheet.cell_count <= _MOST_CELLS_TRIED
                if not self._tries_remedies or not is_quick or refusal.option == "region":
                    raise
                raise refusal.tried(partial(self._gets_past, refusal, name)) from None

    def _variant(self, option: str, value: str) -> CaseFile | InputError:
        """Return the file as it is read with one more option, or why it then cannot be."""
        if (option, value) not in self._variants:
            typed = {"year": int, "utc_offset": float}.get(option, str)(value)
            options = self.options.model_copy(update={option: typed})
            try:
                self._variants[option, value] = CaseFile(self.spreadsheet, options, tries_remedies=False)
            except InputError as error:
                self._variants[option, value] = error
        return self._variants[option, value]

    def _gets_past(self, refusal: Undecided, name: str | None, value: str) -> bool:
        """Say whether a value for the refusal's option gives counts, or at least leads on to another question."""
        variant = self._variant(refusal.option, value)
        errors = [variant] if isinstance(variant, InputError) else []
        if isinstance(variant, CaseFile):
            for region in [name] if name in variant.chosen else list(variant.chosen)[:20]:
                try:
                    variant.series(str(region))
                    return True
                except InputError as error:
                    errors.append(error)
        return any(isinstance(error, Undecided) and refusal.is_settled_in(error) for error in errors)

    def _sound_regions(self, name: str) -> list[int]:
        for region in self.chosen[name]:
            if region in self.gathered.problems:
                raise self.gathered.problems[region]
        return self.chosen[name]

    def _with_counts(self, regions: list[int], notices: list[Notice]) -> list[int]:
        """Leave out of a sum the regions that have no count at all, since they would make every month missing."""
        gathered = self.gathered
        if len(regions) == 1 or self.options.gaps == "zero":
            return regions

        def has_counts(region: int) -> bool:
            layers = [layer for layer in gathered.layers if region in layer.rows]
            return region in gathered.warnings or any(
                np.isfinite(layer.values[layer.rows[region]]).any() for layer in layers
            )

        blank = [region for region in regions if not has_counts(region)]
        if not blank or len(blank) == len(regions):
            return regions
        notices.append(Notice("cases.blank_regions", {"names": listed(self._regions.names[at] for at in blank)}))
        return sorted(set(regions) - set(blank))

    def _series(self, name: str) -> CaseSeries:
        gathered = self.gathered
        regions = self._sound_regions(name)
        notices = [notice for region in regions for notice in gathered.warnings.get(region, ())]
        regions = self._with_counts(regions, notices)
        where = ", ".join(filter(None, (self.name, name)))
        layers = self._counting.fine_layers(regions, where, notices)
        periods = gathered.window.periods_for([layer.timeline for layer in layers])
        reports = gathered.reports
        periods = reports.through_now(periods) if reports else periods
        total, known = self._counting.counted(periods, layers, regions, notices)
        total = reports.with_open_end(periods, total) if reports else total
        notices += self._regions.notices_for(name, regions)
        is_empty = np.isnan(gathered.values[regions]).all() and not total.sums
        if is_empty and any(notice.key == "cases.long_rows" for notice in notices):
            raise Refusal("yearly", where)
        lacking = self._lacking(regions)
        try:
            series = gathered.window.cut(
                periods, total, known, where, any(region in gathered.warnings for region in regions)
            )
        except Refusal:
            if not lacking or self.options.gaps:
                raise
            return self._with_gaps_as_zeros(name, where, lacking)
        notices += series.notices
        if (
            lacking
            and self.options.gaps != "zero"
            and (cases := self._counting.lost_cases(periods, layers, regions, total))
        ):
            facts = {"names": listed(lacking), "cases": cases, "period": periods.frequency}
            notices.append(Notice("cases.lacking_regions", facts))
        population = self._population(regions, first_year(series))
        if population:
            notices.append(Notice("cases.population", {"population": population}, warning=False))
        series = replace(
            series,
            region=name,
            source=self.name,
            checksum=self.spreadsheet.checksum,
            population=population,
            unfinished=None if reports else self._counting.unfinished(series, layers, regions),
            notices=(*self.notices, *notices),
        )
        return reports.added_to(series, regions, periods) if reports else with_stated_end(series, self.options, where)

    def _lacking(self, regions: list[int]) -> list[str]:
        """Return the names of those regions of a sum that lack a count where another has one, the worst first."""
        is_blank = np.isnan(self.gathered.values[regions]) & self.gathered.is_wanted
        gaps = (is_blank & ~is_blank.all(axis=0)).sum(axis=1)
        return [self._regions.names[regions[at]] for at in np.argsort(-gaps, kind="stable") if gaps[at]]

    def _with_gaps_as_zeros(self, name: str, where: str, lacking: list[str]) -> CaseSeries:
        """Return a sum of regions that never all have a count, if the file plainly leaves out its zeros."""
        period = self.options.period
        variant = self._variant("gaps", "zero")
        if self.gathered.omits_zeros and isinstance(variant, CaseFile):
            series = variant.series(name)
            return replace(series, notices=(*series.notices, Notice("cases.absent_as_zero", {"period": period})))
        raise Undecided(
            "no_whole_month_in_all", where, "gaps", named("gaps", "zero"), names=listed(lacking[:10]), period=period
        )

    def _population(self, regions: list[int], year: int) -> float | None:
        """Return the first population that the file gives in that year, or in the nearest year that has one."""
        if self.gathered.populations is None:
            return None
        people: Floats = self.gathered.populations[regions].sum(axis=0)
        years = self.gathered.window.months[0] // 12 + np.arange(len(people))
        distances = np.where(np.isnan(people), np.inf, np.abs(years - year))
        return float(people[distances.argmin()]) if np.isfinite(distances).any() else None


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would walk every row again and again though rows hold no cycles."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
