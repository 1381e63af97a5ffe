"""A stage that is declared in one place appears everywhere."""

from dataclasses import dataclass

import pandas as pd
import pytest
from pydantic import Field
from typer.testing import CliRunner

from denguefit.core.documents import Table
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section
from denguefit.core.stage import Stage
from denguefit.interfaces.cli.app import build_app
from denguefit.workflow.stages import STAGES
from support import STEADY, WAVE, tidy


class ToyOptions(Table):
    factor: int = Field(default=1, description="What to multiply by.")


@dataclass(frozen=True, eq=False, repr=False)
class Toy(Result):
    total: int
    notices: tuple = ()
    converged: bool = True

    def summary(self, language="en"):
        return [f"The toy's total is {self.total}."]

    def tables(self):
        return {"toy": pd.DataFrame({"total": [self.total]})}

    def figures(self, language="en"):
        return {}


TOY = Stage(
    "toy",
    "Multiply the counts.",
    "cases.csv",
    {"toy": ToyOptions},
    lambda options, series: Toy(options.factor * int(series.counts.sum())),
    ("series",),
    lambda toy, language: [Section("toy", ["Only in the toy's section."], title="A toy")],
    overview=lambda toy: {"toy_total": toy.total},
    needs_cases=True,
)


@pytest.fixture
def command(monkeypatch, tmp_path, write):
    monkeypatch.setitem(STAGES, TOY.name, TOY)
    monkeypatch.chdir(tmp_path)
    write("cases.csv", tidy(WAVE, heading="region,population,month,cases", prefix="North,90000,"))
    write("steady.toml", STEADY)
    write("c.toml", 'model = "steady.toml"\nstages = ["toy"]\ndata.file = "cases.csv"\ntoy.factor = 2')
    return lambda line: CliRunner().invoke(build_app(), f"{line} --method none --out out", catch_exceptions=False)


def test_in_the_config_and_the_report(command, tmp_path):
    assert f"The toy's total is {2 * sum(WAVE)}." in command("run c.toml").stdout
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert '<a href="#toy">A toy</a>' in page and "Only in the toy" in page and "factor = 2" in page


def test_on_the_command_line(command):
    assert f"The toy's total is {3 * sum(WAVE)}." in command("toy c.toml --factor 3").stdout
    assert "toy.factor: it should be a valid integer" in command("toy c.toml --factor x").stderr


def test_in_a_batch(command, tmp_path):
    command("batch c.toml --factor 4 --jobs 1")
    assert pd.read_csv(tmp_path / "out" / "regions.csv")["toy_total"].tolist() == [4 * sum(WAVE)]
    assert pd.read_csv(tmp_path / "out" / "north" / "toy.csv")["total"].tolist() == [4 * sum(WAVE)]
