"""The files that may go with the cases: populations, a serosurvey, and the population's ages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.populations import read_populations
from denguefit.data.serology.age_table import AgeTable
from denguefit.data.serology.options import ImmunityOptions
from denguefit.data.serology.population import read_ages
from denguefit.data.serology.record import Immunity
from denguefit.data.serology.survey import read_survey
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.inference.immunity.evidence import Evidence


def _read_groups(file: FileInMemory) -> AgeTable:
    """A survey's rows go into the zip, so they must not be those of single people."""
    survey = read_survey(file)
    if 2 * sum(row.values["tested"] == 1 for row in survey.rows) > len(survey.rows):
        raise InputError(Notice("page.of_people", {"file": file.name}))
    return survey


READERS: dict[str, Callable[[FileInMemory], Any]] = {
    "populations": read_populations,
    "serology": _read_groups,
    "ages": read_ages,
}


@dataclass(frozen=True, eq=False)
class Attachments:
    """By field, what was read from each file, or else why it cannot be used. `immunity` is the one region's."""

    tables: dict[str, Any]
    refused: dict[str, InputError]
    immunity: Immunity | None


@lru_cache(maxsize=8)
def _table(field: str, file: FileInMemory) -> Any:
    return READERS[field](file)


def read_attachments(files: Mapping[str, FileInMemory], region: str | None, batch: Sequence[str]) -> Attachments:
    """A survey is also tried on the one `region`, or on the first of a `batch`, so that no run is wasted on it."""
    tables, refused, immunity = {}, {}, None
    for field, file in files.items():
        try:
            tables[field] = _table(field, file)
        except InputError as error:
            refused[field] = error
    if "ages" in files and "serology" not in files:
        refused["ages"] = InputError(Notice("page.need_survey"))
    if "serology" in tables and region is not None:
        try:
            immunity = Evidence(ImmunityOptions(), tables["serology"], tables.get("ages")).for_region(region, batch)
        except InputError as error:
            refused["serology"] = error
    return Attachments(tables, refused, None if batch else immunity)
