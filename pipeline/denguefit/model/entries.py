"""The types and validators that several tables of a model file share."""

import datetime
import math
from typing import Annotated, Any

from pydantic import PlainValidator

from denguefit.core.documents import Table


def _formula(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if type(value) is datetime.date:
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e308 or math.isnan(value):
        raise ValueError("it should be a finite number, or an expression in quotes, or a date")
    return float(value)


def as_pair(value: Any) -> Any:
    """Return a list unchanged if it is empty or has two entries, and raise ValueError otherwise."""
    if not isinstance(value, list | tuple) or len(value) not in (0, 2):
        raise ValueError("it should be [lowest, highest]")
    return value


def as_table(value: Any) -> Any:
    """Expand the shorthand `name = 3` to the table `name = { value = 3 }`."""
    return value if isinstance(value, dict) else {"value": value}


Formula = Annotated[float | str, PlainValidator(_formula, json_schema_input_type=float | str)]


class Described(Table):
    """An entry that may say what it means and where its value comes from."""

    meaning: str = ""
    source: str = ""
