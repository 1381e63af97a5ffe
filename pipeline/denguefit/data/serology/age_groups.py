"""Ages as people type them. An age of 5 is from 5 to 6, and "5-9" is from 5 to 10."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from denguefit.core.messages import Notice
from denguefit.data.serology.refusals import refusal
from denguefit.data.serology.words import replaced
from denguefit.data.tables.vocabulary import fold, month_names

OLDEST = 125
_SIGNS = {"onward": "+", "under": "<", "over": ">", "months": "m", "through": "-", "age": "", "years": "y"}
_SPELLINGS = {"≤": "<=", "≥": ">=", "=<": "<=", "=>": ">="}
_AGE = r"(\d{1,4})(m|y*)"


@dataclass(frozen=True)
class TypedAges:
    """An age group's ends as they were typed, in years.

    `step` is how long the last age lasts: a year, a month, or 0 if that age is not included.
    """

    first: float
    last: float
    step: float
    is_above: bool = False  # People write ">60" both for 60 on and for 61 on.


def _signs(label: str) -> str:
    """Return a label with signs for its words, so that "5 a 9 años" becomes "5-9y"."""
    text = unicodedata.normalize("NFC", label[:100]).strip("'*† ").replace("s/d", "-").replace("s.d.", "-")
    text = re.sub(r"(?<=\d)[.,]0+(?!\d)", "", re.sub("[-‐‑–—−~_]+", "-", text))
    for spelling, sign in _SPELLINGS.items():
        text = text.replace(spelling, sign)
    pieces = re.split(r"([-+<>=\[\]()]|\d+(?:[.,] ?\d+)*)", text)
    return "".join(piece if at % 2 else replaced(fold(piece), _SIGNS) for at, piece in enumerate(pieces)).replace(
        " ", ""
    )


def typed_age(label: str, in_months: bool = False) -> TypedAges | None:
    """Return the ages that a label gives, or None if it is no age. With `in_months`, bare numbers are months."""
    signs = re.sub(r"^\[(\d+),(\d+)\)$", r"\1-<\2", _signs(label).lstrip("y"))

    def unit(*marks: str) -> float:
        mark = next(filter(None, marks), "m" if in_months else "y")
        return 1 / 12 if mark == "m" else 1.0

    found = None
    if match := re.fullmatch(rf"{_AGE}-(<?){_AGE}", signs):
        step = unit(match[5], match[2])
        found = TypedAges(int(match[1]) * unit(match[2], match[5]), int(match[4]) * step, 0 if match[3] else step)
    elif match := re.fullmatch(rf"(<=?|>=?|){_AGE}(\+?)(m|y*)", signs):
        step = unit(match[3], match[5])
        age = int(match[2]) * step
        if match[1].startswith("<"):
            found = None if match[4] else TypedAges(0, age, step if match[1] == "<=" else 0)
        else:
            found = TypedAges(age, math.inf if match[1] or match[4] else age, step, match[1] == ">")
    is_sound = found and found.first < found.last + found.step and found.first <= OLDEST
    return found if found and is_sound and not OLDEST < found.last < math.inf else None


def _before_it_was_a_date(label: str) -> list[TypedAges]:
    """Return the groups that a spreadsheet may have turned into this date: 5-9 for 9 May, or 10-14 for Oct 2014."""
    words = fold(re.sub(r"[ T]0?0:00(:00)?$", "", label[:100])).split()
    named = [month_names()[word] for word in words if word in month_names()]
    numbers = [int(word) for word in words if word.isdecimal()]
    if len(named) + len(numbers) < len(words):
        return []
    if len(named) == len(numbers) == 1:
        pairs = [sorted([named[0], numbers[0] % 100])]
    elif len(words) == 3 and len(named) < 2 and (named or re.search(r"\d{4}|/.*/", label)):
        year = numbers.pop(0 if numbers[0] > 31 else -1)
        pairs = [sorted([*named, *numbers])]
        pairs += [[pairs[0][1], year % 100]] if pairs[0][0] == 1 else []
    else:
        return []
    return [TypedAges(first, last, 1) for first, last in pairs if 1 <= first <= 12 and first < last < 100]


def read_age_groups(
    places: Mapping[str, str], in_months: bool, name: str
) -> tuple[dict[str, tuple[float, float]], list[Notice]]:
    """Return the ages in years from which and up to which each label reaches, and notices about any guesses.

    `places` maps each label to where it first stands, and `name` is the file's.
    """
    known = {label: typed for label in places if (typed := typed_age(label, in_months))}
    dates = {label: _before_it_was_a_date(label) for label in places if label not in known}
    notices = []
    for label, choices in sorted(dates.items(), key=lambda entry: len(entry[1])):
        if not choices:
            raise refusal("not_an_age", places[label], age=label[:40])
        free = [
            one
            for one in choices
            if one in known.values() or not any(one.first < to.last and to.first < one.last for to in known.values())
        ]
        if len(free) != 1:
            raise refusal("date_for_age", places[label], age=label)
        known[label] = free[0]
    if dates:
        label = next(iter(dates))
        facts = {"file": name, "date": label, "group": f"{known[label].first:g}-{known[label].last:g}"}
        notices.append(Notice("immunity.dates", facts))

    firsts = {round(one.first, 6) for one in known.values() if not one.is_above}
    ranges = {label: one for label, one in known.items() if one.step and one.first < one.last < math.inf}
    touching = [label for label, one in ranges.items() if round(one.last, 6) in firsts]
    if touching and not any(round(one.last + one.step, 6) in firsts for one in ranges.values()):
        known |= {label: replace(one, step=0) for label, one in ranges.items()}
        notices.append(Notice("immunity.touching", {"file": name, "group": touching[0]}, warning=False))
    ends = {round(one.last + one.step, 6) for one in known.values()}
    return {
        label: (
            round(one.first + one.step * (one.is_above and round(one.first, 6) not in ends), 6),
            round(one.last + one.step, 6),
        )
        for label, one in known.items()
    }, notices
