"""A population's ages: from a user's table, or Indonesia's."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from denguefit.core.messages import Notice
from denguefit.data.serology.age_table import AgeRow, AgeTable, read_age_table
from denguefit.data.serology.places import counted_once, headings_of, labels_under
from denguefit.data.serology.record import AgeShare
from denguefit.data.serology.refusals import refusal
from denguefit.data.serology.words import meanings
from denguefit.data.tables.vocabulary import roles_together

# These are the shares in 2015 of the ages 0-4, 5-9 and so on, from DENVfoiMap (Cattarino and others, 2020).
_INDONESIA = (
    *(0.09653598, 0.089003813, 0.091387705, 0.089054286, 0.081564827, 0.077558025, 0.083121734, 0.077193064),
    *(0.071807953, 0.063701167, 0.053505564, 0.0432789, 0.030551867, 0.02074452, 0.014730434, 0.009551098),
    *(0.004433884, 0.001851981, 0.000380491, 0.0000427),
)
_LEAST_REACH = 65


def default_ages() -> list[AgeShare]:
    """Return the shares of Indonesia's five-year age groups in 2015."""
    total = sum(_INDONESIA)
    return [AgeShare(low=5 * at, high=5 * at + 5, share=share / total) for at, share in enumerate(_INDONESIA)]


def upper_age(row: AgeRow, ages: list[AgeShare]) -> float:
    """Return the age at which a row's group ends.

    An open group ends where that gives it the mean age of those in the population `ages` who are so old.
    """
    if math.isfinite(row.high):
        return row.high
    older = [(max(group.low, row.low), group) for group in ages if group.high > row.low]
    weights = [group.share * (group.high - low) / (group.high - group.low) for low, group in older]
    mean = np.average([(low + group.high) / 2 for low, group in older], weights=weights) if older else row.low
    return max(float(round(2 * mean - row.low)), row.low + 5)


def _columns(header: list[str], where: str) -> dict[str, int]:
    """Return the columns of people or shares by their meaning, or none if the header is not a population's."""
    found = {index: meanings(text) for index, text in enumerate(header) if text}
    if any(has & {"positive", "prevalence", "tested"} for has in found.values()):
        return {}
    labels = {"site", "code", "sex", "note", "index", "aside", "age", "year", "region"}
    numbers = {"population", "number", "total", "share", "percent"}
    found = {index: has for index, has in found.items() if not has & labels or (has & numbers and "aside" not in has)}
    sexes = [index for index, has in enumerate(roles_together(header)) if "sex" in has and index in found]
    sexes = [index for index in sexes if "+" not in header[index]]
    both = {index: has for index, has in found.items() if index not in sexes}
    shares = [index for index, has in both.items() if has & {"share", "percent"}]
    people = [index for index, has in both.items() if (has & numbers or "+" in header[index]) and index not in shares]
    if not people and len(sexes) == 2:
        return {"people": sexes[0], "other_sex": sexes[1]}
    chosen = people or shares or list(both)
    if len(chosen) > 1:
        names = ", ".join(f"'{header[index]}'" for index in chosen[:5])
        raise refusal("which_people", where, names=names)
    return {"share" if chosen == shares else "people": index for index in chosen}


def read_ages(source: Any) -> AgeTable:
    """Read a population by age from a path, a file in memory or a DataFrame."""
    table = read_age_table(source, _columns, "no_ages")
    if blank := next((row for row in table.rows if math.isnan(sum(row.values.values()))), None):
        raise refusal("blank", blank.place)
    return table


def age_shares(rows: list[AgeRow], name: str) -> tuple[list[AgeShare], list[Notice]]:
    """Return the share of each age group in one region's rows, and notices. `name` is the file's.

    Sexes and districts are added up. If the rows have several years, the last is used.
    """
    notices = []
    for heading in headings_of(rows):
        if "year" in meanings(heading) and len(years := labels_under(heading, rows)) > 1:
            rows = [row for row in rows if row.labels.get(heading) == max(years)]
            notices.append(Notice("immunity.ages_year", {"file": name, "year": max(years)}, warning=False))
    groups = counted_once(rows)
    people: dict[tuple[float, float], float] = {}
    indonesia = default_ages()
    if len(groups) > 1:
        notices.append(Notice("immunity.ages_added", {"file": name, "names": ", ".join(list(groups)[:8])}, False))
    for group in groups.values():
        reached = [(0.0, group[0]), *((before.high, after) for before, after in pairwise(group))]
        for end, row in reached:
            if row.low > end:
                raise refusal("gap", row.place, low=end, high=row.low)
        if group[-1].high < _LEAST_REACH:
            raise refusal("too_young", group[-1].place, age=group[-1].age, high=group[-1].high)
        for row in group:
            span = row.low, upper_age(row, indonesia)
            people[span] = people.get(span, 0) + sum(row.values.values())
    if not (total := sum(people.values())):
        raise refusal("no_ages", name)
    spans = sorted(span for span in people if people[span])
    return [AgeShare(low=low, high=high, share=people[low, high] / total) for low, high in spans], notices
