"""Which columns hold the cases, among deaths, rates, weather, totals and regions."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from denguefit.core.errors import suggestion
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.column_roles import is_age_band
from denguefit.data.tables.headers import TIME_ROLES
from denguefit.data.tables.refusals import Refusal, Undecided
from denguefit.data.tables.vocabulary import fold, name_key, own_words, roles, roles_together, without

Heading = tuple[str, ...]
# These are the roles of headings over numbers that are not cases, over parts of the cases, and over totals so far.
_OTHER_QUANTITIES = {"deaths", "rate", "weather", "other_disease", "population", "average"}
NOT_CASES = _OTHER_QUANTITIES | {"derived", "index", "code", "quarter", "online", "source"}
PARTS = {"part", "sex", "severity", "origin", "serotype", "admitted", "age_group"}
KINDS_OF_TOTAL = {"cumulative", "running", "year_to_date"}
_FEWEST_AGAINST_CASES = 3  # So many regions make one of a heading such as "Dengue Hill" too.
_FEWEST_DAYS = 28
_COUNT_WORDS = (
    "year_to_date",
    "cumulative",
    "running",
    "cases",
    "dengue",
    "total",
    "new",
    "incidence",
    "filler",
    *TIME_ROLES,
)


@dataclass(frozen=True)
class Measure:
    """One count that each row of a table gives.

    The columns under `headings` are added up for it. `region` is the name that they stand for, where regions run
    across.
    """

    headings: tuple[Heading, ...]
    region: str = ""
    has_blanks: bool = False  # Blanks are expected, for the days or weeks that a month does not have.
    days: tuple[int, ...] = ()  # Each column is this day of its row's month, and they are not added up.
    is_guess: bool = False  # Nothing in the heading says that these are cases.
    is_doubtful: bool = False  # A word in the region's name may mean that the column holds something else.


def heading_text(heading: Heading) -> str:
    """Return a heading of several header rows as one text."""
    return " ".join(heading)


def is_plain_count(heading: str) -> bool:
    """Say whether a heading has nothing but words for cases, totals and periods."""
    return not without(heading, *_COUNT_WORDS, "value")


def choose_measures(
    headings: Sequence[Heading],
    appearance: Callable[[Heading], str],
    options: ReadOptions,
    has_regions: bool,
    where: str,
) -> list[Measure]:
    """Return the one measure of cases, or a measure for each region where regions run across.

    `headings` are those of all columns of numbers. `appearance` says what a column's numbers look like, if that is
    anything other than counts. `has_regions` says that the rows name several regions already.
    """
    if not headings:
        raise Refusal("no_counts", where, skips=True)
    own = {
        heading: tuple(part for part in heading if any(part not in other for other in headings[:50])) or heading
        for heading in headings
    }
    if options.column:
        return _named(own, options.column, where)
    last = roles_together(["".join(own[heading][-1:]) for heading in headings])
    found = {heading: has.union(*map(roles, own[heading][:-1])) for heading, has in zip(headings, last, strict=True)}
    for heading in headings:
        found[heading] |= {"age_group"} if any(map(is_age_band, own[heading][-1:])) else set()
    counts = [
        heading
        for heading in headings
        if not found[heading] & NOT_CASES and ("incidence" not in found[heading] or appearance(heading) != "fractions")
    ]
    pieces = _pieces_of_a_month(own)
    if options.period != "month" and len(pieces) >= _FEWEST_DAYS:
        return [Measure(tuple(pieces), days=tuple(int(fold(heading_text(own[one]))) for one in pieces))]
    whole = [heading for heading in counts if not found[heading] & PARTS and heading not in pieces]
    cases = [heading for heading in whole if found[heading] & {"cases", "dengue", "status"}]
    plain = {"total", "new", "incidence", "value", *KINDS_OF_TOTAL}
    totals = [heading for heading in whole if found[heading] & plain and heading not in cases]
    others = [heading for heading in whole if heading not in cases and heading not in totals]
    unknown = [heading for heading in others if appearance(heading) in ("", "index") or not heading]

    if not has_regions and (regions := _regions_across(own, found, unknown, cases + totals, appearance, options)):
        return regions
    if not cases and not totals and (parts := pieces or _parts_of_a_whole(counts, found)):
        return [Measure(tuple(parts), has_blanks=bool(pieces))]

    # A bare "dengue" says more than a bare "cases" only beside other diseases. It could be a search term.
    has_rivals = any("other_disease" in has for has in found.values())

    def preference(heading: Heading) -> tuple[bool, ...]:
        wants_total = options.counts not in (None, "monthly", "rows")
        has = found[heading]
        is_dengue = "dengue" in has and (has_rivals or bool(has & {"cases", "total"}))
        is_plain = any(map(is_plain_count, own[heading]))
        return is_plain, is_dengue, bool(has & KINDS_OF_TOTAL) == wants_total, "new" in has, "total" not in has

    # Beside "severe dengue", a bare "dengue" is only the milder class.
    classes = [heading for heading in counts if found[heading] >= {"severity", "dengue"}]
    sure = [
        heading for heading in cases if preference(heading)[0] and (not classes or found[heading] & {"cases", "total"})
    ]
    admitted = [heading for heading in counts if "admitted" in found[heading]]
    candidates = sure or totals or (cases + classes) or unknown + admitted
    best = [heading for heading in candidates if preference(heading) == max(map(preference, candidates))]
    if len(best) == 1 and (len(candidates) == 1 or sure or totals):
        (heading,) = best
        is_term = not found[heading] & {"cases", "total", "status"} and (
            appearance(heading) == "index" or not preference(heading)[0]
        )
        is_stated = heading in cases and not is_term or heading in totals or (not heading and len(headings) == 1)
        return [Measure((heading,), is_guess=not is_stated)]
    if len(best) > 1 and not has_regions and all(len(own[heading]) > 1 for heading in best):
        return _by_region([heading for heading in candidates if heading in best or "total" in found[heading]], own)
    choices = [
        heading_text(own[heading]) for heading in sorted(candidates, key=lambda heading: "cases" not in found[heading])
    ]
    if classes and not sure and not totals:
        choices.insert(0, " + ".join(choices))
    everything = [*choices, *(heading_text(own[heading]) for heading in headings)]
    names = ", ".join(f"'{heading_text(own[heading])}'" for heading in (candidates or headings)[:30])
    if candidates:
        raise Undecided("several_columns", where, "column", everything, min(len(choices), 6), names=names)
    if len(others) == 1:
        name = heading_text(own[others[0]])
        key = f"looks_like_{appearance(others[0])}"
        raise Undecided(key, where, "column", [name, *everything], 1, skips=True, name=name)
    raise Undecided("no_cases", where, "column", everything, skips=True, names=names)


def _regions_across(
    own: Mapping[Heading, Heading],
    found: Mapping[Heading, set[str]],
    unknown: list[Heading],
    counted: list[Heading],
    appearance: Callable[[Heading], str],
    options: ReadOptions,
) -> list[Measure]:
    """Return a measure for each column, if the columns are regions, and otherwise none.

    `unknown` are the columns whose headings have no role, and `counted` those that speak of cases or totals. A word of
    the vocabulary within a longer name, as in "Campos Novos", does not keep a column from being a region.
    """
    texts = {heading: heading_text(parts) for heading, parts in own.items()}
    names = [heading for heading in own if heading not in unknown and _is_name(texts[heading])]
    names = [heading for heading in names if appearance(heading) in ("", "index")]
    # "Bogor deaths" beside "Bogor" is about that region, and so are columns that most regions have a twin of.
    twins = [
        heading for heading in names if own_words(texts[heading]) in {own_words(texts[one]) or None for one in unknown}
    ]
    are_twins_usual = len(twins) > max(len(unknown) / 2, 1)
    names = [
        heading
        for heading in names
        if heading not in twins or not (are_twins_usual or found[heading] & _OTHER_QUANTITIES)
    ]
    if len(unknown) < _FEWEST_AGAINST_CASES:
        names = [heading for heading in names if not found[heading] & {"cases", "dengue"}]
    rivals = [heading for heading in counted if heading not in names]
    has_rival = any(
        "value" in found[heading] or (found[heading] & {"cases", "dengue", "status"} and "total" not in found[heading])
        for heading in rivals
    )
    plain_names = [
        heading for heading in names if not found[heading] & (_OTHER_QUANTITIES | PARTS | {"total", "status"})
    ]
    is_asked = name_key(options.region or "?") in [name_key(texts[heading]) for heading in unknown + names]
    if not is_asked and (has_rival or not unknown or len(unknown + plain_names) < 2):
        return []
    sums = [heading for heading in rivals if "total" in found[heading] and not found[heading] & KINDS_OF_TOTAL]
    is_guess = not is_asked and not any("region" in roles(heading_text(heading)) for heading in unknown)
    return [
        Measure((heading,), texts[heading], is_guess=is_guess, is_doubtful=bool(found[heading] & (NOT_CASES | PARTS)))
        for heading in own
        if heading in unknown or heading in names or heading in sums
    ]


def _is_name(heading: str) -> bool:
    """Say whether a heading could be a place's name: it has a word of its own, or is one such as "Kota Baru"."""
    return bool(own_words(heading)) or roles(heading) - {"vague_place", "grand"} == {"region", "new"}


def _parts_of_a_whole(counts: Sequence[Heading], found: Mapping[Heading, set[str]]) -> list[Heading]:
    """Return the columns of the two sexes, of local and imported cases, of serotypes or of age groups, or none."""
    for role, sizes in (("sex", [2]), ("origin", [2]), ("serotype", range(2, 7)), ("age_group", range(2, 25))):
        if len(parts := [heading for heading in counts if role in found[heading]]) in sizes:
            return parts
    return []


def _pieces_of_a_month(own: Mapping[Heading, Heading]) -> list[Heading]:
    """Return the columns for a month's days, 1 to 31, or for its weeks, such as M1 to M5."""
    words = {heading: fold(heading_text(parts)) for heading, parts in own.items()}
    days = [heading for heading, word in words.items() if re.fullmatch(r"[0-2]?\d|3[01]", word)]
    weeks = [
        heading
        for heading, word in words.items()
        if re.fullmatch(r"[mws]? ?([1-6]|i{1,3}|i?v)", without(word, "week", "filler"))
    ]
    return days if len(days) >= _FEWEST_DAYS else weeks if 4 <= len(weeks) <= 6 and not set(weeks) <= set(days) else []


def _by_region(headings: Sequence[Heading], own: Mapping[Heading, Heading]) -> list[Measure]:
    """Return a measure for each heading, named by the part of it that the others lack."""
    common = set.intersection(*(set(own[heading]) for heading in headings))
    return [
        Measure((heading,), heading_text(tuple(part for part in own[heading] if part not in common)))
        for heading in headings
    ]


def _named(own: Mapping[Heading, Heading], wanted: str, where: str) -> list[Measure]:
    """Return the measures that `--column` names. "A + B" adds two columns, and "A | B" takes whichever is there."""

    def matching(name: str) -> list[Heading]:
        exact = [heading for heading in own if name.strip() in (heading_text(heading), heading_text(own[heading]))]
        whole = [
            heading
            for heading in own
            if name_key(name) in (name_key(heading_text(heading)), name_key(heading_text(own[heading])))
        ]
        return exact or whole or [heading for heading in own if name_key(name) in map(name_key, heading)]

    wanted = next((name for name in (wanted, *wanted.split("|")) if all(map(matching, name.split(" + ")))), wanted)
    is_one = matching(wanted) and (" + " not in wanted or any(wanted in heading for heading in own))
    chosen = []
    for name in [wanted] if is_one else wanted.split(" + " if " + " in wanted else "+"):
        headings = matching(name)
        if len(headings) > 1 and is_one:
            return _by_region(headings, own)
        if len(headings) != 1:
            names = [heading_text(parts) for parts in own.values() if parts]
            advice = suggestion(name.strip(), names)
            raise Undecided("no_such_counts", where, "column", names, skips=True, name=name.strip(), suggestion=advice)
        chosen.append(headings[0])
    return [Measure(tuple(chosen))]


def renamed(wanted: str, headings: Sequence[str], known: Sequence[str]) -> str | None:
    """Return what another sheet calls the column that was asked for, or None.

    That is the one heading which is not among the `known` ones, and has the wanted column's words or its place.
    """
    new = [heading for heading in headings if name_key(heading) not in map(name_key, known)]
    new = [heading for heading in new if roles(heading) & (NOT_CASES | PARTS | KINDS_OF_TOTAL) <= roles(wanted)]
    words = set(fold(wanted).split())
    alike = [heading for heading in new if words <= (own := set(fold(heading).split())) or own <= words]
    if not alike and len(headings) == len(known):
        alike = [
            one for one, old in zip(headings, known, strict=True) if one in new and name_key(old) == name_key(wanted)
        ]
        alike = [one for one in alike if len(new) == 1 and "status" not in roles(one) & roles(wanted)]
    return alike[0] if len(alike) == 1 else None
