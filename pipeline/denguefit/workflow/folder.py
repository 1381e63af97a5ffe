"""Writing results whole or not at all. A manifest lists what denguefit wrote, so that nothing else is touched."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice

MANIFEST = ".denguefit"
RECORD = "record.json"  # It holds what earlier runs handed on, which no run could make again.
_STAGING = ".denguefit-partial-"

Files = Mapping[str, Mapping[str, bytes]]  # The content of each file, by stage and then by path.


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _flush(path: Path) -> None:
    """Wait until a file is on the disk, so that a power cut after its renaming does not leave it empty."""
    with suppress(OSError), path.open("r+b") as file:  # Some network drives cannot do this.
        os.fsync(file.fileno())


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write at `path` into an error for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            Notice("report.unwritable", {"path": str(path), "cause": error.strerror or str(error)})
        ) from None


@contextmanager
def _staging_in(folder: Path) -> Iterator[Path]:
    """Provide a temporary folder within `folder`. Files made in `tempfile`'s would stay private on Windows."""
    staging = folder / f"{_STAGING}{secrets.token_hex(4)}"
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def write_file(path: Path, content: bytes) -> None:
    """Write one file whole, or leave what was there."""
    with _explaining(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _staging_in(path.parent) as staging:
            (staging / "new").write_bytes(content)
            (staging / "new").replace(path)


class Folder:
    """A folder of results, as its manifest describes it. A folder without a sound manifest counts as having none.

    Attributes
    ----------
    known
        The files that denguefit wrote, by path. Each has its `stage`, and the `digests` that its content may have.
    facts
        What the last writer noted about the results, such as the values that they rest on.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.known: dict[str, dict[str, Any]] = {}
        self.facts: dict[str, Any] = {}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            manifest = json.loads((path / MANIFEST).read_bytes())
            files = {
                name: {"stage": entry["stage"], "digests": [*entry["digests"]]}
                for name, entry in manifest["files"].items()
            }
            self.known = {name: entry for name, entry in files.items() if self.contains(name)}
            self.facts = dict(manifest["facts"])

    @property
    def stages(self) -> set[str]:
        """The stages that have files here."""
        return {entry["stage"] for entry in self.known.values()}

    def contains(self, name: str) -> bool:
        """Say whether a path from the manifest lies within the folder."""
        return ".." not in PurePosixPath(name).parts and self.path.resolve() in (self.path / name).resolve().parents

    def _is_unchanged(self, name: str) -> bool:
        try:
            return _digest((self.path / name).read_bytes()) in self.known[name]["digests"]
        except OSError:
            return False

    def is_intact(self) -> bool:
        """Say whether every known file is as it was written, and no write was cut short."""
        return all(map(self._is_unchanged, self.known)) and not any(self.path.glob(f"{_STAGING}*"))

    def require_writable(self) -> None:
        """Refuse a folder that cannot be written to. Call this before the work, so that none is wasted."""
        with _explaining(self.path):
            existing = next(folder for folder in (self.path, *self.path.absolute().parents) if folder.exists())
            with _staging_in(existing):  # `tempfile` would retry almost endlessly on Windows.
                pass

    def write(
        self, files: Files, facts: Mapping[str, Any], keep: Collection[str] = (), inputs: Collection[Path] = ()
    ) -> None:
        """Write the files and the `facts`, and remove earlier results other than those of the stages in `keep`.

        The run's `inputs` are never removed. The only one that may be replaced is fit.json, by a new fit.
        """
        with _explaining(self.path):
            spared = {path.resolve() for path in inputs}
            contents = {name: content for own in files.values() for name, content in own.items()}
            for name, content in contents.items():
                path = self.path / name
                is_foreign = name not in self.known or (path.resolve() in spared and name != "fit.json")
                if path.is_dir() or (path.exists() and is_foreign and path.read_bytes() != content):
                    raise InputError(Notice("report.in_the_way", {"path": str(path)}))
            entries = {
                name: {"stage": stage, "digests": [_digest(own[name])]} for stage, own in files.items() for name in own
            }
            others = {name: entry for name, entry in self.known.items() if name not in contents}
            entries |= {
                name: entry
                for name, entry in others.items()
                if entry["stage"] in keep or (self.path / name).resolve() in spared
            }
            # A file that has been edited since is the user's now.
            stale = [name for name in others if name not in entries and self._is_unchanged(name)]
            self.path.mkdir(parents=True, exist_ok=True)
            for leftover in self.path.glob(f"{_STAGING}*"):
                shutil.rmtree(leftover, ignore_errors=True)
            with _staging_in(self.path) as staging:
                self._swap(staging, contents, stale, entries, facts)
        self.known, self.facts = entries, dict(facts)

    def _swap(
        self,
        staging: Path,
        contents: Mapping[str, bytes],
        stale: list[str],
        entries: Mapping[str, Any],
        facts: Mapping[str, Any],
    ) -> None:
        """Write everything to `staging`, then rename it into place. Undo the renames if one fails or is interrupted."""
        # Should the process be killed among the renames, this manifest lets the next run clear up both sets of files.
        either = {
            name: {**entry, "digests": [*entry["digests"], *self.known.get(name, {}).get("digests", [])]}
            for name, entry in {**self.known, **entries}.items()
        }
        changes: dict[str, bytes | None] = {**dict.fromkeys(stale), **contents}
        # The record goes first, since it may have been made from the files that the other steps replace.
        in_order = sorted(changes.items(), key=lambda change: change[0] != RECORD)
        steps = [(MANIFEST, _manifest(either, {})), *in_order, (MANIFEST, _manifest(entries, facts))]
        for number, (name, content) in enumerate(steps):
            if content is not None:
                (staging / f"new{number}").write_bytes(content)
                if name == RECORD:
                    _flush(staging / f"new{number}")
        started = []
        try:
            for number, (name, content) in enumerate(steps):
                target = self.path / name
                target.parent.mkdir(exist_ok=True)
                old, existed = staging / f"old{number}", target.exists()
                # These two are copied and not moved aside, so that there is no moment without them.
                is_copied = existed and content is not None and name in (MANIFEST, RECORD)
                if is_copied:
                    shutil.copyfile(target, old)
                started.append((target, old, existed))  # Only a whole copy may be put back.
                if existed and not is_copied:
                    target.replace(old)
                if content is not None:
                    (staging / f"new{number}").replace(target)
        except BaseException:
            for target, old, existed in reversed(started):
                if old.exists():
                    old.replace(target)
                elif not existed:
                    target.unlink(missing_ok=True)
            raise
        finally:
            for folder in {(self.path / name).parent for name, _ in steps} - {self.path}:
                with suppress(OSError):
                    folder.rmdir()

    def clear(self) -> None:
        """Remove what denguefit wrote, and the folder if nothing else is in it."""
        if self.known:
            self.write({}, {})
            with suppress(OSError):
                (self.path / MANIFEST).unlink()
                self.path.rmdir()


def _manifest(entries: Mapping[str, Any], facts: Mapping[str, Any]) -> bytes:
    return json.dumps({"facts": facts, "files": dict(sorted(entries.items()))}).encode()
