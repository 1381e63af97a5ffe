"""The flags that belong to no stage, and the config that flags make."""

from collections.abc import Mapping
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.flags import Flag, assignments, listed

POPULATION = Flag("--population", "data.population", "PEOPLE", "The region's population.")
GENERAL = (
    Flag("--model", "model", "NAME|FILE", "A built-in model or a model file."),
    Flag("--populations", "data.populations", "FILE", "Populations by region, and by year if you have them."),
    Flag("--set", "set", "NAME=VALUE", "A parameter or initial state. Repeatable.", list[str], assignments),
    Flag("--out", "out", "DIR", "The folder for results. By default one under results/."),
    Flag("--seed", "seed", "N", "The seed of all random numbers. By default 1."),
    Flag("--jobs", "jobs", "N", "The cores to use. By default all."),
    Flag("--language", "language", "en|id", "The language of the report and the summary."),
)
ONLY = Flag("--stages", "stages", "A,B", "Run only these stages.", convert=listed)
SCHEDULER = Flag("--scheduler", "scheduler", "ADDRESS", "A Dask scheduler to run on, in place of local cores.")
SERVING = (
    Flag("--port", "port", "N", "The port, on this computer only. By default, or with 0, a free one.", int),
    Flag("--no-browser", "no_browser", "", "Print the address, and open no browser.", bool),
)


def as_config(given: Mapping[Flag, Any]) -> dict[str, Any]:
    config: dict[str, Any] = {}
    for flag, value in given.items():
        if value not in (None, []):
            table, _, key = flag.key.rpartition(".")
            try:
                (config.setdefault(table, {}) if table else config)[key] = (flag.convert or (lambda same: same))(value)
            except InputError as error:
                raise InputError(f"{flag.flag}: {error}") from None
    return config
