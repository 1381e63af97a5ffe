"""The worker: a process that carries out one run, so that the server can end the run at any moment."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from denguefit.core.errors import DenguefitError
from denguefit.core.messages import LANGUAGES, translate
from denguefit.core.parallel import reporting_to
from denguefit.interfaces.web.wording import explain_error
from denguefit.workflow.engines import serve_parent

CONFIG_FILE = "config.toml"
RESULTS_FOLDER = "results"


def run_config(folder: Path, options: Mapping[str, Any], is_batch: bool, parent: Connection) -> None:
    """Run the folder's config with `options` in place of its keys, and pack the folder into a zip beside it.

    The worker sends ("progress", (label, done, total)) to `parent` as it goes. Its last message is ("done", None), or
    ("failed", reasons) with a reason for each language.
    """
    serve_parent()
    if is_batch:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # an orderly exit also ends the batch's own processes
    os.chdir(folder)  # relative paths keep this computer's folders out of messages and results
    sending = threading.Lock()

    def send_progress(label: str, done: int, total: int) -> None:
        with sending:
            parent.send(("progress", (label, done, total)))

    from denguefit.workflow.batch import run_batch
    from denguefit.workflow.runner import run_stages

    try:
        with reporting_to(send_progress):
            (run_batch if is_batch else run_stages)(CONFIG_FILE, options)
        send_progress("Packing", 0, 0)
        shutil.make_archive(str(folder), "zip", folder)
    except DenguefitError as error:
        parent.send(("failed", {language: explain_error(error, language) for language in LANGUAGES}))
    except (MemoryError, OSError):
        parent.send(("failed", {language: translate("page.no_room", language) for language in LANGUAGES}))
    else:
        parent.send(("done", None))
