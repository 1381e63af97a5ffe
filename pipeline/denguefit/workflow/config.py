"""The keys of a config. The command line and the API set the same ones."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, create_model

from denguefit.core.documents import checked
from denguefit.core.errors import InputError
from denguefit.core.stage import resolved
from denguefit.data.cases.options import ReadOptions
from denguefit.data.serology.options import ImmunityOptions
from denguefit.model.schema import Formula, ModelChanges, ModelFile
from denguefit.workflow.stages import STAGES

_LARGEST_POPULATION = 1e12


class DataOptions(ReadOptions):
    file: str | None = None
    population: float | None = Field(default=None, gt=0, le=_LARGEST_POPULATION)
    populations: str | None = None


class Settings(ModelChanges):
    """The keys that belong to no stage. `config_type` adds each stage's tables."""

    model: str | None = None
    title: str = ""
    notes: list[str] = []
    population: float | None = Field(default=None, gt=0, le=_LARGEST_POPULATION)
    set: dict[str, Formula] = {}
    seed: int = Field(default=1, ge=0, lt=2**63)
    jobs: int | None = Field(default=None, ge=1, le=1024)
    out: str | None = None
    language: Literal["en", "id"] = "en"
    stages: list[str] = []
    data: DataOptions = Field(default_factory=DataOptions)
    immunity: ImmunityOptions = Field(default_factory=ImmunityOptions)

    def files(self) -> dict[str, dict[str, str]]:
        """The paths that it names, by table and key."""
        keys = {"data": ("file", "populations"), "immunity": ("serology", "ages")}
        given = {table: {key: getattr(getattr(self, table), key) for key in keys[table]} for table in keys}
        return {table: {key: one for key, one in own.items() if isinstance(one, str)} for table, own in given.items()}


@cache
def _with_tables(stages: tuple[str, ...]) -> type[Settings]:
    kinds = {table: resolved(kind) for name in stages for table, kind in STAGES[name].tables.items()}
    fields: dict[str, Any] = {table: (kind, Field(default_factory=kind)) for table, kind in kinds.items()}
    names: Any = Literal[stages]
    return create_model("Config", __base__=Settings, __module__=__name__, stages=(list[names], []), **fields)


def config_type() -> type[Settings]:
    return _with_tables(tuple(STAGES))


Config = config_type()  # by this name a config is pickled for a batch's workers


def is_model_file(content: Mapping[str, Any]) -> bool:
    own = {"extends", *ModelFile.model_fields} - set(config_type().model_fields)
    return bool(own & content.keys()) and not {"model", "data"} & content.keys()


def merged(content: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options take the place of the file's keys, table by table."""
    both = dict(content)
    for key, value in options.items():
        both[key] = (
            {**both[key], **value} if isinstance(value, Mapping) and isinstance(both.get(key), Mapping) else value
        )
    return both


def anchored(content: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """A config's content, checked, with its paths made to start from its own folder."""
    own = {field.alias or name for name, field in DataOptions.model_fields.items()} - {"population"}
    for key in content.keys() & own:
        raise InputError(f"{path}: {key}: this key belongs under [data]. Move it there.")
    config = checked(config_type(), content, str(path))
    paths: dict[str, Any] = {"out": str(path.parent / config.out)} if config.out else {}
    for table, files in config.files().items():
        paths[table] = {key: str(path.parent / name) for key, name in files.items()}
    return merged(content, paths)
