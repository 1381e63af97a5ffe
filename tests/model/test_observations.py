"""The observations and the priors of a model file."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import denguefit
from denguefit import InputError
from denguefit.analysis.analyze.typeset import typeset_equations
from denguefit.analysis.sensitivity.options import SensitivityOptions
from denguefit.analysis.sensitivity.ranges import ranges_of
from denguefit.model import build_model, read_description
from denguefit.solver.codegen.system import system_of
from support import keys, model_of

DECAY = """
flows = [{ from = "X", rate = "k * X" }]
states = { X = 1000 }
"""
LEVEL = 'observations = { X = { level = "k * X", noise = "normal", dispersion = 2 } }\n'
K = "parameters = { k = 0.1 }\n"


def provincial(**changes):
    return read_description("provincial").changed(changes, "own.toml")


def with_k(entry):
    return model_of(f"{DECAY}{LEVEL}parameters = {{ k = {{ {entry} }} }}")


def test_unused_deaths_change_nothing():
    whole, without = (build_model(one) for one in (provincial(), provincial().observing(["cases"])))
    assert list(whole.observables) == ["cases", "deaths"] and list(without.observables) == ["cases"]
    assert whole.fingerprint == without.fingerprint and whole.parameters == without.parameters
    assert whole.parameters["fatality"].bounds is None
    assert list(system_of(whole, (), False).integrands) == ["cases"]


def test_deaths_with_data_free_the_fatality_unless_it_is_held():
    def fatality(**entry):
        model = build_model(provincial(parameters={"fatality": entry}).observing(["cases", "deaths"]))
        assert list(model.active_observables) == ["cases", "deaths"]
        return model.parameters["fatality"]

    assert fatality().fit and fatality().bounds == (1e-6, 1)
    assert fatality(bounds=[0.001, 0.01]).bounds == (0.001, 0.01)
    assert not fatality(fit=False).fit and fatality(fit=False).assumption is None


def test_an_older_model_may_use_the_new_words_as_its_own_names():
    description = provincial(
        states={"deaths": 0},
        definitions={"fatality": "level * prior", "cases": "eta * I_h"},
        parameters={"level": 0.1, "prior": 0.2, "observations": 0.5},
        reported="observations * cases",
    )
    model = build_model(description.observing(["cases"]))
    assert "observations" in map(str, model.reported.free_symbols)
    assert "fatality" not in build_model(description.observing(["deaths"])).parameters


def test_a_later_file_restates_or_adjusts_an_observation():
    adjusted = build_model(provincial(observations={"deaths": {"noise": "poisson"}, "cases": {"noise": "normal"}}))
    assert adjusted.observables["deaths"].fits == ("fatality",) and adjusted.observables["cases"].noise == "normal"
    restated = provincial(observations={"deaths": {"level": "P_h"}, "cases": {"rate": "E_h"}})
    deaths = build_model(restated).observables["deaths"]
    assert deaths.is_level and not deaths.is_optional and not deaths.fits
    assert str(build_model(restated).reported) == "E_h"
    assert str(build_model(restated.changed({"reported": "I_h"}, "later.toml")).reported) == "I_h"


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "reported: this key is missing"),
        ('observations = { a = { noise = "poisson" } }', "observations.a: it needs either a 'rate'"),
        ('observations = { a = { rate = "X", level = "X" } }', "Give one of the two"),
        ('observations = { a = { level = "Z" } }', "observations.a.level.*'Z'"),
        ('observations = { a = { levle = "X" } }', "level"),
        ('observations = { cases = { level = "X" } }', "counted in each period"),
        ('observations = { a = { level = "X", fits = ["q"] } }', "fits.*'q'"),
        ('observations = { a = { level = "X", fits = "k" } }', "fits: it should be like"),
        ('reported = "X"\nobservations = { cases = { rate = "X" } }', "Keep one of the two"),
    ],
)
def test_a_faulty_observation_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        model_of(DECAY + K + text)


def test_a_model_without_cases_says_what_it_counts():
    model = model_of(DECAY + K + 'observations = { left = { level = "X" }, lost = { rate = "k * X" } }')
    assert model.reported == model.observables["lost"].expression and "it counts lost" in model.notices[0].text()
    assert model_of(DECAY + K + LEVEL).reported == 0


def test_simulate_and_the_equations_show_the_observables(write):
    text = DECAY + K + 'observations = { X = { level = "k * X" }, lost = { rate = "k * X" } }'
    result = denguefit.simulate(write("decay.toml", text), until=10, sweeps={"k": [0.2]})
    for table, k in ((result.tables()["trajectory"], 0.1), (result.tables()["sweeps"], 0.2)):
        assert list(table)[-4:] == ["time", "X", "observed_X", "lost"]
        assert table["observed_X"].to_numpy() == approx(k * 1000 * np.exp(-k * table["time"].to_numpy()))
        assert table["lost"].to_numpy() == approx(1000 - table["X"].to_numpy())
    assert result.summary() == ["After 10 days, X stands at 36.8.", "In 10 days, lost adds up to 632."]
    assert "lost" in typeset_equations(model_of(text))["model"][-1][0]


def test_a_prior_replaces_the_uniform_draw_of_an_assumed_value():
    shares = np.array([0.05, 0.5, 0.9])
    prior = "value = 0.1, prior = { mean = 0.1, sd = 0.02 }"
    assert with_k(prior).parameters["k"].assumption.quantiles(shares) == approx(stats.norm(0.1, 0.02).ppf(shares))
    model = with_k(prior + ", bounds = [0.08, 0.2]")
    expected = stats.truncnorm(-1, 5, 0.1, 0.02).ppf(shares)
    assert model.parameters["k"].assumption.quantiles(shares) == approx(expected)
    assert ranges_of(model, ["k"], SensitivityOptions(over="bounds"))["k"].quantiles(shares) == approx(expected)
    assert keys(with_k("value = 1, prior = { mean = 0.1, sd = 0.02 }")) == {
        "model.outside_prior",
        "model.counts_nothing",
    }


@pytest.mark.parametrize(
    "entry, bounds",
    [
        ("prior = { mean = 0.1, sd = 1 }", None),
        ('prior = { distribution = "gamma", mean = 0.1, sd = 1 }', (0, np.inf)),
        ('prior = { distribution = "beta", mean = 0.1, sd = 0.1 }, bounds = [0.01, 5]', (0.01, 1)),
        ("prior = [0.05, 0.3]", (0.05, 0.3)),
    ],
)
def test_the_bounds_of_a_fitted_parameter_are_cut_to_its_prior(entry, bounds):
    assert with_k(f"value = 0.1, fit = true, {entry}").parameters["k"].bounds == bounds


@pytest.mark.parametrize(
    "prior, cause",
    [("[2, 3]", "no mass within the bounds"), ("{ mean = 50, sd = 1 }", "no mass"), ("[0.1, 0.1]", "no width")],
)
def test_a_prior_that_leaves_no_room_is_refused(prior, cause):
    with pytest.raises(InputError, match=f"parameters.k.prior: .*{cause}"):
        with_k(f"value = 0.1, bounds = [0, 1], prior = {prior}")


def test_a_value_outside_a_fitted_prior_is_kept_and_the_warning_names_the_prior():
    model = with_k("value = 0.1, bounds = [0.01, 1], fit = true, prior = [0.2, 0.3]")
    assert model.parameters["k"].value == 0.1
    assert "its prior and any bounds allow, 0.2 to 0.3" in model.notices[0].text()


@pytest.mark.parametrize("key", ["burden", "effect"])
def test_in_a_model_of_levels_the_burden_and_the_effect_stand_for_one_another(key):
    objective = model_of(f'objective.{key} = "X"\n' + DECAY + K + LEVEL).objective
    assert str(objective.burden) == str(objective.effect) == "X"
