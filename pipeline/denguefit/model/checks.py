"""Checks of a model's outline: its size, its names and what they refer to."""

from denguefit.core import limits
from denguefit.core.errors import InputError, require_member, suggestion
from denguefit.model.description import Description
from denguefit.model.model import RUN_CONSTANTS, TIME
from denguefit.model.observables import CASES
from denguefit.model.parsing import NAME
from denguefit.model.schema import ModelFile

_SIZES = {
    "states": limits.STATES,
    "parameters": limits.PARAMETERS,
    "definitions": limits.DEFINITIONS,
    "series": limits.PARAMETERS,
    "observations": limits.STATES,
    "controls": limits.CONTROLS,
    "flows": limits.FLOWS,
}
# States and controls become columns and strategy names in the output files.
_OUTPUT_NAMES = {"states": ("time", "reported"), "controls": ("time", "strategy", "none")}


def check_outline(file: ModelFile, description: Description) -> None:
    """Raise `InputError` if the model is too large, lacks a required key, or misuses a name."""
    whole = description.places.get("", description.name)
    for key, limit in _SIZES.items():
        limits.require_within(len(getattr(file, key)), limit, key, description.place(key), "Use a smaller model.")
    for key in ("states", "flows", *(() if file.observations else ("reported",))):
        if getattr(file, key) in (None, [], {}):
            raise InputError(f"{whole}: {key}: this key is missing. Add it, or name a model to build on in 'extends'.")
    _check_names(file, description)
    _check_flows(file, description)
    _check_observations(file, description)
    for key in ("states", "parameters", "definitions"):
        for name, entry in getattr(file, key).items():
            if entry.value is None:
                others = [other for other in getattr(file, key) if other != name]
                raise InputError(
                    f"{description.place(f'{key}.{name}')}: it has no value. Add one if it is new. "
                    + suggestion(name, others)
                )
    shares = [
        name for table in (file.parameters, file.definitions) for name in table if table[name].role == "reported-share"
    ]
    if len(shares) > 1:
        raise InputError(f"{whole}: {' and '.join(shares)} have the role reported-share. Leave it to one.")
    if file.bifurcation is not None and file.bifurcation not in [*file.definitions, *file.series]:
        require_member(file.bifurcation, file.parameters, "parameter", description.place("bifurcation"))


def _check_spelling(name: str, where: str) -> None:
    if not NAME.fullmatch(name) or len(name) > limits.NAME_CHARACTERS:
        raise InputError(
            f"{where}: a name is a letter, then letters, digits or _, up to the limit of "
            f"{limits.NAME_CHARACTERS} characters. Rename it."
        )


def _check_observations(file: ModelFile, description: Description) -> None:
    """Check each observation's keys. No formula can name an observation, so it may share a name with anything else."""
    for name, entry in file.observations.items():
        where = description.place(f"observations.{name}")
        _check_spelling(name, where)
        has_rate = entry.rate is not None or (name == CASES and file.reported is not None)
        if has_rate == (entry.level is not None):
            raise InputError(
                f"{where}: it needs either a 'rate', which is summed over each period, or a 'level', which is taken at "
                "the end of each. Give one of the two."
            )
        if name == CASES and not has_rate:
            raise InputError(f"{where}: the cases are counted in each period. Give their 'rate', or rename the level.")
        for freed in entry.fits:
            if freed not in (*file.definitions, *file.series):
                require_member(freed, file.parameters, "parameter", f"{where}.fits")


def _check_names(file: ModelFile, description: Description) -> None:
    seen: dict[str, str] = {}
    for table in ("states", "parameters", "definitions", "series", "controls"):
        for name in getattr(file, table):
            where = description.place(f"{table}.{name}")
            _check_spelling(name, where)
            if name in (TIME.name, *RUN_CONSTANTS, *_OUTPUT_NAMES.get(table, ())):
                raise InputError(f"{where}: the name '{name}' already has a meaning. Rename it.")
            if name in seen:
                raise InputError(f"{where}: '{name}' is also in [{seen[name]}]. Rename one of the two.")
            seen[name] = table


def _check_flows(file: ModelFile, description: Description) -> None:
    for name in file.infected:
        require_member(name, file.states, "state", description.place("infected"))
        if file.infected.count(name) > 1:
            raise InputError(f"{description.place('infected')}: '{name}' is listed twice. Remove one.")
    for number, flow in enumerate(file.flows, 1):
        where = description.place(f"flows[{number}]")
        if flow.source == flow.target:
            raise InputError(f"{where}: it leads nowhere. Give 'from', 'to' or both, with different states.")
        for key, state in (("from", flow.source), ("to", flow.target)):
            if state is not None:
                require_member(state, file.states, "state", f"{where}.{key}")
        if (flow.infection or flow.imported) and flow.target not in file.infected:
            raise InputError(f"{where}: an infection must lead to an infected state. List its 'to' in 'infected'.")
