import json
import os
import shutil

import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit.interfaces.cli.app import app
from support import SIR, WAVE, command, contents, process, tidy

COLUMNS = {
    "parameters": "parameter value fitted stderr lower upper verdict",
    "fitted": "month observed fitted lower upper mean_lower mean_upper",
    "trajectory": "time S_v E_v I_v S_h E_h I_h P_h R_h reported",
    "sensitivity": "parameter index prcc prcc_lower prcc_upper p_value sobol_first",
    "strategies": "strategy objective cases_averted averted cost iar acer icer status converged",
    "controls": "strategy time prevention insecticide",
    "forecast": "month median lower upper q10 q25 q75 q90",
}


def test_a_new_users_first_run(tmp_path):
    assert command("init", tmp_path / "demo").exit_code == 0
    assert command("init", tmp_path / "demo").exit_code == 2
    result = process(
        "run", "demo/config.toml", "--jobs", 1, cwd=tmp_path, env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert result.returncode == 0 and "R0 is 1.29" in result.stdout and "year-to-date" in result.stderr
    folder = tmp_path / "demo" / "results"
    for name, columns in COLUMNS.items():
        assert list(pd.read_csv(folder / f"{name}.csv"))[: len(columns.split())] == columns.split()

    assert command("run", tmp_path / "demo" / "config.toml", "--jobs", 3, "--out", tmp_path / "again").exit_code == 0
    assert contents(tmp_path / "again") == contents(folder)

    alone = shutil.copy(folder / "fit.json", tmp_path)
    strategies = (folder / "strategies.csv").read_bytes()
    shutil.rmtree(tmp_path / "demo")
    assert command("control", alone, "--out", tmp_path / "plan").exit_code == 0
    assert (tmp_path / "plan" / "strategies.csv").read_bytes() == strategies


def test_read_prints_the_series_and_explains_itself(write):
    result = command("read", write("a.csv", tidy([4, "", 3], heading="province,month,cases", prefix="=Côte,")))
    assert result.stdout == "region,month,cases\n'=Côte,2020-01,4\n'=Côte,2020-02,\n'=Côte,2020-03,3\n"
    assert "taken as new cases" in result.stderr


def test_options_reach_the_model(write, tmp_path):
    result = command(
        "analyze",
        write("sir.toml", SIR),
        "--set",
        "beta=3/4",
        "--set",
        "gamma=0.5",
        "--over",
        "gamma",
        "--out",
        tmp_path / "out",
    )
    analysis = json.loads((tmp_path / "out" / "analysis.json").read_bytes())
    assert (result.exit_code, analysis["r0"], analysis["bifurcation_parameter"]) == (0, approx(1.5), "gamma")


def test_a_fit_that_does_not_converge_exits_1(write, tmp_path):
    write("cases.csv", tidy(WAVE))
    config = write("c.toml", '[data]\nfile = "cases.csv"\npopulation = 1e6\n[fit]\nmax_evaluations = 2')
    assert command("fit", config, "--method", "none", "--out", tmp_path / "out").exit_code == 1
    assert json.loads((tmp_path / "out" / "fit.json").read_bytes())["converged"] is False


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("c.toml", "[fit]\nstart = 3", [], "c.toml: fit.start: there is no such key. Did you mean 'starts'?"),
        ("c.toml", 'region = "A"', [], "belongs under [data]"),
        ("c.toml", "model = 'hospitalisation'", [], "Did you mean 'hospitalization'?"),
        ("c.toml", "[data\n", [], "line 1"),
        ("c.toml", "format = 4", [], "newer denguefit"),
        ("c.toml", "[data]\nfile = 'gone.csv'", [], "gone.csv: there is no such file"),
        (
            "c.toml",
            "model = 'seir'\n[sensitivity.ranges]\nbta = [1, 2]",
            ["--stages", "sensitivity"],
            "Did you mean 'beta'?",
        ),
        ("fit.json", "[1, 2", [], "not valid JSON"),
        ("m.toml", SIR, ["--set", "beta"], "--set: 'beta' should be a name, '=' and a value"),
        ("m.toml", SIR, ["--seed", "x"], "seed: it should be a valid integer"),
        ("m.toml", SIR, ["--until", "1e9", "--stages", "simulate,control"], "limit of 1,200 months"),
        ("a.csv", tidy(WAVE), ["--from", "2020-13"], "YYYY-MM"),
    ],
)
def test_bad_input_exits_2_and_keeps_earlier_results(write, tmp_path, name, content, options, message):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "fitted.csv").write_text("earlier")
    result = command("run", write(name, content), *options, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert contents(tmp_path / "out") == {"fitted.csv": b"earlier"}


def test_stages_on_the_same_values_gather_and_others_replace_them(write, tmp_path):
    model, out = write("sir.toml", SIR), tmp_path / "out"
    command("analyze", model, "--out", out)
    (out / "notes.txt").write_text("mine")
    command("simulate", model, "--out", out)
    assert {"analysis.json", "trajectory.csv"} <= contents(out).keys()
    command("simulate", model, "--set", "beta=1", "--out", out)
    figures = {"figures/trajectory.pdf", "figures/trajectory.png"}
    assert contents(out).keys() == {".denguefit", "notes.txt", "report.html", "tables.xlsx", "trajectory.csv", *figures}


def test_a_stage_that_fails_leaves_the_others(write, tmp_path):
    model = write("sir.toml", SIR.replace('burden = "I"', 'burden = "sqrt(5 - t)"'))
    result = command("run", model, "--stages", "analyze,control", "--out", tmp_path / "out")
    assert result.exit_code == 1 and "'control' failed" in result.stderr
    assert (tmp_path / "out" / "analysis.json").exists()


def test_models_lists_the_built_in_ones():
    assert "provincial (the default)" in command("models").stdout


@pytest.mark.parametrize("name", [entry.name for entry in app.registered_commands])
def test_every_command_has_an_example(name):
    assert f"Example: denguefit {name}" in command(name, "--help").stdout


def test_help_imports_nothing_heavy():
    imported = process("run", "--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr.split()
    assert "typer" in imported and not {"numpy", "pandas", "sympy", "numba", "scipy"} & set(imported)


def test_results_show_in_a_notebook(western):
    assert "<table" in western._repr_html_() and western.figures()["fit"]._repr_png_().startswith(b"\x89PNG")
    assert all(hasattr(denguefit, name) for name in denguefit.__all__)
