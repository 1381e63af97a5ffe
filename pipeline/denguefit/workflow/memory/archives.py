"""The files of an earlier run, in a folder or in a zip. They are only ever read, and only by names that we choose."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from denguefit.core import limits
from denguefit.core.documents import read_bytes
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.workflow.folder import MANIFEST, RECORD

_RIGHT_FILE = "Check that it is the right file."
_ENTRY_MARK = b"PK\x01\x02"
# Other methods of packing cannot be told to stop at a size.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def _holds(test: Callable[[], bool]) -> bool:
    """Return the outcome of a test of a path, or False if the system refuses the path."""
    try:
        return test()
    except OSError:
        return False


class Archive(ABC):
    """A folder on disk or within a zip. `name` is what messages call it."""

    name: str

    @abstractmethod
    def has(self, file: str) -> bool:
        """Say whether a file of that name is directly within it."""

    @abstractmethod
    def read(self, file: str) -> bytes:
        """Return the content of a file that it has, or refuse one that is too large or cannot be read."""

    @property
    @abstractmethod
    def folders(self) -> dict[str, Archive]:
        """The folders that are directly within it, by name."""

    def path_of(self, file: str) -> str:
        """Return what messages call one of its files."""
        return f"{self.name}/{file}"

    @property
    def is_ours(self) -> bool:
        """Whether denguefit has written results here."""
        return self.has(MANIFEST) or self.has(RECORD)

    @cached_property
    def digests(self) -> dict[str, list[Any]]:
        """The digests that the manifest allows for each file. There are none without a sound manifest."""
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {name: [*entry["digests"]] for name, entry in json.loads(self.read(MANIFEST))["files"].items()}
        return {}


class OnDisk(Archive):
    """A folder on disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path)

    def has(self, file: str) -> bool:
        return _holds((self.path / file).is_file)

    def read(self, file: str) -> bytes:
        return read_bytes(self.path / file, limits.FIT_FILE_BYTES)

    def path_of(self, file: str) -> str:
        return str(self.path / file)

    @cached_property
    def folders(self) -> dict[str, Archive]:
        if not _holds(self.path.exists):
            return {}
        try:
            return {path.name: OnDisk(path) for path in sorted(self.path.iterdir()) if _holds(path.is_dir)}
        except OSError as error:
            raise InputError(Notice("memory.unreadable", {"path": self.name, "cause": error.strerror})) from None


@dataclass
class _Unpacker:
    """An open zip, and the number of bytes that have been unpacked from it."""

    name: str
    packed: zipfile.ZipFile
    unpacked: int = 0

    def read(self, member: zipfile.ZipInfo) -> bytes:
        self.unpacked += member.file_size
        limits.require_within(member.file_size, limits.FIT_FILE_BYTES, "bytes when unpacked", self.name, _RIGHT_FILE)
        limits.require_within(self.unpacked, limits.UNPACKED_ZIP_BYTES, "bytes when unpacked", self.name, _RIGHT_FILE)
        if member.compress_type in _METHODS:
            with suppress(*_ZIP_FAULTS), self.packed.open(member) as stream:
                return stream.read(member.file_size + 1)
        raise InputError(Notice("memory.bad_zip", {"path": self.name}))


class InMemory(Archive):
    """A folder in memory. `members` has the function that reads each file, by a path that is only a label."""

    def __init__(self, name: str, members: Mapping[str, Callable[[], bytes]]) -> None:
        self.name = name
        self._members = members

    def has(self, file: str) -> bool:
        return file in self._members

    def read(self, file: str) -> bytes:
        return self._members[file]()

    @cached_property
    def folders(self) -> dict[str, Archive]:
        inner: dict[str, dict[str, Callable[[], bytes]]] = {}
        for path, member in self._members.items():
            folder, _, rest = path.partition("/")
            if rest:
                inner.setdefault(folder, {})[rest] = member
        return {folder: InMemory(self.path_of(folder), own) for folder, own in sorted(inner.items())}


def _opened_zip(file: FileInMemory) -> Archive:
    limits.require_within(len(file.content), limits.CASE_FILE_BYTES, "bytes", file.name, _RIGHT_FILE)
    limits.require_within(file.content.count(_ENTRY_MARK), limits.ZIP_ENTRIES, "files", file.name, _RIGHT_FILE)
    try:
        packed = zipfile.ZipFile(io.BytesIO(file.content))
    except _ZIP_FAULTS:
        raise InputError(Notice("memory.bad_zip", {"path": file.name})) from None
    members = {member.filename.replace("\\", "/"): member for member in packed.infolist()}
    members = {
        path: member for path, member in members.items() if not path.startswith("__MACOSX/") and not path.endswith("/")
    }
    unpacker = _Unpacker(file.name, packed)
    top = InMemory(file.name, {path: partial(unpacker.read, member) for path, member in members.items()})
    # A folder that was zipped by hand usually lies one level down.
    is_wrapped = len(top.folders) == 1 and all("/" in path for path in members)
    return next(iter(top.folders.values())) if is_wrapped else top


def open_archive(source: str | FileInMemory) -> Archive:
    """Return the results in a folder or a zip. In the page's zip, packed or not, they are in the folder `results`."""
    if isinstance(source, FileInMemory):
        top = _opened_zip(source)
    elif _holds(Path(source).is_dir):
        top = OnDisk(Path(source))
    elif _holds(Path(source).is_file) and source.lower().endswith(".zip"):
        top = _opened_zip(FileInMemory(source, read_bytes(Path(source), limits.CASE_FILE_BYTES)))
    else:
        key = "memory.not_a_folder" if _holds(Path(source).exists) else "memory.absent"
        raise InputError(Notice(key, {"path": source}))
    is_from_page = not top.is_ours and top.has("config.toml")
    return top.folders.get("results", top) if is_from_page else top
