"""Sentences for users, kept in catalogues: one folder per language, one TOML file per topic."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

LANGUAGES = ("en", "id")


@cache
def catalogue(language: str, topic: str) -> dict[str, str]:
    return tomllib.loads(files(__name__).joinpath(language, f"{topic}.toml").read_text(encoding="utf-8"))


def number(value: float, language: str = "en", digits: int = 3) -> str:
    """A number for a sentence: to `digits` significant digits, whole if large, with the language's separators."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    is_whole = 10**digits - 0.5 <= abs(value) < 1e12 or (value == round(value) and abs(value) < 1e12)
    return _localized(f"{value + 0:,.0f}" if is_whole else f"{value:#.{digits}g}".removesuffix("."), language)


def term(text: str, language: str) -> str:
    """A built-in model's word or phrase in that language, or a list or sum of them. Any other text stays as it is."""
    known = {english: catalogue(language, "terms")[key] for key, english in catalogue(LANGUAGES[0], "terms").items()}
    return known.get(text) or "".join(known.get(part, part) for part in re.split(r"(\+|, )", text))


def _localized(text: str, language: str) -> str:
    return text.translate(str.maketrans(".,", catalogue(language, "units")["separators"]))


class _Formatter(Formatter):
    """Writes numbers that have a format, such as {share:.2f}, with the language's separators.

    {x:n} is `number`, and {x:t} is `term`.
    """

    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "t":
            return term(value, self.language)
        if format_spec == "n" or (format_spec and isinstance(value, float) and math.isnan(value)):
            return number(value, self.language)
        text = format(value, format_spec)
        return _localized(text, self.language) if format_spec and not isinstance(value, str) else text


def has_sentence(key: str) -> bool:
    topic, name = key.split(".")
    return name in catalogue(LANGUAGES[0], topic)


def translate(key: str, language: str = "en", /, **values: object) -> str:
    """The sentence under `topic.name`, with its values filled in."""
    topic, name = key.split(".")
    return _Formatter(language).vformat(catalogue(language, topic)[name], (), values)


@dataclass(frozen=True)
class Notice:
    """Something a stage has to tell the user, in any language. A warning, unless it only explains."""

    key: str
    values: Mapping[str, Any] = field(default_factory=dict)
    warning: bool = True

    def text(self, language: str = "en", flags: bool = False) -> str:
        """Return the sentence in a language. With `flags`, the advice for the command line follows it."""
        keys = [self.key]
        if flags and has_sentence(f"{self.key}_flags"):
            keys.append(f"{self.key}_flags")
        values = {
            name: value.text(language, flags) if isinstance(value, Notice) else value
            for name, value in self.values.items()
        }
        return " ".join(translate(key, language, **values) for key in keys)

    def is_known(self) -> bool:
        """Whether the catalogues can say it. One that was read from a file may name anything."""
        try:
            return self.key.replace(".", "_", 1).isidentifier() and all(self.text(one, True) for one in LANGUAGES)
        except (OSError, KeyError, ValueError, TypeError, OverflowError):
            return False

    def __str__(self) -> str:
        return self.text(flags=True)
