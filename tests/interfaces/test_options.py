"""An option is declared once. Its flag, config key, keyword and row in the manual follow from that."""

import os
import runpy
import shutil
import subprocess
import sys
from typing import Literal

import pytest
from pydantic import Field
from typer.testing import CliRunner

import denguefit
from denguefit.core.documents import Table, checked
from denguefit.core.options import options_of
from denguefit.inference.likelihood.noise import NOISES
from denguefit.inference.options import BUILT_IN_NOISES, FitOptions
from denguefit.interfaces.api.keywords import keyword_type
from denguefit.interfaces.cli import commands
from denguefit.interfaces.cli.app import build_app
from denguefit.interfaces.cli.flags import flags_for
from denguefit.workflow.config import Config
from denguefit.workflow.options import all_options
from support import WAVE, tidy

NEW_FIELD = '    lucky_number: int = Field(default=7, le=99, description="A number that brings luck.")\n'
# Each way in must refuse 100, which shows that the value reached the field.
USES_OF_THE_NEW_FIELD = """
import inspect, pydoc, runpy
from typer.testing import CliRunner
import denguefit
from denguefit.interfaces.cli.app import app

runpy.run_path("tools/write_options.py", run_name="__main__")
print("help:", *CliRunner().invoke(app, "read --help").stdout.split())
print("flag:", CliRunner().invoke(app, "read cases.csv --lucky-number 100").stderr)
print("key:", CliRunner().invoke(app, "run config.toml").stderr)
print("signature:", inspect.signature(denguefit.forecast).parameters["lucky_number"])
print("docstring:", *pydoc.render_doc(denguefit.fit).split())
try:
    denguefit.read_cases("cases.csv", lucky_number=100)
except denguefit.InputError as error:
    print("keyword:", error)
"""


def test_one_new_field_gives_a_flag_a_key_a_keyword_and_a_row(root, tmp_path, write):
    for folder in ("pipeline/denguefit", "tools", "docs"):
        shutil.copytree(root / folder, tmp_path / folder)
    declaration = tmp_path / "pipeline/denguefit/data/cases/options.py"
    source = declaration.read_text("utf-8")
    declaration.write_text(source.replace("    region: ", NEW_FIELD + "    region: ", 1), "utf-8")
    write("cases.csv", tidy(WAVE))
    write("config.toml", "[data]\nlucky_number = 100")

    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "pipeline"), "PYTHONUTF8": "1"}
    line = [sys.executable, "-c", USES_OF_THE_NEW_FIELD]
    printed = subprocess.check_output(line, cwd=tmp_path, env=environment, encoding="utf-8")
    seen = dict(line.split(": ", 1) for line in printed.splitlines() if line)

    assert "--lucky-number N A number that brings luck. By default 7." in seen["help"]
    for way in ("flag", "key", "keyword"):
        assert "lucky_number: it should be less than or equal to 99" in seen[way]
    assert seen["signature"] == "lucky_number: 'int | None' = None"
    assert "lucky_number A number that brings luck. By default 7." in seen["docstring"]
    row = "| `lucky_number` | `--lucky-number` | 7 | A number that brings luck. |"
    assert row in (tmp_path / "docs/configs.md").read_text("utf-8")
    assert "lucky_number: int | None" in (tmp_path / "pipeline/denguefit/interfaces/api/typed.py").read_text("utf-8")


def test_the_written_files_are_current(root):
    for path, text in runpy.run_path(str(root / "tools" / "write_options.py"))["current_texts"]().items():
        assert path.read_text("utf-8") == text, "Run: python tools/write_options.py"


def test_every_option_is_described():
    assert [option.path for option in all_options() if not (option.field.description or "").endswith(".")] == []


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        # Several tables have these keys. A released flag must go on setting the same one.
        ("run x --over a --until 9", {"analyze": {"over": "a"}, "simulate": {"until": "9"}}),
        ("run x --months 2 --starts 3", {"forecast": {"months": "2"}, "fit": {"starts": "3"}}),
        ("sensitivity x --over fit", {"sensitivity": {"over": "fit"}}),
        ("simulate x --starts 3", {"fit": {"starts": "3"}}),
        ("backtest x --months 2", {"backtest": {"months": "2"}}),
        ("run x --backtest-months 2", {"backtest": {"months": "2"}}),
        # The field's type decides how the text is split.
        ("run x --stages fit,control --monthly", {"stages": ["fit", "control"], "control": {"monthly": True}}),
        ("run x --contour a,b --contour c,d", {"analyze": {"contours": [["a", "b"], ["c", "d"]]}}),
        ("run x --set a=min(1,2) --sweep b=1,2", {"set": {"a": "min(1,2)"}, "simulate": {"sweeps": {"b": ["1", "2"]}}}),
        (
            "run x --range a=1,2 --between 0,3",
            {"sensitivity": {"ranges": {"a": ["1", "2"]}}, "analyze": {"between": ["0", "3"]}},
        ),
    ],
)
def test_flags_set_their_keys(monkeypatch, line, expected):
    given = []
    monkeypatch.setattr(commands, "run", lambda source, options, stage=None: given.append(options) or 0)
    assert CliRunner().invoke(build_app(), line).exit_code == 0
    assert given == [expected]
    checked(Config, expected, "the flags")


def test_choices_defaults_and_switches_are_read_from_the_field():
    class Toy(Table):
        colour: Literal["red", "blue"] = Field(default="red", description="The paint.")
        shiny: bool = Field(default=True, description="Polish it.")

    colour, shiny = options_of(Toy, "toy")
    assert colour.help == "The paint. Choose from: red, blue. By default red."
    assert keyword_type(colour) == "Literal['red', 'blue'] | None"
    assert [flag.name for flag in flags_for([colour, shiny])] == ["--colour", "--shiny/--no-shiny"]


def test_a_noise_model_can_be_chosen_once_it_is_registered(monkeypatch):
    assert set(BUILT_IN_NOISES) == set(NOISES) - {"binomial"}  # That one is for surveys, and not for cases.
    with pytest.raises(denguefit.InputError, match="noise: it should be 'negative-binomial', 'poisson', 'normal'"):
        checked(FitOptions, {"noise": "new"}, "the test")
    monkeypatch.setitem(NOISES, "new", NOISES["poisson"])
    assert FitOptions(noise="new").noise == "new"
