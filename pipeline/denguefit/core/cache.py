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
_MOST_BYTES = 200_000_000
_UNUSED_DAYS = 90
_SECONDS_PER_DAY = 86_400
_OWN_NAME = re.compile(r"[0-9a-f]{32}(\.[0-9a-f]{8}\.partial)?")


def cache_key(*parts: object) -> str:
    """Return a digest of the parts' `repr` and of Python's version, as 32 hexadecimal digits."""
    return hashlib.sha256(repr((sys.version_info[:2], parts)).encode()).hexdigest()[:32]


@cache
def source_digest(*patterns: str) -> str:
    """Return a digest of the package's files that match the glob patterns, so that new code meets no old entry."""
    root = Path(__file__).parent.parent
    return cache_key([path.read_bytes() for pattern in patterns for path in sorted(root.glob(pattern))])


def cache_folder() -> Path:
    """Return the folder that DENGUEFIT_CACHE names, or else the user's own cache folder."""
    return Path(os.environ.get("DENGUEFIT_CACHE") or user_cache_path("denguefit", appauthor=False))


def _seal(key: str, content: bytes) -> bytes:
    """Return the checksum that ends an entry's file, and shows that the entry is whole and is ours."""
    return hashlib.sha256(key.encode() + content).digest()


def _unsealed(path: Path) -> bytes | None:
    """Return an entry's content, or None if its file is missing or its checksum is wrong."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[:-32] if stored[-32:] == _seal(path.name, stored[:-32]) else None


def read_entry(key: str) -> bytes | None:
    """Return the content that is stored under a key, or None if there is none."""
    path = cache_folder() / key
    if (content := _unsealed(path)) is not None:
        with suppress(OSError):
            os.utime(path)  # This notes its last use, which not every file system records.
    return content


def write_entry(key: str, content: bytes) -> None:
    """Store content under a key. If the cache cannot be written to, do nothing."""
    with suppress(OSError):
        folder = cache_folder()
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        # `tempfile` is avoided: on Windows it tries name after name in a folder that cannot be written to.
        partial = folder / f"{key}.{os.urandom(4).hex()}.partial"
        try:
            with open(partial, mode="xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(
                    content + _seal(key, content)
                )  # The seal goes last, so that an entry can be opened as a font.
            partial.replace(folder / key)
        finally:
            partial.unlink(missing_ok=True)
        _prune(folder)


def is_writable() -> bool:
    """Say whether an entry can be stored and read back."""
    write_entry(cache_key(), b"")
    return read_entry(cache_key()) is not None


def _prune(folder: Path) -> None:
    """Delete long-unused entries, and the least recently used ones past a total size. Other files are left alone."""
    found = []
    for entry in os.scandir(folder):
        with suppress(OSError):
            if _OWN_NAME.fullmatch(entry.name):
                found.append((time.time() - entry.stat().st_mtime, entry.stat().st_size, entry.name))
    total = 0
    for seconds, size, name in sorted(found):
        total += size
        days_unused = seconds / _SECONDS_PER_DAY
        if name.endswith(".partial"):
            should_go = days_unused > 1
        else:
            should_go = (days_unused > _UNUSED_DAYS or total > _MOST_BYTES) and _unsealed(folder / name) is not None
        if should_go:
            with suppress(OSError):
                (folder / name).unlink()


def remembered(key: str, compute: Callable[[], Value]) -> Value:
    """Return the result of `compute`, which must be plain JSON data. It is computed only if the cache lacks it."""
    content = read_entry(key)
    if content is None:
        content = json.dumps(compute()).encode()
        write_entry(key, content)
    return json.loads(content)
