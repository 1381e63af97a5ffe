"""Running Python code beside the main thread. A thread cannot do that, so a forked copy of the process does."""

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
    """Let background tasks fork, on Linux. Only a program that knows all its threads may call this."""
    global _is_allowed
    _is_allowed = sys.platform == "linux"


def can_fork(jobs: int | None) -> bool:
    """Say whether a background task would really run beside its caller, given this many cores to use."""
    return _is_allowed and core_count(jobs) > 1


class BackgroundTask(Generic[Value]):
    """A call of `work` that starts at once in a forked process, and whose value must be picklable.

    If forking is not allowed or the forked process fails, the call is made when its result is asked for.
    """

    def __init__(self, work: Callable[[], Value], jobs: int | None) -> None:
        self._work = work
        self._child = 0  # This is the forked process's id, while there is one.
        if can_fork(jobs):
            with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._fork()

    def _fork(self) -> None:
        reading, writing = os.pipe()
        gc.freeze()  # If the garbage collector walked the old objects, their memory would have to be copied.
        self._child = os.fork()
        if not self._child:
            try:
                os.close(reading)
                sys.stderr = sys.stdout = None  # The progress bar's thread may have held their locks.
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
        """Wait for the work, and return its value."""
        if self._child:
            with self._pipe:
                content = self._pipe.read()
            child, self._child = self._child, 0
            if os.waitpid(child, 0)[1] == 0:
                return pickle.loads(content)
        return self._work()
