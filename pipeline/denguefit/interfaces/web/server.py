"""The web server. It listens only on this computer, and deletes its results when it stops."""

import logging
import signal
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import waitress

from denguefit.core.errors import InputError
from denguefit.interfaces.web.app import create_app
from denguefit.interfaces.web.runs import RunQueue

_LOOPBACK = "127.0.0.1"
_LARGEST_REQUEST = 2**30  # bytes; the application refuses much smaller ones, with a page that says why


@dataclass(frozen=True)
class Server:
    """A server that is ready to run. `address` is the URL of its first page, and `listener` is Waitress's server."""

    address: str
    listener: Any

    def run(self, opens_browser: bool) -> None:
        """Answer requests until the process is interrupted. With `opens_browser`, also open the first page."""
        if opens_browser:
            # A browser in the terminal would not return until it is closed.
            threading.Thread(target=webbrowser.open, args=(self.address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            self.listener.run()


@contextmanager
def serving(port: int = 0) -> Iterator[Server]:
    """Yield a server that is bound to `port`, or to any free port if that is 0. Delete its results afterwards."""
    try:
        bound = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError):
        raise InputError(
            f"--port: port {port} is in use, or not allowed. Give one from 1024 to 65535, or 0 for any that is free."
        ) from None
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # closing the terminal then cleans up as Ctrl+C does
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with bound, closing(RunQueue()) as runs:
        port = bound.getsockname()[1]
        listener = waitress.create_server(
            create_app(port, runs),
            sockets=[bound],
            threads=8,
            ident="denguefit",
            max_request_body_size=_LARGEST_REQUEST,
            inbuf_overflow=2 * _LARGEST_REQUEST,  # Waitress would write a longer request to a temporary file
        )
        yield Server(f"http://{_LOOPBACK}:{port}/", listener)
