import errno
import json
from pathlib import Path

import pytest

from denguefit import InputError
from denguefit.workflow.folder import MANIFEST, Folder
from support import contents

OLD = {"fit": {"a.csv": b"old", "figures/b.png": b"old"}}
NEW = {"fit": {"a.csv": b"new", "c.csv": b"new"}}


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(("method", "calls"), [("write_bytes", 4), ("replace", 6)])
def test_a_fault_at_any_step_keeps_the_earlier_results(tmp_path, monkeypatch, fault, method, calls):
    Folder(tmp_path).write(OLD, {})
    before, real = contents(tmp_path), getattr(Path, method)
    for step in range(calls):
        faults = [None] * step + [fault]

        def failing(*arguments, faults=faults):
            if faults and faults.pop(0):
                raise fault
            return real(*arguments)

        monkeypatch.setattr(Path, method, failing)
        with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
            Folder(tmp_path).write(NEW, {})
        assert contents(tmp_path) == before


def test_stale_files_go_unless_they_have_been_edited(tmp_path):
    Folder(tmp_path).write({"fit": {**OLD["fit"], "edited.csv": b"old"}}, {})
    (tmp_path / "edited.csv").write_bytes(b"mine")
    Folder(tmp_path).write(NEW, {})
    assert {path.name for path in tmp_path.iterdir()} == {MANIFEST, "a.csv", "c.csv", "edited.csv"}


def test_someone_elses_file_is_never_replaced(tmp_path):
    (tmp_path / "c.csv").write_bytes(b"mine")
    with pytest.raises(InputError, match="c.csv: this file was not written by denguefit"):
        Folder(tmp_path).write(NEW, {})
    assert contents(tmp_path) == {"c.csv": b"mine"}


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    Folder(tmp_path / "out").write(OLD, {})
    (tmp_path / "a.csv").write_bytes(b"old")
    manifest = json.loads((tmp_path / "out" / MANIFEST).read_bytes())
    manifest["files"] |= dict.fromkeys(["../a.csv", str(tmp_path / "a.csv")], manifest["files"]["a.csv"])
    (tmp_path / "out" / MANIFEST).write_text(json.dumps(manifest))
    Folder(tmp_path / "out").write(NEW, {})
    assert (tmp_path / "a.csv").exists()
