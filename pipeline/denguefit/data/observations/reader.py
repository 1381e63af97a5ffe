"""All the data that a model is fitted to: the cases, and a series for each of its other observables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import day_number
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile, only_region
from denguefit.data.cases.series import CaseSeries
from denguefit.data.cases.table.measures import KINDS_OF_TOTAL
from denguefit.data.cases.time.window import Window
from denguefit.data.observations.columns import ObservedColumn, has_column, tables_in
from denguefit.data.observations.counts import ObservedCounts
from denguefit.data.observations.joining import calendar_for, with_others, within_window, without_cases
from denguefit.data.observations.measured import Measured
from denguefit.data.observations.options import Binding
from denguefit.data.observations.values import Kind, kinds_in, require_possible
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_number
from denguefit.data.tables.refusals import Refusal, listed
from denguefit.data.tables.spreadsheet import Spreadsheet, read_spreadsheet
from denguefit.data.tables.time.dates import as_year
from denguefit.data.tables.time.table_periods import row_periods
from denguefit.data.tables.vocabulary import name_key, roles
from denguefit.model import Description
from denguefit.model.observables import CASES

_NO_DATA = ("no_region", "no_month", "nothing_then")  # These refusals say only that a region has no such counts.
_CALENDAR_NOTES = ("cases.weeks_starting", "cases.weeks_ending", "cases.weeks_iso", "cases.weeks_epidemiological")


class Observations:
    """The data for each of a model's observables. Each file is read once, for any number of regions.

    Parameters
    ----------
    description
        The model, which says what is observed and with what noise.
    source
        The case file, as `CaseFile` takes it, or a series that has been read, or None if all data are in other files.
    options, bindings
        What the user has said of the case file, and where each observable's data are. An observable that is not
        optional needs no binding if the case file has a column of its name.

    Attributes
    ----------
    case_file
        The cases, or None if they have been read already or the model counts none.
    """

    def __init__(
        self, description: Description, source: Any, options: ReadOptions, bindings: Mapping[str, Binding]
    ) -> None:
        self.options = options
        self._kinds = kinds = kinds_in(description)
        self._given = source if isinstance(source, CaseSeries) else None
        known = [one.observable for one in self._given.others] if self._given else []
        for name in (*bindings, *known, *([CASES] if options.column else [])):
            if name not in kinds:
                facts = {"name": name, "model": description.name, "names": listed(kinds)}
                raise InputError(Notice("measured.no_observable", facts))
        self._spreadsheet = None if self._given or source is None else read_spreadsheet(source, options)
        self.case_file = None
        if CASES in kinds and not self._given and (options.column or not kinds[CASES].is_optional):
            if not self._spreadsheet:
                raise InputError(Notice("measured.no_case_file", {"model": description.name}))
            self.case_file = CaseFile(self._spreadsheet, options)
        self._bindings = dict(bindings)
        self._columns: dict[str, ObservedColumn | ObservedCounts] = {}
        for name, kind in kinds.items():
            if name not in bindings and (name == CASES or name in known or kind.is_optional):
                continue
            with self._naming(name):
                self._columns[name] = self._open(kind, bindings.get(name))
        if not (self.case_file or self._given or self._columns):
            raise InputError(Notice("measured.nothing_observed", {"model": description.name, "names": listed(kinds)}))

    @property
    def name(self) -> str:
        """The name of the case file, or else of the first other file."""
        return self._main_spreadsheet.name

    @property
    def _main_spreadsheet(self) -> Spreadsheet:
        return self._spreadsheet or next(iter(self._columns.values())).spreadsheet

    @cached_property
    def regions(self) -> list[str]:
        """The region that was asked for, or else every region. A file without regions has one, named ""."""
        if self._given:
            return [self._given.region]
        if self.case_file:
            return list(self.case_file.chosen)
        if self.options.region:
            return [self.options.region]
        return next(filter(None, (column.regions() for column in self._columns.values())), [""])

    def only_series(self) -> CaseSeries:
        """Return the series of the region that was asked for, or of the only one."""
        regions = self.regions
        return self.series(regions[0] if len(regions) == 1 else only_region(self.name, regions))

    def series(self, region: str) -> CaseSeries:
        """Return one of the `regions`' cases, with its other observations in `others`."""
        series = self.case_file.series(region) if self.case_file else self._given
        if series and CASES in self._kinds and self._kinds[CASES].noise == "log-normal":
            for at in np.flatnonzero(series.counts == 0)[:1]:
                require_possible(self._kinds[CASES], f"{series.source}, {series.periods.labels[at]}", 0)
        if series and not self._columns:
            return series
        others, notices = self._others(region, series)
        if series is None:
            if not others:
                raise InputError(next(notice for notice in notices if notice.key == "measured.unobserved"))
            spreadsheet = self._main_spreadsheet
            series = without_cases(calendar_for(others, self.options), others, region)
            return replace(series, source=spreadsheet.name, checksum=spreadsheet.checksum, notices=tuple(notices))
        observed = {one.observable for one in others}
        kept = tuple(one for one in series.others if one.observable not in observed)
        series = replace(series, others=kept, notices=(*series.notices, *notices))
        levels = [name for name, kind in self._kinds.items() if kind.is_level]
        return with_others(series, others, levels) if others else series

    def _others(self, region: str, series: CaseSeries | None) -> tuple[list[Measured], list[Notice]]:
        """Return the region's observations within `from` and `to`, and what there is to say of them."""
        read = {name: self._measured(name, region) for name in self._columns}
        found = [measured for measured, _ in read.values() if measured and len(measured.values)]
        if self.case_file:
            window = self.case_file.gathered.window
        else:
            # Here `year` may have dated the table, which then starts in that year, or may select one year.
            year = as_year(self.options.year) if self.options.year else None
            is_selected = year and any(one.firsts[0] < np.datetime64(f"{year - 1}-12-25").astype(int) for one in found)
            window = Window([], self.options, year if is_selected else None)
        if found:
            periods = series.periods if series else calendar_for(found, self.options)
            found = [within_window(one, self._kinds[one.observable].is_level, periods, window.wanted) for one in found]
        if self.options.as_of:
            end = day_number(self.options.as_of) + 1
            found = [one.within(int(one.firsts.min(initial=end)), end) for one in found]
        others = {one.observable: one for one in found if len(one.values)}
        said = set(map(str, series.notices)) if series else set()
        notices = []
        for name, (_, own) in read.items():
            facts = {"name": name, "source": self._columns[name].spreadsheet.name, "region": region or "–"}
            if name not in others:
                if not self._kinds[name].is_optional or len(self.regions) == 1:
                    raise InputError(Notice("measured.no_values", facts))
                notices.append(Notice("measured.unobserved", facts))
                continue
            notices.append(_described(others[name], self._kinds[name]))
            notices += [
                Notice("measured.about", {"name": name, **notice.as_values("cause")}, notice.warning)
                for notice in own
                if (notice.warning or notice.key in _CALENDAR_NOTES) and str(notice) not in said
            ]
        return list(others.values()), notices + _same_numbers(series, others)

    def _measured(self, name: str, region: str) -> tuple[Measured | None, list[Notice]]:
        column, binding = self._columns[name], self._bindings.get(name)
        with self._naming(name), column.spreadsheet.blaming_formulas():
            if len(self.regions) > 1 and not column.regions() and not column.names(region):
                raise InputError(Notice("measured.no_regions", {"where": column.spreadsheet.name, "region": region}))
            try:
                return column.measured(binding.region if binding and binding.region else region)
            except Refusal as refusal:
                if refusal.key in _NO_DATA and self._kinds[name].is_optional and len(self.regions) > 1:
                    return None, []
                raise

    @contextmanager
    def _naming(self, name: str) -> Iterator[None]:
        """Put the observable's name before any refusal of its data."""
        try:
            yield
        except InputError as error:
            cause = error.notice or Notice("model.note", {"text": str(error)})
            key = "measured.refused" if isinstance(error, Refusal) and "--" in str(error) else "measured.about"
            raise InputError(Notice(key, {"name": name, "cause": cause})) from None

    def _open(self, kind: Kind, binding: Binding | None) -> ObservedColumn | ObservedCounts:
        """Find an observable's column, and the way of reading that suits its kind."""
        options = self._options_for(binding or Binding())
        spreadsheet = read_spreadsheet(options.file, options) if options.file else self._spreadsheet
        if spreadsheet is None:
            raise InputError(Notice("measured.no_file" if binding else "measured.unbound", {"name": kind.name}))
        tables = tables_in(spreadsheet, options)
        if not options.column:
            column = _column_named(kind.name, tables) or (options.file and _only_numbers(tables, options))
            if not column and not options.where:
                raise InputError(Notice("measured.unbound", {"name": kind.name}))
            options = options.model_copy(update={"column": column or self.options.column})
        if kind.is_survey != bool(options.out_of):
            key = "measured.no_out_of" if kind.is_survey else "measured.stray_out_of"
            raise InputError(Notice(key, {"name": kind.name, "noise": kind.noise}))
        down = [table for table in tables if not table.across and has_column(table, options.column or "?")]
        if not kind.is_level and not kind.is_survey:
            counted = self._as_the_cases(options)
            if kind.is_count or not down or counted.counts not in (None, "monthly"):
                try:
                    file = CaseFile(spreadsheet, counted)
                    self._require_other_column(file, options)
                    return ObservedCounts(kind, file, keeps_own_periods=bool(options.file))
                except Refusal as refusal:
                    if refusal.key != "yearly" or not down or _are_totals(counted):
                        raise
        if not down:
            for table in tables[:1]:
                table.find_column(options.column or kind.name, "column")
            raise InputError(Notice("measured.not_down", {"where": spreadsheet.name}))
        # The dates of the case file stand for its periods, whichever period the cases are counted by.
        period = binding.period if binding else "month"
        return ObservedColumn(kind, spreadsheet, down, options.model_copy(update={"period": period}))

    def _options_for(self, binding: Binding) -> Binding:
        """Return how to read a binding's file. What is said of the case file's layout does not hold for another."""
        shared = {"region", "from_month", "to_month"} if binding.file else set(ReadOptions.model_fields) - {"column"}
        shared = (shared | {"as_of"}) - {"completeness"}
        if self.case_file and self.options.counts != "rows":
            shared -= {"counts"}
        inherited = {key: getattr(self.options, key) for key in shared - binding.model_fields_set}
        return binding.model_copy(update=inherited)

    def _as_the_cases(self, options: Binding) -> Binding:
        """Return the options for a count. In the case file it is a total so far if the cases are, or if so headed."""
        if options.file or not self.case_file or options.counts:
            return options
        said = roles(options.column or "")
        are_cases_totals = self.case_file.kind != "monthly"
        if said & KINDS_OF_TOTAL and not are_cases_totals:
            return options.model_copy(update={"counts": "cumulative"})
        return options.model_copy(update={"counts": "monthly" if "new" in said else self.case_file.kind})

    def _require_other_column(self, file: CaseFile, options: Binding) -> None:
        """Refuse a column that was also taken for the cases, for want of a better one."""
        cases = self.case_file
        is_same_rows = not options.file and options.where == self.options.where and options.sheet == self.options.sheet
        if cases and is_same_rows and not self.options.column and cases.heading and cases.heading == file.heading:
            raise InputError(Notice("measured.also_the_cases", {"where": file.name, "column": file.heading}))


def _are_totals(options: Binding) -> bool:
    return options.counts not in (None, "monthly") or bool(roles(options.column or "") & KINDS_OF_TOTAL)


def _column_named(name: str, tables: list[SheetTable]) -> str | None:
    """Return the name if it heads a column, in any row of a table's header."""
    headings = (name_key(str(cell)) for table in tables for row in table.header for cell in row)
    return name if name_key(name) in headings else None


def _only_numbers(tables: list[SheetTable], options: Binding) -> str | None:
    """Return the heading of the one column of numbers that is not about time, if there is just one."""
    headings = {
        table.heading(index)
        for table in tables
        for index in set(range(len(table.columns))) - set(row_periods(table, options, set()).columns)
        if table.columns[index].share(is_number) > 0.5
        and name_key(table.heading(index)) != name_key(options.out_of or "?")
    }
    return headings.pop() if len(headings) == 1 else None


def _same_numbers(series: CaseSeries | None, others: Mapping[str, Measured]) -> list[Notice]:
    """Return a warning for each two series with the same numbers, as when one column is bound to both."""
    values: dict[str, Floats] = {CASES: series.counts[~np.isnan(series.counts)]} if series else {}
    values |= {name: one.values for name, one in others.items()}
    return [
        Notice("measured.same_numbers", {"one": one, "other": other})
        for one, other in combinations(values, 2)
        # Sparse counts, such as a few deaths, can be the same by chance.
        if len(np.unique(values[one])) > 2 and np.array_equal(values[one], values[other])
    ]


def _described(measured: Measured, kind: Kind) -> Notice:
    """Return the note that says how many observations there are, and which days they were taken to cover."""
    days = np.array([measured.ends[0] - 1 if kind.is_level else measured.firsts[0], measured.ends[-1] - 1])
    first, last = np.datetime_as_string(days.astype("datetime64[D]")).tolist()
    facts = {"name": kind.name, "source": measured.source, "count": len(measured.values), "first": first, "last": last}
    if kind.is_level or kind.is_survey:
        return Notice("measured.levels", facts, warning=False)
    return Notice("measured.amounts", facts | {"sum": float(measured.values.sum())}, warning=False)


def observing(description: Description, series: CaseSeries) -> Description:
    """Return the model as it is fitted to this series, which decides the optional observables that it keeps."""
    has_cases = bool(series.sums) or not np.isnan(series.counts).all()
    return description.observing([*([CASES] if has_cases else []), *(one.observable for one in series.others)])
