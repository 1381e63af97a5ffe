"""A model as written: its file, the files that it extends and the user's changes, merged into one document."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from denguefit.core import limits
from denguefit.core.documents import checked, read_toml
from denguefit.core.errors import InputError, suggestion
from denguefit.core.periods import Periods
from denguefit.model.controls import inherited_by
from denguefit.model.dates import is_date, time_of
from denguefit.model.observables import CASES, inherited_observations
from denguefit.model.schema import ModelFile
from denguefit.model.series_calendar import VALUE_KEYS, for_run, known_by

DEFAULT_MODEL = "provincial"
SET = "set"  # This is the `source` of a value that --set gave.
BUILT_IN_FOLDER = Path(__file__).parent / "builtin"
_BUILT_IN = "the built-in model "
# A later file may turn one of these into another.
_KINDS = {"parameters": "a parameter", "definitions": "a definition", "series": "a series"}
# The keys of a pair say the same thing, so each replaces the other.
_RUN_ENDS = ({"first_month", "first_day"}, {"last_month", "last_day"})
_REPORTED_SHARE = "reported-share"


def built_in_names() -> list[str]:
    """Return the names of the built-in models, in alphabetical order."""
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


@dataclass(frozen=True)
class Description:
    """The merged text of a model, before its formulas are parsed.

    Attributes
    ----------
    content
        The keys of the model file, as plain data.
    places
        The file that last set each key, with the key's name in that file. Error messages open with it.
    elapsed
        The value of t at the start, for a run that covers only the later periods of a longer run.
    """

    name: str
    content: Mapping[str, Any] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    elapsed: float | None = None

    def place(self, key: str) -> str:
        """Return where a dotted key, such as "parameters.beta", was last set."""
        return self.places.get(key, f"{self.name}: {key}")

    def is_built_in(self, key: str) -> bool:
        """Return whether a dotted key was last set by a built-in model."""
        return self.place(key).startswith(_BUILT_IN)

    def changed(self, changes: Mapping[str, Any], where: str, folder: Path | None = None) -> Description:
        """Return the description with `changes` applied, which are shaped like a model file.

        Tables are merged by key, flows are added, and other keys are replaced. `where` names the changes in messages.
        The path of a series' file is relative to `folder`.
        """
        given = checked(ModelFile, changes, where).model_dump(by_alias=True, exclude_unset=True, warnings=False)
        for (first, one), (second, other) in combinations(_KINDS.items(), 2):
            for name in given.get(first, {}).keys() & given.get(second, {}).keys():
                raise InputError(f"{where}: '{name}' is both {one} and {other}. Keep one of the two.")
        for entry in given.get("series", {}).values():
            if folder and entry.get("file"):
                entry["file"] = str(folder / entry["file"])
        content = inherited_observations(inherited_by(self.content, given), given, where)
        for pair in _RUN_ENDS:
            if pair <= {key for key, value in given.items() if value}:
                raise InputError(f"{where}: it has both {' and '.join(sorted(pair))}. Keep one of the two.")
            if pair & given.keys():
                content = {key: value for key, value in content.items() if key not in pair - given.keys()}
        places = dict(self.places)
        for key, value in given.items():
            places[key] = f"{where}: {key}"
            if key == "flows":
                inherited = content.get(key, [])
                for number in range(1, len(value) + 1):
                    places[f"flows[{len(inherited) + number}]"] = f"{where}: flows[{number}]"
                content[key] = inherited + value
            elif isinstance(value, dict):
                table = content[key] = dict(content.get(key, {}))
                for name, entry in value.items():
                    places[f"{key}.{name}"] = f"{where}: {key}.{name}"
                    table[name] = _merged(table.get(name), entry)
            else:
                content[key] = value
        for key in _KINDS.keys() & content.keys():
            moved = {name for other in _KINDS if other != key for name in given.get(other, {})}
            content[key] = {name: entry for name, entry in content[key].items() if name not in moved}
        _keep_reported_share(content, self.content, given)
        return replace(self, content=content, places=places)

    def observing(self, names: Collection[str]) -> Description:
        """Return the description for a fit in which these observables have data.

        They are no longer optional, and the parameters in their `fits` are fitted, unless the user holds one with
        `fit = false`. Other optional observables are dropped, except for the cases, which the later stages count.
        """
        entries, parameters = {}, dict(self.content.get("parameters", {}))
        for name, entry in self.content.get("observations", {}).items():
            if name in names:
                entries[name] = {key: value for key, value in entry.items() if key != "optional"}
                fits = entry.get("fits", [])
                for freed in parameters.keys() & fits:
                    parameters[freed] = self._freed(freed, fits[freed] if isinstance(fits, dict) else [])
            elif name == CASES or not entry.get("optional"):
                entries[name] = entry
        content = {**self.content, "observations": entries, "parameters": parameters}
        unused = [key for key in ("observations", "parameters") if not content[key]]
        return replace(self, content={key: value for key, value in content.items() if key not in unused})

    def _freed(self, name: str, bounds: list[float | str]) -> dict[str, Any]:
        """Return a parameter's entry as a fitted one, which takes `bounds` if it has none."""
        entry = self.content["parameters"][name]
        if entry.get("fit") is False and not self.is_built_in(f"parameters.{name}"):
            return entry
        return {**entry, "fit": True, "bounds": entry.get("bounds") or bounds}

    @property
    def needs_calendar(self) -> bool:
        """Whether the model has series or dates, and so has to know when it starts."""
        entries = [one for one in self.content.get("parameters", {}).values() if isinstance(one, dict)]
        formulas = [formula for entry in entries for formula in (entry.get("value"), *entry.get("bounds", ()))]
        return any(map(self.content.get, ("series", "first_month", "first_day"))) or any(map(is_date, formulas))

    def for_periods(self, periods: Periods) -> Description:
        """Return the description for a run over these periods, in which t is 0 at the start of the first."""
        if not self.needs_calendar:
            return self
        if periods.frequency == "month":
            ends = {"first_month": periods.labels[0], "last_month": periods.labels[-1]}
        else:
            ends = {"first_day": periods.labels[0], "last_day": str(periods.dates[-1] - 1)}
        origin = self.content.get("first_day") or self.content.get("first_month") or periods.labels[0]
        dated = replace(self.changed(ends, self.name), places=self.places)
        return dated._with_each_series(lambda entry, where: for_run(entry, periods, origin, where))

    def for_window(self, whole: Periods, seen: Periods) -> Description:
        """Return the description for a run over the periods `seen`, which are a part of a `whole` run.

        The time t still counts from the start of the whole. The series are cut off at the end of what is seen, so that
        a backtest cannot see beyond it.
        """
        own = self.for_periods(whole).for_periods(seen)
        own = own._with_each_series(lambda entry, where: known_by(entry, seen.edges[-1], where))
        return replace(own, elapsed=time_of(seen.labels[0], whole.labels[0], own.content.get("time_unit", "day")))

    def _with_each_series(self, change: Callable[[Mapping[str, Any], str], Mapping[str, Any]]) -> Description:
        """Return the description with each series' entry changed by a function of that entry and its place."""
        entries = self.content.get("series", {})
        series = {name: change(entry, self.place(f"series.{name}")) for name, entry in entries.items()}
        return replace(self, content={**self.content, "series": series}) if series else self

    def with_settings(self, values: Mapping[str, float | str | datetime.date], where: str = "--set") -> Description:
        """Return the description with new values for parameters or initial states.

        A definition or series that is set becomes a parameter. `where` opens any error message.
        """
        tables = {key: self.content.get(key, {}) for key in ("states", *_KINDS)}
        changes: dict[str, dict[str, Any]] = {"states": {}, "parameters": {}}
        for name, value in values.items():
            if not any(name in table for table in tables.values()):
                known = [name for table in tables.values() for name in table]
                raise InputError(
                    f"{where}: '{name}' is not a parameter or state of {self.name}. {suggestion(name, known)}"
                )
            if isinstance(value, datetime.date):
                value = value.isoformat()
            if not isinstance(value, str) and not math.isfinite(value):
                raise InputError(f"{where}: {name} is {value}. Give a finite number.")
            entry = {"value": value if isinstance(value, str) else float(value), "source": SET}
            changes["states" if name in tables["states"] else "parameters"][name] = entry
        return self.changed(changes, where) if values else self


def _merged(old: Any, new: Any) -> Any:
    """Return an entry with its new keys laid over its old ones."""
    if not isinstance(old, dict) and not isinstance(new, dict):
        return new
    old, new = (entry if isinstance(entry, dict) else {} if entry is None else {"value": entry} for entry in (old, new))
    # A new value outdates the old `source`, and a new column or file outdates the values that were read.
    outdated = {"source"} if "value" in new else VALUE_KEYS if new.keys() & {"column", "file"} else set()
    return {**{key: value for key, value in old.items() if key not in outdated}, **new}


def _keep_reported_share(content: dict[str, Any], before: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Keep the role "reported-share" with its name, as a parameter or a definition, until another name takes it."""

    def holders(tables: Mapping[str, Any]) -> set[str]:
        entries = {**tables.get("parameters", {}), **tables.get("definitions", {})}
        return {name for name, one in entries.items() if isinstance(one, dict) and one.get("role") == _REPORTED_SHARE}

    for name in holders(before):
        for key in ("parameters", "definitions"):
            own = given.get(key, {}).get(name)
            if name in content.get(key, {}) and not (isinstance(own, dict) and "role" in own):
                content[key][name] = _merged(content[key][name], {"role": "" if holders(given) else _REPORTED_SHARE})


def read_description(source: str | Path, folder: Path = Path(), where: str = "--model") -> Description:
    """Read a built-in model by its name, or else a model file, together with the files that it extends.

    A relative path starts from `folder`. `where` opens the error message if the model is not found.
    """
    layers: list[tuple[Path, str, dict[str, Any]]] = []
    parent: object = source
    while parent is not None:
        if not isinstance(parent, str | Path):
            raise InputError(f"{where}: it should be a model's name or file, in quotes. Change the value.")
        path, label = _locate(parent, folder, where)
        if any(path.samefile(earlier) for earlier, _, _ in layers):
            circle = " extends ".join([*(earlier for _, earlier, _ in layers), label])
            raise InputError(f"{where}: the models form a cycle: {circle}. Remove one 'extends'.")
        limits.require_within(len(layers), limits.EXTENDS_DEPTH, "levels of 'extends'", where, "Merge some files.")
        content = read_toml(path)
        layers.append((path, label, content))
        parent, folder, where = content.pop("extends", None), path.parent, f"{label}: extends"
    description = Description(layers[0][0].stem)
    for path, label, content in reversed(layers):
        description = description.changed(content, label, path.parent)
    return Description(description.name, description.content, {**description.places, "": layers[0][1]})


def _locate(source: str | Path, folder: Path, where: str) -> tuple[Path, str]:
    """Return the path of a model's file, and the name that messages call it by."""
    if isinstance(source, str) and source in built_in_names():
        return BUILT_IN_FOLDER / f"{source}.toml", _BUILT_IN + source
    path = folder / source
    try:
        if path.is_file():
            return path, str(path)
    except OSError:
        pass
    advice = suggestion(str(source), built_in_names())
    raise InputError(f"{where}: '{source}' is neither a built-in model nor a file. {advice}")
