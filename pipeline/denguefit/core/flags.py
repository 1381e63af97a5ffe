"""A flag of the command line, which sets one key of a config."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from denguefit.core.errors import InputError


@dataclass(frozen=True)
class Flag:
    """`key` is the config's, with a dot after its table. `convert` turns the given text into its value.

    A flag that `is_alone` is offered by its own stage's command only, since another stage has one of that name.
    """

    flag: str
    key: str
    metavar: str
    help: str
    kind: Any = str
    convert: Callable[[Any], Any] | None = None
    is_alone: bool = False


def assignments(texts: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    for text, (name, _, value) in zip(texts, pairs, strict=True):
        if not name.strip() or not value.strip():
            raise InputError(f"'{text}' should be a name, '=' and a value, such as name=0.5. Leave out the spaces.")
    return {name.strip(): value for name, _, value in pairs}


def listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def value_lists(texts: list[str]) -> dict[str, list[str]]:
    return {name: listed(values) for name, values in assignments(texts).items()}
