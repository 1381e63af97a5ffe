"""Work in a copy of the process gives what the process itself would, whatever becomes of the copy."""

import os
import signal
import sys

import pytest

from denguefit.core import background

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    monkeypatch.setattr(background, "_is_allowed", True)


def test_a_copy_works_only_where_there_is_a_core_for_it():
    assert (
        background.BackgroundTask(os.getpid, 1).result()
        == os.getpid()
        != background.BackgroundTask(os.getpid, 2).result()
    )
    assert background.BackgroundTask(lambda: bytes(1_000_000), 2).result() == bytes(1_000_000)


def test_what_a_killed_or_failing_copy_leaves_is_done_here():
    parent = os.getpid()
    assert (
        background.BackgroundTask(lambda: os.getpid() == parent or os.kill(os.getpid(), signal.SIGKILL), 2).result()
        is True
    )
    with pytest.raises(ZeroDivisionError):
        background.BackgroundTask(lambda: 1 / 0, 2).result()
