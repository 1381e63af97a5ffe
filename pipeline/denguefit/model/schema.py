"""The keys of a model file. A file may leave out any of them, since a file that it extends can supply them."""

import datetime
import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, StrictInt, model_serializer

from denguefit.core import limits
from denguefit.core.distributions import Distribution, between_table
from denguefit.core.documents import Table
from denguefit.model.controls import ControlEntry, ObjectiveEntry
from denguefit.model.entries import Described, Formula, as_pair, as_table
from denguefit.model.observables import ObservationEntry

_MOST_DAYS = 32 * limits.MONTHS


def _month(value: Any) -> Any:
    if type(value) is datetime.date and value.day == 1:
        return value.isoformat()[:7]
    if not isinstance(value, str) or not re.fullmatch(r"[1-9][0-9]{3}-(0[1-9]|1[0-2])", value):
        raise ValueError('it should be a month in quotes, such as "2020-01"')
    return value


def _day(value: Any) -> str:
    if type(value) is datetime.date:
        value = value.isoformat()
    if isinstance(value, str) and re.fullmatch(r"[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}", value):
        with suppress(ValueError):
            return datetime.date.fromisoformat(value).isoformat()
    raise ValueError("it should be a day, such as 2020-01-06")


def _month_or_day(value: Any) -> str:
    """Return the month or the day that a value names. The first day of a month is written as that month."""
    with suppress(ValueError):
        return _month(value)
    with suppress(ValueError):
        return day[:7] if (day := _day(value)).endswith("-01") else day
    raise ValueError('it should be a month in quotes, such as "2020-01", or a day, such as 2020-01-06')


Month = Annotated[str, BeforeValidator(_month)]
Day = Annotated[str, BeforeValidator(_day)]
Role = Literal["susceptible-share", "reported-share", "immunity-length"]
TimeUnit = Literal["day", "week", "month", "year"]


class StateEntry(Described):
    value: Formula | None = None


class ParameterEntry(StateEntry):
    bounds: Annotated[list[Formula], BeforeValidator(as_pair)] = []
    fit: StrictBool = False
    seasonal: StrictBool = False
    drift: StrictBool = False
    role: Literal[Role, ""] = ""
    prior: Annotated[Distribution | None, BeforeValidator(between_table)] = None


class DefinitionEntry(Table):
    value: Formula | None = None
    role: Literal["reported-share", ""] = ""

    @model_serializer(mode="wrap")
    def _plainly(self, as_table: Any) -> Any:
        """Write a definition that has no role as its expression alone, which every stored format can hold."""
        return self.value if self.model_fields_set == {"value"} else as_table(self)


class SeriesEntry(Described):
    """Once `column` has been read, `values` has an entry for each period from `start`, with None for a gap.

    `lengths` has the days of each week, if they are not all 7.
    """

    column: str | None = None
    file: str | None = None
    lag: StrictInt = Field(default=0, ge=0, le=120)
    lag_days: StrictInt = Field(default=0, ge=0, le=3660)
    fill: Literal["interpolate", "previous", "mean"] | None = None
    start: Annotated[str, BeforeValidator(_month_or_day)] | None = None
    period: Literal["month", "week", "day"] = "month"
    lengths: list[Annotated[StrictInt, Field(ge=1, le=_MOST_DAYS)]] = []
    values: list[StrictFloat | None] | None = Field(default=None, max_length=_MOST_DAYS)


class FlowEntry(Table):
    source: str | None = Field(default=None, alias="from")
    target: str | None = Field(default=None, alias="to")
    rate: Formula
    infection: StrictBool = False
    imported: StrictBool = False


class ModelChanges(Table):
    """The keys that a config may also set."""

    reported: Formula | None = None
    observations: dict[str, ObservationEntry] = {}
    states: dict[str, Annotated[StateEntry, BeforeValidator(as_table)]] = {}
    definitions: dict[
        str, Annotated[DefinitionEntry, BeforeValidator(as_table, json_schema_input_type=Formula | DefinitionEntry)]
    ] = {}
    series: dict[str, SeriesEntry] = {}
    parameters: dict[str, Annotated[ParameterEntry, BeforeValidator(as_table)]] = {}
    controls: dict[str, ControlEntry] = {}
    objective: ObjectiveEntry = ObjectiveEntry()


class ModelFile(ModelChanges):
    """A whole model file, which has a few more keys than a config may change."""

    title: str = ""
    reference: str = ""
    time_unit: TimeUnit = "day"
    population: StrictFloat | None = Field(default=None, gt=0)
    first_cases: StrictFloat | None = Field(default=None, ge=0)
    mean_cases: StrictFloat | None = Field(default=None, ge=0)
    first_month: Month | None = None
    last_month: Month | None = None
    first_day: Day | None = None
    last_day: Day | None = None
    bifurcation: str | None = None
    notes: list[str] = []
    infected: list[str] = []
    flows: list[FlowEntry] = []
