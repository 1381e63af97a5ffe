"""The keywords that follow from the declared options, and the config that the given keywords make."""

import datetime
import inspect
import re
import textwrap
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeAlias, TypeVar

import pandas as pd

from denguefit.core.documents import plain
from denguefit.core.errors import require_member
from denguefit.core.options import Option, unwrap
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.fit import Fit
from denguefit.model import Model
from denguefit.workflow.options import stage_options
from denguefit.workflow.sources import open_study
from denguefit.workflow.stages import FIT, STAGES

Cases: TypeAlias = str | Path | pd.DataFrame | pd.Series
Source: TypeAlias = Cases | CaseSeries | Model | Fit
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# The option behind each keyword, by the name of the function. The typed keywords are written from this.
KEYWORDS: dict[str, dict[str, Option]] = {}
_RETURNS_HEADING = "\n\nReturns\n-------"


def _by_keyword(options: Iterable[Option]) -> dict[str, Option]:
    """Return the options by keyword. If several want one keyword, the first has it."""
    found: dict[str, Option] = {}
    for option in options:
        found.setdefault(option.keyword, option)
    return found


def _type_source(annotation: Any) -> str:
    """Return, as Python source, the type that a caller may pass for a field of this type."""
    annotation = unwrap(annotation)[0]
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin in (typing.Union, types.UnionType):
        return " | ".join(_type_source(member) for member in arguments if member is not types.NoneType)
    if origin is list:
        return f"Sequence[{_type_source(arguments[0])}]"
    if origin is dict:
        return f"Mapping[str, {_type_source(arguments[1])}]"
    if annotation in (str, int, float, bool):
        return annotation.__name__
    if annotation is datetime.date:
        return "datetime.date | str"
    return "Mapping[str, Any]" if hasattr(annotation, "model_fields") else "Any"


def keyword_type(option: Option) -> str:
    """Return the type of an option's keyword, as Python source."""
    accepted = Literal[option.choices] if option.choices else option.value_type
    return f"{option.usage.accepts or _type_source(accepted)} | None"


def _docstring(written: str, keywords: Mapping[str, Option]) -> str:
    """Return a docstring whose Parameters section has gained each keyword that it did not explain itself."""
    parameters, heading, rest = written.partition(_RETURNS_HEADING)
    explained = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*$", parameters, re.MULTILINE)))
    lines = [parameters]
    for keyword, option in keywords.items():
        if keyword not in explained:
            lines += [keyword, textwrap.fill(option.help, 112, initial_indent="    ", subsequent_indent="    ")]
    lines += ["", "A keyword that is left at None keeps the config's value, or else its default."]
    return "\n".join(lines) + heading + rest


def takes_options(
    options: Iterable[Option],
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Decorate a public function whose `**keywords` are these options.

    Its signature and docstring then list each keyword, and any other keyword is refused with the nearest right one.
    """

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        written = inspect.signature(function)
        parameters = {name: one for name, one in written.parameters.items() if one.kind != one.VAR_KEYWORD}
        keywords = {name: option for name, option in _by_keyword(options).items() if name not in parameters}
        for name, option in keywords.items():
            kind = inspect.Parameter.KEYWORD_ONLY
            parameters[name] = inspect.Parameter(name, kind, default=None, annotation=keyword_type(option))

        @wraps(function)
        def checked(*arguments: Arguments.args, **given: Arguments.kwargs) -> Returned:
            for name in given:
                require_member(name, parameters, "keyword", function.__name__)
            return function(*arguments, **given)

        vars(checked)["__signature__"] = written.replace(parameters=list(parameters.values()))
        checked.__doc__ = _docstring(inspect.getdoc(function) or "", keywords)
        KEYWORDS[function.__name__] = keywords
        return checked

    return decorate


def as_config(options: Iterable[Option], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that are not None, as a dictionary that is shaped like a config."""
    declared = _by_keyword(options)
    config: dict[str, Any] = {}
    for name, value in keywords.items():
        if value is not None:
            # A model stays a `Path`, so that a file is never taken for the built-in model of the same name.
            is_file_name = isinstance(value, Path) and name != "model"
            declared[name].store(str(value) if is_file_name else plain(value, keeps_nan=True), config)
    return config


def run_stage(stage: str, source: Source, keywords: Mapping[str, Any]) -> Any:
    """Run one stage, and return its result. A later stage's result also carries the warnings of the fit beneath it."""
    refits = stage == FIT.name or "project" in STAGES[stage].needs
    study = open_study(source, as_config(stage_options(stage), keywords), refits=refits)
    result = study.result(stage)
    if stage == FIT.name:
        return result
    inherited = study.caveats() if study.needs_model([stage]) or not study.series else study.series.notices
    return replace(result, notices=(*inherited, *result.notices))
