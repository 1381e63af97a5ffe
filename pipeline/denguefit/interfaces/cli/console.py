"""What the terminal sees: results on stdout, and progress, warnings and errors on stderr."""

import io
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from denguefit.core.errors import DenguefitError
from denguefit.core.messages import Notice, translate
from denguefit.core.parallel import reporting_to
from denguefit.core.presentation.text import printable

REFUSED, INTERRUPTED = 2, 130  # These are exit codes.


def prepare() -> None:
    """Make the streams accept any text, and make a request to terminate act as Ctrl+C does."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Some consoles cannot print Greek.
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def say(*lines: str) -> None:
    """Print results to stdout."""
    print(printable("\n".join(lines)))


def complain(line: str) -> None:
    """Print a line to stderr."""
    print(printable(line), file=sys.stderr, flush=True)


def tell(notices: Iterable[Notice], language: str) -> None:
    """Print the notes and then the warnings to stderr."""
    for notice in sorted(notices, key=lambda notice: notice.warning):
        key = "report.warning_line" if notice.warning else "report.note_line"
        complain(translate(key, language, text=notice.text(language, flags=True)))


def guarded(action: Callable[[], int]) -> int:
    """Run a command and return its exit code. A failure that a user can mend becomes a message, with no traceback."""
    try:
        code = action()
        sys.stdout.flush()
        return code
    except DenguefitError as error:
        complain(f"Error: {error}")
    except KeyboardInterrupt:
        complain("Interrupted. Earlier results are as they were, and a batch resumes when it is run again.")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python would complain again as it exits.
        return 0
    except MemoryError:
        complain("Error: the memory ran out. Earlier results are as they were. Use fewer samples, draws or --jobs.")
    except OSError as error:
        complain(
            f"Error: {error}. Earlier results are as they were. Check the path, its permissions and the free space."
        )
    return REFUSED


@contextmanager
def progress() -> Iterator[None]:
    """Show the progress of the work within: as bars in a terminal, and otherwise as a line when each piece begins."""
    if not sys.stderr.isatty():
        begun: set[str] = set()

        def log(label: str, done: int, total: int) -> None:
            if label not in begun:
                begun.add(label)
                complain(f"{label} ...")

        with reporting_to(log):
            yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    with Progress(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bars:
        tasks: dict[str, Any] = {}

        def draw(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(label)
            bars.update(tasks[label], completed=done, total=total)
            if done >= total:
                bars.remove_task(tasks.pop(label))

        with reporting_to(draw):
            yield
