"""The manual's examples are run as they are printed, and its lists are checked against the product."""

import json
import re
import shlex
from pathlib import Path

import pytest

import denguefit
from denguefit.core import limits
from denguefit.model.schema import ControlEntry, ModelFile, ObjectiveEntry, ParameterEntry
from denguefit.workflow.config import Config
from support import command

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path.read_text("utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if re.search("```(console|python)", text)])
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, title, body in BLOCK.findall(PAGES[page]):
        if title:
            Path(title).write_text(body, "utf-8")
        elif kind == "python":
            exec(body, {})
        elif kind == "console":
            line, *shown = body.splitlines()
            result = command(*shlex.split(line.removeprefix("$ denguefit ")))
            assert result.exit_code == 0, result.stderr
            assert [text for text in shown if text not in result.stdout.replace("\\", "/")] == []


def test_the_notebook_goes_from_a_dataframe_to_a_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, names, shown = json.loads((ROOT / "docs" / "notebook.ipynb").read_bytes())["cells"], {}, []
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"][:-1]), names)
        value = eval(cell["source"][-1], names)
        shown.append(value._repr_html_() or value._repr_png_())
    assert all(shown) and sum(isinstance(one, bytes) for one in shown) == 3
    assert names["fit"].converged and names["plan"].converged and "evidence on immunity" in shown[1]
    assert value["cost"].max() == pytest.approx(8e6, rel=1e-3) and (value["share_averted"][1:] > 0).all()


def _keys(*kinds):
    return {field.alias or name for kind in kinds for name, field in kind.model_fields.items()}


def _named(page):
    return set(re.findall(r"`\[?(\w+)", PAGES[page]))


def test_every_key_and_public_name_is_in_the_manual():
    tables = [field.annotation for field in Config.model_fields.values() if field.default_factory]
    assert _keys(Config, *tables) - _named("configs.md") == set()
    assert _keys(ModelFile, ParameterEntry, ControlEntry, ObjectiveEntry) - _named("models.md") == set()
    assert set(denguefit.__all__) - _named("api.md") == set()


def test_every_limit_is_in_the_manual():
    stated = set(re.findall(r"\d[\d,]*", PAGES["troubleshooting.md"].partition("past the limit")[2]))
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= stated


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("reports/*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text("utf-8")):
            assert (path.parent / target).exists(), (path.name, target)
