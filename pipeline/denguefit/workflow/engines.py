"""Ways to run independent tasks: in this process, in others on this machine, or on a Dask cluster.

Each gives (task's number, result or exception) as tasks end. Few are in flight at once, so memory stays flat.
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
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 60
_MOST_ON_WINDOWS = 61  # Python refuses a larger pool there
_RESUME = "Run the batch again to resume it."


def in_this_process(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Ended:
    return enumerate(map(function, tasks))


def serve_parent() -> None:
    """A worker leaves interrupts to its parent, and ends when the parent does, even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # as in the command line's own process

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_processes(function: Callable[[Any], Any], tasks: Sequence[Any], workers: int) -> Ended:
    """When a worker dies, those that were in flight are tried again alone, so that only the culprit fails."""
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    waiting, suspects = deque(range(len(tasks))), deque[int]()
    while waiting or suspects:
        queue, width = (suspects, 1) if suspects else (waiting, workers + 1)
        before = set(multiprocessing.active_children())
        # Spawned on every system: a fork would copy locks that other threads hold, and Windows has none.
        pool = ProcessPoolExecutor(min(workers, width), multiprocessing.get_context("spawn"), serve_parent)
        flying: dict[Future[Any], int] = {}
        try:
            while queue or flying:
                while queue and len(flying) < width:
                    flying[pool.submit(function, tasks[queue[0]])] = queue[0]
                    queue.popleft()
                future = wait(flying, return_when=FIRST_COMPLETED).done.pop()
                result = future.result()
                yield flying.pop(future), result
        except BrokenExecutor as error:
            if width == 1:
                yield from ((number, error) for number in flying.values())
            else:
                suspects.extend(flying.values())
        finally:
            for process in set(multiprocessing.active_children()) - before:
                process.terminate()
            pool.shutdown(cancel_futures=True)


def on_cluster(function: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Ended:
    """Tasks and results travel whole, so workers need no shared disk. Dask itself reruns a lost worker's tasks."""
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
            yield from _through(client, function, tasks, f"--scheduler: the scheduler at '{address}'")
        except OSError:
            raise InputError(f"--scheduler: the scheduler at '{address}' was lost. {_RESUME}") from None


def _through(client: Any, function: Callable[[Any], Any], tasks: Sequence[Any], where: str) -> Ended:
    # Nested, so that it travels as code, and runs on a worker that has another denguefit or none.
    def run(version: str, work: bytes) -> tuple[str, str, Any]:
        from distributed import get_worker

        own = getattr(importlib.util.find_spec("denguefit") and importlib.import_module("denguefit"), "__version__", "")
        return get_worker().address, own, operator.call(*pickle.loads(work)) if own == version else None

    waiting, flying, ended = deque(range(len(tasks))), dict[Any, int](), SimpleQueue[Any]()
    last_staffed = time.monotonic()
    while waiting or flying:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            last_staffed = time.monotonic()
        elif time.monotonic() - last_staffed > _WORKER_SECONDS:
            raise InputError(f"{where} has no workers. Start some with 'dask worker'. {_RESUME}")
        while waiting and len(flying) < 2 * threads:
            future = client.submit(run, __version__, pickle.dumps((function, tasks[waiting[0]])), pure=False)
            flying[future] = waiting.popleft()
            future.add_done_callback(ended.put)
        try:
            future = ended.get(timeout=1)
        except Empty:
            continue
        try:
            worker, version, result = future.result(timeout=_WORKER_SECONDS)
        except Exception as error:  # a worker that died again and again, or a result that was lost with the last one
            version, result = __version__, error
        if version != __version__:
            raise InputError(
                f"--scheduler: the worker at {worker} has {f'denguefit {version}' if version else 'no denguefit'}, "
                f"and this machine has {__version__}. Install the same on every worker. {_RESUME}"
            )
        yield flying.pop(future), result
        future.release()
