"""How long users wait, on two cores: `python benchmarks/waiting.py [run] [months] [weeks] [mcmc] [batch]`.

Whole commands are given in import times: the time that importing the main libraries takes, in the same run. Release
1.0.0 is taken from git, and timed in turn with this one. It needs the extra `peers`.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import denguefit
from common import CASES, COMMAND, EXAMPLE, POPULATIONS, ROOT, in_turns, measured, ratio, require_indonesia
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.optimize.starts import search, starting_points
from denguefit.inference.options import FitOptions
from denguefit.inference.scaling import model_for
from denguefit.model import read_description
from scaling import write_cases, write_weeks

RELEASE = "7853116c7cadd714c9c1ab7368861f2df069095c"
IMPORTS = [sys.executable, "-c", "import lmfit, pandas, numba, sympy, matplotlib.pyplot"]
ROUNDS = 3
EAST_JAVA = {"region": "Jawa Timur", "population": 40_045_698, "from_month": "2018-01", "to_month": "2020-12"}
# The sampler's time is the fit's, less that of a fit whose draws cost next to nothing.
_SAMPLE = """
import sys, time, denguefit
def timed(method):
    start = time.perf_counter()
    fit = denguefit.fit(sys.argv[1], method=method, jobs=2, **eval(sys.argv[2]))
    return time.perf_counter() - start, fit.documents()["fit"]["diagnostics"]
timed("gaussian")
(rest, _), (whole, found) = timed("gaussian"), timed("mcmc")
print(found["effective_size"], whole - rest)
"""


def versions(folder: Path) -> dict[str, dict[str, str]]:
    """The environment of each. Both get the bytecode that pip would give them."""
    if not (old := folder / "release").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "pipeline"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
    paths = {"now": ROOT / "pipeline", "1.0.0": old / "pipeline"}
    for path in paths.values():
        compileall.compile_dir(path, quiet=1)
    return {name: {"PYTHONPATH": str(path), "DENGUEFIT_CACHE": f"{folder}/{name} 0"} for name, path in paths.items()}


def run(folder: Path) -> None:
    for name, environment in versions(folder).items():
        rounds = []
        for attempt in range(ROUNDS if name == "now" else 1):
            whole = [*COMMAND, "run", EXAMPLE, "--jobs", 2, "--out", folder / "out"]
            environment["DENGUEFIT_CACHE"] = f"{folder}/{name} {attempt}"
            rounds.append([measured(one, **environment) for one in (IMPORTS, whole, IMPORTS, whole, [*COMMAND, "-h"])])
        times, memory = np.array(rounds).T
        imports = (times[0] + times[2]) / 2
        print(f"{name}: the import time is {np.median(imports):.2f} s")
        for label, row in {"first run": 1, "later run": 3, "--help": 4}.items():
            print(f"  {label}: {np.median(times[row]):.3g} s, {memory[row].max():.0f} MB; {ratio(times[row], imports)}")


def months(folder: Path) -> None:
    files, environment = (
        [write_cases(folder / f"{count}.csv", 1, count) for count in (36, 360)],
        versions(folder)["now"],
    )
    commands = [[*COMMAND, "fit", file, "--jobs", 2, "--out", folder / "out"] for file in files]
    measured(commands[0], **environment)
    short, long = np.array([[measured(one, **environment)[0] for one in commands] for _ in range(ROUNDS)]).T
    print(f"fit: {np.median(short):.3g} s on 36 months, {np.median(long):.3g} s on 360; ratio {ratio(long, short)}")

    def descent(file: Path) -> object:
        series = denguefit.read_cases(file)
        problem = Problem(series, model_for(series, read_description("provincial")), FitOptions())
        return lambda: search(problem, starting_points(problem, 1), 1)

    with threadpool_limits(1):
        short, long = in_turns({file.name: descent(file) for file in files}, 4).values()
    print(f"  the search alone: {np.median(short):.3g} s and {np.median(long):.3g} s; ratio {ratio(long, short)}")


def weeks(folder: Path) -> None:
    """Time a whole run on the same synthetic cases by week and by month, and the fit on a series ten times as long."""
    environment, files = versions(folder)["now"], [write_weeks(folder / f"{count}.csv", count) for count in (158, 1560)]
    whole = [*COMMAND, "run", files[0], "--from", "1990-01", "--to", "1992-12", "--jobs", 2, "--out", folder / "out"]
    fits = [[*COMMAND, "fit", file, "--period", "week", "--jobs", 2, "--out", folder / "out"] for file in files]
    commands = [whole, [*whole, "--period", "week"], *fits]
    for command in commands[:2]:
        measured(command, **environment)
    monthly, weekly, short, long = np.array(
        [[measured(one, **environment)[0] for one in commands] for _ in range(ROUNDS)]
    ).T
    print(
        f"run: {np.median(monthly):.3g} s by month, {np.median(weekly):.3g} s by week; ratio {ratio(weekly, monthly)}"
    )
    print(f"fit: {np.median(short):.3g} s on 158 weeks, {np.median(long):.3g} s on 1,560; ratio {ratio(long, short)}")


def mcmc(folder: Path) -> None:
    sources = {"the example": (EXAMPLE, {})} | ({"East Java": (CASES, EAST_JAVA)} if CASES.exists() else {})
    for label, (source, options) in sources.items():
        rates = []
        for name, environment in versions(folder).items():
            line = [sys.executable, "-c", _SAMPLE, source, repr(options)]
            size, elapsed = map(float, subprocess.check_output(line, env={**os.environ, **environment}).split())
            print(f"MCMC on {label}, {name}: {size:.0f} effective draws in {elapsed:.3g} s")
            rates.append(size / elapsed)
        print(f"  {rates[0]:.0f} and {rates[1]:.0f} a second; ratio {rates[0] / rates[1]:.3g}")


def batch(folder: Path) -> None:
    require_indonesia()
    environment, window = versions(folder)["now"], ["--from", "2018-01", "--to", "2020-12", "--jobs", 2]
    measured([*COMMAND, "run", EXAMPLE, "--out", folder / "out"], **environment)
    whole = [*COMMAND, "batch", CASES, "--populations", POPULATIONS, *window, "--out", folder / "batch"]
    times = [measured(one, **environment)[0] for one in (IMPORTS, IMPORTS, whole, IMPORTS, IMPORTS)]
    elapsed = times.pop(2)
    print(f"34 provinces: {elapsed:.0f} s; {ratio(np.array(elapsed), np.array(times))}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (run, months, weeks, mcmc, batch)}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
