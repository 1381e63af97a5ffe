"""The public functions' signatures are written out, so they are checked against the stages' declarations."""

import doctest
import inspect
import re
import shutil
import typing

import pytest

import denguefit
from denguefit.interfaces.api.keywords import keys_of
from denguefit.workflow.stages import STAGES

OF_STAGE = {name: name for name in STAGES} | {"sensitivity": "rank_parameters", "control": "optimize_controls"}
FUNCTIONS = [name for name in denguefit.__all__ if inspect.isfunction(getattr(denguefit, name))]


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return set().union(*map(choices, typing.get_args(annotation)))


@pytest.mark.parametrize(
    ("stage", "name"), [*OF_STAGE.items(), ("fit", "run"), ("fit", "read_cases"), ("backtest", "compare_models")]
)
def test_a_signature_has_the_keys_that_its_stage_declares(stage, name):
    keys = {key: field for key, (table, field) in keys_of(stage).items() if name != "read_cases" or table == "data"}
    parameters = inspect.signature(getattr(denguefit, name)).parameters
    model = "models" if name == "compare_models" else "model"
    assert parameters.keys() - {"source", "cases", "out", "language"} == {*keys, model, "values", "seed", "jobs"}
    for key, field in keys.items():
        assert set(re.findall(r"'(.*?)'", parameters[key].annotation)) == set(
            filter(lambda choice: isinstance(choice, str), choices(field.annotation))
        ), key


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_explains_the_function(name):
    function = getattr(denguefit, name)
    text, parameters = inspect.getdoc(function), inspect.signature(function).parameters
    assert all(f"{heading}\n---" in text for heading in ("Parameters", "Returns", "Examples"))
    assert all(one.kind != one.VAR_KEYWORD and one.annotation != one.empty for one in parameters.values())
    shared = keys_of("fit").keys() if "those of `fit`" in text else set()
    assert parameters.keys() - shared <= set(re.findall(r"(?:^|, )(\w+)(?=,|$)", text, re.MULTILINE))


def test_the_docstrings_examples(western, tmp_path, root, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(root / "pipeline" / "denguefit" / "example" / "cases.csv", tmp_path)
    denguefit.save_fit(western, "fit.json")
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    for name in FUNCTIONS:
        runner.run(parser.get_doctest(inspect.getdoc(getattr(denguefit, name)), {"denguefit": denguefit}, name, "", 0))
    assert runner.failures == 0 and runner.tries >= len(FUNCTIONS)


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(denguefit.InputError, match="Did you mean 'until'"):
        denguefit.simulate("seir", untill=3)
