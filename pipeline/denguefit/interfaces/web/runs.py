"""The runs of one server. They take turns, since each uses every core, and their folders go when it stops."""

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
from denguefit.interfaces.web.worker import RESULTS, work

_POLL_SECONDS, _GRACE_SECONDS = 0.1, 2


@dataclass(eq=False)
class Run:
    """`ending` is "done", "failed" or "cancelled", and only the first to be set counts. `reasons` are by language."""

    recipe: Recipe
    folder: Path
    asked_at: datetime = field(default_factory=datetime.now)
    progress: tuple[str, int, int] = ("Waiting", 0, 0)
    ending: str = ""
    reasons: Mapping[str, str] = field(default_factory=dict)
    _ending: threading.Lock = field(default_factory=threading.Lock)

    @property
    def key(self) -> str:
        return self.folder.name

    @property
    def archive(self) -> Path:
        return self.folder.with_suffix(".zip")

    def pages(self) -> dict[str, Path]:
        """The pages that it wrote, by their address. No other file is served."""
        top = self.folder / RESULTS
        return {path.relative_to(top).as_posix(): path for path in top.rglob("*.html")} if self.ending == "done" else {}

    def end(self, ending: str, reasons: Mapping[str, str] | None = None) -> None:
        with self._ending:
            if not self.ending:
                self.reasons, self.ending = reasons or {}, ending

    def fail(self, key: str) -> None:
        self.end("failed", {language: translate(key, language) for language in LANGUAGES})


class Runs:
    def __init__(self) -> None:
        self.by_key: dict[str, Run] = {}
        self._top = Path(tempfile.mkdtemp(prefix="denguefit-"))
        self._turns = ThreadPoolExecutor(1)

    def start(self, recipe: Recipe) -> Run:
        run = Run(recipe, self._top / secrets.token_hex(8))
        self.by_key[run.key] = run
        self._turns.submit(_take_turn, run)
        return run

    def close(self) -> None:
        try:
            for run in list(self.by_key.values()):
                run.end("cancelled")
            self._turns.shutdown()
        finally:
            shutil.rmtree(self._top, ignore_errors=True)


def _take_turn(run: Run) -> None:
    try:
        if not run.ending:
            run.progress = ("Starting", 0, 0)
            run.folder.mkdir(parents=True)
            for name, content in run.recipe.files.items():
                (run.folder / name).write_bytes(content)
            _follow(run)
    except OSError:
        run.fail("page.no_room")
    finally:
        run.fail("page.our_fault")  # unless it has ended otherwise
        if run.ending != "done":
            shutil.rmtree(run.folder, ignore_errors=True)


def _follow(run: Run) -> None:
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=work, args=(run.folder, run.recipe.is_batch, outbox))
    with outbox:
        process.start()
    with inbox:
        try:
            with suppress(EOFError, BrokenPipeError):
                while not run.ending:
                    if inbox.poll(_POLL_SECONDS):
                        kind, content = inbox.recv()
                        if kind == "progress":
                            run.progress = content
                        else:
                            run.end(kind, content)
        finally:
            if run.ending == "cancelled":
                process.terminate()
            process.join(_GRACE_SECONDS)
            process.kill()
            process.join()
