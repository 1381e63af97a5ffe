"""The public functions explain themselves, and their examples run."""

import doctest
import inspect
import re
import shutil

import pytest

import denguefit

FUNCTIONS = [name for name in denguefit.__all__ if inspect.isfunction(getattr(denguefit, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_explains_the_function(name):
    function = getattr(denguefit, name)
    text, parameters = inspect.getdoc(function), inspect.signature(function).parameters
    assert all(f"{heading}\n---" in text for heading in ("Parameters", "Returns", "Examples"))
    assert all(one.kind != one.VAR_KEYWORD and one.annotation != one.empty for one in parameters.values())
    assert parameters.keys() <= set(re.findall(r"(?:^|, )(\w+)(?=,|$)", text, re.MULTILINE))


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
