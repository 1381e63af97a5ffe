"""The region, part and source of each row, from the roles of the columns."""

from dataclasses import dataclass

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Floats, Integers
from denguefit.data.cases.table.labels import Labels
from denguefit.data.tables.cells import Cell, clean, indent, text_of
from denguefit.data.tables.groups import count_groups, first_rows, group_codes
from denguefit.data.tables.numbers import is_missing, is_number
from denguefit.data.tables.vocabulary import roles

NAMELESS = "(blank)"
_LEAST_GAIN = 0.1
_ALIKE = 0.1


@dataclass(frozen=True)
class RegionKey:
    """A region as a table has it: its names from the widest to the narrowest, and its codes.

    `indent` is what stands before its name. `row` is its row's number, but only if the same names head two rows.
    `unnamed` is what stands for a narrower name that the row lacks, such as NA.
    """

    names: tuple[str, ...]
    codes: tuple[str, ...] = ()
    indent: str = ""
    row: int = 0
    unnamed: str | None = None
    is_facility: bool = False


@dataclass(frozen=True, eq=False)
class RowKeys:
    """The regions of a table, and three codes for each row that is kept.

    `regions` indexes `keys`. `strata` tells apart the parts of one count, such as sexes, which are added up. `sources`
    tells apart versions of one count, which are not. `guessed` are the columns that name regions only because rows
    could not be told apart without them.
    """

    keys: list[RegionKey]
    regions: Integers
    strata: Integers
    sources: Integers
    source_columns: list[int]
    guessed: list[int]


def keys_of(labels: Labels, pieces: Integers, is_wide: bool) -> RowKeys:
    """Work out each row's region, part and source.

    `pieces` numbers the rows that share a period and are to be added. With `is_wide`, each row has all its periods, or
    the table has only one.
    """
    table = labels.table
    periods = labels.periods[labels.kept]
    free = {index: roles(table.heading(index)) for index, role in labels.roles.items() if role != "note"}
    coded = [index for index in free if "code" in free[index] or labels.column(index).share(is_number) > 0.8]
    places, facilities, parts, sources, unknown = (
        [index for index in free if labels.roles[index] == role]
        for role in ("region", "facility", "part", "source", "unknown")
    )
    places = [index for index in places if not all(map(_is_nameless, labels.values(index))) or len(places) == 1]
    naming = [index for index in places if index not in coded]
    guessed: list[int] = []
    if labels.given is not None:
        naming = [labels.given]
        parts = [*parts, *(at for at in places + facilities + unknown if at != labels.given)]
    elif labels.are_patients:
        naming = _nested(labels, naming or places)
    else:
        naming, guessed = _completed(labels, naming, parts, [*facilities, *unknown, *places], coded, is_wide)
        naming = naming or places[:1]
    if len(naming) > 1:
        naming.sort(key=lambda index: (index in facilities, *_narrowness(labels, index)))
    regions = group_codes(0 * periods, *map(labels.codes, naming))
    remedy = "Split the file, or name its region column."
    limits.require_within(int(regions.max(initial=0)) + 1, limits.REGIONS, "regions", table.where, remedy)
    strata = group_codes(pieces[labels.kept], *map(labels.codes, [] if labels.are_patients else parts))
    told = count_groups(periods, regions, strata) if sources else 0
    sources = [
        at
        for at in sources
        if not labels.are_patients and count_groups(periods, regions, strata, labels.codes(at)) > told
    ]
    origins = group_codes(0 * periods, *map(labels.codes, sources))
    rows = np.flatnonzero(labels.kept)
    repeated = np.zeros(len(periods), dtype=bool)
    if is_wide and naming and not periods.any() and not labels.options.repeats and not labels.are_patients:
        pairs = group_codes(regions, strata, origins)
        repeated = np.bincount(pairs)[pairs] > 1
        regions = group_codes(regions, np.where(repeated, rows + 1, 0))
    names = [index for index in naming if index not in coded] or naming
    aliases = [index for index in coded if index in places or (index in unknown and not labels.are_patients)]
    codes = [index for index in aliases if count_groups(regions, labels.codes(index)) <= 1.1 * (regions.max() + 1)]

    def key(first: int) -> RegionKey:
        cells = {index: labels.column(index).cell(rows[first]) for index in {*names, *codes}}
        own = [clean(cells[index]) for index in names]
        last = str(cells[names[-1]]) if names else ""
        unnamed = None
        if labels.are_patients:
            return RegionKey(tuple(name or NAMELESS for name in own), tuple(clean(cells[index]) for index in codes))
        while len(own) > 1 and _is_nameless(own[-1]) and not all(map(_is_nameless, own)):
            unnamed = own.pop()
        row = int(table.row_numbers[rows[first]]) if repeated[first] else 0
        is_facility = bool(names) and names[len(own) - 1] in facilities
        return RegionKey(
            tuple(own), tuple(clean(cells[at]) for at in codes), last[: indent(last)], row, unnamed, is_facility
        )

    return RowKeys([*map(key, first_rows(regions))], regions, strata, origins, sources, guessed)


def _completed(
    labels: Labels, naming: list[int], parts: list[int], others: list[int], coded: list[int], is_wide: bool
) -> tuple[list[int], list[int]]:
    """Add to `naming` those of the other columns without which rows could not be told apart.

    Return the columns that name regions, and those among them that are a guess.
    """
    naming = list(naming)
    guessed: list[int] = []
    periods = labels.periods[labels.kept]
    for index in sorted((index for index in others if index not in naming), key=coded.__contains__):
        is_unknown = labels.roles[index] == "unknown"
        told = labels.count_apart(naming + parts)
        is_row_number = index in coded and is_unknown and not is_wide and len(labels.values(index)) == len(periods)
        is_only_name = not naming and index not in coded and is_wide and not periods.any()
        # A few rows that differ in some word are repeats, and no new level of regions.
        least = told * (1 + _LEAST_GAIN * (is_unknown and index not in coded))
        is_needed = told < len(periods) and not is_row_number and labels.count_apart([*naming, *parts, index]) > least
        if is_only_name or is_needed:
            is_first = is_wide and not naming and not labels.table.heading(index)
            naming.append(index)
            if is_unknown and not is_first:
                guessed.append(index)
    return naming, guessed


def _is_nameless(cell: Cell) -> bool:
    return text_of(cell) in ("", "-") or (is_missing(cell) and len(text_of(cell)) > 1)


def _narrowness(labels: Labels, index: int) -> tuple[float, int, bool, int]:
    """Return a key that sorts columns from the widest region to the narrowest.

    A narrower column has more names, and says NA wherever a wider one does. Levels may be numbered, as "adm 1" is.
    """
    values = labels.values(index)
    share = 0.0
    if not labels.are_patients and any(len(value) > 1 and _is_nameless(value) for value in values):
        share = float(labels.column(index).map(_is_nameless)[labels.kept].mean())
    return share, len(values), any(map(str.isdecimal, labels.table.heading(index))), index


def _nested(labels: Labels, columns: list[int]) -> list[int]:
    """Return the columns of a patient's places that nest with the home. An address is no region."""
    count = int(labels.kept.sum())
    chain: list[int] = []
    for index in sorted(columns, key=lambda at: "home" not in roles(labels.table.heading(at))):
        size = len(labels.values(index))
        is_address = size > max(0.5 * count, 20) and "vague_place" in roles(labels.table.heading(index))
        pairs = [(count_groups(labels.codes(index), labels.codes(at)), len(labels.values(at))) for at in chain]
        if not is_address and all(both <= 1.2 * max(size, own) for both, own in pairs):
            chain.append(index)
    return chain


def are_alike(labels: Labels, row_keys: RowKeys, index: int, counts: Floats) -> bool:
    """Say whether rows that differ only in this column give nearly the same counts, as two sources would."""
    others = [at for at, role in labels.roles.items() if role == "region" or (at in row_keys.guessed and at != index)]
    groups = group_codes(labels.periods[labels.kept], row_keys.strata, *map(labels.codes, others))
    earliest = first_rows(groups)[groups]
    is_pair = (earliest != np.arange(len(groups))) & (counts > 0) & (counts[earliest] > 0)
    later = counts[is_pair]
    first = counts[earliest[is_pair]]
    return len(later) > 2 and later.sum() > 50 and bool(np.abs(later - first).sum() < _ALIKE * first.sum())
