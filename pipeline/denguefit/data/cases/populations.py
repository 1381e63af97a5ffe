"""Populations by region and year. A file has one column of them, with or without years, or a column for each year."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguefit.core.errors import suggestion
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import clean, text_of
from denguefit.data.tables.layout import SheetTable, tables_with_header
from denguefit.data.tables.numbers import is_dash, is_number, parse_numbers
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.spreadsheet import read_spreadsheet
from denguefit.data.tables.time.dates import date_in
from denguefit.data.tables.time.years import years_in
from denguefit.data.tables.vocabulary import name_forms, name_key, roles


@dataclass(frozen=True)
class Populations:
    """The populations that a file gives.

    `by_form` maps each form of a region's name or code to its years, and each year to the numbers of people that rows
    give for it. The year is 0 where the file has none.
    """

    name: str
    regions: list[str]
    by_form: dict[str, dict[int, set[float]]]

    def lookup(self, region: str, year: int) -> tuple[float, int]:
        """Return a region's number of people in that year or else the nearest, and the year that it is for."""
        forms = [name_key(region).lstrip("0"), *sorted(name_forms(region))]
        years = next((self.by_form[form] for form in forms if form in self.by_form), None)
        if not years:
            raise Refusal("lacks_population", self.name, region=region, suggestion=suggestion(region, self.regions))
        nearest = min(sorted(years), key=lambda known: abs(known - year))
        if len(years[nearest]) > 1:
            raise Refusal("two_populations", self.name, region=region)
        return next(iter(years[nearest])), nearest


def read_populations(source: Any) -> Populations:
    """Read the populations on the first sheet that has any. `source` is a path, a file in memory or a DataFrame."""
    spreadsheet = read_spreadsheet(source, ReadOptions())
    tables = tables_with_header(spreadsheet, lambda headings: bool(_population_columns(headings)))
    tables = [table for table in tables if table.sheet == tables[0].sheet]
    by_form: dict[str, dict[int, set[float]]] = {}
    regions: dict[str, None] = {}
    for table in tables:
        # Where each year has a block of its own, the block's title gives the year.
        title_years = years_in(" ".join(table.titles)) if len(tables) > 1 else []
        with spreadsheet.blaming_formulas():
            entries = list(_entries(table, spreadsheet.is_text))
        for names, year, people in entries:
            for name in filter(None, [*names, " ".join(names[-2:])]):
                regions[name] = None
                for form in name_forms(name):
                    by_form.setdefault(form, {}).setdefault(year or max(title_years, default=0), set()).add(people)
    if not by_form:
        raise Refusal("no_populations", spreadsheet.name)
    return Populations(spreadsheet.name, list(regions), by_form)


def _population_columns(headings: list[str]) -> dict[int, int]:
    """Return the columns of populations, each with the year that its heading gives, or 0."""
    found = {}
    for index, heading in enumerate(headings):
        stated_roles = roles(heading)
        date = date_in(heading)
        is_year = date.year and not date.rest and not date.month
        if is_year or ("population" in stated_roles and not stated_roles & {"rate", "part"}):
            found[index] = date.year
    # The two sexes stand beside their sum.
    return {index: year for index, year in found.items() if "sex" not in roles(headings[index])} or found


def _entries(table: SheetTable, is_text: bool) -> Iterator[tuple[list[str], int, float]]:
    """Yield the names and codes of the region, the year and the number of people, for each population in a table."""
    columns = _population_columns(table.headings)
    stated_roles = [roles(heading) for heading in table.headings]
    in_title = [title for title in table.titles if roles(title) >= {"population", "scaled"}]
    if in_title or any("scaled" in stated_roles[index] for index in columns):
        raise Refusal("scaled_populations", table.where)
    others = [index for index in range(len(table.columns)) if index not in columns]
    year_column = next((index for index in others if "year" in stated_roles[index]), None)
    labels = [index for index in others if index != year_column]
    width = max(index for index, heading in enumerate(table.headings) if heading) + 1
    for column, own_year in columns.items():
        cells = table.columns[column]
        try:
            values = parse_numbers(cells.distinct, "people", table.column_place(column))[cells.codes]
        except Undecided:
            raise Refusal("population_marks", table.column_place(column)) from None
        for row in np.flatnonzero(~np.isnan(values) & ~cells.map(is_dash)).tolist():
            own = table.row_cells(row)
            if values[row] <= 0 or (is_text and any(map(is_number, own[width:]))):
                raise Refusal("bad_population", table.place(row), cell=text_of(own[column])[:60])
            year = own_year or (0 if year_column is None else date_in(own[year_column]).year)
            naming = [at for at in labels if not is_number(own[at]) or stated_roles[at] & {"code", "region", "iso"}]
            yield [clean(own[at]) for at in naming], year, float(values[row])
