"""One run, in a process of its own, so that it can be ended at any moment."""

import os
import shutil
import signal
import sys
import threading
from multiprocessing.connection import Connection
from pathlib import Path

from denguefit.core.errors import DenguefitError
from denguefit.core.messages import LANGUAGES, translate
from denguefit.core.parallel import reporting_to
from denguefit.interfaces.web.wording import explained
from denguefit.workflow.engines import serve_parent

CONFIG, RESULTS = "config.toml", "results"


def work(folder: Path, is_batch: bool, parent: Connection) -> None:
    """Run the folder's config, and pack the folder into a zip beside it.

    It sends ("progress", (label, done, total)), and at last ("done", None) or ("failed", the reason by language).
    """
    serve_parent()
    if is_batch:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that it ends its own workers
    os.chdir(folder)  # no message or result then holds a path of this machine
    sending = threading.Lock()

    def tell(label: str, done: int, total: int) -> None:
        with sending:
            parent.send(("progress", (label, done, total)))

    from denguefit.workflow.batch import run_batch
    from denguefit.workflow.runner import run_stages

    try:
        with reporting_to(tell):
            (run_batch if is_batch else run_stages)(CONFIG, {})
        tell("Packing", 0, 0)
        shutil.make_archive(str(folder), "zip", folder)
    except DenguefitError as error:
        parent.send(("failed", {language: explained(error, language) for language in LANGUAGES}))
    except (MemoryError, OSError):
        parent.send(("failed", {language: translate("page.no_room", language) for language in LANGUAGES}))
    else:
        parent.send(("done", None))
