"""The keys of a model file. A file may leave out any of them, since a file that it extends can supply them."""

import datetime
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, StrictInt, model_serializer

from denguefit.core import limits
from denguefit.core.distributions import Distribution, between_table
from denguefit.core.documents import Table
from denguefit.model.controls import ControlEntry, ObjectiveEntry
from denguefit.model.entries import Described, Formula, as_pair, as_table
from denguefit.model.observables import ObservationEntry


def _month(value: Any) -> Any:
    if type(value) is datetime.date and value.day == 1:
        return value.isoformat()[:7]
    if not isinstance(value, str) or not re.fullmatch(r"[1-9][0-9]{3}-(0[1-9]|1[0-2])", value):
        raise ValueError('it should be a month in quotes, such as "2020-01"')
    return value


Month = Annotated[str, BeforeValidator(_month)]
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
    """Once `column` has been read, `values` has an entry for each month from `start`, with None for a gap."""

    column: str | None = None
    file: str | None = None
    lag: StrictInt = Field(default=0, ge=0, le=120)
    fill: Literal["interpolate", "previous", "mean"] | None = None
    start: Month | None = None
    values: list[StrictFloat | None] | None = Field(default=None, max_length=10 * limits.MONTHS)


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
    title: str = ""
    reference: str = ""
    time_unit: TimeUnit = "day"
    population: StrictFloat | None = Field(default=None, gt=0)
    first_cases: StrictFloat | None = Field(default=None, ge=0)
    mean_cases: StrictFloat | None = Field(default=None, ge=0)
    first_month: Month | None = None
    last_month: Month | None = None
    bifurcation: str | None = None
    notes: list[str] = []
    infected: list[str] = []
    flows: list[FlowEntry] = []
