"""Listening on this computer alone, and leaving nothing behind."""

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
from denguefit.interfaces.web.runs import Runs

_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Server:
    address: str
    listener: Any

    def run(self, opens_browser: bool) -> None:
        """Until it is interrupted."""
        if opens_browser:
            # A browser in the terminal would not return until it is closed.
            threading.Thread(target=webbrowser.open, args=(self.address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            self.listener.run()


@contextmanager
def serving(port: int = 0) -> Iterator[Server]:
    """Port 0 is any that is free."""
    try:
        bound = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError):
        raise InputError(
            f"--port: port {port} is in use, or not allowed. Give one from 1024 to 65535, or 0 for any that is free."
        ) from None
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # the terminal's window is closed
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with bound, closing(Runs()) as runs:
        port = bound.getsockname()[1]
        listener = waitress.create_server(create_app(port, runs), sockets=[bound], threads=8, ident="denguefit")
        yield Server(f"http://{_LOOPBACK}:{port}/", listener)
