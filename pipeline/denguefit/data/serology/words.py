"""The meanings of the words in surveys and tables of ages, from this package's vocabulary.toml."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files

from denguefit.data.tables.vocabulary import Phrases, fold, roles


@cache
def _phrases() -> Phrases:
    return Phrases(tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8")))


@lru_cache(maxsize=4096)
def meanings(heading: str) -> frozenset[str]:
    """Return the meanings of a heading's words, with the few roles of the shared vocabulary that matter here."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading[:300]).replace("%", " percent ")
    words = fold(re.sub(r"\+\s*\)?$", " positive", text))
    shared = roles(heading) & {"region", "code", "year", "date", "population", "total", "note", "index"}
    one_sex = {"one_sex"} if "sex" in roles(heading) else set()
    return shared | one_sex | _phrases().roles_in(words)


def replaced(words: str, signs: dict[str, str]) -> str:
    """Return folded words with a sign in place of each phrase whose meaning `signs` has."""
    for meaning, sign in signs.items():
        words = _phrases().replace(words, meaning, sign).strip()
    return words
