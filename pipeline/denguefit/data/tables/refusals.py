"""Why a file was refused, in any language, and the choices that would settle it."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, catalogue, translate

_LISTED = 60
_MOST_ADVISED = 8
_MOST_TRIED = 12


@cache
def _remedies() -> dict[str, str]:
    return tomllib.loads(files(__package__).joinpath("remedies.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Choice:
    """A value for an option. `key` names its words in refusals.toml if it does not explain itself. `detail` follows."""

    value: str
    key: str = ""
    detail: str = ""

    def label(self, language: str = "en") -> str:
        """Return the words for this choice, for someone who is not at a command line."""
        words = translate(f"refusals.{self.key}", language) if self.key else self.detail or self.value
        return f"{words} ({self.detail})" if self.key and self.detail else words


class Refusal(InputError):
    """A file that cannot be read.

    The cause is the sentence under `key` in refusals.toml, filled in with `facts`. It names no flags, since the page
    shows it too. The command line's message adds the remedy from remedies.toml. With `skips`, only one table is at
    fault, and the file's others may still be read.
    """

    def __init__(self, key: str, where: str, skips: bool = False, **facts: Any) -> None:
        self.key = key
        self.where = where
        self.skips = skips
        self.facts = facts
        super().__init__(f"{self.text()} {self._remedy()}".strip())

    @property
    def notice(self) -> Notice:
        """The refusal as a sentence in any language."""
        values = {"where": self.where, "cause": Notice(f"refusals.{self.key}", self.facts), "remedy": self._remedy()}
        return Notice("refusals.with_place", values)

    def _remedy(self, **facts: Any) -> str:
        return _remedies().get(self.key, "").format(**self.facts, **facts).strip()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), self.key, self.where, self.skips, **self.facts), ()


class Unsettled(Refusal):
    """A refusal for which every option that might have helped was tried in vain."""

    @property
    def notice(self) -> Notice:
        """The refusal as a sentence in any language, with the advice to change the file."""
        values = {**super().notice.values, "advice": Notice("refusals.no_option_helps")}
        return Notice("refusals.with_place_unsettled", values)

    def _remedy(self, **facts: Any) -> str:
        return ""


class Undecided(Refusal):
    """A refusal that one of the `choices` for an option settles. Without choices, the answer has to be typed.

    The message names only the first `advised` choices, since the others are unlikely to be right.
    """

    def __init__(
        self,
        key: str,
        where: str,
        option: str,
        choices: Iterable[Choice | str],
        advised: int = _MOST_ADVISED,
        **facts: Any,
    ) -> None:
        self.option = option
        self.advised = advised
        self.choices = tuple(dict.fromkeys(one if isinstance(one, Choice) else Choice(one) for one in choices))
        super().__init__(key, where, **facts)

    def question(self, language: str = "en") -> str:
        """Return the question that the choices answer."""
        own = f"{self.key}_question"
        return translate(f"refusals.{own if own in catalogue('en', 'refusals') else f'ask_{self.option}'}", language)

    def is_settled_in(self, following: Undecided) -> bool:
        """Say whether the refusal that follows a choice is a new question, and not this one again."""
        is_about_next_column = following.option == self.option == "where" and following.where != self.where
        return following.option != self.option or is_about_next_column

    def tried(self, works: Callable[[str], bool]) -> Refusal:
        """Return this refusal without the choices that do not work. `works` reads the file with one of them.

        If none works, the result is a plain refusal that asks for a change to the file.
        """
        tested = self.choices[:_MOST_TRIED]
        rest = self.choices[_MOST_TRIED:]
        working = [choice for choice in tested if works(choice.value)]
        if len(working) == len(tested):
            return self
        if not working and not rest:
            return Unsettled(self.key, self.where, self.skips, **self.facts)
        advised = sum(choice in self.choices[: self.advised] for choice in working) or len(working[:_MOST_ADVISED])
        return Undecided(self.key, self.where, self.option, [*working, *rest], advised, skips=self.skips, **self.facts)

    def _remedy(self, **facts: Any) -> str:
        advice = " or ".join(spelled(self.option, choice.value) for choice in self.choices[: self.advised])
        return super()._remedy(advice=advice) if self.key in _remedies() else f"Give {advice}."

    def __reduce__(self) -> tuple[Any, ...]:
        given = (self.key, self.where, self.option, self.choices, self.advised)
        return partial(Undecided, *given, skips=self.skips, **self.facts), ()


def listed(names: Iterable[str]) -> str:
    """Return names with commas between them, cut short if there are very many."""
    names = list(names)
    return ", ".join(names[:_LISTED]) + (f" … (+{len(names) - _LISTED})" if len(names) > _LISTED else "")


def named(option: str, *values: str) -> list[Choice]:
    """Return these values of an option as choices, each with its words from refusals.toml."""
    return [Choice(value, f"{option}_{value}".replace("-", "_")) for value in values]


def spelled(option: str, value: str) -> str:
    """Return an option and its value as they are typed. Double quotes are preferred, since they work in every shell."""
    quote = "" if re.fullmatch(r"[\w=./+-]+", value) else "'" if re.search('["$`!]', value) else '"'
    return f"--{option.replace('_', '-')} {quote}{value}{quote}"
