"""The declaration of a stage, which is one step of a run, such as the fit or the forecast."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Stage:
    """What the workflow must know to run a stage and to report it.

    A stage that is listed in `workflow/stages.py` gets a command, its tables in the config with a flag for each key,
    a turn in `run` and `batch`, its files, and its sections of the report. These do not follow, and are written by
    hand: its function in the Python API, its sentences in each language, its controls on the browser page, and its
    columns on a batch's overview page.

    A class or function may be given by name, as "package.module:name" within denguefit. It is then imported only
    when it is used, which keeps `--help` quick. `--help` does import the options classes.

    Attributes
    ----------
    name
        The command, and the key of the stage's result.
    about, example
        The command's line of help, and the arguments of the example below it.
    tables
        The options class of each config table that the stage reads, by the table's name. Its own table comes first.
    function
        The stage itself. It takes one options object for each table by position and its `needs` by keyword, and
        returns a `Result`.
    needs
        The attributes of a `Study` that the function takes, such as "series", "scenario", "seed" and "jobs".
    report
        A function that takes the result and a language, and returns the report's `Section`s.
    sections
        The names of those sections in order, if they are not just the stage's name.
    overview
        A function that takes the result, and returns its columns of a batch's regions.csv by name.
    headlines
        A function that takes the result and a language, and returns the sentences for the top of a report of several
        stages. Without it, the result's whole summary goes there.
    applies
        A function that takes the `Study`, and says whether a run that lists no stages includes this one.
    check
        A function that takes the `Study`, and refuses options that do not suit it, before anything is fitted.
    needs_cases
        Whether the stage can run only on a source that has cases.
    is_detail
        Whether its sentences stay off the top of a report that has a fit and other conclusions.
    """

    name: str
    about: str
    example: str
    tables: Mapping[str, Any]
    function: Any
    needs: tuple[str, ...]
    report: Any
    sections: tuple[str, ...] = ()
    overview: Any = None
    headlines: Any = None
    applies: Callable[[Any], object] = lambda study: True
    check: Callable[[Any], object] = lambda study: None
    needs_cases: bool = False
    is_detail: bool = False


def resolved(code: Any) -> Any:
    """Import and return what a "package.module:name" names within denguefit. Anything else is returned as it is."""
    return pkgutil.resolve_name(f"denguefit.{code}") if isinstance(code, str) else code
