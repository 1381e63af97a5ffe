"""Damaged and hostile files for every reader but that of plain counts: each is read, or refused by name."""

import os
import random
import re
import subprocess
import sys

import numpy as np
import pytest

from denguefit.core.errors import InputError
from denguefit.core.periods import Periods
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.covariates import Covariates
from denguefit.data.serology.options import ImmunityOptions
from denguefit.inference.immunity.evidence import read_evidence
from denguefit.interfaces.chap.tables import read_rows, series_by_location
from denguefit.model import Description, build_model

MONTHS = [f"{year}-{month:02d}" for year in (2019, 2020) for month in range(1, 13)]
SAMPLES = {
    "survey": "age,tested,positive\n<1,40,2\n1-4,200,66\n5-9,250,160\n10-14,250,207\n15+,180,163\n",
    "ages": "age,people\n" + "".join(f"{age}-{age + 4},{9000 - 99 * age}\n" for age in range(0, 70, 5)) + "70+,900\n",
    "series": "month,rain\n" + "".join(f"{month},{7.5 * at}\n" for at, month in enumerate(MONTHS)),
    "patients": "name,sex,age,onset date,district\n"
    + "".join(f"P{at},{'FM'[at % 2]},{at + 3},{MONTHS[at // 2]}-{at % 27 + 1:02d},North\n" for at in range(48)),
    "chap": "time_period,location,disease_cases,population\n" + "".join(f"{month},North,9,5000\n" for month in MONTHS),
}
JUNK = [
    "",
    "-",
    "-1",
    "1e999",
    "nan",
    "inf",
    "9" * 400,
    "0",
    "999999",
    "=1+1",
    '"',
    "\0",
    "²",
    "٣",
    "5-",
    "1/0",
    "%",
    "\n",
]
JUNK += ["0000-00", "9999-12-31", "0001-01", "<script>", "$x$", "{0}", "60+", "<1", "0-200", "1,5", "\ufeff", "2020W53"]


def numbers_from(kind, path):
    if kind in ("survey", "ages"):
        given = {"serology": str(path)} if kind == "survey" else {"ages": str(path), "force_of_infection": 0.1}
        immunity = read_evidence(ImmunityOptions(**given)).for_region("", [""])
        return [immunity.force_at(np.array([0.1, 0.9])), [group.share for group in immunity.ages]]
    if kind == "series":
        model = {"time_unit": "month", "reported": "x", "flows": [{"to": "X", "rate": "x"}], "states": {"X": 0}}
        model["series"] = {"x": {"file": str(path), "column": "rain"}}
        bound = Covariates(Description("toy").changed(model, "toy.toml"), None, ReadOptions()).bound("")
        return [
            np.abs(build_model(bound.for_periods(Periods.months("2019-01", 24))).series_at(np.arange(24) + 0.5)["x"])
        ]
    if kind == "chap":
        every = series_by_location(read_rows(path, has_cases=True), path).values()
    else:
        every = map((file := CaseFile(path)).series, file.chosen)
    return [series.counts[~np.isnan(series.counts)] for series in every]


def damaged(text, seed):
    choose, rows = random.Random(seed), [line.split(",") for line in text.splitlines()]
    for _ in range(choose.randint(1, 3)):
        row, harm = choose.choice(rows), choose.random()
        if harm < 0.7 and row:
            row[choose.randrange(len(row))] = choose.choice(JUNK)
        elif harm < 0.8:
            rows.insert(choose.randrange(len(rows)), list(row))
        elif harm < 0.9:
            del row[choose.randrange(len(row) + 1) :]
        else:
            choose.shuffle(row)
    return "\n".join(map(",".join, rows))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_is_read_or_refused(kind, write):
    assert numbers_from(kind, write("given.csv", SAMPLES[kind]))
    refused = 0
    for seed in range(150):
        try:
            found = numbers_from(kind, write("given.csv", damaged(SAMPLES[kind], seed)))
            assert all(np.isfinite(part).all() and (np.asarray(part) >= 0).all() for part in found), seed
        except InputError as error:
            assert re.search(r"given\.csv|toy\.toml: series\.x", str(error)) and len(str(error)) < 1000, seed
            refused += 1
    assert 0 < refused < 150


CAPPED = """
import pathlib, resource, sys
sys.path[:0] = [sys.argv[1], f"{sys.argv[1]}/data"]
from test_fuzzing import SAMPLES, InputError, numbers_from
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (90, 90))
path = pathlib.Path(sys.argv[2])
for kind, text in SAMPLES.items():
    header, first = text.splitlines()[:2]
    far = [first.replace("2019", year).replace("<1", year).replace("0-4", year) for year in ("1900", "2600")]
    for content in ("x" * 3_000_000, "," * 300_000, f"{header}\\n" + "1-" * 500_000, "\\n".join([header, *far])):
        path.write_text(content)
        try:
            numbers_from(kind, path)
            print("read", kind, content[:60])
        except InputError as error:
            assert len(str(error)) < 1000, (kind, str(error)[:200])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory")
def test_hostile_files_are_refused_under_caps_on_memory_and_time(root, tmp_path):
    line = [sys.executable, "-c", CAPPED, root / "tests", tmp_path / "given.csv"]
    ended = subprocess.run(line, capture_output=True, text=True, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
    assert (ended.returncode, ended.stdout) == (0, ""), ended.stderr[-2000:]
