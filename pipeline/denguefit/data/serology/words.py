"""Matching users' words against this package's vocabulary.toml."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files

from denguefit.data.tables.vocabulary import fold, roles


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    def choice(phrase: str) -> str:
        words = fold(phrase)
        return f"^{words}$" if phrase[0] == "=" else rf"(?<!\S){words}(?!\S)" if words.isascii() else words

    vocabulary = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))
    return {
        meaning: re.compile("|".join(map(choice, sorted(phrases.split("|"), key=len, reverse=True))))
        for meaning, phrases in vocabulary.items()
    }


@lru_cache(maxsize=4096)
def meanings(heading: str) -> frozenset[str]:
    """Those of its words, with the few roles of the case reader's that matter here."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading[:300]).replace("%", " percent ")
    words = fold(re.sub(r"\+\s*\)?$", " positive", text))
    shared = roles(heading) & {"region", "code", "year", "date", "population", "total", "note", "index"}
    one_sex = {"one_sex"} if "sex" in roles(heading) else set()
    return shared | one_sex | {meaning for meaning, pattern in _patterns().items() if pattern.search(words)}


def replaced(words: str, signs: dict[str, str]) -> str:
    """Folded words, with a sign in place of each phrase of these meanings."""
    for meaning, sign in signs.items():
        words = _patterns()[meaning].sub(sign, words).strip()
    return words
