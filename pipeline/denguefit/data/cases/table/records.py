"""A table's records. A record is one count, with its region, its period and its place in the file."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.messages import Notice
from denguefit.data.cases.delays.report_dates import ReportDates, split_off_reports
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.body import body_rows, fill_merged_periods, require_no_spill
from denguefit.data.cases.table.counts import CountColumns
from denguefit.data.cases.table.description import count_words, description, rows_left_out, unexplained_columns
from denguefit.data.cases.table.keys import RegionKey, RowKeys, are_alike, keys_of
from denguefit.data.cases.table.labels import Labels
from denguefit.data.cases.table.measures import Measure, choose_measures
from denguefit.data.cases.table.patients import (
    are_dated_by_day,
    days_of,
    line_list,
    patient_notices,
    patient_rows,
    unfinished,
)
from denguefit.data.cases.table.stated_totals import wrong_totals
from denguefit.data.cases.table.undated import are_asked_for, lack_a_part, real_days, undated_refusals
from denguefit.data.tables.groups import group_codes
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import is_dash, is_number
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.spreadsheet import Spreadsheet
from denguefit.data.tables.time.dates import DAY, LENGTH, MONTH, WEEK, YEAR, date_in
from denguefit.data.tables.time.table_periods import RowPeriods, column_periods, row_periods
from denguefit.data.tables.time.years import stated_year, years_passed
from denguefit.data.tables.vocabulary import roles

_MONTHS_A_YEAR = 12


@dataclass(frozen=True, eq=False)
class Records:
    """The records of one table. Each array has an entry for every record.

    `regions` indexes `keys`, and `strata` and `sources` are as in `RowKeys`. `rows` and `columns` give each record's
    cell. `periods` is records × (year, month, week, day, length). A value is NaN where its cell is blank, and negative
    where it is faulty. `undated` maps each region that has a count without a readable period to its refusal.
    `has_patients_days` says that the rows are patients whose days are known, even if `periods` has only their months.
    If the table has dates of report, `reports` has them by row, and `patients_days` has such patients' own days.
    """

    table: SheetTable
    down: RowPeriods
    labels: Labels
    counts: CountColumns
    keys: list[RegionKey]
    source_columns: list[int]
    regions: Integers
    strata: Integers
    sources: Integers
    rows: Integers
    columns: Integers
    periods: Integers
    values: Floats
    populations: Floats
    count_words: str
    has_patients_days: bool
    uses_given_year: bool
    notices: list[Notice]
    undated: dict[int, Refusal]
    reports: ReportDates | None
    patients_days: Integers | None

    @property
    def are_patients(self) -> bool:
        """Whether each row is one patient."""
        return self.labels.are_patients

    def are_dashes(self) -> Booleans:
        """Mark the records whose cell is a dash."""
        columns, places = np.unique(self.columns, return_inverse=True)
        return np.column_stack([self.table.columns[index].map(is_dash) for index in columns])[self.rows, places]


def records_of(table: SheetTable, spreadsheet: Spreadsheet, options: ReadOptions, is_alone: bool) -> Records:
    """Return a table's records. `is_alone` says that it is the file's only table, so that `--year` applies to it."""
    return _RecordBuilder(table, spreadsheet, options).records(is_alone)


class _RecordBuilder:
    """A table whose periods, columns of counts and body have been found."""

    def __init__(self, table: SheetTable, spreadsheet: Spreadsheet, options: ReadOptions) -> None:
        self.reports = None
        if options.report_date_column and len(table.row_numbers):
            table, self.reports = split_off_reports(table, options)
        self.table = table
        self.spreadsheet = spreadsheet
        self.options = options
        if not len(table.row_numbers):
            raise Refusal("no_rows", table.where, skips=True)
        across = column_periods(table, options, False)[0].sum(axis=1) > 0
        self.down = down = row_periods(table, options, set(np.flatnonzero(across).tolist()))
        if not table.across and not down.parts[:, MONTH:].any():
            raise no_periods(table, down)
        self.period_codes = group_codes(*down.parts.T)
        self.counts = counts = CountColumns(table, down, across, self.period_codes, options)
        self.are_patients, self.weights = line_list(table, down, counts, options)
        self.notices = list(down.notices)
        self.total_rows: list[int] = []
        self.note_rows: list[int] = []
        if self.are_patients:
            self.is_body, self.is_undated = patient_rows(table, down)
        else:
            if fill_merged_periods(table, down, counts.labelled):
                self.period_codes = group_codes(*down.parts.T)
            if self.reports:  # Each report adds to its period's count.
                down.pieces[:] = group_codes(down.pieces, self.reports.days)
            self.is_body, self.is_undated, self.total_rows, self.note_rows = body_rows(
                table, down, counts.counted, counts.labelled
            )
        if down.main is not None and (down.parts[self.is_body, YEAR] > 0).any():
            is_lacking = self.is_body & (down.parts[:, YEAR] == 0)
            has_count = np.any([table.columns[at].map(is_number) for at in counts.counted], axis=0) | self.are_patients
            self.is_body = self.is_body & ~is_lacking
            self.is_undated = self.is_undated | (is_lacking & has_count)
        if spreadsheet.is_text and not self.are_patients:
            require_no_spill(table, self.is_body)
        if not self.is_body.any():
            raise Refusal("no_rows", table.where, skips=True)

    def records(self, is_alone: bool) -> Records:
        table = self.table
        options = self.options
        down = self.down
        counts = self.counts
        # A row without a period has a code of its own, so that it seems to repeat no other.
        codes = group_codes(self.period_codes, down.pieces, np.cumsum(self.is_undated) * self.is_undated)
        labels = Labels(table, counts.labelled, options, self.is_body | self.is_undated, codes, self.are_patients)
        if not (labels.kept & self.is_body).any():
            raise Refusal("no_rows", table.where, skips=True)
        row_keys = keys_of(labels, down.pieces, down.main is None)
        measures = self._measures(len(row_keys.keys) > 1)
        ones = np.ones((len(codes), 1))
        found = [counts.values(measure) for measure in measures] or [(ones, 0 * ones.astype(np.int64))]
        for index in row_keys.guessed if len(found) == 1 else ():
            if are_alike(labels, row_keys, index, np.nansum(found[0][0].clip(0), axis=1)[labels.kept]):
                labels.roles[index] = "source"
                row_keys = keys_of(labels, down.pieces, down.main is None)
        undated = {} if self.are_patients else self._undated(labels, row_keys, [values for values, _ in found])
        self._wrap_years_across(int((labels.kept & self.is_body).argmax()))
        entries = [self._entries(labels, row_keys, measures[at : at + 1], *one) for at, one in enumerate(found)]
        for number, one in enumerate(entries):
            one[0] += number * len(row_keys.keys)
        regions, strata, sources, rows, columns, periods, values = map(_joined, zip(*entries, strict=True))
        uses_given_year = self._add_years(periods, (regions, strata, sources), rows, is_alone)
        is_real, notices = real_days(table, periods, values, rows, options)
        arrays: list[Any] = [regions, strata, sources, rows, columns, periods, values]
        regions, strata, sources, rows, columns, periods, values = (
            arrays if is_real.all() else [one[is_real] for one in arrays]
        )
        has_patients_days = self.are_patients and are_dated_by_day(periods)
        patients_days = days_of(periods) if has_patients_days and self.reports else None
        if self.are_patients:
            notices += patient_notices(table, down, labels.kept, labels.kept & self.is_undated, options.period)
            notices += [] if self.reports else unfinished(periods, options)
            unused = [WEEK, DAY, LENGTH] if options.period == "month" else [WEEK, LENGTH]
            periods[np.ix_(periods[:, DAY] > 0, unused)] = 0
        else:
            notices += description(table, down.main, measures, list(counts.groups), row_keys.guessed)
            notices += unexplained_columns(counts, measures, labels.kept & self.is_body)
            all_values = [values for values, _ in found]
            notices += rows_left_out("left_out_rows", table, self.note_rows, all_values)
            guessed_rows = np.flatnonzero(labels.dropped_on_a_guess).tolist()
            notices += rows_left_out("left_out_kinds", table, guessed_rows, all_values)
        names = [(measure.region,) if measure.region else () for measure in measures] or [()]
        return Records(
            table=table,
            down=down,
            labels=labels,
            counts=counts,
            keys=[replace(key, names=key.names + name) if name else key for name in names for key in row_keys.keys],
            source_columns=row_keys.source_columns,
            regions=regions,
            strata=strata,
            sources=sources,
            rows=rows,
            columns=columns,
            periods=periods,
            values=values,
            populations=counts.populations()[rows] if len(found) == 1 and not self.are_patients else values * np.nan,
            count_words=count_words(measures),
            has_patients_days=has_patients_days,
            uses_given_year=uses_given_year,
            notices=[*labels.notices, *notices, *self.notices],
            undated={at * len(row_keys.keys) + key: one for at in range(len(found)) for key, one in undated.items()},
            reports=self.reports,
            patients_days=patients_days,
        )

    def _entries(
        self, labels: Labels, row_keys: RowKeys, measure: list[Measure], values: Floats, columns: Integers
    ) -> list[Any]:
        """Return the arrays of `Records`, from regions to values, for one measure.

        Without one, each row counts once.
        """
        down = self.down
        counts = self.counts
        is_used = labels.kept & self.is_body
        rows = np.flatnonzero(is_used)
        first = counts.groups[measure[0].headings[0]] if measure else [0]
        row_parts, across = down.parts[rows], counts.parts[first] * bool(measure)
        if measure and measure[0].days:
            first = [index for heading in measure[0].headings for index in counts.groups[heading]]
            row_parts[:, WEEK:] = 0  # A row's own date only names its month.
            across = counts.parts[first]
            across[:, DAY] = np.repeat(measure[0].days, len(first) // len(measure[0].days))
        if self.are_patients:
            values = np.where(values > 0, values, 0)
        else:
            totals = self.total_rows if is_used.sum() == self.is_body.sum() else []
            self.notices += wrong_totals(counts, values, first, is_used, totals)
            # A blank fifth week is one that the month lacks.
            values[(down.pieces > 4) & np.isnan(values).all(axis=1)] = 0
        own = [codes[self.is_body[labels.kept]] for codes in (row_keys.regions, row_keys.strata, row_keys.sources)]
        periods = (row_parts[:, None] + across).reshape(-1, 5)
        return [
            *(np.repeat(one, len(first)) for one in (*own, rows)),
            columns[rows].ravel(),
            periods,
            values[rows].ravel(),
        ]

    def _undated(self, labels: Labels, row_keys: RowKeys, values: list[Floats]) -> dict[int, Refusal]:
        """Return each region's refusal for rows without a period, or leave those rows out if the user allows it."""
        rows = np.flatnonzero(labels.kept)
        is_bad = (self.is_undated & are_asked_for(self.down.parts[:, YEAR], self.options))[rows]
        if not is_bad.any():
            return {}
        if self.options.unreadable != "missing":
            return undated_refusals(self.table, self.down, row_keys, rows, is_bad)
        facts = {"where": self.table.place(rows[is_bad.argmax()]), "count": int(is_bad.sum())}
        total = float(sum(np.nansum(one[rows[is_bad]].clip(0)) for one in values))
        self.notices += [Notice("cases.undated", facts), Notice("cases.undated_sum", {"sum": total})]
        for one in values:
            one[rows[lack_a_part(row_keys, labels.periods[rows], is_bad)]] = np.nan
        return {}

    def _measures(self, has_regions: bool) -> list[Measure]:
        if self.are_patients and not self.options.column:
            return [] if self.weights is None else [Measure((self.weights,))]
        return choose_measures(
            list(self.counts.groups), self.counts.appearance, self.options, has_regions, self.table.where
        )

    def _wrap_years_across(self, row: int) -> None:
        """Start a new year wherever the months or weeks across the header begin again."""
        parts = self.counts.parts
        if self.table.across and not parts[:, YEAR].any():
            for columns in self.counts.groups.values():
                steps = parts[columns][:, [MONTH, WEEK]].max(axis=1)
                parts[columns, YEAR] = years_passed(steps, 0 * steps)
            if parts[:, YEAR].any() and (year := int(self.down.parts[row, YEAR])):
                self.notices.append(Notice("cases.year_in_doubt", {"where": self.table.place(row), "year": year}))

    def _add_years(self, periods: Integers, series: tuple[Integers, ...], rows: Integers, is_alone: bool) -> bool:
        """Fill in the years of a table that has none, and return whether `--year` gave them."""
        if not (is_lacking := periods[:, YEAR] < 1000).any():
            return False
        if not is_lacking.all():
            raise Refusal("column_lacks_year", self.table.place(rows[is_lacking.argmax()]))
        if not self.table.across:
            periods[:, YEAR] = years_passed(periods[:, [MONTH, WEEK]].max(axis=1), group_codes(*series))
        year, notices = stated_year(
            self.table, self.spreadsheet.name, self.options, is_alone, int(periods[:, YEAR].max()) + 1
        )
        periods[:, YEAR] += year
        self.notices += notices
        return not notices


def _joined(arrays: tuple[Any, ...]) -> Any:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def no_periods(table: SheetTable, down: RowPeriods) -> Refusal:
    """Return the refusal for a table in which no months, weeks or dates were recognised."""
    if _is_yearly(table, down):
        return Refusal("yearly", table.where, skips=True)
    choices = map(table.column_word, range(len(table.columns)))
    return Undecided("no_periods", table.where, "date_column", choices, skips=True)


def _is_yearly(table: SheetTable, down: RowPeriods) -> bool:
    """Say whether a table has years, and no room for shorter periods under names that were not recognised."""
    years = down.parts[:, YEAR]
    others = [index for index in range(len(table.columns)) if index not in down.columns]
    if not years.any() and not any(date_in(cell).year for row in table.header for cell in row):
        return False
    if any(roles(table.heading(index)) & {"month", "week"} for index in others):
        return False
    numeric = [index for index in others if table.columns[index].share(is_number) > 0.5]
    unexplained = [
        index for index in numeric if not roles(table.heading(index)) and not date_in(table.heading(index)).year
    ]
    if len(unexplained) >= _MONTHS_A_YEAR:
        return False
    places = [index for index in others if roles(table.heading(index)) & {"region", "code", "facility", "stratum"}]
    groups = group_codes(years, *(table.columns[index].codes for index in places))
    return bool(np.bincount(groups).max() < _MONTHS_A_YEAR) or (not places and _has_many_labels(table, others, numeric))


def _has_many_labels(table: SheetTable, columns: list[int], numeric: list[int]) -> bool:
    """Say whether the table's labels are too many to be months, so that they must name regions."""
    sizes = [len(table.columns[index].distinct) for index in columns if index not in numeric]
    return (
        bool(sizes)
        and not any(size in (_MONTHS_A_YEAR, _MONTHS_A_YEAR + 1, 52, 53) for size in sizes)
        and max(sizes) > 13
    )
