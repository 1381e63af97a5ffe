"""Python work beside the main thread's, which a thread cannot give: a copy of the process does it."""

import atexit
import gc
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from denguefit.core.parallel import core_count, reporting_to

Value = TypeVar("Value")
_is_allowed = False


def allow_forking() -> None:
    """For a program that knows all its threads. Only on Linux can a copy go on without starting afresh."""
    global _is_allowed
    _is_allowed = sys.platform == "linux"


def can_fork(jobs: int | None) -> bool:
    return _is_allowed and core_count(jobs) > 1


class BackgroundTask(Generic[Value]):
    """`work` starts now if a copy can do it. If not, or if the copy fails, it is done when its result is asked for."""

    def __init__(self, work: Callable[[], Value], jobs: int | None) -> None:
        self._work, self._child = work, 0
        if can_fork(jobs):
            with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._fork()

    def _fork(self) -> None:
        reading, writing = os.pipe()
        gc.freeze()  # a collector that walked the old objects would have their pages copied
        self._child = os.fork()
        if not self._child:
            try:
                os.close(reading)
                sys.stderr = sys.stdout = None  # the progress bar's thread may have held their locks
                with reporting_to(None), os.fdopen(writing, "wb") as pipe:
                    pickle.dump(self._work(), pipe)
                os._exit(0)
            finally:
                os._exit(1)
        os.close(writing)
        self._pipe = os.fdopen(reading, "rb")
        atexit.register(self._abandon)

    def _abandon(self) -> None:
        if self._child:
            os.kill(self._child, signal.SIGKILL)

    def result(self) -> Value:
        if self._child:
            with self._pipe:
                content = self._pipe.read()
            child, self._child = self._child, 0
            if os.waitpid(child, 0)[1] == 0:
                return pickle.loads(content)
        return self._work()
