import os
import subprocess
import sys
import time
from dataclasses import replace

import pandas as pd
import pytest

from denguefit.workflow import engines
from denguefit.workflow.region import run_region
from denguefit.workflow.report import files
from denguefit.workflow.stages import STAGES
from support import STEADY, WAVE, command, contents, tidy

REGIONS = ["Alpha", "../=<b>Beta", "ALPHA 2", "con", "Delta"]


@pytest.fixture
def batch(write):
    """The arguments of a quick batch on synthetic counts. Two of its regions must fail."""
    counts = {name: [count + 3 * at**2 for count in WAVE[at:] + WAVE[:at]] for at, name in enumerate(REGIONS)}
    counts |= {"Empty": [0] * 12, "Unknown": WAVE[::-1]}
    rows = "".join(tidy(values, heading="", prefix=f"{name},") for name, values in counts.items())
    people = "".join(f"{name},2019,1000\n{name},2020,50000\n" for name in [*REGIONS, "Empty"])
    model, populations = write("steady.toml", STEADY), write("people.csv", "region,year,population\n" + people)
    return [
        "batch",
        write("cases.csv", "region,month,cases" + rows),
        "--populations",
        populations,
        "--model",
        model,
        "--stages",
        "fit",
        "--draws",
        20,
    ]


def started(arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "denguefit", *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def wait_for_a_region(running, folder):
    while not any(folder.glob("*/report.html")):
        assert running.poll() is None
        time.sleep(0.02)


def test_failures_stop_nothing_and_a_rerun_does_only_what_changed(batch, tmp_path):
    out = tmp_path / "out"
    assert command(*batch, "--jobs", 1, "--out", out).exit_code == 1
    table = pd.read_csv(out / "regions.csv")
    assert table["status"][:5].tolist() == ["ok"] * 5 and set(table["population"][:5]) == {50_000}
    assert "all counts are zero" in table["status"][5] and "no population for 'Unknown'" in table["status"][6]
    assert sorted(path.parent for path in tmp_path.rglob("report.html")) == sorted(
        out / name for name in table["folder"][:5]
    )
    assert "<b>" not in (out / "index.html").read_text("utf-8")

    cases = batch[1].read_text().replace("Alpha,2020-01,31", "Alpha,2020-01,32")
    batch[1].write_text("\n".join(line for line in cases.splitlines() if not line.startswith("Delta")))
    assert "3 were unchanged" in command(*batch, "--jobs", 1, "--out", out).stdout
    assert not (out / "delta").exists()


def test_a_killed_batch_resumes_to_the_same_files(batch, tmp_path):
    command(*batch, "--jobs", 1, "--out", tmp_path / "whole")
    running = started([*batch, "--jobs", 2, "--out", tmp_path / "killed"])
    wait_for_a_region(running, tmp_path / "killed")
    running.kill()
    running.wait()
    assert not (tmp_path / "killed" / "regions.csv").exists()
    command(*batch, "--jobs", 1, "--out", tmp_path / "killed")
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")


def test_a_cluster_gives_the_same_files_though_a_worker_is_killed(batch, tmp_path):
    distributed = pytest.importorskip("distributed")
    command(*batch, "--jobs", 1, "--out", tmp_path / "local")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, local_directory=tmp_path / "dask", **loopback
    ) as cluster:
        running = started([*batch, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "cluster"])
        wait_for_a_region(running, tmp_path / "cluster")
        cluster.workers[0].process.process._process.kill()
        assert running.wait(300) == 1
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


def test_a_task_that_kills_its_worker_fails_alone():
    tasks = ["1 + 1", "__import__('os')._exit(3)", "2 + 2", "__import__('os').getpid()"]
    results = dict(engines.in_processes(eval, tasks, 2))
    assert (results[0], results[2]) == (2, 4) and isinstance(results[1], Exception) and results[3] != os.getpid()


@pytest.fixture
def small_batch(write, tmp_path, monkeypatch):
    """Return a function that runs a batch without figures, on regions that are given with their counts and people."""
    monkeypatch.setattr(files, "_draw", lambda result, language: {})

    def run(regions, *flags, config=""):
        rows = [tidy(counts, heading="", prefix=f"{name},{people},") for name, (counts, people) in regions.items()]
        write("cases.csv", "region,population,month,cases" + "".join(rows))
        write("steady.toml", STEADY)
        source = write("c.toml", f'model = "steady.toml"\ndata.file = "cases.csv"\nstages = ["fit"]\n{config}')
        result = command("batch", source, "--method", "none", "--jobs", 1, "--out", tmp_path / "out", *flags)
        status = pd.read_csv(tmp_path / "out" / "regions.csv", index_col="region")["status"]
        return result, status, (tmp_path / "out" / "index.html").read_text("utf-8")

    return run


@pytest.mark.parametrize(("language", "words"), [("en", "Check the population"), ("id", "Periksa jumlah penduduk")])
def test_a_mistyped_population_is_no_plain_ok(small_batch, tmp_path, language, words):
    regions = {"Right": (WAVE, 400_450), "Small": (WAVE[::-1], 400), "Large": (WAVE[3:] + WAVE[:3], 400_450_000_000)}
    result, status, page = small_batch(regions, "--language", language)
    assert result.exit_code == 0 and status["Right"] == "ok"
    assert "362 cases within 12 months would be 90% of its 400 people" in status["Small"]
    for region in ("Small", "Large"):
        assert f"{region}: {words}" in result.stderr and f"{region}: {words}" in page
        assert words in (tmp_path / "out" / region.lower() / "report.html").read_text("utf-8")


def test_every_region_that_is_left_out_is_named(small_batch):
    total = [north + south for north, south in zip(WAVE, WAVE[::-1], strict=True)]
    regions = {"North": WAVE, "South": WAVE[::-1], "Total": total, "Average": [count // 2 for count in total]}
    result, status, page = small_batch({name: (counts, 90_000) for name, counts in regions.items()})
    assert result.exit_code == 0 and "2 of 2 regions are ok" in result.stdout
    assert status.index.tolist() == list(regions) and "724" in status["Total"]
    for region in ("Total", "Average"):
        assert status[region].startswith("Left out")
        assert f"{region}: Left out" in result.stderr and f"{region}: Left out" in page


def test_the_overview_shows_the_configs_notes(small_batch):
    _, _, page = small_batch({"North": (WAVE, 90_000)}, config='notes = ["<South> was left out."]')
    assert "&lt;South&gt; was left out." in page


def test_a_region_that_ran_out_of_memory_keeps_its_fit_and_is_tried_again(small_batch, tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setitem(STAGES, "simulate", replace(STAGES["simulate"], function=exhausted))
        result, status, _ = small_batch({"North": (WAVE, 90_000)}, "--stages", "fit,simulate")
    assert result.exit_code == 1 and "The memory ran out" in status["North"]
    assert (tmp_path / "out" / "north" / "fit.json").exists()
    assert small_batch({"North": (WAVE, 90_000)}, "--stages", "fit,simulate")[1]["North"] == "ok"


def test_a_region_whose_worker_dies_keeps_its_fit(small_batch, tmp_path, monkeypatch):
    def dying(function, tasks):
        return enumerate(OSError("killed") if function is run_region else function(task) for task in tasks)

    monkeypatch.setattr(engines, "in_this_process", dying)
    result, status, _ = small_batch({"North": (WAVE, 90_000)}, "--stages", "fit,simulate")
    assert result.exit_code == 1 and "only the fit was run again" in status["North"]
    assert (tmp_path / "out" / "north" / "fit.json").exists()
