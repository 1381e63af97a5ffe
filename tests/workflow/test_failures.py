"""A stage that fails, in any way, loses none of the stages before it."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import denguefit
from denguefit.workflow.report import files
from denguefit.workflow.runner import CHECKPOINT
from denguefit.workflow.stages import STAGES
from support import STEADY, WAVE, command, contents, tidy

CONFIG = """
model = "steady.toml"
stages = ["fit", "simulate", "forecast"]
out = "out"
jobs = 1
data = { file = "cases.csv", population = 90000 }
uncertainty.method = "none"
"""
# The process ends as it does when the system kills it: at once, and with no chance to tidy up.
DIES_IN_SIMULATE = """
import dataclasses, os
from denguefit.workflow.stages import STAGES
STAGES["simulate"] = dataclasses.replace(STAGES["simulate"], function=lambda *_, **__: os._exit(137))
from denguefit.interfaces.cli import main
main()
"""


@pytest.fixture(autouse=True)
def study(tmp_path, write, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("cases.csv", tidy(WAVE))
    write("steady.toml", STEADY)
    write("study.toml", CONFIG)
    monkeypatch.setattr(files, "_draw", lambda result, language: {})  # Figures would take most of the time.


def exhaust_memory(*_, **__):
    return np.empty(2**60, dtype=np.uint8)


def divide_by_zero(*_, **__):
    return 1 / 0


@pytest.mark.parametrize(
    ("changes", "flags", "stated"),
    [
        ({"function": exhaust_memory}, [], "'simulate' failed, and is left out: The memory ran out."),
        ({"function": exhaust_memory}, ["--language", "id"], "tidak disertakan: Memori habis."),
        ({"function": divide_by_zero}, [], "fault in denguefit: ZeroDivisionError"),
        ({"report": divide_by_zero}, [], "'simulate' ran, but could not be reported"),
        ({"headlines": divide_by_zero}, [], "'simulate' ran, but could not be reported"),
        ({}, ["--sweep", "nothing=1,2"], "'nothing' is not a"),
    ],
)
def test_the_other_stages_are_written_and_the_failure_is_stated(monkeypatch, tmp_path, changes, flags, stated):
    monkeypatch.setitem(STAGES, "simulate", replace(STAGES["simulate"], **changes))
    result = command("run", "study.toml", *flags)
    assert result.exit_code == 1 and stated in result.stderr
    written = contents(tmp_path / "out")
    assert {"fit.json", "fitted.csv", "forecast.csv", "tables.xlsx"} <= written.keys()
    assert stated in written["report.html"].decode().replace("&#39;", "'")


@pytest.mark.parametrize(
    ("broken", "stated"),
    [
        ("_draw", "The figures of the stage 'fit' could not be drawn"),
        ("to_workbook", "tables.xlsx could not be made"),
        ("report_page", "report.html could not be made"),
    ],
)
def test_tables_are_written_though_figures_or_the_report_cannot_be(monkeypatch, tmp_path, broken, stated):
    monkeypatch.setattr(files, broken, divide_by_zero)
    result = command("run", "study.toml")
    assert result.exit_code == 1 and stated in result.stderr
    assert {"fit.json", "fitted.csv", "trajectory.csv", "forecast.csv"} <= contents(tmp_path / "out").keys()


def test_a_refusal_that_can_lose_nothing_leaves_the_folder_alone(tmp_path):
    command("run", "study.toml")
    before = contents(tmp_path / "out")
    assert command("simulate", "out/fit.json", "--sweep", "nothing=1,2").exit_code == 2
    assert contents(tmp_path / "out") == before


def test_a_program_gets_the_error_once_the_files_are_written(write, tmp_path):
    config = write("refused.toml", CONFIG + "simulate.sweeps.nothing = [1, 2]")
    with pytest.raises(denguefit.InputError, match="'nothing' is not a"):
        denguefit.run(config, "out")
    assert (tmp_path / "out" / "forecast.csv").exists()


def test_a_killed_run_leaves_its_fit_and_the_earlier_results(tmp_path):
    def killed_run(*flags):
        line = [sys.executable, "-c", DIES_IN_SIMULATE, "run", "study.toml", *flags]
        assert subprocess.run(line, capture_output=True).returncode == 137

    out = tmp_path / "out"
    killed_run()
    assert denguefit.load_fit(out / "fit.json").values["a"] == pytest.approx(np.mean(WAVE), rel=0.02)

    assert command("run", "study.toml").exit_code == 0
    earlier = contents(out)
    assert CHECKPOINT not in earlier
    killed_run("--set", "b=2")
    assert denguefit.load_fit(out / CHECKPOINT).values["a"] == pytest.approx(np.mean(WAVE) / 2, rel=0.02)
    assert [name for name in earlier if contents(out)[name] != earlier[name]] == [".denguefit"]

    assert command("run", "study.toml").exit_code == 0
    assert contents(out) == earlier
