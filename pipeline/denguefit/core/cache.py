"""A disk cache that can only save time: an entry that is missing, damaged or unwritable is worked out again."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_path

Value = TypeVar("Value")
_MOST_BYTES, _UNUSED_DAYS, _DAY = 200_000_000, 90, 86_400
_OWN_NAME = re.compile(r"[0-9a-f]{32}(\.[0-9a-f]{8}\.partial)?")


def cache_key(*parts: object) -> str:
    return hashlib.sha256(repr((sys.version_info[:2], parts)).encode()).hexdigest()[:32]


@cache
def source_digest(*patterns: str) -> str:
    """A digest of the package's files that match, so that new code never meets an old entry."""
    root = Path(__file__).parent.parent
    return cache_key([path.read_bytes() for pattern in patterns for path in sorted(root.glob(pattern))])


def cache_folder() -> Path:
    return Path(os.environ.get("DENGUEFIT_CACHE") or user_cache_path("denguefit", appauthor=False))


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _unsealed(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[:-32] if stored[-32:] == _seal(path.name, stored[:-32]) else None


def read_entry(key: str) -> bytes | None:
    path = cache_folder() / key
    if (content := _unsealed(path)) is not None:
        with suppress(OSError):
            os.utime(path)  # its last use, which not every file system records
    return content


def write_entry(key: str, content: bytes) -> None:
    with suppress(OSError):
        folder = cache_folder()
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        # Not `tempfile`, which on Windows tries name after name in a folder that cannot be written to.
        partial = folder / f"{key}.{os.urandom(4).hex()}.partial"
        try:
            with open(partial, mode="xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(content + _seal(key, content))  # last, so that an entry can be opened as a font
            partial.replace(folder / key)
        finally:
            partial.unlink(missing_ok=True)
        _prune(folder)


def is_writable() -> bool:
    write_entry(cache_key(), b"")
    return read_entry(cache_key()) is not None


def _prune(folder: Path) -> None:
    """Delete what has long gone unused, and the least recently used past a size. A user's own files have no seal."""
    found = []
    for entry in os.scandir(folder):
        with suppress(OSError):
            if _OWN_NAME.fullmatch(entry.name):
                found.append((time.time() - entry.stat().st_mtime, entry.stat().st_size, entry.name))
    total = 0
    for seconds, size, name in sorted(found):
        is_partial, total = name.endswith(".partial"), total + size
        is_spent = seconds > _DAY if is_partial else seconds > _UNUSED_DAYS * _DAY or total > _MOST_BYTES
        if is_spent and (is_partial or _unsealed(folder / name) is not None):
            with suppress(OSError):
                (folder / name).unlink()


def remembered(key: str, compute: Callable[[], Value]) -> Value:
    """The result of `compute`, which must be plain JSON data, from the cache where it is there."""
    content = read_entry(key)
    if content is None:
        content = json.dumps(compute()).encode()
        write_entry(key, content)
    return json.loads(content)
