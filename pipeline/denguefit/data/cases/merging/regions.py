"""The regions of a file: their names, their subtotals, and which of them a user's word stands for."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import suggestion
from denguefit.core.messages import LANGUAGES, Notice, place
from denguefit.data.cases.merging.gathering import Gathered
from denguefit.data.cases.merging.subtotals import find_subtotals, find_wholes, is_borne_out, may_be_no_region
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.keys import RegionKey
from denguefit.data.tables.refusals import Undecided, listed
from denguefit.data.tables.vocabulary import is_total, name_forms, name_key, own_words, without


def _unique_names(keys: list[RegionKey]) -> list[str]:
    """Return each region's narrowest name, with as much more as tells it from the others."""
    fuller: list[Callable[[RegionKey], str]] = [
        lambda key: " / ".join(filter(None, key.names)),
        lambda key: (
            " / ".join(filter(None, key.names)) + (f" (row {key.row})" if key.row else f" ({' '.join(key.codes)})")
        ),
    ]
    names = ["".join(key.names[-1:]) for key in keys]
    for describe in fuller:
        uses = Counter(map(name_key, names))
        names = [describe(key) if uses[name_key(name)] > 1 else name for name, key in zip(names, keys, strict=True)]
    return names


class Regions:
    """The regions of a file, which are referred to by their indices in `keys` and `names`.

    `parts` are the regions that are not totals of others. Together they count every case once. `totals` maps each of
    the others to the regions that it adds up, and `left_out` maps its name to the reason. `wholes` are those totals
    that a file gives as a wider region's own rows, such as a province's rows beside its districts'.
    """

    def __init__(self, gathered: Gathered, where: str, options: ReadOptions, are_patients: bool) -> None:
        self.keys, self.wholes = find_wholes(gathered.keys, gathered.values)
        self.where = where
        self.names = _unique_names(self.keys)
        self._known = ~np.isnan(gathered.values) & gathered.is_wanted
        by_numbers = options.subtotals != "labelled"
        self.totals = {} if are_patients else find_subtotals(self.keys, gathered.values, self.wholes, by_numbers)
        self.parts = [index for index in range(len(self.keys)) if index not in self.totals]
        for index in self.wholes:
            self.wholes[index] = [part for part in self.totals[index] if part not in self.totals]
        counts = np.nan_to_num(gathered.values)
        self.left_out = {self._label(index): self._reason(index, counts) for index in self.totals}
        self.notices = [*self._about_disagreements(gathered), *self._about_totals()]
        if twice := [self.names[index] for index in self.parts if self.keys[index].row]:
            self.notices.append(Notice("cases.same_name", {"names": listed(twice)}))
        doubtful = [self.names[index] for index in self.parts if may_be_no_region(self.keys[index])]
        if doubtful and len(self.parts) > 1 and not are_patients:
            self.notices.append(Notice("cases.kept_as_regions", {"names": listed(doubtful)}))

    def _label(self, index: int) -> str:
        return self.names[index] or "(no name)"

    def _reason(self, index: int, counts: Floats) -> Notice:
        """Return why a region is not counted. That is a warning wherever it may be a region after all."""
        facts = {"name": self._label(index), "sum": float(counts[index].sum())}
        if index in self.wholes or is_borne_out(counts, index, self.totals[index]) or not facts["sum"]:
            return Notice("cases.left_out_total", facts, warning=False)
        if self.totals[index]:
            return Notice("cases.left_out_unproven", facts)
        is_label_plain = not any(map(own_words, self.keys[index].names[-1:]))
        return Notice("cases.left_out_comparison", facts, warning=not is_label_plain)

    def _about_totals(self) -> list[Notice]:
        proven = [name for name, reason in self.left_out.items() if not reason.warning]
        notices = [reason for reason in self.left_out.values() if reason.warning]
        if proven:
            facts = {"count": len(proven), "names": ", ".join(proven[:5])}
            notices.append(Notice("cases.subtotals", facts, warning=False))
        return notices

    def _about_disagreements(self, gathered: Gathered) -> list[Notice]:
        """Warn of the first total that differs from the sum of its parts in some period."""
        wrong = []
        for index, parts in self.totals.items():
            stated = gathered.values[index]
            sums = np.nansum(gathered.values[parts], axis=0)
            periods = np.flatnonzero(np.abs(stated - sums) > 1e-6)
            if parts and index not in self.wholes and periods.size:
                where = f"{self.where}, '{self.names[index]}', {gathered.periods[periods[0]]}"
                wrong.append({"where": where, "stated": float(stated[periods[0]]), "total": float(sums[periods[0]])})
        return [Notice("cases.total_disagrees", {**first, "count": len(wrong)}) for first in wrong[:1]]

    def listing(self) -> dict[str, list[int]]:
        """Return every part by its name. Facilities, such as clinics, are added up in the region that they lie in."""
        found: dict[str, list[int]] = {}
        wider = {index: self.keys[index].names[:-1] for index in self.parts if self.keys[index].is_facility}
        paths = list(dict.fromkeys(wider.values()))
        names = dict(zip(paths, _unique_names([*map(RegionKey, paths)]), strict=True))
        for index in self.parts:
            found.setdefault(names[wider[index]] if index in wider else self.names[index], []).append(index)
        return found

    def notices_for(self, name: str, regions: list[int]) -> list[Notice]:
        """Say how the series of this name is made up, if it is not simply one region's rows."""
        if len(regions) > 1:
            return [Notice("cases.added", {"count": len(regions), "name": name or "–"}, warning=False)]
        if regions[0] in self.wholes:
            return [Notice("cases.own_rows", {"name": name}, warning=False)]
        return []

    def _cover(self, parts: list[int]) -> list[int]:
        """Return these parts, with a wider region's own rows in their place unless the parts cover more periods."""
        chosen = set(parts)
        for whole, own in sorted(self.wholes.items(), key=lambda item: -len(self.keys[item[0]].names)):
            path = self.keys[whole].names
            within = [index for index in chosen if self.keys[index].names[: len(path)] == path]
            if own and set(own) <= set(parts) and self._known[whole].sum() >= self._known[within].all(axis=0).sum():
                chosen = chosen.difference(within) | {whole}
        return sorted(chosen)

    def find(self, wanted: str) -> tuple[str, list[int]]:
        """Return the name of the region that the user asked for, and the indices of the regions to add up for it."""
        keys = self.keys
        parts = self.parts
        if (len(parts) == 1 and not keys[parts[0]].names) or (
            is_total(wanted) and not without(wanted, "total", "grand")
        ):
            return wanted, self._cover(parts)
        # A report in another language shows a name such as "A (row 5)" in its own words.
        shown = {place(name, language): name for name in self.names if "(" in name for language in LANGUAGES}
        choices = self._meanings(wanted if wanted in self.names else shown.get(wanted, wanted))
        if not choices:
            known = [*(self.names[index] for index in parts), *(name for key in keys for name in key.names[:-1])]
            advice = suggestion(wanted, dict.fromkeys(known))
            raise Undecided("no_region", self.where, "region", known, name=wanted, suggestion=advice)
        if len(choices) > 1:
            paths = [*choices.values()]
            raise Undecided("same_regions", self.where, "region", paths, name=wanted, names="; ".join(paths))
        ((chosen, path),) = choices.items()
        word = name_key(wanted).lstrip("0")
        spelt = [name for name in keys[chosen[0]].names if word in name_forms(name)]
        is_own = len(chosen) == 1 and (word == name_key(self.names[chosen[0]]).lstrip("0") or not spelt)
        name = self.names[chosen[0]] if is_own else [*spelt, wanted][0]
        return name, self._cover(list(chosen)) if path.endswith(" / all") else list(chosen)

    def _meanings(self, wanted: str) -> dict[tuple[int, ...], str]:
        """Return each set of regions that a word could stand for, with a name for that set which is beyond doubt."""
        keys = self.keys
        parts = self.parts
        word = name_key(wanted).lstrip("0")

        def path(index: int) -> str:
            is_known = name_key(self.names[index]) != name_key("".join(keys[index].names[-1:]))
            return self.names[index] if is_known else " / ".join(keys[index].names)

        named = [index for index, name in enumerate(self.names) if name_key(name).lstrip("0") == word]
        named = [index for index in named if index in parts] or [index for index in named if index not in self.wholes]
        groups: dict[tuple[int, str], tuple[str, list[int]]] = {}
        for index in parts:
            names = keys[index].names
            wider = [(name, " / ".join([*names[: level + 1], "all"])) for level, name in enumerate(names[:-1])]
            # One name may have been split over two cells.
            wider += [(name, path(index)) for name in (*keys[index].codes, " ".join(names) if len(names) > 1 else "")]
            for level, (name, full) in enumerate(wider):
                if (name and word in name_forms(name)) or (level < len(names) - 1 and word == name_key(full)):
                    groups.setdefault((level, name_key(name)), (full, []))[1].append(index)
        found: dict[tuple[int, ...], str] = {(index,): path(index) for index in named}
        if not set(named) & set(self.totals):
            found |= {tuple(group): full for full, group in groups.values()}
        last = [index for index, key in enumerate(keys) if word in name_forms("".join(key.names[-1:]))]
        return found or {(index,): path(index) for index in last}
