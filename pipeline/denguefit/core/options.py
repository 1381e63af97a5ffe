"""Options, each declared once as a described field of a `Table`.

The field is the config's key. The command line makes a flag from it, the Python API a keyword, and the manual a row.
This module reads what those three need from a field.
"""

import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, WithJsonSchema
from pydantic.fields import FieldInfo

from denguefit.core.errors import InputError


@dataclass(frozen=True)
class Usage:
    """How an option is offered, where that does not follow from its field's name and type.

    Most fields need none. One that does is declared as `Annotated[str | None, Usage(metavar="FILE")]`.

    Attributes
    ----------
    metavar
        The word that stands for the flag's value in `--help`.
    flag
        The flag, such as "--sweep", if it is not the key with hyphens.
    has_flag
        Whether the command line offers the option.
    parse
        The function that turns the flag's text into the key's value. A repeatable flag gives it a list of texts.
    keyword
        The API's keyword, if it is not the field's name.
    accepts
        The keyword's type as Python source, if it takes more than the field stores, such as "str | Path".
    """

    metavar: str = ""
    flag: str = ""
    has_flag: bool = True
    parse: Callable[[Any], Any] | None = None
    keyword: str = ""
    accepts: str = ""


@dataclass(frozen=True, eq=False)
class Option:
    """One field of an options class. `table` is the config's table that holds it, or "" for the top level."""

    table: str
    name: str
    field: FieldInfo

    @property
    def key(self) -> str:
        """The key within its table."""
        return self.field.alias or self.name

    @property
    def path(self) -> str:
        """The table and the key, as in "data.from"."""
        return f"{self.table}.{self.key}" if self.table else self.key

    @property
    def usage(self) -> Usage:
        return next((note for note in self._annotations if isinstance(note, Usage)), Usage())

    @property
    def flag(self) -> str:
        return self.usage.flag or "--" + self.key.replace("_", "-")

    @property
    def keyword(self) -> str:
        return self.usage.keyword or self.name

    @property
    def value_type(self) -> Any:
        """The field's type, without `Annotated` and `| None`."""
        return unwrap(self.field.annotation)[0]

    @property
    def choices(self) -> tuple[Any, ...]:
        """The values of a `Literal`, or those that the field's JSON Schema lists. Other fields have none."""
        if typing.get_origin(self.value_type) is Literal:
            return typing.get_args(self.value_type)
        schemas = [note.json_schema or {} for note in self._annotations if isinstance(note, WithJsonSchema)]
        return tuple(choice for schema in schemas for choice in schema.get("enum", ()))

    @property
    def default(self) -> str:
        """The default as text. It is empty where the default is to give nothing."""
        value = self.field.get_default(call_default_factory=True)
        if value is None or value is False or value in ("", [], {}):
            return ""
        if isinstance(value, list):
            return ", ".join(map(str, value))
        return "true" if value is True else str(value)

    @property
    def meaning(self) -> str:
        """The field's description, followed by its choices unless it names them all."""
        description = self.field.description or ""
        if all(str(choice) in description for choice in self.choices):
            return description
        return f"{description} Choose from: {', '.join(map(str, self.choices))}."

    @property
    def help(self) -> str:
        """The meaning and the default, for `--help` and for docstrings."""
        return f"{self.meaning} By default {self.default}." if self.default else self.meaning

    @property
    def _annotations(self) -> list[Any]:
        return [*self.field.metadata, *unwrap(self.field.annotation)[1]]

    def store(self, value: Any, config: dict[str, Any]) -> None:
        """Put a value under this option's key, in a dictionary that is shaped like a config."""
        table = config.setdefault(self.table, {}) if self.table else config
        table[self.key] = value


def options_of(declaration: type[BaseModel], table: str = "") -> list[Option]:
    """Return an option for each field of a class. `table` is the class's table in a config."""
    return [Option(table, name, field) for name, field in declaration.model_fields.items()]


def unwrap(annotation: Any) -> tuple[Any, list[Any]]:
    """Return a type without `Annotated` and `| None`, and the notes that `Annotated` held."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        inner, notes = unwrap(arguments[0])
        return inner, [*arguments[1:], *notes]
    members = [member for member in arguments if member is not types.NoneType]
    if origin in (typing.Union, types.UnionType) and len(members) == 1:
        return unwrap(members[0])
    return annotation, []


def parse_list(text: str) -> list[str]:
    """Turn "A,B" into a list."""
    return [part.strip() for part in text.split(",")]


def parse_lists(texts: list[str]) -> list[list[str]]:
    """Turn each "A,B" of a repeated flag into a list."""
    return [parse_list(text) for text in texts]


def parse_assignments(texts: list[str]) -> dict[str, str]:
    """Turn the "NAME=VALUE" texts of a repeated flag into a dictionary."""
    values = {}
    for text in texts:
        name, _, value = text.partition("=")
        if not name.strip() or not value.strip():
            raise InputError(f"'{text}' should be a name, '=' and a value, such as name=0.5. Leave out the spaces.")
        values[name.strip()] = value
    return values


def parse_value_lists(texts: list[str]) -> dict[str, list[str]]:
    """Turn the "NAME=V1,V2" texts of a repeated flag into a dictionary of lists."""
    return {name: parse_list(values) for name, values in parse_assignments(texts).items()}
