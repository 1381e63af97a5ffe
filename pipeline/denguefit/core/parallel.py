"""Running independent tasks on threads, and telling whoever listens how far they are."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Task = TypeVar("Task")
Result = TypeVar("Result")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Call `listener` with (label, done, total) as this thread's work within the block goes on. None silences it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(label: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, that `done` of the `total` steps of the labelled work are finished."""
    listener = _listener.get()
    if listener and label:
        listener(label, done, total)


def core_count(jobs: int | None = None) -> int:
    """Return `jobs` if it is given, and otherwise the number of cores that this process may use."""
    if jobs:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None = None, label: str = ""
) -> list[Result]:
    """Return `function` of each task, in order, using up to `jobs` threads. Progress is reported under `label`.

    Threads suffice, because compiled code releases Python's global interpreter lock.
    """
    results: list[Result] = []
    workers = min(core_count(jobs), len(tasks))
    pool = ThreadPoolExecutor(workers) if workers > 1 else None
    try:
        report_progress(label, 0, len(tasks))
        for result in (pool.map if pool else map)(function, tasks):
            results.append(result)
            report_progress(label, len(results), len(tasks))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results


def one_blas_thread(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a function so that the linear algebra library (BLAS) uses one thread while it runs.

    More would compete with our own threads, and would make sums depend on how many there are.
    """

    @wraps(function)
    def limited(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with _blas().limit(limits=1, user_api="blas"):
            return function(*arguments, **keywords)

    return limited


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
