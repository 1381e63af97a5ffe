"""What a column of labels is for. Each role is weighed on the heading and on the values, and the heaviest wins."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

from denguefit.data.tables.numbers import is_missing
from denguefit.data.tables.vocabulary import has_role, is_total, own_words, roles, roles_together, without

# A kind says what a row counts. Parts are added up, and sources never are. A facility is a region within a region.
Role = Literal["note", "source", "kind", "part", "facility", "region", "unknown"]
MOST_KINDS = 300
_ENOUGH = 2
_BAND = re.compile(
    r"(?:[^\W\d]+[ .]+){0,3}(?:(?:[<>≤≥]=?|under|over|menor de|mayor de) ?\d{1,3}"
    r"|\d{1,3}(?: ?[^\W\d]+)? ?(?:[-–]|to|a|s/d) ?\d{1,3}"
    r"|\d{1,3} ?(?:\+|and over|or more|y m[aá]s|e mais|e \+|ke atas))"
    r"(?:[ .]*[^\W\d]+){0,2}\.?",
    re.IGNORECASE,
)
_MEASURES = {"cases", "deaths", "rate", "population", "other_disease"}


def is_age_band(text: str) -> bool:
    """Say whether a label is a range of ages, such as "5-14" or "under 1"."""
    return bool(_BAND.fullmatch(text[:60]))


def is_plain_dengue(text: str) -> bool:
    """Say whether a label is the disease's name, and not a sentence that mentions it."""
    return has_role(text, "dengue") and not without(text, "dengue", "cases", "severity", "status", "fever", "filler")


def _are_parts(values: Sequence[str]) -> bool:
    """Say whether the labels divide the cases: by sex, age, serotype, or into local and imported."""
    named = [value for value in values if not (is_total(value) or is_missing(value) or has_role(value, "unknown"))]
    found = roles_together(named)
    if len(values) < 2 or not named:
        return False
    is_banded = sum(map(is_age_band, named)) > max(0.6 * len(named), 1)
    return is_banded or any(all(role in has for has in found) for role in ("sex", "origin", "serotype", "age_group"))


def _are_kinds(values: Sequence[str]) -> bool:
    """Say whether the labels name different things to count, such as diseases, or cases and deaths."""
    found = roles_together(values)
    others = [value for value, has in zip(values, found, strict=True) if has & {"other_disease", "deaths"}]
    # One longer name among several, such as "Death Valley", is no evidence unless dengue is named too.
    has_dengue = any("dengue" in has for has in found)
    has_others = len(others) > 1 or any(has_dengue or len(values) == 1 or not own_words(value) for value in others)
    return (
        any(map(is_plain_dengue, values))
        or (bool(found) and all(has & _MEASURES for has in found))
        or (has_others and (len(values) <= 6 or has_dengue))
    )


def _are_references(values: Sequence[str]) -> bool:
    """Say whether the labels are citations, addresses on the web, names of files, or words such as "bulletin"."""
    marked = sum(
        len(value.split()) > 6 or bool(re.search(r"://|\.(?:pdf|xlsx?|csv)$", value)) or has_role(value, "publication")
        for value in values
    )
    return marked > len(values) / 3


def role_of(
    heading: str, values: Sequence[str], is_sparse: bool, is_asked: bool, is_needed: Callable[[], bool]
) -> Role:
    """Return the role of a column with this heading and these distinct values.

    `is_sparse` says that most of its cells are blank, and `is_asked` that it holds the region that the user named.
    `is_needed` says whether it tells apart rows that have the same period.
    """
    stated_roles = roles(heading)
    few = [value for value in values if value] if len(values) <= MOST_KINDS else []
    is_sentence = len(heading.split()) > 4 and len(without(heading, "region", "code", "filler").split()) > 3
    is_place = "region" in stated_roles and not is_sentence
    # A longer name that mentions dengue, such as "Dengue Valley", may be a region's.
    mentions = not is_place and any(has_role(value, "dengue") and not own_words(value) for value in few)
    are_statuses = bool(few) and all(roles(value) & {"status", "total"} for value in few)
    weights: dict[Role, float] = {
        "note": 3 * ("note" in stated_roles) + 7 * (is_sparse and not (is_place and len(few) == 1) and not is_needed()),
        "source": 3.5 * ("source" in stated_roles)
        + 3 * (are_statuses and any(has_role(value, "status") for value in few))
        + 2.2 * _are_references(few),
        "kind": 4 * bool(stated_roles & {"disease", "indicator"} and not is_place and "source" not in stated_roles)
        + 4 * (not is_place and not stated_roles & {"facility"} and _are_kinds(few))
        + 2.1 * (mentions and is_needed()),
        "part": 3.2 * ("stratum" in stated_roles) + 4.5 * _are_parts(few),
        "facility": 2.7 * ("facility" in stated_roles),
        "region": 2.5 * is_place + 2 * ("region" in stated_roles and is_sentence and is_needed()),
    }
    best = max(weights, key=weights.__getitem__)
    if is_asked and (weights[best] < 3 or best == "facility"):
        return "region"
    return best if weights[best] >= _ENOUGH else "unknown"
