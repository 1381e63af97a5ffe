import math

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

import denguefit
from denguefit.analysis.r0.next_generation import r0
from support import SIR, keys, model_of, monthly_means

ROSS_MACDONALD = """
population = 1000
infected = ["I", "Z"]
reported = "force * S"
flows = [
  { from = "S", to = "I", rate = "force * S", infection = true },
  { from = "I", to = "S", rate = "0.2 * I" },
  { to = "M", rate = "0.1 * 2 * population" },
  { from = "M", to = "Z", rate = "bites * 0.4 * M * I / population", infection = true },
  { from = "M", rate = "0.1 * M" },
  { from = "Z", rate = "0.1 * Z" },
]
states = { S = 990, I = 10, M = 50, Z = 0 }
definitions = { force = "bites * 0.4 * Z / population" }
parameters = { bites = 0.5 }
"""
BIRTHS = [{"to": "S", "rate": "0.01 * population"}, *({"from": state, "rate": f"0.01 * {state}"} for state in "SIR")]


@settings(max_examples=20)
@given(st.floats(0.05, 3), st.floats(0.05, 1), st.floats(1e2, 1e10))
def test_r0_of_a_closed_population(beta, gamma, population):
    assert r0(model_of(SIR, population, parameters={"beta": beta, "gamma": gamma})) == approx(beta / gamma)


def test_r0_with_a_named_force_of_infection():
    analysis = denguefit.analyze(model_of(ROSS_MACDONALD))
    assert (analysis.r0, analysis.person_to_person) == approx((2, 4))
    assert [(one.kind, one.stable) for one in analysis.equilibria] == [("disease-free", False), ("endemic", True)]
    assert analysis.equilibria[1].state["I"] == approx(1000 * 3 / (4 + 2))


def test_r0_with_density_dependence_and_a_partly_infectious_recovered_class():
    changes = {"definitions": {"new_cases": "beta * S * (I + 0.02 * R) / 1e5"}, "flows": BIRTHS}
    analysis = denguefit.analyze(model_of(SIR, 2e5, **changes))
    assert analysis.r0 == approx(2 * 0.5 / 0.26 * (1 + 0.02 * 0.25 / 0.01))
    assert analysis.equilibria[1].state["S"] == approx(2e5 / analysis.r0)


def test_r0_without_a_short_formula():
    mixing = np.random.default_rng(0).uniform(0.02, 0.2, (5, 5)).round(3)
    lines = [f"infected = {[f'I{row}' for row in range(5)]}", 'reported = "I0"', "flows = ["]
    for row in range(5):
        force = " + ".join(f"c{row}{column} * I{column}" for column in range(5))
        lines += [f'{{ from = "S{row}", to = "I{row}", rate = "S{row} * ({force})", infection = true }},']
        lines += [f'{{ from = "I{row}", to = "S{row}", rate = "0.25 * I{row}" }},']
    lines += ["]", "[states]", *(f"S{row} = 0.99\nI{row} = 0.01" for row in range(5)), "[parameters]"]
    lines += [f"c{row}{column} = {value}" for (row, column), value in np.ndenumerate(mixing)]
    analysis = denguefit.analyze(model_of("\n".join(lines)))
    assert (analysis.r0, analysis.r0_formula) == (approx(np.abs(np.linalg.eigvals(mixing)).max() / 0.25), None)
    assert [one.stable for one in analysis.equilibria] == [False, True]


def test_without_a_disease_free_state_the_other_stages_still_run():
    flows = [{"to": "X", "rate": 1}]
    model = model_of(SIR, flows=flows, states={"X": 0}, definitions={"new_cases": "beta * S * I / (population + X)"})
    analysis, ranking = denguefit.analyze(model), denguefit.rank_parameters(model, samples=200, sobol_samples=0)
    assert math.isnan(analysis.r0) and "dynamics.no_disease_free" in keys(analysis)
    assert ranking.tables()["sensitivity-outputs"]["prcc"][0] > 0.5
    assert denguefit.optimize_controls(model).converged


def test_a_negative_rate_leaves_r0_undefined():
    assert math.isnan(r0(model_of(SIR, parameters={"beta": -1})))


def test_a_state_that_becomes_negative_is_named():
    (notice,) = denguefit.simulate(model_of(SIR, flows=[{"from": "R", "rate": 5000}]), until=10).notices
    assert (notice.key, notice.values) == ("dynamics.negative", {"names": "R"})


def test_the_result_does_not_depend_on_scale():
    small, large = (monthly_means(model_of(SIR, population), 6) / population for population in (1e3, 1e9))
    assert small == approx(large, rel=1e-7)


def test_the_seasonal_r0_of_one_infected_state_is_that_of_the_mean():
    model = model_of(
        SIR, definitions={"new_cases": "beta * (1 + 0.6 * cos(2 * pi * t / 365.25)) * S * I / (S + I + R)"}
    )
    analysis = denguefit.analyze(model)
    assert (analysis.r0, analysis.seasonal_r0) == approx((3.2, 2), rel=1e-7)


def test_the_seasonal_r0_agrees_with_a_floquet_multiplier_from_scipy():
    def multiplier(divisor):
        def rates(time, flat):
            to_people = 0.2 * (1 + 0.8 * np.sin(2 * np.pi * time / 365.25)) / divisor
            return (np.array([[-0.2, to_people], [0.4 / divisor, -0.1]]) @ flat.reshape(2, 2)).ravel()

        year = solve_ivp(rates, (0, 365.25), np.eye(2).ravel(), "DOP853", rtol=1e-10, atol=1e-30).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(year.reshape(2, 2))).max())

    model = model_of(
        ROSS_MACDONALD, definitions={"force": "bites * 0.4 * Z / population * (1 + 0.8 * sin(2 * pi * t / 365.25))"}
    )
    assert denguefit.analyze(model).seasonal_r0 == approx(scipy.optimize.brentq(multiplier, 1.5, 2.5), rel=1e-6)


def test_seasonal_births_that_start_at_zero_are_no_extinction():
    def seasonal_r0(phase):
        births = '"200 * (1 - cos(2 * pi * t / 365.25 + phase))"'
        text = ROSS_MACDONALD.replace('"0.1 * 2 * population"', births)
        return denguefit.analyze(model_of(text, parameters={"phase": phase}, states={"M": 900})).seasonal_r0

    assert seasonal_r0(0) == approx(seasonal_r0(2), rel=1e-6)


def test_the_bifurcation_diagram_follows_the_closed_form():
    table = denguefit.analyze(model_of(SIR, flows=BIRTHS)).tables()["bifurcation"]
    endemic, free = (table[table["kind"] == kind] for kind in ("endemic", "disease-free"))
    assert len(endemic) > 5 and endemic["S"].to_numpy() == approx(1e5 * 0.26 / endemic["beta"].to_numpy())
    free = free[(free["beta"] - 0.26).abs() > 1e-6]
    assert (free["stable"] == (free["beta"] < 0.26)).all()


def test_a_sweep_ends_at_the_final_size():
    table = denguefit.simulate(model_of(SIR), until=2000, sweeps={"beta": [0.4, 0.75]}).tables()["sweeps"]
    for beta, last in table.groupby("value").last().iterrows():
        assert np.log(last["S"] / 99_990) == approx(-beta / 0.25 * (1 - last["S"] / 1e5), rel=1e-6)


@pytest.mark.parametrize("population", [1e2, 1e12])
def test_the_controllability_rank_ignores_scaling(population):
    # The total is conserved, so vaccination can steer only two of the three states.
    assert denguefit.analyze(model_of(SIR, population)).controllability_rank == 2
