"""What a stage declares. The config, the command line, the API, batches and the report are all built from it."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from denguefit.core.flags import Flag


@dataclass(frozen=True)
class Stage:
    """Code may be named, as "package.module:name" within denguefit, so that `--help` need import none of it.

    Attributes
    ----------
    about, example
        The command's help, and arguments to show with it.
    tables
        The config's tables that it reads, its own first, each with its `Table` of options.
    function
        From those options by position, and from what it `needs` by keyword, to a `Result`.
    needs
        Attributes of a `Study`, such as "series", "scenario", "projection", "seed" and "jobs".
    report
        From that result and a language to a list of `Section`s. `sections` names its own, where it has several.
    overview
        From that result to its entries in a batch's overview.
    headlines
        From that result and a language to the sentences that go on the first screen, beside other stages'. By default
        its whole summary.
    applies
        Whether a run of every stage includes it, for a given `Study`.
    is_detail
        Beside a fit, its summary stays off the first screen.
    """

    name: str
    about: str
    example: str
    tables: Mapping[str, Any]
    function: Any
    needs: tuple[str, ...]
    report: Any
    flags: tuple[Flag, ...] = ()
    sections: tuple[str, ...] = ()
    overview: Any = None
    headlines: Any = None
    applies: Callable[[Any], object] = lambda study: True
    needs_cases: bool = False
    is_detail: bool = False


def resolved(code: Any) -> Any:
    return pkgutil.resolve_name(f"denguefit.{code}") if isinstance(code, str) else code
