"""Sentences for users, kept in catalogues: one folder for each language, and in it one TOML file for each topic.

A sentence's key is "topic.name". Its values are filled in as by `str.format`, with the language's decimal and
thousands marks and three further formats: {x:n} calls `number`, {x:t} calls `term`, and {x:p} calls `place`.

A sentence about reporting periods is given `period`, which is "month" (the default), "week" or "day". It then writes
{period:one}, {period:many} or {period:each} for words such as "week", "weeks" and "weekly".
"""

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
# These are the English words that the readers put in a place, as in "a.xlsx, sheet 'B', row 3 and row 4".
_PLACE_WORDS = re.compile(
    r"(?:^|(?<=, )|(?<=; )|(?<= and )|(?<=\())(?:row|column|sheet)(?= ['\d])|(?<=\d )and(?= row \d| sheet ')|^space$"
    r"|\((?:blank|no name)\)"
)


@cache
def catalogue(language: str, topic: str) -> dict[str, str]:
    """Return one topic's sentences in one language, by name."""
    return tomllib.loads(files(__name__).joinpath(language, f"{topic}.toml").read_text(encoding="utf-8"))


def number(value: float, language: str = "en", digits: int = 3) -> str:
    """Return a number as a sentence shows it: to `digits` significant digits, or whole if it is large or whole."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    is_whole = abs(value) < 1e12 and (abs(value) >= 10**digits - 0.5 or value == round(value))
    return localized(f"{value + 0:,.0f}" if is_whole else f"{value:#.{digits}g}".removesuffix("."), language)


def term(text: str, language: str) -> str:
    """Translate a built-in model's word or phrase, or a list or sum of them. Any other text stays as it is."""
    known = {english: catalogue(language, "terms")[key] for key, english in catalogue(LANGUAGES[0], "terms").items()}
    return known.get(text) or "".join(known.get(part, part) for part in re.split(r"(\+|, )", text))


def place(text: str, language: str) -> str:
    """Return a place in a file, such as "a.xlsx, sheet 'B', row 3", with its English words in `language`."""
    return _PLACE_WORDS.sub(lambda word: catalogue(language, "refusals").get(word[0], term(word[0], language)), text)


def localized(text: str, language: str) -> str:
    """Return a number that is written the English way with the language's decimal and thousands marks."""
    return text.translate(str.maketrans(".,", catalogue(language, "units")["separators"]))


class _Formatter(Formatter):
    """The formatter that fills in a sentence's values in one language."""

    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "t":
            return term(value, self.language)
        if format_spec in ("one", "many", "each"):
            return catalogue(self.language, "units")[value if format_spec == "many" else f"{format_spec}_{value}"]
        if format_spec == "p":
            return place(str(value), self.language)
        if format_spec == "n" or (format_spec and isinstance(value, float) and math.isnan(value)):
            return number(value, self.language)
        text = format(value, format_spec)
        return localized(text, self.language) if format_spec and not isinstance(value, str) else text


def has_sentence(key: str) -> bool:
    """Say whether the catalogues have a sentence under "topic.name"."""
    topic, name = key.split(".")
    return name in catalogue(LANGUAGES[0], topic)


def translate(key: str, language: str = "en", /, **values: object) -> str:
    """Return the sentence under "topic.name", with its values filled in."""
    topic, name = key.split(".")
    return _Formatter(language).vformat(catalogue(language, topic)[name], (), {"period": "month", **values})


@dataclass(frozen=True)
class Notice:
    """A warning or a note for the user, which can be written in any language.

    Attributes
    ----------
    key
        The sentence, as "topic.name". Advice that only suits the command line stands under "topic.name_flags".
    values
        The values to fill in. One that is itself a `Notice` is written in the same language.
    warning
        True for a warning, and False for a note that only explains.
    """

    key: str
    values: Mapping[str, Any] = field(default_factory=dict)
    warning: bool = True

    def text(self, language: str = "en", flags: bool = False) -> str:
        """Return the sentence in a language. If `flags` is true, the advice for the command line follows it."""
        keys = [self.key]
        if flags and has_sentence(f"{self.key}_flags"):
            keys.append(f"{self.key}_flags")
        values = {
            name: value.text(language, flags) if isinstance(value, Notice) else value
            for name, value in self._nested_values().items()
        }
        return " ".join(translate(key, language, **values) for key in keys)

    def as_values(self, name: str) -> dict[str, Any]:
        """Return the values that make this notice the value `name` of another, which fit.json can then store.

        They are plain texts and numbers: the key stands under "name.", and each own value under "name.own".
        """
        values = {f"{name}.": self.key}
        for own, value in self.values.items():
            values |= value.as_values(f"{name}.{own}") if isinstance(value, Notice) else {f"{name}.{own}": value}
        return values

    def _nested_values(self) -> dict[str, Any]:
        """Return the values, with a `Notice` again in place of those that `as_values` gave."""
        values = {name: value for name, value in self.values.items() if "." not in name}
        for prefix in (name for name in self.values if name.endswith(".") and name.count(".") == 1):
            own = {name.removeprefix(prefix): value for name, value in self.values.items() if name.startswith(prefix)}
            values[prefix[:-1]] = Notice(str(own.pop("")), own)
        return values

    def is_known(self) -> bool:
        """Say whether the catalogues can write this notice. One that was read from a file may name anything."""
        keys = [self.key, *(str(value) for name, value in self.values.items() if name.endswith("."))]
        try:
            return all(key.replace(".", "_", 1).isidentifier() for key in keys) and all(
                self.text(one, True) for one in LANGUAGES
            )
        except (OSError, KeyError, ValueError, TypeError, OverflowError, RecursionError):
            return False

    def __str__(self) -> str:
        return self.text(flags=True)
