"""Unusual models go through the whole `run`: every stage, every file and both languages. All counts are synthetic."""

import json

import pandas as pd
import pytest
import tomli_w
from pytest import approx

import denguefit
from random_models import MONTHS, random_model
from support import command, monthly_means, tidy

SMALL = """
model = "model.toml"
data = { file = "cases.csv", counts = "monthly" }
fit = { starts = 2 }
uncertainty = { draws = 20 }
sensitivity = { samples = 100, sobol_samples = 16 }
"""


def require_whole(folder, stages):
    """Check that each table is in the workbook too, and that the report has a section for each stage."""
    sheets = pd.read_excel(folder / "tables.xlsx", sheet_name=None, engine="openpyxl")
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert {name: table.shape for name, table in sheets.items()} == {name: one.shape for name, one in tables.items()}
    page = (folder / "report.html").read_text("utf-8")
    assert [stage for stage in stages if f'id="{stage}"' not in page] == []


@pytest.mark.parametrize("language", ["en", "id"])
def test_a_model_with_several_disease_free_states_reaches_its_report(language, root, tmp_path):
    result = command(
        "analyze", root / "tests" / "analysis" / "faults" / "bistable.toml", "--out", tmp_path, "--language", language
    )
    assert result.exit_code == 0, result.stderr
    equilibria = pd.read_excel(tmp_path / "tables.xlsx", "equilibria", engine="openpyxl")
    equilibria = equilibria[equilibria["kind"] == "disease-free"]
    assert sorted(equilibria["r0"]) == approx([1.5, 2.7, 4], rel=0.02)
    require_whole(tmp_path, ["analyze"])


# The population of 7 grows, so that it has more cases than it had people. Structure 36 has several disease-free states.
@pytest.mark.parametrize(("structure", "language"), [(4, "en"), (7, "id"), (11, "en"), (13, "id"), (36, "id")])
def test_a_random_model_is_fitted_analyzed_planned_and_reported(structure, language, tmp_path, write):
    content = random_model(structure).content
    beta = content["parameters"]["beta"]
    content["parameters"]["beta"] = {"value": beta, "bounds": [beta / 3, 3 * beta], "fit": True}
    content |= {"bifurcation": "beta", "objective": {"burden": "I1", "horizon": 60}}
    model = write("model.toml", tomli_w.dumps(content))
    write("cases.csv", tidy(monthly_means(denguefit.load_model(model), MONTHS).round().astype(int)))

    result = command("run", write("config.toml", SMALL), "--out", tmp_path / "out", "--language", language)

    assert result.exit_code == 0, result.stderr
    require_whole(tmp_path / "out", ["fit", "analyze", "simulate", "sensitivity", "control", "forecast"])
    assert json.loads((tmp_path / "out" / "fit.json").read_bytes())["values"]["beta"] == approx(beta, rel=0.1)
