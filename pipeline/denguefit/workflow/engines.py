"""Ways to run independent tasks: in this process, in others on this machine, or on a Dask cluster.

Each yields a task's number with its result as the task ends, or with an exception if its worker was lost. Only a few
tasks are submitted at a time, so memory does not grow with their number.
"""

import gc
import importlib.util
import multiprocessing
import operator
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from queue import Empty, SimpleQueue
from typing import Any

from denguefit import __version__
from denguefit.core.errors import InputError

Ended = Iterator[tuple[int, Any]]
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
# An adaptive cluster starts workers only for tasks that wait, so this many are submitted even if it has none.
_FEWEST_SUBMITTED = 16
_MOST_ON_WINDOWS = 61  # Python refuses a larger pool there.
_RESUME = "Run the batch again to resume it."


def in_this_process(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Ended:
    """Run the tasks one after another."""
    return enumerate(map(function, tasks))


def serve_parent() -> None:
    """Make this process a worker, which leaves interrupts to its parent and ends when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # The garbage collector need not walk the libraries' objects often.

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_processes(function: Callable[[Any], Any], tasks: Sequence[Any], workers: int) -> Ended:
    """Run the tasks in a pool of processes.

    If a worker dies, each task that was running is tried again alone, so that only the one at fault fails.
    """
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    waiting, suspects = deque(range(len(tasks))), deque[int]()
    while waiting or suspects:
        queue, width = (suspects, 1) if suspects else (waiting, workers + 1)
        before = set(multiprocessing.active_children())
        # Workers are spawned, since a fork would copy locks that other threads hold, and Windows cannot fork.
        pool = ProcessPoolExecutor(min(workers, width), multiprocessing.get_context("spawn"), serve_parent)
        submitted: dict[Future[Any], int] = {}
        try:
            while queue or submitted:
                while queue and len(submitted) < width:
                    submitted[pool.submit(function, tasks[queue[0]])] = queue[0]
                    queue.popleft()
                future = wait(submitted, return_when=FIRST_COMPLETED).done.pop()
                result = future.result()
                yield submitted.pop(future), result
        except BrokenExecutor as error:
            if width == 1:
                yield from ((number, error) for number in submitted.values())
            else:
                suspects.extend(submitted.values())
        finally:
            for process in set(multiprocessing.active_children()) - before:
                process.terminate()
            pool.shutdown(cancel_futures=True)


def on_cluster(function: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Ended:
    """Run the tasks through the Dask scheduler at `address`.

    Tasks and results travel whole, so workers need no shared disk. Dask itself reruns a lost worker's tasks.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler: Dask is not installed. Install denguefit with the extra 'cluster'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: there is no Dask scheduler at '{address}' ({error}). Start one, or check the address."
        ) from None
    with client:
        try:
            yield from _through_client(client, function, tasks, f"--scheduler: the scheduler at '{address}'")
        except OSError:
            raise InputError(f"--scheduler: the scheduler at '{address}' was lost. {_RESUME}") from None


def _through_client(client: Any, function: Callable[[Any], Any], tasks: Sequence[Any], where: str) -> Ended:
    # A nested function travels as code, so it runs even on a worker that has another denguefit, or none.
    def run(version: str, work: bytes) -> tuple[str, str, Any]:
        from distributed import get_worker

        own = getattr(importlib.util.find_spec("denguefit") and importlib.import_module("denguefit"), "__version__", "")
        return get_worker().address, own, operator.call(*pickle.loads(work)) if own == version else None

    waiting = deque(range(len(tasks)))
    submitted: dict[Any, int] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    last_worker_seen = time.monotonic()
    while waiting or submitted:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            last_worker_seen = time.monotonic()
        elif time.monotonic() - last_worker_seen > _WORKER_SECONDS:
            raise InputError(f"{where} has no workers. Start some with 'dask worker'. {_RESUME}")
        while waiting and len(submitted) < max(2 * threads, _FEWEST_SUBMITTED):
            future = client.submit(run, __version__, pickle.dumps((function, tasks[waiting[0]])), pure=False)
            submitted[future] = waiting.popleft()
            future.add_done_callback(ended.put)
        try:
            future = ended.get(timeout=1)
        except Empty:
            continue
        try:
            worker, version, result = future.result(timeout=_WORKER_SECONDS)
        except Exception as error:  # Its workers kept dying, or its result was lost with the last of them.
            version, result = __version__, error
        if version != __version__:
            raise InputError(
                f"--scheduler: the worker at {worker} has {f'denguefit {version}' if version else 'no denguefit'}, "
                f"and this machine has {__version__}. Install the same on every worker. {_RESUME}"
            )
        yield submitted.pop(future), result
        future.release()
