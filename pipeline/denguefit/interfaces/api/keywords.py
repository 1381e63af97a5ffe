"""From a function's keywords to a config, and on to a stage."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import pandas as pd

from denguefit.core.documents import plain
from denguefit.core.errors import require_member
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.fit import Fit
from denguefit.model import Model
from denguefit.workflow.config import config_type
from denguefit.workflow.sources import open_study
from denguefit.workflow.stages import FIT, STAGES

Cases: TypeAlias = str | Path | pd.DataFrame | pd.Series
Source: TypeAlias = Cases | CaseSeries | Model | Fit
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
GENERAL = {"model": "model", "values": "set", "seed": "seed", "jobs": "jobs", "language": "language"}


def suggesting(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Refuse a keyword that the function lacks as a config's key is refused: with the nearest that it has."""
    names = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for key in keywords:
            require_member(key, names, "keyword", function.__name__)
        return function(*arguments, **keywords)

    return checked


def keys_of(stage: str) -> dict[str, tuple[str, Any]]:
    """Each keyword's table and field. It belongs to the first that has it: the stage's, the fit's, the inputs'."""
    kinds: dict[str, Any] = {name: field.annotation for name, field in config_type().model_fields.items()}
    tables = reversed([*STAGES[stage].tables, *FIT.tables, "immunity", "data"])
    return {key: (table, field) for table in tables for key, field in kinds[table].model_fields.items()}


def as_config(stage: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that are keys, and were given."""
    keys, config = keys_of(stage), dict[str, Any]()
    for key, value in arguments.items():
        if value is not None and key in GENERAL:
            config[GENERAL[key]] = value if key == "model" else plain(value, keeps_nan=True)
        elif value is not None and key in keys:
            value = str(value) if isinstance(value, Path) else plain(value, keeps_nan=True)
            config.setdefault(keys[key][0], {})[keys[key][1].alias or key] = value
    return config


def run_stage(stage: str, source: Source, arguments: Mapping[str, Any]) -> Any:
    study = open_study(
        source, as_config(stage, arguments), refits=stage == FIT.name or "project" in STAGES[stage].needs
    )
    result = study.result(stage)
    return result if stage == FIT.name else replace(result, notices=(*study.caveats(), *result.notices))
