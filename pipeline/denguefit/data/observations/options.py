"""Where the data for each of a model's observables are, as a user states it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, model_serializer, model_validator

from denguefit.core.errors import InputError, suggestion
from denguefit.core.options import options_of, parse_assignments
from denguefit.data.cases.options import ReadOptions

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


class Binding(ReadOptions):
    """The place of one observable's data: a `column` of the case file, or of another `file`.

    `out_of` is the column of how many were tested, for a survey. The reader's other options apply to this series alone.
    Here, `period = "day"` says that each date stands for that one day.
    """

    file: str | None = None
    out_of: str | None = None

    @model_validator(mode="after")
    def _shares_the_window(self) -> "Binding":
        if self.from_month or self.to_month:
            raise ValueError("'from' and 'to' hold for every series. Put them under [data]")
        if self.as_of or self.completeness:
            raise ValueError("'as_of' holds for every series, and 'completeness' for the cases. Put them under [data]")
        return self

    @model_validator(mode="after")
    def _has_two_columns(self) -> "Binding":
        if self.out_of and self.column and self.out_of.casefold() == self.column.casefold():
            raise ValueError(
                "'column' and 'out_of' are the same. Name the positives in one, and those tested in the other"
            )
        return self

    @model_serializer
    def _as_shown(self) -> dict[str, Any]:
        """Return the keys that were given, as a report lists them. The file's folder is private."""
        given = {key: getattr(self, key) for key in sorted(self.model_fields_set)}
        return given | ({"file": Path(self.file).name} if self.file else {})


def as_table(binding: Any) -> Any:
    """Return a binding as a table. A text alone is a column, unless it ends as a spreadsheet's name does."""
    if isinstance(binding, Mapping):
        return {key: str(value) if isinstance(value, Path) else value for key, value in binding.items()}
    if isinstance(binding, Path) or (isinstance(binding, str) and binding.lower().endswith(_TABLE_SUFFIXES)):
        return {"file": str(binding)}
    return {"column": binding}


Bindings = dict[str, Annotated[Binding, BeforeValidator(as_table)]]


def parse_bindings(texts: list[str]) -> dict[str, dict[str, Any]]:
    """Turn the texts of --observe into tables. Each is NAME=COLUMN, NAME=FILE or NAME.KEY=VALUE."""
    keys = [option.key for option in options_of(Binding)]
    bindings: dict[str, dict[str, Any]] = {}
    for text in texts:
        try:
            ((target, value),) = parse_assignments([text]).items()
        except InputError:
            raise InputError(f"'{text}' should be an observable, '=' and a column, such as deaths=Meninggal.") from None
        name, _, key = target.rpartition(".")
        key = key.replace("-", "_")
        if name and key not in keys:
            raise InputError(f"'{text}': a series has no option '{key}'. {suggestion(key, keys)}")
        name, given = (name, {key: value}) if name else (target, as_table(value))
        if repeated := bindings.setdefault(name, {}).keys() & given.keys():
            raise InputError(f"'{name}' is given more than one {min(repeated)}. Keep one.")
        bindings[name] |= given
    return bindings


def without_shorthands(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of `[data]` with each thing said in one way, so that flags can be laid over a config.

    `deaths_column` becomes the binding of `deaths`, and the binding of `cases` becomes `column` and the like.
    """
    data = dict(data)
    if not isinstance(data.get("observations", {}), Mapping):
        return data
    bindings = {name: as_table(binding) for name, binding in data.pop("observations", {}).items()}
    column = data.pop("deaths_column", None)
    if column is not None and bindings.setdefault("deaths", {}).setdefault("column", column) != column:
        raise InputError("deaths_column: the observations name another column for the deaths. Keep one of the two.")
    for key, value in bindings.pop("cases", {}).items():
        if data.setdefault(key, value) != value:
            raise InputError(f"{key}: the observations give the cases another {key}. Keep one of the two.")
    return {**data, "observations": bindings} if bindings else data
