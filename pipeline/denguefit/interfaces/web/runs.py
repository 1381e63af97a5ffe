"""The runs of one server. They take turns, since each uses every core, and their folders are deleted when it stops."""

import multiprocessing
import secrets
import shutil
import tempfile
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from denguefit.core.messages import LANGUAGES, translate
from denguefit.interfaces.web.recipe import Recipe
from denguefit.interfaces.web.worker import RESULTS_FOLDER, run_config

_POLL_SECONDS = 0.1
_SECONDS_BEFORE_KILLING = 2


@dataclass(eq=False)
class Run:
    """One analysis that was started from the page.

    Attributes:
        recipe: The files that it starts from.
        folder: The temporary folder for those files and for the results.
        number: Its place among the server's runs, from 1.
        requested_at: The time at which Run was pressed.
        progress: The label of its present task, the steps that are done, and the number of steps.
        outcome: "done", "failed" or "cancelled", or "" until it has ended.
        reasons: Why it failed, by language.
    """

    recipe: Recipe
    folder: Path
    number: int
    requested_at: datetime = field(default_factory=datetime.now)
    progress: tuple[str, int, int] = ("Waiting", 0, 0)
    outcome: str = ""
    reasons: Mapping[str, str] = field(default_factory=dict)
    _outcome_lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def key(self) -> str:
        """The random name of the run in addresses."""
        return self.folder.name

    @property
    def archive(self) -> Path:
        """The zip of the folder, which exists once the run is done."""
        return self.folder.with_suffix(".zip")

    def pages(self) -> dict[str, Path]:
        """Return the HTML files that the run wrote, by their path within its results. No other file is served."""
        if self.outcome != "done":
            return {}
        results = self.folder / RESULTS_FOLDER
        return {path.relative_to(results).as_posix(): path for path in results.rglob("*.html")}

    def end(self, outcome: str, reasons: Mapping[str, str] | None = None) -> None:
        """Set the outcome, unless the run has one already."""
        with self._outcome_lock:
            if not self.outcome:
                self.reasons = reasons or {}
                self.outcome = outcome

    def fail(self, message_key: str) -> None:
        """End the run as failed, with that sentence of the catalogue as its reason."""
        self.end("failed", {language: translate(message_key, language) for language in LANGUAGES})


class RunQueue:
    """The runs of one server, which `by_key` has in the order in which they were started."""

    def __init__(self) -> None:
        self.by_key: dict[str, Run] = {}
        self._folder = Path(tempfile.mkdtemp(prefix="denguefit-"))
        self._executor = ThreadPoolExecutor(1)
        self._starting_lock = threading.Lock()

    def start(self, recipe: Recipe) -> Run:
        """Queue a run and return it. If the same run is under way, as after a double click, return that one."""
        with self._starting_lock:
            for run in self.by_key.values():
                if not run.outcome and run.recipe.files == recipe.files:
                    return run
            run = Run(recipe, self._folder / secrets.token_hex(8), len(self.by_key) + 1)
            self.by_key[run.key] = run
        self._executor.submit(_carry_out, run)
        return run

    def close(self) -> None:
        """Cancel the runs that have not ended, and delete all results."""
        try:
            for run in list(self.by_key.values()):
                run.end("cancelled")
            self._executor.shutdown()
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)


def _carry_out(run: Run) -> None:
    """Write the run's files and run them, unless the run was cancelled while it waited."""
    try:
        if not run.outcome:
            run.progress = ("Starting", 0, 0)
            run.folder.mkdir(parents=True)
            for name, content in run.recipe.files.items():
                (run.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (run.folder / name).write_bytes(content)
            _supervise_worker(run)
    except OSError:
        run.fail("page.no_room")
    finally:
        run.fail("page.our_fault")  # this counts only if the worker died without a word
        if run.outcome != "done":
            shutil.rmtree(run.folder, ignore_errors=True)


def _supervise_worker(run: Run) -> None:
    """Start a worker process, and copy its messages to `run` until the run ends or is cancelled."""
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    worker = context.Process(target=run_config, args=(run.folder, run.recipe.inputs(), run.recipe.is_batch, outbox))
    with outbox:
        worker.start()
    with inbox:
        try:
            with suppress(EOFError, BrokenPipeError):
                while not run.outcome:
                    if inbox.poll(_POLL_SECONDS):
                        kind, content = inbox.recv()
                        if kind == "progress":
                            run.progress = content
                        else:
                            run.end(kind, content)
        finally:
            if run.outcome == "cancelled":
                worker.terminate()
            worker.join(_SECONDS_BEFORE_KILLING)
            worker.kill()
            worker.join()
