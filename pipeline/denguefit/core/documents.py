"""Reading TOML files and checking their keys, with errors that name the file and the key."""

import json
import math
import tomllib
import types
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from denguefit.core import limits
from denguefit.core.errors import InputError, suggestion

FORMAT = 3  # This is the newest format of model files, configs and fit.json.


class Table(BaseModel):
    """The base class for a table of a user's file. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True, defer_build=True)


Checked = TypeVar("Checked", bound=BaseModel)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content. A file that is missing, unreadable or larger than `limit` bytes is refused."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Check the name and the folder.")
        limits.require_within(path.stat().st_size, limit, "bytes", str(path), "Check that it is the right file.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). Check its permissions.") from None


def read_text(path: Path, limit: int) -> str:
    """Return the text of a UTF-8 or UTF-16 file of at most `limit` bytes."""
    content = read_bytes(path, limit)
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's content, without its `format` key, which is checked here."""
    text = read_text(path, limits.TOML_FILE_BYTES).replace("\r\n", "\n").replace("\r", "\n")
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply. Flatten the lists and tables.") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}. Mend that line; text needs quotes.") from None
    require_known_format(content.pop("format", FORMAT), str(path))
    return content


def require_known_format(version: object, where: str) -> None:
    """Refuse a format number that this release cannot read. `where` names the file."""
    if type(version) is not int or version < 1:
        raise InputError(
            f"{where}: 'format' must be a whole number, such as {FORMAT}. Check that it is the right file."
        )
    if version > FORMAT:
        raise InputError(
            f"{where}: it has format {version}, from a newer denguefit; this one reads up to format {FORMAT}. "
            "Upgrade denguefit."
        )


def checked(kind: type[Checked], content: Mapping[str, Any], where: str) -> Checked:
    """Return `content` as an instance of `kind`, or refuse the first key that does not fit. `where` names the file."""
    try:
        return kind.model_validate(content)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    error = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "extra_forbidden":
        problem = f"there is no such key. {suggestion(str(error['loc'][-1]), _keys(kind, error['loc'][:-1]))}"
    elif error["type"] == "missing":
        problem = "this key is missing. Add it."
    else:
        expected = error["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
        found = "" if isinstance(error["input"], dict) else f", but it is {repr(error['input'])[:80]}"
        problem = f"{expected}{found}. Change the value."
    raise InputError(f"{where}: {place or 'the file'}: {problem}")


def _keys(kind: Any, path: Sequence[int | str]) -> list[str]:
    """Return the keys that are allowed in the table which `path` leads to within `kind`."""
    while typing.get_origin(kind) in (typing.Annotated, typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    if not path:
        return [field.alias or name for name, field in kind.model_fields.items()]
    if typing.get_origin(kind) in (dict, list):
        return _keys(typing.get_args(kind)[-1], path[1:])
    return _keys(kind.model_fields[path[0]].annotation, path[1:])


def plain(value: Any, keeps_nan: bool = False) -> Any:
    """Return a value as JSON can hold it: arrays and tuples become lists.

    NaN and infinity become None, unless `keeps_nan` is true.
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(entry, keeps_nan) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry, keeps_nan) for entry in value]
    return None if isinstance(value, float) and not (keeps_nan or math.isfinite(value)) else value


def to_json(document: dict[str, Any]) -> bytes:
    """Return a document as JSON with one line for each top-level key, so that draws do not fill thousands of lines."""
    lines = [f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
