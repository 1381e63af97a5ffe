import os
import subprocess
import sys
import time

import pandas as pd
import pytest

from denguefit.workflow import engines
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
