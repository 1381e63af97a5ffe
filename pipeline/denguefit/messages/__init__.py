"""Sentences for users, kept in catalogues: one folder per language, one TOML file per topic."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

LANGUAGES = ("en", "id")


@cache
def catalogue(language: str, topic: str) -> dict[str, str]:
    return tomllib.loads(files(__name__).joinpath(language, f"{topic}.toml").read_text(encoding="utf-8"))


def translate(key: str, language: str = "en", /, **values: object) -> str:
    """The sentence under `topic.name`, with its values filled in."""
    topic, name = key.split(".")
    return catalogue(language, topic)[name].format(**values)


@dataclass(frozen=True)
class Notice:
    """Something a stage has to tell the user, in any language. A warning, unless it only explains."""

    key: str
    values: Mapping[str, str | int | float] = field(default_factory=dict)
    warning: bool = True

    def text(self, language: str = "en") -> str:
        return translate(self.key, language, **self.values)

    def __str__(self) -> str:
        return self.text()
