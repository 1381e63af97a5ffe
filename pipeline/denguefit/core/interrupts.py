"""Putting off Ctrl+C while a library is at work that an exception would leave broken."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

_waiting: list[Callable[[], object]] = []


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off interrupts until the block ends or calls `take_interrupts`. Only the main thread gets interrupts."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
    held = {number: handler for number, handler in handlers.items() if callable(handler)}
    for number, handler in held.items():
        signal.signal(number, lambda *given, handler=handler: _waiting.append(partial(handler, *given)))
    try:
        yield
    finally:
        for number, handler in held.items():
            signal.signal(number, handler)
        take_interrupts()


def take_interrupts() -> None:
    """Act on the first interrupt that was put off, if there is one. This usually raises `KeyboardInterrupt`."""
    if _waiting and threading.current_thread() is threading.main_thread():
        first = _waiting[0]
        _waiting.clear()
        first()
