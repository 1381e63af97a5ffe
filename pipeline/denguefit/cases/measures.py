"""Which columns hold the cases, among deaths, rates, weather, totals and regions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from denguefit.cases.layout import TIME_ROLES, NoTable
from denguefit.cases.options import ReadOptions
from denguefit.cases.vocabulary import fold, name_key, roles, vocabulary, without
from denguefit.errors import InputError, suggestion

Label = tuple[str, ...]
DECOYS = {"deaths", "rate", "weather", "derived", "other_disease", "population", "average", "index", "code"}
KINDS_OF_TOTAL = {"cumulative", "running", "year_to_date"}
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

    labels: tuple[Label, ...]
    region: str = ""


def shown(label: Label) -> str:
    return " ".join(label)


def choose_measures(
    labels: Sequence[Label], is_whole: Callable[[Label], bool], options: ReadOptions, has_regions: bool, where: str
) -> list[Measure]:
    if not labels:
        raise NoTable(f"{where}: no column holds counts. Each row needs a number of cases, not one patient.")
    own = {
        label: tuple(part for part in label if any(part not in other for other in labels[:50])) or label
        for label in labels
    }
    if options.column:
        return _named(own, options.column, where)
    found = _roles_of(own)
    days = [label for label in labels if shown(own[label]).isdecimal() and 1 <= int(shown(own[label])) <= 31]
    days = days if len(days) >= 28 else []
    open_ = [label for label in labels if not found[label] & (DECOYS | {"part"}) and label not in days]
    open_ = [label for label in open_ if "incidence" not in found[label] or is_whole(label)]
    cases = [label for label in open_ if found[label] & {"cases", "dengue"}]
    totals = [
        label for label in open_ if found[label] & {"total", "new", "incidence", *KINDS_OF_TOTAL} and label not in cases
    ]
    unknown = [label for label in open_ if label not in cases and label not in totals]
    unknown = [label for label in unknown if is_whole(label)] or ([] if cases or totals else unknown)

    is_asked = any(name_key(options.region or "?") == name_key(shown(own[label])) for label in unknown)
    are_regions = is_asked or (len(unknown) > 1 and all("total" in found[label] for label in cases))
    if are_regions and not has_regions and not all(len(shown(own[label])) < 2 for label in unknown):
        sums = [label for label in (*cases, *totals) if "total" in found[label] and not found[label] & KINDS_OF_TOTAL]
        return [Measure((label,), shown(own[label])) for label in labels if label in unknown or label in sums]
    if days and not cases and not totals:
        return [Measure(tuple(days))]

    def merit(label: Label) -> tuple[bool, ...]:
        wants_total = options.counts not in (None, "monthly")
        is_plain = any(not without(part, *_COUNT_WORDS) for part in own[label])
        has = found[label]
        return is_plain, "dengue" in has, bool(has & KINDS_OF_TOTAL) == wants_total, "new" in has, "total" not in has

    candidates = cases or totals or unknown
    best = [label for label in candidates if merit(label) == max(map(merit, candidates))]
    if len(best) == 1 and (merit(best[0])[0] or len(candidates) == 1):
        return [Measure((best[0],))]
    if len(best) > 1 and not has_regions and all(len(own[label]) > 1 for label in best):
        return _by_region([label for label in candidates if label in best or "total" in found[label]], own)
    names = ", ".join(f"'{shown(own[label])}'" for label in (candidates or labels)[:30])
    problem = "several columns could be the cases" if candidates else "no column looks like all the dengue cases"
    raise (InputError if candidates else NoTable)(
        f"{where}: {problem}: {names}. Choose with --column, or add some with --column 'A + B'."
    )


def _roles_of(own: Mapping[Label, Label]) -> dict[Label, set[str]]:
    found = {label: set().union(*map(roles, parts)) for label, parts in own.items()}
    letters = {fold(parts[-1]) for parts in own.values() if parts}
    for pair in vocabulary()["pairs"]["cases_and_deaths"]:
        meanings = dict(zip(pair.split(), ("cases", "deaths"), strict=True))
        if letters >= set(meanings) and "l" not in letters:  # beside L, P is for perempuan
            for label, parts in own.items():
                found[label] |= {meanings.get(fold(parts[-1]), "")} if parts else set()
            break
    return found


def _by_region(labels: Sequence[Label], own: Mapping[Label, Label]) -> list[Measure]:
    common = set.intersection(*(set(own[label]) for label in labels))
    return [Measure((label,), shown(tuple(part for part in own[label] if part not in common))) for label in labels]


def _named(own: Mapping[Label, Label], wanted: str, where: str) -> list[Measure]:
    def matching(name: str) -> list[Label]:
        exact = [label for label in own if name.strip() in (shown(label), shown(own[label]))]
        whole = [label for label in own if name_key(name) in (name_key(shown(label)), name_key(shown(own[label])))]
        return exact or whole or [label for label in own if name_key(name) in map(name_key, label)]

    is_one = matching(wanted) and (" + " not in wanted or any(wanted in label for label in own))
    chosen = []
    for name in [wanted] if is_one else wanted.split("+"):
        labels = matching(name)
        if len(labels) > 1 and is_one:
            return _by_region(labels, own)
        if len(labels) != 1:
            advice = suggestion(name.strip(), (shown(parts) for parts in own.values() if parts))
            raise NoTable(f"{where}: --column: there is no one column of numbers called '{name.strip()}'. {advice}")
        chosen.append(labels[0])
    return [Measure(tuple(chosen))]
