"""Which rows of a table by age are a region's."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise

from denguefit.data.serology.age_table import AgeRow
from denguefit.data.serology.refusals import refusal
from denguefit.data.serology.words import meanings
from denguefit.data.tables.vocabulary import is_total, name_forms

_forms = lru_cache(maxsize=50_000)(name_forms)
_is_total = lru_cache(maxsize=50_000)(is_total)


def labels_under(heading: str, rows: Sequence[AgeRow]) -> list[str]:
    """Return the distinct labels that the rows have under one heading."""
    return list(dict.fromkeys(row.labels.get(heading, "") for row in rows))


def headings_of(rows: Sequence[AgeRow]) -> list[str]:
    """Return the headings of the rows' labels."""
    return list(dict.fromkeys(heading for row in rows for heading in row.labels))


def splits_ages(heading: str, rows: Sequence[AgeRow]) -> bool:
    """Say whether some age stands under two of a column's labels. That tells groups of people from remarks."""
    labelled = sorted({(row.low, row.high, row.labels.get(heading, "")) for row in rows})
    return any(after[0] < before[1] and after[2] != before[2] for before, after in pairwise(labelled))


def region_columns(rows: Sequence[AgeRow], regions: Collection[str]) -> list[str]:
    """Return the headings under which regions are named. Sites, sexes and years lie within a region.

    A column that holds any of the wanted `regions` is one of them, whatever its heading.
    """
    wanted = {form for region in regions for form in _forms(region)}

    def is_of_regions(heading: str) -> bool:
        has = meanings(heading)
        if has & {"sex", "year", "date", "serotype"}:
            return False
        if any(_forms(label) & wanted for label in labels_under(heading, rows) if label):
            return True
        return "site" not in has and ("region" in has or ("code" not in has and splits_ages(heading, rows)))

    return list(filter(is_of_regions, headings_of(rows)))


def rows_of(region: str, rows: list[AgeRow], columns: list[str]) -> list[AgeRow]:
    """Return a region's rows, which may be none. `columns` are the headings from `region_columns`.

    A name that stands in two columns is taken from the one that gives it more rows.
    """
    if not columns or is_total(region):
        return rows
    if not region:
        return rows if all(len(labels_under(heading, rows)) == 1 for heading in columns) else []
    wanted = _forms(region)
    found = []
    for heading in columns:
        labels = [label for label in labels_under(heading, rows) if label and _forms(label) & wanted]
        labels = [label for label in labels if _forms(label) == wanted] or labels
        if len(labels) > 1:
            raise refusal("which_region", rows[0].place, region=region, names=", ".join(labels[:5]))
        found.append([row for row in rows if row.labels.get(heading) in labels])
    return max(found, key=len)


def counted_once(rows: list[AgeRow]) -> dict[str, list[AgeRow]]:
    """Return the rows by their groups, such as sites, without those groups' totals. Overlapping ages are refused."""
    for heading in headings_of(rows):
        rows = [row for row in rows if not _is_total(row.labels.get(heading, ""))] or rows
    telling = [heading for heading in headings_of(rows) if len(labels_under(heading, rows)) > 1]
    telling = [head for head in telling if meanings(head) & {"region", "site"} or splits_ages(head, rows)]
    for heading in telling:
        if "serotype" in meanings(heading):
            raise refusal("by_serotype", rows[0].place, heading=heading)
    groups: dict[str, list[AgeRow]] = {}
    for row in rows:
        groups.setdefault(" / ".join(row.labels.get(heading, "") for heading in telling), []).append(row)
    for group in groups.values():
        group.sort(key=lambda row: (row.low, row.high))
        for before, after in pairwise(group):
            if after.low < before.high:
                raise refusal("overlap", after.place, age=after.age, other=before.age, place=before.place)
    return groups
