"""What users' words mean, according to vocabulary.toml, whatever their case, accents and punctuation."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from denguefit.core.cache import cache_key, remembered

_LONGEST_PHRASE = 3  # No phrase of a vocabulary has more words.
_THAI = "\u0e01-\u0e4e"
_ACCENTS = re.compile("[\u0300-\u036f\u200b-\u200f\ufeff]")
_CODED = re.compile(r"(\d[\d.]*)[\s\-–:)]+(\D.*)")
_TOKEN = re.compile(r"\d+|(?:[^\W\d_]|[\u0900-\u0dff\u0e31-\u0eff\u1780-\u17df])+")


@cache
def vocabulary() -> dict[str, Any]:
    """Return the contents of vocabulary.toml."""
    return tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))


def fold(text: str) -> str:
    """Return a text's words and numbers in lower case, without accents, one space apart.

    Thai keeps its marks, which tell its months apart.
    """
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).replace("đ", "d").replace("Đ", "D")
        text = re.sub(rf"(?<=[{_THAI}])\.", "", text)
    return " ".join(_TOKEN.findall(text.casefold()))


@lru_cache(maxsize=65_536)
def name_key(name: str) -> str:
    """Return what is left of a name without its case, accents and spacing, so that spellings can be compared."""
    return fold(name).replace(" ", "") or name.strip()


def name_forms(name: str) -> set[str]:
    """Return the keys of a name with and without the code in front of it, and of that code."""
    coded = _CODED.fullmatch(name)
    return {form.lstrip("0") for form in map(name_key, [name, *(coded.groups() if coded else ())])}


class Phrases:
    """The phrases of a vocabulary, by the role that each has.

    A role is what a word says about its column or row, such as "cases" or "region". `phrases` gives each role's
    phrases with "|" between them. One that begins with "=" must be the whole text. Scripts that put no spaces between
    words, such as Thai, are matched inside words.
    """

    def __init__(self, phrases: Mapping[str, str]) -> None:
        self._phrases = phrases
        self._patterns: dict[str, re.Pattern[str]] = {}
        self._spaced: dict[str, set[str]] = {}
        self._unspaced: list[tuple[str, str]] = []
        for role, choices in phrases.items():
            for phrase in choices.split("|"):
                words = fold(phrase)
                if phrase.startswith("="):
                    self._spaced.setdefault(f"={words}", set()).add(role)
                elif words.isascii():
                    self._spaced.setdefault(words, set()).add(role)
                else:
                    self._unspaced.append((words, role))

    def roles_in(self, folded: str) -> frozenset[str]:
        """Return the role of every phrase in a text that `fold` has prepared."""
        words = folded.split()
        runs = (" ".join(words[at : at + size]) for at in range(len(words)) for size in range(1, _LONGEST_PHRASE + 1))
        found = {role for run in (f"={folded}", *runs) for role in self._spaced.get(run, ())}
        if not folded.isascii():
            found |= {role for phrase, role in self._unspaced if phrase in folded}
        return frozenset(found)

    def replace(self, folded: str, role: str, replacement: str) -> str:
        """Return a folded text with a replacement for each phrase of one role, trying the longest first."""
        if role not in self._patterns:
            choices = sorted(self._phrases[role].split("|"), key=len, reverse=True)
            self._patterns[role] = re.compile("|".join(map(_phrase_pattern, choices)))
        return self._patterns[role].sub(replacement, folded)


def _phrase_pattern(phrase: str) -> str:
    words = fold(phrase)
    if phrase.startswith("="):
        return f"^{words}$"
    return rf"(?<!\S){words}(?!\S)" if words.isascii() else words


@cache
def _phrases() -> Phrases:
    return Phrases(vocabulary()["roles"])


@lru_cache(maxsize=65_536)
def _words(text: str) -> str:
    """Return the folded text, with camelCase split and footnote marks such as (a) dropped."""
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|\([a-e]\)", " ", text[:300]).replace("%", " percent "))


@lru_cache(maxsize=65_536)
def _roles_in(folded: str) -> frozenset[str]:
    return _phrases().roles_in(folded)


@lru_cache(maxsize=65_536)
def roles(text: str) -> frozenset[str]:
    """Return every role that has a word in the text."""
    return _roles_in(_words(text)) | _roles_in(fold(text[:300]))


def roles_together(texts: Sequence[str]) -> list[set[str]]:
    """Return the roles of texts that stand side by side, where single letters such as M and F have a meaning too."""
    letters = " ".join(dict.fromkeys(word for word in map(fold, texts) if len(word) <= 2))
    for meanings, pairs in vocabulary()["pairs"].items():
        if pair := next((pair for pair in pairs if f" {pair} " in f" {letters} "), None):
            known = dict(zip(pair.split(), meanings.split(), strict=True))
            return [{known[fold(text)]} if fold(text) in known else set(roles(text)) for text in texts]
    return [set(roles(text)) for text in texts]


def is_about_something_else(title: str) -> bool:
    """Say whether a title speaks of another disease or of deaths, and not of dengue cases."""
    found = roles(title)
    return ("other_disease" in found and "dengue" not in found) or ("deaths" in found and "cases" not in found)


def is_total(name: str) -> bool:
    """Say whether a label reads like a total, as "Jumlah Kab. X" and "Java subtotal" do. Its numbers may disagree."""
    if not has_role(name, "total"):
        return False
    return not without(name, "total", "grand", "filler") or bool(re.search(r"total|jumlah|^รวม|^tổng", name.casefold()))


def has_role(text: str, role: str) -> bool:
    """Say whether a text has a word of this role."""
    return role in _roles_in(_words(text))


def without(text: str, *known: str) -> str:
    """Return a text's folded words, less those of these roles."""
    words = _words(text)
    for role in known:
        words = " ".join(_phrases().replace(words, role, " ").split())
    return words


@lru_cache(maxsize=4096)
def own_words(label: str) -> tuple[str, ...]:
    """Return the words of a label that the vocabulary does not know, apart from numbers and abbreviations."""
    qualifiers = vocabulary()["qualifiers"].split("|")
    words = _words(label).split()
    # A phrase hides its words only where they stand together, so each role is tried on the whole label.
    known = {word for role in roles(label) for word in set(words) - set(without(label, role).split())}
    if not label.isascii():
        words = without(label, *sorted(roles(label))).split()
    others = [word for word in words if word not in known and word not in qualifiers and word not in month_names()]
    return tuple(word for word in others if not word.isdecimal() and (len(word) > 2 or not word.isascii()))


@cache
def month_names() -> dict[str, int]:
    """Return the number of the month for every folded name that is known."""
    return remembered(
        cache_key("months", vocabulary()["locales"], vocabulary()["months"], version("babel")), _month_names
    )


def _month_names() -> dict[str, int]:
    from babel.dates import get_month_names

    names = {name: int(month) for month, spellings in vocabulary()["months"].items() for name in spellings.split("|")}
    for locale in vocabulary()["locales"]:
        for width in ("wide", "abbreviated"):
            for month, name in get_month_names(width, locale=locale).items():
                names.setdefault(fold(name), month)
    return {name: month for name, month in names.items() if not re.search(r"\d", name)}
