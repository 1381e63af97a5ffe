"""A config: the checked keys of a run. The command line and the API set the same keys as a config file does."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, create_model

from denguefit.core.documents import checked
from denguefit.core.errors import InputError
from denguefit.core.options import options_of
from denguefit.core.stage import resolved
from denguefit.data.observations.options import without_shorthands
from denguefit.data.serology.options import ImmunityOptions
from denguefit.model.schema import Formula, ModelChanges, ModelFile
from denguefit.workflow.options import LARGEST_POPULATION, BatchOptions, DataOptions, GeneralOptions, OutputOptions
from denguefit.workflow.stages import STAGES

_PATH_KEYS = {"data": ("file", "populations"), "immunity": ("serology", "ages")}


class Settings(BatchOptions, OutputOptions, GeneralOptions, ModelChanges):
    """The keys of a config that belong to no stage. `config_type` adds each stage's tables."""

    # The check of a formula is added here, because `--help` must not import the model package.
    set: dict[str, Formula] = {}
    population: float | None = Field(default=None, gt=0, le=LARGEST_POPULATION)
    data: DataOptions = Field(default_factory=DataOptions)
    immunity: ImmunityOptions = Field(default_factory=ImmunityOptions)

    def files(self) -> dict[str, dict[str, str]]:
        """Return the paths of the input files that the config names, by table and then by key."""
        paths = {}
        for table, keys in _PATH_KEYS.items():
            values = {key: getattr(getattr(self, table), key) for key in keys}
            paths[table] = {key: value for key, value in values.items() if isinstance(value, str)}
        return paths

    def input_files(self) -> list[str]:
        """Return the path of every input file that the config names, those of the observations included."""
        observed = [binding.file for binding in self.data.observations.values() if binding.file]
        return [*(name for paths in self.files().values() for name in paths.values()), *observed]


@cache
def _settings_with_tables(stages: tuple[str, ...]) -> type[Settings]:
    classes = {table: resolved(declared) for name in stages for table, declared in STAGES[name].tables.items()}
    fields: dict[str, Any] = {table: (kind, Field(default_factory=kind)) for table, kind in classes.items()}
    names: Any = Literal[stages]
    return create_model("Config", __base__=Settings, __module__=__name__, stages=(list[names], []), **fields)


def config_type() -> type[Settings]:
    """Return the class of a whole config: `Settings`, with the tables of every stage in `STAGES`."""
    return _settings_with_tables(tuple(STAGES))


Config = config_type()  # Pickle finds the class by this name when a batch sends a config to a worker.


def is_model_file(content: Mapping[str, Any]) -> bool:
    """Say whether a TOML file's content is a model, and not a config."""
    model_only_keys = {"extends", *ModelFile.model_fields} - set(config_type().model_fields)
    return bool(model_only_keys & content.keys()) and not {"model", "data"} & content.keys()


def merged(content: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a config's content with the options laid over it. A table keeps the keys that the options lack."""
    result = dict(content)
    for key, value in options.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = {**result[key], **value}
        else:
            result[key] = value
    return result


def with_options(content: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a config's content with the options laid over it, as `merged` does, and with each binding merged too."""
    content, options = _in_full(content), _in_full(options)
    result = merged(content, options)
    earlier, later = (one.get("data", {}).get("observations") for one in (content, options))
    if isinstance(earlier, Mapping) and isinstance(later, Mapping):
        result["data"]["observations"] = merged(earlier, later)
    return result


def _in_full(content: Mapping[str, Any]) -> Mapping[str, Any]:
    is_table = isinstance(content.get("data"), Mapping)
    return {**content, "data": without_shorthands(content["data"])} if is_table else content


def anchored(content: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Check the content of the config file at `path`, and return it with its paths starting from that file's folder."""
    data_keys = {option.key for option in options_of(DataOptions)} - {"population", "observations"}
    if misplaced := content.keys() & data_keys:
        raise InputError(f"{path}: {min(misplaced)}: this key belongs under [data]. Move it there.")
    content = _in_full(content)
    config = checked(config_type(), content, str(path))
    folders = {"out": config.out, "previous": config.previous}
    paths: dict[str, Any] = {key: str(path.parent / name) for key, name in folders.items() if name}
    for table, files in config.files().items():
        paths[table] = {key: str(path.parent / name) for key, name in files.items()}
    bindings = config.data.observations.items()
    paths["data"]["observations"] = {name: {"file": str(path.parent / one.file)} for name, one in bindings if one.file}
    return with_options(content, paths)
