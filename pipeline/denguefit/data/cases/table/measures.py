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
    """The columns under `labels` are added up. `region` is the name that they stand for, where regions run across."""

    labels: tuple[Heading, ...]
    region: str = ""
    has_blanks: bool = False  # for the days or weeks that a month does not have
    is_guess: bool = False  # nothing in the heading says that these are cases
    is_doubtful: bool = False  # A word in the region's name may mean that the column holds something else.


def heading_text(label: Heading) -> str:
    return " ".join(label)


def is_plain_count(heading: str) -> bool:
    return not without(heading, *_COUNT_WORDS, "value")


def choose_measures(
    labels: Sequence[Heading], appearance: Callable[[Heading], str], options: ReadOptions, has_regions: bool, where: str
) -> list[Measure]:
    """`look_of` says what a column's numbers look like, if it is anything other than counts."""
    if not labels:
        raise Refusal("no_counts", where, skips=True)
    own = {
        label: tuple(part for part in label if any(part not in other for other in labels[:50])) or label
        for label in labels
    }
    if options.column:
        return _named(own, options.column, where)
    last = roles_together(["".join(own[label][-1:]) for label in labels])
    found = {label: has.union(*map(roles, own[label][:-1])) for label, has in zip(labels, last, strict=True)}
    for label in labels:
        found[label] |= {"age_group"} if any(map(is_age_band, own[label][-1:])) else set()
    counts = [
        label
        for label in labels
        if not found[label] & NOT_CASES and ("incidence" not in found[label] or appearance(label) != "fractions")
    ]
    pieces = _pieces_of_a_month(own)
    whole = [label for label in counts if not found[label] & PARTS and label not in pieces]
    cases = [label for label in whole if found[label] & {"cases", "dengue", "status"}]
    plain = {"total", "new", "incidence", "value", *KINDS_OF_TOTAL}
    totals = [label for label in whole if found[label] & plain and label not in cases]
    others = [label for label in whole if label not in cases and label not in totals]
    unknown = [label for label in others if appearance(label) in ("", "index") or not label]

    if not has_regions and (regions := _regions_across(own, found, unknown, cases + totals, appearance, options)):
        return regions
    if not cases and not totals and (parts := pieces or _parts_of_a_whole(counts, found)):
        return [Measure(tuple(parts), has_blanks=bool(pieces))]

    # A bare "dengue" says more than a bare "cases" only beside other diseases. It could be a search term.
    has_rivals = any("other_disease" in has for has in found.values())

    def preference(label: Heading) -> tuple[bool, ...]:
        wants_total, has = options.counts not in (None, "monthly", "rows"), found[label]
        is_dengue = "dengue" in has and (has_rivals or bool(has & {"cases", "total"}))
        is_plain = any(map(is_plain_count, own[label]))
        return is_plain, is_dengue, bool(has & KINDS_OF_TOTAL) == wants_total, "new" in has, "total" not in has

    # Beside "severe dengue", a bare "dengue" is only the milder class.
    classes = [label for label in counts if found[label] >= {"severity", "dengue"}]
    sure = [label for label in cases if preference(label)[0] and (not classes or found[label] & {"cases", "total"})]
    admitted = [label for label in counts if "admitted" in found[label]]
    candidates = sure or totals or (cases + classes) or unknown + admitted
    best = [label for label in candidates if preference(label) == max(map(preference, candidates))]
    if len(best) == 1 and (len(candidates) == 1 or sure or totals):
        (label,) = best
        is_term = not found[label] & {"cases", "total", "status"} and (
            appearance(label) == "index" or not preference(label)[0]
        )
        is_stated = label in cases and not is_term or label in totals or (not label and len(labels) == 1)
        return [Measure((label,), is_guess=not is_stated)]
    if len(best) > 1 and not has_regions and all(len(own[label]) > 1 for label in best):
        return _by_region([label for label in candidates if label in best or "total" in found[label]], own)
    choices = [heading_text(own[label]) for label in sorted(candidates, key=lambda label: "cases" not in found[label])]
    if classes and not sure and not totals:
        choices.insert(0, " + ".join(choices))
    everything = [*choices, *(heading_text(own[label]) for label in labels)]
    names = ", ".join(f"'{heading_text(own[label])}'" for label in (candidates or labels)[:30])
    if candidates:
        raise Undecided("several_columns", where, "column", everything, min(len(choices), 6), names=names)
    if len(others) == 1:
        name, key = heading_text(own[others[0]]), f"looks_like_{appearance(others[0])}"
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
    texts = {label: heading_text(parts) for label, parts in own.items()}
    names = [label for label in own if label not in unknown and _is_name(texts[label])]
    names = [label for label in names if appearance(label) in ("", "index")]
    # "Bogor deaths" beside "Bogor" is about that region, and so are columns that most regions have a twin of.
    twins = [label for label in names if own_words(texts[label]) in {own_words(texts[one]) or None for one in unknown}]
    are_twins_usual = len(twins) > max(len(unknown) / 2, 1)
    names = [
        label for label in names if label not in twins or not (are_twins_usual or found[label] & _OTHER_QUANTITIES)
    ]
    if len(unknown) < _FEWEST_AGAINST_CASES:
        names = [label for label in names if not found[label] & {"cases", "dengue"}]
    rivals = [label for label in counted if label not in names]
    has_rival = any(
        "value" in found[label] or (found[label] & {"cases", "dengue", "status"} and "total" not in found[label])
        for label in rivals
    )
    plain_names = [label for label in names if not found[label] & (_OTHER_QUANTITIES | PARTS | {"total", "status"})]
    is_asked = name_key(options.region or "?") in [name_key(texts[label]) for label in unknown + names]
    if not is_asked and (has_rival or not unknown or len(unknown + plain_names) < 2):
        return []
    sums = [label for label in rivals if "total" in found[label] and not found[label] & KINDS_OF_TOTAL]
    is_guess = not is_asked and not any("region" in roles(heading_text(label)) for label in unknown)
    return [
        Measure((label,), texts[label], is_guess=is_guess, is_doubtful=bool(found[label] & (NOT_CASES | PARTS)))
        for label in own
        if label in unknown or label in names or label in sums
    ]


def _is_name(heading: str) -> bool:
    """Say whether a heading could be a place's name: it has a word of its own, or is one such as "Kota Baru"."""
    return bool(own_words(heading)) or roles(heading) - {"vague_place", "grand"} == {"region", "new"}


def _parts_of_a_whole(counts: Sequence[Heading], found: Mapping[Heading, set[str]]) -> list[Heading]:
    """The two sexes, local and imported, the serotypes, or the age groups."""
    for role, sizes in (("sex", [2]), ("origin", [2]), ("serotype", range(2, 7)), ("age_group", range(2, 25))):
        if len(parts := [label for label in counts if role in found[label]]) in sizes:
            return parts
    return []


def _pieces_of_a_month(own: Mapping[Heading, Heading]) -> list[Heading]:
    """Columns for its days, 1 to 31, or for its weeks, such as M1 to M5."""
    words = {label: fold(heading_text(parts)) for label, parts in own.items()}
    days = [label for label, word in words.items() if re.fullmatch(r"[0-2]?\d|3[01]", word)]
    weeks = [
        label
        for label, word in words.items()
        if re.fullmatch(r"[mws]? ?([1-6]|i{1,3}|i?v)", without(word, "week", "filler"))
    ]
    return days if len(days) >= 28 else weeks if 4 <= len(weeks) <= 6 and not set(weeks) <= set(days) else []


def _by_region(labels: Sequence[Heading], own: Mapping[Heading, Heading]) -> list[Measure]:
    common = set.intersection(*(set(own[label]) for label in labels))
    return [
        Measure((label,), heading_text(tuple(part for part in own[label] if part not in common))) for label in labels
    ]


def _named(own: Mapping[Heading, Heading], wanted: str, where: str) -> list[Measure]:
    def matching(name: str) -> list[Heading]:
        exact = [label for label in own if name.strip() in (heading_text(label), heading_text(own[label]))]
        whole = [
            label
            for label in own
            if name_key(name) in (name_key(heading_text(label)), name_key(heading_text(own[label])))
        ]
        return exact or whole or [label for label in own if name_key(name) in map(name_key, label)]

    wanted = next((name for name in (wanted, *wanted.split("|")) if all(map(matching, name.split(" + ")))), wanted)
    is_one = matching(wanted) and (" + " not in wanted or any(wanted in label for label in own))
    chosen = []
    for name in [wanted] if is_one else wanted.split(" + " if " + " in wanted else "+"):
        labels = matching(name)
        if len(labels) > 1 and is_one:
            return _by_region(labels, own)
        if len(labels) != 1:
            names = [heading_text(parts) for parts in own.values() if parts]
            advice = suggestion(name.strip(), names)
            raise Undecided("no_such_counts", where, "column", names, skips=True, name=name.strip(), suggestion=advice)
        chosen.append(labels[0])
    return [Measure(tuple(chosen))]


def renamed(wanted: str, headings: Sequence[str], known: Sequence[str]) -> str | None:
    """What another sheet calls the column that was asked for: the one new heading that has its words or its place."""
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
