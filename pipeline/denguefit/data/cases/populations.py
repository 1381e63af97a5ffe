"""Populations by region and year: a column of them, with or without a column of years, or years across."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denguefit.core.errors import suggestion
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import Cell, clean, text_of
from denguefit.data.tables.numbers import is_number, parse_numbers
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.spreadsheet import read_spreadsheet
from denguefit.data.tables.time.dates import date_in
from denguefit.data.tables.vocabulary import name_forms, name_key, roles


@dataclass(frozen=True)
class Populations:
    """By any form of a region's name or code, then by year (0 for none): the populations that rows give."""

    name: str
    regions: list[str]
    by_form: dict[str, dict[int, set[float]]]

    def lookup(self, region: str, year: int) -> tuple[float, int]:
        """The population in that year or else the nearest, and the year that it is for."""
        forms = [name_key(region).lstrip("0"), *sorted(name_forms(region))]
        years = next((self.by_form[form] for form in forms if form in self.by_form), None)
        if not years:
            raise Refusal("lacks_population", self.name, region=region, suggestion=suggestion(region, self.regions))
        nearest = min(sorted(years), key=lambda known: abs(known - year))
        if len(years[nearest]) > 1:
            raise Refusal("two_populations", self.name, region=region)
        return next(iter(years[nearest])), nearest


def _columns(header: list[Cell]) -> dict[int, int]:
    """The columns of populations, each with the year that its heading gives."""
    found = {}
    for index, cell in enumerate(header):
        has, cell_date = roles(text_of(cell)), date_in(cell)
        if ("population" in has and not has & {"rate", "part"}) or (
            cell_date.year and not cell_date.rest and not cell_date.month
        ):
            found[index] = cell_date.year
    return found


def read_populations(source: Any) -> Populations:
    spreadsheet = read_spreadsheet(source, ReadOptions())
    rows = next((rows for rows in spreadsheet.sheets.values() if any(map(any, rows))), [])
    top = next(
        (at for at, row in enumerate(rows[:100]) if _columns(row) and len({*map(text_of, row)} - {""}) > 1), None
    )
    if top is None:
        raise Refusal("no_populations", spreadsheet.name)
    header, columns = rows[top], _columns(rows[top])
    headings = [roles(text_of(cell)) for cell in header]
    if any("scaled" in headings[index] for index in columns):
        raise Refusal("scaled_populations", spreadsheet.name)
    year_column = next((index for index, has in enumerate(headings) if "year" in has and index not in columns), None)
    others = [index for index in range(len(header)) if index not in columns and index != year_column]
    body = [(number, [*row, *[""] * len(header)]) for number, row in enumerate(rows[top + 1 :], top + 2)]
    by_form: dict[str, dict[int, set[float]]] = {}
    regions: dict[str, None] = {}
    for column, own_year in columns.items():
        # No region has one inhabitant, so a plain number is added to show that 1.000 is a thousand.
        values = parse_numbers([*(row[column] for _, row in body), "1"], None, spreadsheet.name)[:-1]
        for (number, row), value in zip(body, values.tolist(), strict=True):
            if np.isnan(value):
                continue
            if value <= 0 or (spreadsheet.is_text and any(map(is_number, row[len(header) :]))):
                raise Refusal("bad_population", f"{spreadsheet.name}, row {number}", cell=text_of(row[column]))
            year = own_year or (0 if year_column is None else date_in(row[year_column]).year)
            names = [
                clean(row[index])
                for index in others
                if not is_number(row[index]) or headings[index] & {"code", "region"}
            ]
            for name in filter(None, [*names, " ".join(names[-2:])]):
                regions[name] = None
                for form in name_forms(name):
                    by_form.setdefault(form, {}).setdefault(year, set()).add(value)
    if not by_form:
        raise Refusal("no_populations", spreadsheet.name)
    return Populations(spreadsheet.name, list(regions), by_form)
