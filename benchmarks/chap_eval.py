"""CHAP's own backtest of denguefit and of a naive model, on the Laos file: `python benchmarks/chap_eval.py CHAP`.

CHAP is the path of the command `chap`, in an environment of its own. Everything that it is given is a local file.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from common import CASES, ROOT, require_indonesia

LAOS = CASES.with_name("laos-chap-1998-2010.csv")
MODELS = {"denguefit": "model", "persistence": "builtin:persistence", "seasonal": "builtin:seasonal_median"}
METRICS = ("crps", "crps_log1p", "coverage_10_90")
# CHAP imports MLflow, which would otherwise report its use to its makers.
QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}

if __name__ == "__main__":
    require_indonesia()
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:

        def chap(*arguments: object) -> None:
            line, environment = [sys.argv[1], *map(str, arguments)], {**os.environ, **QUIET, "PATH": path}
            subprocess.run(line, cwd=folder, env=environment, check=True)

        (Path(folder) / "model").mkdir()
        shutil.copy(ROOT / "MLproject", Path(folder) / "model")
        for name, model in MODELS.items():
            # The installed denguefit is measured, so CHAP need not build an environment for it.
            files = ("--dataset-csv", LAOS, "--output-file", f"{name}.nc")
            chap("eval", "--model-name", model, *files, "--run-config.ignore-environment")
        chap("export-metrics", *(f"{name}.nc" for name in MODELS), "--output-file", "metrics.csv")
        print(pd.read_csv(Path(folder) / "metrics.csv").filter(["filename", *METRICS]).to_string(index=False))
