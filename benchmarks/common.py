"""What the benchmarks share: timing in turns, and the real data where it is at hand."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

import denguefit

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT.parent / "shared" / "data" / "indonesia-provinces-2010-2023.csv"
POPULATIONS = CASES.with_name("indonesia-populations.csv")
EXAMPLE = ROOT / "configs" / "sri-lanka-western.toml"
COMMAND = [sys.executable, "-m", "denguefit"]
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def require_indonesia() -> None:
    if not CASES.exists():
        sys.exit(f"Skipped: this needs {CASES.name} in ../shared/data, which may not be shipped.")


def east_java(first: str = "2018-01", last: str = "2020-12") -> denguefit.CaseSeries:
    return denguefit.read_cases(CASES, region="Jawa Timur", population=40_045_698, from_month=first, to_month=last)


def seconds(action: Callable[[], object], at_least: float = 0.03) -> float:
    count, start = 0, time.perf_counter()
    while not count or time.perf_counter() - start < at_least:
        action()
        count += 1
    return (time.perf_counter() - start) / count


def in_turns(actions: Mapping[str, Callable[[], object]], rounds: int = 9) -> dict[str, np.ndarray]:
    """Each round times every contender, so that a slow spell of the machine falls on all alike."""
    times = np.array([[seconds(action) for action in actions.values()] for _ in range(rounds)])
    return dict(zip(actions, times.T, strict=True))


def ratio(slower: np.ndarray, faster: np.ndarray) -> str:
    """The median over the rounds, with the lowest and highest."""
    ratios = slower / faster
    return f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"


def measured(command: Sequence[object], **environment: str) -> tuple[float, float]:
    """A command's seconds, and the peak megabytes of its largest process. It needs Linux or macOS."""
    # Through a small process, since a child's peak memory starts from its parent's.
    line = [sys.executable, "-c", _MEASURE, *map(str, command)]
    elapsed, peak = subprocess.check_output(line, env={**os.environ, **environment}, text=True).split()
    return float(elapsed), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)
