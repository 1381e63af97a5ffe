"""The flags that follow from the declared options, and the config that the given flags make."""

import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.options import Option, parse_assignments, parse_list, parse_lists, parse_value_lists, unwrap


@dataclass(frozen=True)
class Flag:
    """One flag of a command.

    Attributes
    ----------
    name
        The flag as it is typed, such as "--from".
    path
        The table and key that it sets, such as "data.from".
    metavar, help
        The word that stands for its value in `--help`, and the text beside that.
    given_as
        What Typer collects: `str`, `int`, `bool` for a switch, or `list[str]` for a repeatable flag.
    parse
        The function that turns what Typer collects into the key's value. The config then checks that value.
    """

    name: str
    path: str
    metavar: str
    help: str
    given_as: Any = str
    parse: Callable[[Any], Any] | None = None


def _syntax(option: Option) -> tuple[str, Any, Callable[[Any], Any] | None]:
    """Return the `metavar`, `given_as` and `parse` that suit an option's type."""
    container = typing.get_origin(option.value_type)
    if container in (list, dict):
        element = unwrap(typing.get_args(option.value_type)[-1])[0]
        holds_lists = typing.get_origin(element) is list
        if container is list:
            return ("A,B", list[str], parse_lists) if holds_lists else ("A,B", str, parse_list)
        if holds_lists:
            return "NAME=V1,V2", list[str], parse_value_lists
        return "NAME=VALUE", list[str], parse_assignments
    if option.value_type is bool:
        return "", bool, None
    if option.choices:
        return "CHOICE", str, None
    return {int: "N", float: "NUMBER"}.get(option.value_type, "TEXT"), str, None


def _flag(option: Option, name: str) -> Flag:
    metavar, given_as, parse = _syntax(option)
    flag = Flag(name, option.path, option.usage.metavar or metavar, option.help, given_as, option.usage.parse or parse)
    if given_as == list[str]:
        return replace(flag, help=f"{flag.help} The flag may be repeated.")
    if given_as is bool and option.field.default is True:
        return replace(flag, name=f"{name}/--no-{name.removeprefix('--')}")
    return flag


def flags_for(options: Iterable[Option], qualify_repeats: bool = False) -> list[Flag]:
    """Return the flags of a command that takes these options.

    If several options want one flag, the first has it. The others are left out, unless `qualify_repeats` puts their
    table's name in front, as in --backtest-months.
    """
    flags: dict[str, Flag] = {}
    for option in options:
        name = option.flag
        if name in flags and qualify_repeats:
            name = f"--{option.table}-{name.removeprefix('--')}"
        if option.usage.has_flag and name not in flags:
            flags[name] = _flag(option, name)
    return list(flags.values())


def as_config(given: Mapping[Flag, Any]) -> dict[str, Any]:
    """Return the values that Typer collected for each flag, as a dictionary that is shaped like a config."""
    config: dict[str, Any] = {}
    for flag, collected in given.items():
        if collected in (None, []):
            continue
        try:
            value = flag.parse(collected) if flag.parse else collected
        except InputError as error:
            raise InputError(f"{flag.name}: {error}") from None
        table, _, key = flag.path.rpartition(".")
        destination = config.setdefault(table, {}) if table else config
        destination[key] = value
    return config
