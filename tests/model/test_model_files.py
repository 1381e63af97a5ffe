import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import denguefit
from denguefit import InputError
from denguefit.core import limits
from denguefit.model import built_in_names, evaluate
from denguefit.model.parsing import parse
from support import SIR, model_of, monthly_means


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("min(3, 1, 2)", 1),
        ("1_000e-3", 1),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert float(parse(text, {}, "here").expression) == value


def _joined(parts):
    return st.tuples(parts, st.sampled_from("+-*/"), parts).map(lambda three: f"({' '.join(three)})") | parts.map(
        "sin({})".format
    )


@given(st.recursive(st.sampled_from(["x", "2", "0.3", "7.5"]), _joined, max_leaves=12))
def test_expressions_agree_with_python(text):
    try:
        expected = eval(text, {"x": 1.7, "sin": math.sin})
    except ZeroDivisionError:
        return
    model = model_of(SIR, parameters={"x": 1.7}, definitions={"y": text})
    assert evaluate(model.definitions["y"], model.values) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [*"()+-*/^,.0 9_", "**", "beta", "exp(", "log(", "sqrt(", "min(", "1e308", "99", "t", "pi", "β", "'"]
        ),
        max_size=14,
    )
)
def test_any_text_is_an_expression_or_is_refused(pieces):
    try:
        model = model_of(SIR, parameters={"x": "".join(pieces)})
    except InputError as error:
        assert "parameters.x" in str(error)
    else:
        assert math.isfinite(model.values["x"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reported": "__import__('os').getcwd()"}, "reported.*not a function"),
        ({"reported": "beta.real"}, "reported.*expected an operator"),
        ({"reported": "gama * I"}, "reported.*Did you mean 'gamma'"),
        ({"parameters": {"beta": {"bound": [0, 1]}}}, "parameters.beta.bound.*Did you mean 'bounds'"),
        ({"parameters": {"beta": {"bounds": [3, 1]}}}, "parameters.beta.bounds.*reversed"),
        ({"definitions": {"a": "b", "b": "a"}}, "cycle: . needs . needs"),
        ({"flows": [{"from": "S", "to": "Q", "rate": 1}]}, r"flows\[1\].to: 'Q' is not a state"),
        ({"parameters": {"x": "9^9^9^9"}}, "limit of 1e308"),
        ({"reported": "I^1000"}, "limit of 100"),
        ({"reported": "(" * 500 + "I" + ")" * 500}, "levels of nesting"),
        ({"definitions": {"d0": "I", **{f"d{n + 1}": f"d{n} * (d{n} + 1)" for n in range(30)}}}, "terms"),
        ({"states": {f"X{n}": 0 for n in range(limits.STATES)}}, "limit of 200 states"),
        ({"controls": {f"u{n}": {} for n in range(limits.CONTROLS)}}, "limit of 6 controls"),
        ({"states": {"R": -5}}, "states.R.*negative"),
    ],
)
def test_a_bad_model_is_refused_by_key(changes, message):
    with pytest.raises(InputError, match=message):
        model_of(SIR, **changes)


def test_extends_merges_tables_and_adds_flows(write):
    write("base.toml", SIR)
    text = 'extends = "base.toml"\nflows = [{ from = "R", to = "S", rate = "R / 99" }]\n'
    model = denguefit.load_model(
        write("own.toml", text + '[parameters]\nbeta = 0.7\ndays = 5\n[definitions]\ngamma = "1 / days"')
    )
    assert (len(model.flows), model.parameters["beta"].bounds, "gamma" in model.parameters) == (4, (0.05, 3), False)
    assert denguefit.analyze(model).r0 == pytest.approx(3.5)


def test_a_cycle_of_extends_is_refused(write):
    write("a.toml", 'extends = "b.toml"')
    with pytest.raises(InputError, match="cycle"):
        denguefit.load_model(write("b.toml", 'extends = "a.toml"'))


def test_settings_come_before_expressions_and_may_leave_the_bounds():
    model = denguefit.load_model("hospitalization", population=1e6, values={"mu_h": 1e-4, "beta": 9})
    assert model.values["Lambda_h"] == pytest.approx(100)
    assert "beta = 9 lies outside" in str(model.notices[0])


@pytest.mark.parametrize("names", [("E", "N", "lambda", "β"), ("Q", "O", "pi", "exp")])
def test_names_that_sympy_or_python_have_taken(names):
    renamed = dict(zip(("S", "R", "beta", "gamma"), names, strict=True))
    model = model_of(re.sub(r"\b(S|R|beta|gamma)\b", lambda match: renamed[match[0]], SIR).replace("\nβ =", '\n"β" ='))
    assert monthly_means(model, 4) == pytest.approx(monthly_means(model_of(SIR), 4), rel=1e-9)
    assert denguefit.analyze(model).r0 == pytest.approx(2)


def test_the_built_in_models():
    assert built_in_names() == ["direct-contact", "hospitalization", "logistic", "provincial", "seir", "vaccination"]
