"""What a release has promised. The files in compatibility/ are only ever added to."""

import inspect
import json
from pathlib import Path

import pytest
import typer.main
from pytest import approx

import denguefit
from denguefit.cli.app import app
from denguefit.running.config import Config

FOLDER = Path(__file__).parent / "compatibility"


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


def test_nothing_public_has_gone(results):
    promised = set()
    for line in (FOLDER / "public.txt").read_text("utf-8").splitlines():
        head, _, members = line.partition(": ")
        promised |= {f"{head} {member}" for member in members.split(", ")}
    assert len(promised) > 500 and promised - surface(results.values()) == set()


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
