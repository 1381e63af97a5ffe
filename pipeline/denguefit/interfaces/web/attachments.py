"""Attachments, the files that may go with the cases: populations, a serosurvey, ages, and the previous run."""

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
from denguefit.interfaces.web.previous import read_previous


def _read_grouped_survey(file: FileInMemory) -> AgeTable:
    """Read a survey, but refuse one with a row for each person, since its rows go into the zip."""
    survey = read_survey(file)
    if 2 * sum(row.values["tested"] == 1 for row in survey.rows) > len(survey.rows):
        raise InputError(Notice("page.of_people", {"file": file.name}))
    return survey


READERS: dict[str, Callable[[FileInMemory], Any]] = {
    "populations": read_populations,
    "serology": _read_grouped_survey,
    "ages": read_ages,
    "previous": read_previous,
}


@dataclass(frozen=True, eq=False)
class Attachments:
    """What was read from the attached files.

    Attributes:
        tables: The content of each file that could be read, by the name of its field.
        refused: The reason for each file that cannot be used, by the name of its field.
        immunity: The survey's evidence for the chosen region. It is None without a survey, and in a batch.
    """

    tables: dict[str, Any]
    refused: dict[str, InputError]
    immunity: Immunity | None


@lru_cache(maxsize=8)
def _cached_table(field: str, file: FileInMemory) -> Any:
    return READERS[field](file)


def read_attachments(files: Mapping[str, FileInMemory], region: str | None, batch: Sequence[str]) -> Attachments:
    """Read `files`, which are keyed by the name of their field.

    A survey is also fitted for `region`, so that a faulty one is found before the run. `region` is None until the user
    has chosen. `batch` has the regions of a batch, of which `region` is the first, and is otherwise empty.
    """
    tables: dict[str, Any] = {}
    refused: dict[str, InputError] = {}
    immunity = None
    for field, file in files.items():
        try:
            tables[field] = _cached_table(field, file)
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
