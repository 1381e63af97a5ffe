"""How time and memory grow: `python benchmarks/scaling.py [months] [states] [rows] [regions]`. Counts are synthetic."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from common import COMMAND, measured
from denguefit.core.months import month_label

POPULATION = 10_000_000


def write_cases(path: Path, regions: int, months: int) -> Path:
    random, lines = np.random.default_rng(1), ["region,month,cases,population"]
    labels, season = [month_label(12 * 1990 + month) for month in range(months)], np.sin(np.arange(months) * np.pi / 6)
    for region in range(regions):
        swings = np.convolve(random.normal(0, 0.2, months + 5), np.ones(6), "valid")
        counts = random.poisson(300 * np.exp(0.7 * season + swings + random.normal(0, 0.15, months)))
        lines += [
            f"District {region},{label},{count},{POPULATION}" for label, count in zip(labels, counts, strict=True)
        ]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def write_weeks(path: Path, weeks: int) -> Path:
    """Write one region's weekly counts from the first week of 1990, with swings like those of `write_cases`."""
    random, starts = (
        np.random.default_rng(1),
        np.datetime64("1990-01-01") + 7 * np.arange(weeks).astype("timedelta64[D]"),
    )
    swings = np.convolve(random.normal(0, 0.096, weeks + 25), np.ones(26), "valid")
    counts = random.poisson(
        69 * np.exp(0.7 * np.sin(np.arange(weeks) * np.pi / 26.09) + swings + random.normal(0, 0.2, weeks))
    )
    lines = [f"{start},{count},{POPULATION}" for start, count in zip(starts, counts, strict=True)]
    path.write_text("\n".join(["week_start,cases,population", *lines]), encoding="utf-8")
    return path


def write_model(path: Path, groups: int) -> Path:
    """An SEIRS model of groups that mix, with four states in each."""
    flows, states = [], []
    for group in range(groups):
        size = f"population / {groups}"
        states += [f'S{group} = "{size} * (0.6 - 2 * seed)"', f'R{group} = "{size} * 0.4"']
        states += [f'{kind}{group} = "{size} * seed"' for kind in "EI"]
        rates = {"SE": f"force * {1 + 0.01 * group} * S", "EI": "0.1 * E", "IR": "0.2 * I", "RS": "0.0003 * R"}
        for (source, target), rate in rates.items():
            flows.append(
                f'{{ from = "{source}{group}", to = "{target}{group}", '
                f'rate = "{rate}{group}", infection = {str(source == "S").lower()} }},'
            )
    total = " + ".join(f"I{group}" for group in range(groups))
    lines = [
        f"infected = {[f'{kind}{group}' for group in range(groups) for kind in 'EI']}",
        'reported = "0.004 * infectious"',
    ]
    lines += [
        'bifurcation = "beta"',
        "flows = [",
        *flows,
        "]",
        "[states]",
        *states,
        "[definitions]",
        f'infectious = "{total}"',
    ]
    lines += [
        'force = "(1 - effort) * beta * infectious / population"',
        "[controls]",
        "effort = { max = 0.2, weight = 400 }",
        "[parameters]",
    ]
    lines += ["beta = { value = 0.33, bounds = [0.1, 1], fit = true, seasonal = true, drift = true }"]
    path.write_text("\n".join([*lines, "seed = { value = 2e-4, bounds = [1e-6, 1e-2], fit = true }"]), encoding="utf-8")
    return path


def report(label: str, *arguments: object) -> None:
    elapsed, memory = measured([*COMMAND, *arguments])
    print(f"{label}: {elapsed:.1f} s, {memory:.0f} MB", flush=True)


def main(parts: list[str], folder: Path) -> None:
    out, stages = ("--out", folder / "out"), ("--stages", "fit,analyze,simulate,sensitivity,control,forecast")
    measured([*COMMAND, "run", write_cases(folder / "cases.csv", 1, 36), *out])  # fills the cache
    for months in (36, 120, 360) if "months" in parts else ():
        report(f"{months} months", "run", write_cases(folder / "cases.csv", 1, months), *stages, *out)
    for groups in (2, 5, 20) if "states" in parts else ():
        given = (write_cases(folder / "cases.csv", 1, 36), "--model", write_model(folder / "groups.toml", groups))
        for attempt in ("first run", "later run"):
            report(f"{4 * groups} states, {attempt}", "run", *given, *out)
    for regions in (1000, 10_000) if "rows" in parts else ():
        report(f"reading {100 * regions:,} rows", "read", write_cases(folder / "cases.csv", regions, 100))
    for regions in (34, 340) if "regions" in parts else ():
        cases = write_cases(folder / "cases.csv", regions, 36)
        report(
            f"{regions} regions, the fit alone",
            "batch",
            cases,
            "--stages",
            "fit",
            "--method",
            "none",
            "--out",
            folder / str(regions),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:] or ["months", "states", "rows", "regions"], Path(scratch))
