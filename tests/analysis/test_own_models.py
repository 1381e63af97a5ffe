"""R0, equilibria and sensitivity on models unlike the built-in ones. The files in faults/ are synthetic."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import denguefit
from denguefit.analysis.periodicity import repeats_yearly
from denguefit.analysis.r0.next_generation import r0, r0_samples
from support import SIR, keys, model_of

FAULTS = Path(__file__).parent / "faults"
FORCE = "S * I / (S + I + R)"
DEATHS = [{"from": state, "rate": f"0.01 * {state}"} for state in "SIR"]
QUICK = {"samples": 200, "sobol_samples": 0}


def fault(name):
    """Return the path of a model in faults/, or of one that the solver's tests share with these."""
    own = FAULTS / f"{name}.toml"
    return own if own.exists() else FAULTS.parents[1] / "solver" / "faults" / own.name


def with_incidence(rate, **changes):
    return model_of(SIR, definitions={"new_cases": rate}, **changes)


def column(ranking, name):
    return ranking.to_frame().set_index("parameter")[name].drop("dummy").to_dict()


@pytest.mark.parametrize(
    ("name", "expected", "key"),
    [
        ("power-incidence", 3, None),
        ("imported-cases", 0.6 / 0.20004, "dynamics.unmarked_imports"),
        ("growing-population", 0.6 / 0.20002, "dynamics.size_held"),
        ("narrow-pulse", 2, "dynamics.unmarked_imports"),
    ],
)
def test_r0_that_was_hidden(name, expected, key):
    analysis = denguefit.analyze(fault(name))
    assert analysis.r0 == approx(expected, rel=1e-10) and keys(analysis) == {key} - {None}


@pytest.mark.parametrize(
    ("rate", "p", "expected"),
    [
        ("beta * S * (I / (S + I + R))^p", 1, 2),
        ("beta * S^p * I / population", 0.9, 2 * 1e5**-0.1),
        (f"beta * {FORCE} / (1 + I^p)", 0.3, 2),
        (f"beta * {FORCE} * exp(-(R / 100)^p)", 0.5, 2),
        ("beta * S * I^p / population", 1.01, 0),
        ("beta * S * I^p / population", 0.99, math.nan),
        ("beta * S * sqrt(I) / population", 1, math.nan),
    ],
)
def test_powers_of_a_state(rate, p, expected):
    assert r0(with_incidence(rate, parameters={"p": p})) == approx(expected, nan_ok=True)


def test_an_exponent_at_which_alone_r0_exists_is_held():
    ranking = denguefit.rank_parameters(FAULTS / "power-incidence.toml", **QUICK)
    assert column(ranking, "index") == approx({"beta": 1, "gamma": -1, "p": math.nan}, nan_ok=True)
    assert column(ranking, "prcc")["beta"] > 0.9 and "sensitivity.jump" in keys(ranking)


@pytest.mark.parametrize(
    "changes",
    [
        {"flows": [{"to": "I", "rate": 1}]},
        {"flows": [{"to": "I", "rate": "3 + 0.1 * I", "imported": True}]},
        {"flows": [{"from": "S", "to": "I", "rate": "50 * S / (S + I + R)", "infection": True}]},
        {"definitions": {"new_cases": "(beta * I / (S + I + R) + 1e-3) * S"}},
        {"definitions": {"new_cases": "beta * S * (I + 30) / (S + I + R)"}},
        {"definitions": {"new_cases": "beta * S * (I + 30)^p / (S + I + R)"}, "parameters": {"p": 1}},
    ],
)
def test_imports_are_left_out_of_r0(changes):
    model = model_of(SIR, **changes)
    assert r0_samples(model, {"beta": np.array([0.5, 1])}) == approx([2, 4], rel=1e-12)
    assert [one.kind for one in denguefit.analyze(model).equilibria if one.kind == "disease-free"] == []


def test_the_endemic_equilibrium_keeps_its_imports():
    (only,) = denguefit.analyze(FAULTS / "imported-cases.toml").equilibria
    assert sum(only.state.values()) == approx(4.01 / 0.00004)


def test_a_reservoir_is_not_taken_for_imports():
    flows = [{"to": "W", "rate": "I"}, {"from": "W", "rate": "W / 2"}]
    model = with_incidence("beta * S * (W + 7) / population", flows=flows, states={"W": 40})
    assert r0(model) == approx(4)


@pytest.mark.parametrize("births", ["0.02 * (S + I + R)", "0.005 * (S + I + R)", "0"])
def test_a_population_without_a_size_of_its_own_is_held_at_its_first(births):
    model = with_incidence("beta * S * I / 5e4", flows=[*DEATHS, {"to": "S", "rate": births}])
    assert r0(model) == approx(2 * 0.5 / 0.26)


def test_a_growing_population_settles_its_make_up():
    flows = [*DEATHS, {"to": "S", "rate": "b * (S + I + R)"}, {"from": "S", "to": "R", "rate": "0.03 * S"}]
    births = np.array([0.005, 0.01, 0.02])
    expected = 0.5 / 0.26 * births / (births + 0.03)
    assert r0_samples(model_of(SIR, flows=flows, parameters={"b": 0.01}), {"b": births}) == approx(expected)


def test_steady_growth_is_not_lost_among_faster_flows():
    flows = [{"to": "S", "rate": 4}, {"from": "S", "to": "R", "rate": "S"}, {"from": "R", "to": "S", "rate": "R"}]
    assert r0(with_incidence("beta * S * I / 1e5", flows=flows)) == approx(1, rel=1e-4)


def test_every_disease_free_state_is_found():
    analysis = denguefit.analyze(FAULTS / "wolbachia.toml")
    found = sorted((one.state["W"], one.r0, one.attracts) for one in analysis.equilibria)
    assert found == [(0, approx(3), True), (approx(0.3), approx(2.28), False), (approx(1), approx(0.6), True)]
    assert analysis.r0 == approx(0.6) == analysis.tables()["equilibria"]["r0"][0]
    assert "dynamics.several_attract" in keys(analysis)


@pytest.mark.parametrize("own", [0, 0.1, 0.32, 1])
def test_the_start_picks_the_disease_free_state(own):
    model = denguefit.load_model(FAULTS / "wolbachia.toml", values={"w0": own})
    assert r0_samples(model, {"w0": np.array([0, 0.2, 0.2999, 0.3001, 0.9, 1])}) == approx([3, 3, 3, 0.6, 0.6, 0.6])
    assert len(denguefit.analyze(model).equilibria) == 3


def test_a_parameter_that_picks_the_disease_free_state_is_ranked():
    ranking = denguefit.rank_parameters(FAULTS / "wolbachia-ranking.toml", samples=2000, sobol_samples=512)
    assert column(ranking, "prcc")["w0"] == approx(-0.81, abs=0.02)
    assert (column(ranking, "sobol_total")["w0"], column(ranking, "index")["w0"]) == (approx(0.96, abs=0.03), 0)


@pytest.mark.parametrize("rate", ["vaccination * S", "0.001 * S"])
@pytest.mark.parametrize("people", ["(S + I + R + V)", "population"])
def test_those_who_were_vaccinated_for_good_stay_so(rate, people):
    model = with_incidence(
        f"beta * S * I / {people}",
        flows=[{"from": "S", "to": "V", "rate": rate}],
        states={"V": "cover * population", "S": "population - I - V"},
        parameters={"cover": 0.25},
    )
    ranking = denguefit.rank_parameters(model, **QUICK)
    assert r0(model) == approx(1.5) and column(ranking, "index")["cover"] == approx(-1 / 3)
    assert bool({"dynamics.one_way", "dynamics.size_held"} & keys(ranking)) == (rate == "0.001 * S")


def test_waning_does_not_put_the_vaccinated_back_among_the_susceptible():
    flows = [{"from": "S", "to": "V", "rate": "vaccination * S"}, {"from": "R", "to": "S", "rate": "R / 99"}]
    states = {"V": "0.25 * population", "S": "population - I - V"}
    assert r0(with_incidence("beta * S * I / population", flows=flows, states=states)) == approx(1.5)


def test_a_leaky_vaccine_that_everybody_gets_in_the_end():
    flows = [{"from": "S", "to": "V", "rate": "S / 900"}, {"from": "V", "to": "I", "rate": "leak", "infection": True}]
    definitions = {"new_cases": "beta * S * I / population", "leak": "0.3 * beta * V * I / population"}
    analysis = denguefit.analyze(model_of(SIR, flows=flows, definitions=definitions, states={"V": 0}))
    assert (analysis.r0, analysis.notices[0].values["r0"]) == approx((0.6, 2))


def test_a_route_that_is_shut_at_the_baseline_counts_where_it_is_open():
    model = with_incidence(f"max(0, heat - 20) * beta * {FORCE}", parameters={"heat": 18})
    assert r0_samples(model, {"heat": np.array([18, 23])}) == approx([0, 6])


@pytest.mark.parametrize(("name", "lowest", "highest"), [("one-step", 0.96, 1.2), ("four-year-cycle", 0.09, 1.71)])
def test_what_does_not_repeat_yearly_is_no_season(name, lowest, highest):
    analysis = denguefit.analyze(fault(name))
    (notice,) = analysis.notices
    assert math.isnan(analysis.seasonal_r0) and notice.warning
    assert (notice.values["lowest"], notice.values["highest"]) == approx((lowest, highest), abs=1e-4)


@pytest.mark.parametrize(
    ("factor", "is_yearly"),
    [
        ("1 + 0.5 * sin(2 * pi * (t - 40) / 365) + 0.1 * cos(4 * pi * t / 365)", True),
        ("sin(pi * t / 365.25)^2", True),
        ("1 + off * t", True),
        ("1 + sin(pi * t / 365.25)", False),
        ("1 + sin(2 * pi * t / 300)", False),
        ("1 + sin(2 * pi * t / 365.25) * exp(-t / 1e5)", False),
        ("1 + step(t - 20000)", False),
        ("1 + sin(t^2 / 1e5)", False),
        ("1 + exp(1e7 * (cos(pi * (t - 9) / 365.25) - 1))", False),
    ],
)
def test_which_rates_repeat_yearly(factor, is_yearly):
    assert repeats_yearly(with_incidence(f"beta * ({factor}) * {FORCE}", parameters={"off": 0})) == is_yearly


def test_transmission_that_starts_at_zero():
    analysis = denguefit.analyze(FAULTS / "dry-start.toml")
    assert (analysis.r0, analysis.seasonal_r0) == approx((0, 0.3 / 0.14)) and "dynamics.zero" in keys(analysis)


@pytest.mark.parametrize(
    ("factor", "mean"),
    [
        ("step(sin(2 * pi * t / 365) - 0.5)", 1 / 3),
        ("abs(sin(pi * t / 365.25))", 2 / np.pi),
        ("1 + 1e3 * exp(-1e8 * sin(pi * (t - 9.3) / 365.25)^2)", 1 + 0.1 / np.sqrt(np.pi)),
    ],
)
def test_a_sharp_season_counts_in_full(factor, mean):
    assert denguefit.analyze(with_incidence(f"beta * ({factor}) * {FORCE}")).seasonal_r0 == approx(2 * mean, rel=1e-6)


def test_tied_serotypes_have_no_index():
    ranking = denguefit.rank_parameters(FAULTS / "tied-serotypes.toml", **QUICK)
    assert column(ranking, "index") == approx({"beta1": math.nan, "beta2": math.nan, "gamma": -1}, nan_ok=True)
    assert [(one.values["upward"], one.values["downward"]) for one in ranking.notices] == [(1, 0), (1, 0)]


def test_a_corner_in_a_rate_has_no_index():
    ranking = denguefit.rank_parameters(with_incidence(f"min(beta, 0.5) * {FORCE}"), **QUICK)
    assert math.isnan(column(ranking, "index")["beta"]) and "sensitivity.corner" in keys(ranking)


def test_a_steep_switch_keeps_its_indices():
    ranking = denguefit.rank_parameters(FAULTS.parents[1] / "solver" / "faults" / "steep-lockdown.toml", **QUICK)
    assert column(ranking, "index") == approx({"beta": 1, "gamma": -1, "cut": 0, "k": 0, "t0": 0})


def test_rounding_error_is_not_ranked():
    ranking = denguefit.rank_parameters(FAULTS / "constant-output.toml", samples=200, sobol_samples=64)
    assert ranking.to_frame()[["prcc", "sobol_first", "sobol_total"]].isna().all(axis=None)
    assert keys(ranking) == {"sensitivity.no_change"} and ranking.summary() == []


def test_the_solvers_error_is_not_ranked():
    # Everybody is infected in the end, however fast.
    model = model_of(SIR, parameters={"gamma": 0})
    ranking = denguefit.rank_parameters(model, parameters=["beta"], outputs=["total_cases"], until=400, **QUICK)
    assert "sensitivity.no_change" in keys(ranking) and ranking.tables()["sensitivity-outputs"]["prcc"].isna().all()


def test_too_few_sobol_samples_are_named():
    assert keys(denguefit.rank_parameters(FAULTS / "few-sobol-samples.toml", samples=200)) == {
        "sensitivity.sobol_uncertain"
    }
    enough = denguefit.rank_parameters(FAULTS / "few-sobol-samples.toml", samples=200, sobol_samples=2048)
    assert not enough.notices and column(enough, "sobol_total") == approx({"beta": 0.5, "gamma": 0.51}, abs=0.01)


def test_a_sweep_gives_what_set_gives():
    path = FAULTS / "derived-sweep.toml"
    assert denguefit.simulate(path, until=365, sweeps={"period": [10]}).tables()["sweeps"]["reported"].iloc[
        -1
    ] == approx(94_039, abs=0.5)
    model = model_of(SIR, parameters={"period": 4, "gamma": "1 / period", "first_share": "1e-3 * gamma"})
    swept = denguefit.simulate(model, sweeps={"period": [10]}).tables()["sweeps"]
    assert swept["I"][0] == approx(10)
    assert swept.iloc[:, 2:].equals(denguefit.simulate(model, values={"period": 10}).tables()["trajectory"])


def test_indices_contours_and_diagrams_follow_derived_values():
    path = FAULTS / "derived-sweep.toml"
    ranking = denguefit.rank_parameters(path, **QUICK)
    assert column(ranking, "index") == approx({"beta": 1, "period": 1, "gamma": -1})
    assert column(ranking, "prcc")["period"] > 0.9 and math.isnan(column(ranking, "prcc")["gamma"])
    assert "sensitivity.on_its_own" in keys(denguefit.rank_parameters(path, parameters=["period", "gamma"], **QUICK))
    diagram = denguefit.analyze(path, over="period").tables()["bifurcation"]
    assert diagram["r0"].to_numpy() == approx(0.3 * diagram["period"].to_numpy())


def test_a_derived_value_that_a_fit_leaves_behind_is_named():
    model = model_of(SIR, parameters={"gamma": "beta / 2"})
    assert [(one.key, one.values["name"]) for one in model.notices] == [("model.left_behind", "gamma")]
