"""What a release has promised. The files in compatibility/ are only ever added to."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer.main
from pytest import approx

import denguefit
from denguefit.interfaces.cli.app import app
from denguefit.workflow.config import Config

FOLDER = Path(__file__).parents[1] / "compatibility"


def surface(results):
    lines = set()
    for name in denguefit.__all__:
        thing = getattr(denguefit, name)
        lines.add(f"api {name}")
        if inspect.isfunction(thing):
            for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
                if parameter.kind != parameter.VAR_KEYWORD:
                    position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
                    lines.add(f"argument {name} {parameter.name}{position}")
        else:
            members = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
            lines |= {f"member {name} {member}" for member in members if not member.startswith("_")}
    for name, command in typer.main.get_command(app).commands.items():
        lines |= {
            f"command {name}",
            *(f"option {name} {flag}" for one in command.params for flag in one.opts if flag[0] == "-"),
        }
    for name, field in Config.model_fields.items():
        inner = getattr(field.annotation, "model_fields", {})
        lines |= {f"key {name}", *(f"key {name}.{entry.alias or key}" for key, entry in inner.items())}
    for result in results:
        lines |= {f"column {name} {column}" for name, table in result.tables().items() for column in table}
        lines |= {f"column {name}.json {key}" for name, document in result.documents().items() for key in document}
    return lines


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return denguefit.run(FOLDER / "format-1" / "config.toml", tmp_path_factory.mktemp("out"))


@pytest.fixture(scope="module")
def results_of_format_2(tmp_path_factory):
    return denguefit.run(FOLDER / "format-2" / "config.toml", tmp_path_factory.mktemp("out"))


def promises(name):
    lines = [line.partition(": ") for line in (FOLDER / name).read_text("utf-8").splitlines()]
    return {f"{head} {member}" for head, _, members in lines for member in members.split(", ")}


def test_nothing_public_has_gone(results):
    promised = promises("public.txt")
    assert len(promised) > 500 and promised - surface(results.values()) == set()


def test_nothing_that_release_1_1_added_has_gone(results, results_of_format_2):
    models = {name: FOLDER / "format-1" / name for name in ("model.toml", "fit.json")}
    comparison = denguefit.compare_models(FOLDER / "format-1" / "fit.json", models, starts=1)
    promised = promises("public-1.1.txt")
    assert len(promised) > 500
    assert promised - surface([*results.values(), *results_of_format_2.values(), comparison]) == set()


def test_a_config_and_model_of_format_1_give_the_same_fit(results):
    stored = json.loads((FOLDER / "format-1" / "fit.json").read_bytes())
    assert results["fit"].converged and results["fit"].values == approx(stored["values"], rel=1e-2)


def test_a_fit_of_format_1_opens_whole_and_goes_on():
    path = FOLDER / "format-1" / "fit.json"
    stored, fit = json.loads(path.read_bytes()), denguefit.load_fit(path)
    assert stored.items() <= fit.documents()["fit"].items()
    assert denguefit.analyze(path).r0 == approx(stored["r0"])
    assert denguefit.simulate(path, sweeps={}).to_frame()["reported"].iloc[-1] == approx(
        sum(stored["monthly"]["fitted"])
    )
    assert denguefit.optimize_controls(path, compare={}).converged


def test_a_config_and_model_of_format_2_give_the_same_fit(results_of_format_2):
    stored, fit = json.loads((FOLDER / "format-2" / "fit.json").read_bytes()), results_of_format_2["fit"]
    assert fit.converged and fit.values == approx(stored["values"], rel=1e-2)


def test_a_fit_of_format_2_opens_whole_and_goes_on_without_its_other_files(tmp_path):
    path = shutil.copy(FOLDER / "format-2" / "fit.json", tmp_path)
    stored, fit = json.loads(Path(path).read_bytes()), denguefit.load_fit(path)
    assert stored["format"] == 2 and stored.items() <= fit.documents()["fit"].items()
    assert denguefit.analyze(path).r0 == approx(stored["r0"])
    assert denguefit.simulate(path).to_frame()["reported"].iloc[-1] == approx(sum(stored["monthly"]["fitted"]))
    assert denguefit.fit(path, method="none").values == approx(stored["values"], rel=1e-2)
    assert denguefit.optimize_controls(path, monthly=True).converged
