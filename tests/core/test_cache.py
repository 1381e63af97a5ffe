import os
import time

import pytest

from denguefit.core import cache

DAY = 86_400


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DENGUEFIT_CACHE", str(tmp_path))
    return tmp_path


def aged(path, days):
    os.utime(path, (time.time() - days * DAY,) * 2)


def entries(folder, *ages):
    keys = [cache.cache_key(place) for place in range(len(ages))]
    for key in keys:
        cache.write_entry(key, bytes(968))
    for key, days in zip(keys, ages, strict=True):
        aged(folder / key, days)
    return keys


def test_a_new_entry_clears_out_unused_ones_and_nothing_else(folder):
    stale, used, recent = entries(folder, 200, 200, 5)
    others, partial = ["notes.txt", "0" * 32], f"{stale}.0123abcd.partial"
    for name in [*others, partial]:
        (folder / name).write_text("a user's own, or a killed run's")
        aged(folder / name, 200)
    assert cache.read_entry(used) == bytes(968)
    cache.write_entry(new := cache.cache_key("new"), b"")
    assert {path.name for path in folder.iterdir()} == {used, recent, new, *others}


def test_past_its_size_the_least_recently_used_go(folder, monkeypatch):
    keys = entries(folder, 3, 1, 4, 2)
    monkeypatch.setattr(cache, "_MOST_BYTES", 2500)
    cache.write_entry(new := cache.cache_key("new"), b"")
    assert {path.name for path in folder.iterdir()} == {new, keys[1], keys[3]}
