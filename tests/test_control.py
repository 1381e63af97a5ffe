import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.control import pontryagin
from support import SIR, keys, model_of

TREATED = {
    "flows": [{"from": "I", "to": "R", "rate": "treatment * I"}],
    "controls": {"treatment": {"max": 0.1, "weight": 2e4, "cost": "1e4 * treatment^2 + 5 * treatment * I"}},
}


def with_ipopt(edges, weights=(1e6, 2e4), budget=None, inner=1):
    """The treated SIR, written by hand. The least J, or under a budget the fewest cases."""
    problem = casadi.Opti()
    path, shares = problem.variable(5, len(edges)), problem.variable(2, len(edges) - 1)
    state, share, step = casadi.SX.sym("x", 5), casadi.SX.sym("u", 2), casadi.SX.sym("h")
    vaccination, treatment = 0.01 * share[0], 0.1 * share[1]

    def rates(x):
        new, effort = 0.5 * x[0] * x[1], 0.5 * (weights[0] * vaccination**2 + weights[1] * treatment**2) / 1e5
        cost = vaccination * x[0] + 0.1 * treatment**2 + 5 * treatment * x[1]
        return casadi.vertcat(-new - vaccination * x[0], new - (0.25 + treatment) * x[1], x[1] + effort, new, cost)

    end = state
    for _ in range(inner):
        slopes = [rates(end)]
        for part in (0.5, 0.5, 1):
            slopes.append(rates(end + part * step * slopes[-1]))
        end = end + step / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
    advance, start = casadi.Function("advance", [state, share, step], [end]), [1 - 1e-4, 1e-4, 0, 0, 0]
    steps = np.diff(edges)[None] / inner
    problem.subject_to([path[:, 0] == start, path[:, 1:] == advance.map(steps.size)(path[:, :-1], shares, steps)])
    problem.subject_to(problem.bounded(0, shares, 1))
    problem.set_initial(shares, 0.3)
    problem.set_initial(path[:, 1:], advance.mapaccum(steps.size)(start, np.full(shares.shape, 0.3), steps))
    if budget:
        problem.subject_to(path[4, -1] <= budget / 1e5)
    problem.minimize(1e3 * path[3 if budget else 2, -1])
    problem.solver(
        "ipopt",
        {"print_time": False, "expand": True},
        {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0},
    )
    return 100 * problem.solve().value(problem.f)


@pytest.mark.parametrize("weights", [(1e6, 2e4), (1e8, 1e7), (0, 0)])
def test_a_model_that_is_not_built_in_agrees_with_ipopt(weights):
    controls = {
        "vaccination": {"weight": weights[0]},
        "treatment": {**TREATED["controls"]["treatment"], "weight": weights[1]},
    }
    table = denguefit.optimize_controls(model_of(SIR, flows=TREATED["flows"], controls=controls)).to_frame()
    assert table["strategy"].tolist() == ["none", "vaccination", "treatment", "vaccination+treatment"]
    assert table["converged"].all()
    assert table["objective"].iloc[-1] == approx(with_ipopt(np.linspace(0, 100, 401), weights), rel=1e-4)


def regulator(weight, burden="x^2"):
    text = 'reported = "x"\nflows = [{ from = "x", rate = "u" }]\nstates.x = 1\n'
    text += f"controls.u = {{ max = 1, weight = {weight} }}"
    return model_of(text, objective={"burden": burden, "horizon": 5})


@pytest.mark.parametrize("model", [(2, "x^2"), (0, "x^2 + u^2")])
def test_the_problem_on_which_a_sweep_oscillates(model):
    plan = denguefit.optimize_controls(regulator(*model))
    assert plan.converged and plan.to_frame()["objective"][1] == approx(np.tanh(5), rel=1e-5)
    schedule = plan.tables()["controls"].query("strategy == 'u'")
    assert schedule["u"].to_numpy() == approx(np.sinh(5 - schedule["time"].to_numpy()) / np.cosh(5), abs=0.01)


def test_a_bang_bang_problem():
    plan = denguefit.optimize_controls(regulator(0, "x + 2 * u"))
    assert plan.converged
    assert plan.to_frame().loc[1, ["objective", "full_effort_u"]].tolist() == approx([0.5, 3], abs=0.006)


def test_schedules_end_where_the_adjoints_vanish():
    schedule = denguefit.optimize_controls("hospitalization", use=["insecticide"]).tables()["controls"]
    tail = schedule.query("strategy == 'insecticide' and time > 80")["insecticide"]
    assert tail.is_monotonic_decreasing and tail.iloc[-1] < 0.01


def test_a_schedule_that_is_not_optimal_is_not_called_converged(monkeypatch):
    monkeypatch.setattr(pontryagin, "_RESTARTS", 0)
    plan = denguefit.optimize_controls(regulator(2))
    assert not plan.converged and "control.not_converged" in keys(plan)


def test_monthly_plans_agree_with_ipopt():
    plan = denguefit.optimize_controls(model_of(SIR, **TREATED), monthly=True)
    assert sorted(set(plan.tables()["controls"]["time"])) == [0, 31, 59, 90, 100]
    assert plan.to_frame()["objective"].iloc[-1] == approx(
        with_ipopt(np.array([0, 31, 59, 90, 100]), inner=80), rel=1e-4
    )


def test_a_budgeted_plan():
    plan = denguefit.optimize_controls(model_of(SIR, **TREATED), budget=20_000)
    table, curve = plan.to_frame(), plan.tables()["budget"]
    assert plan.converged and (table["cost"] <= 20_000).all() and (curve["cost"] <= curve["budget"]).all()
    without = denguefit.simulate(model_of(SIR)).to_frame()["reported"].iloc[-1]
    fewest = with_ipopt(np.array([0, 31, 59, 90, 100]), budget=20_000, inner=80)
    assert table["cases_averted"].iloc[-1] == approx(without - fewest, rel=1e-4)
    assert curve["cases_averted"].is_monotonic_increasing
    assert (curve["cases_averted"] >= curve["cases_averted_evenly"]).all()


def test_extended_dominance():
    table = denguefit.icer([0, 1, 2, 3], [0, 30, 70, 75])
    assert table["status"].tolist() == ["frontier", "extended-dominated", "extended-dominated", "frontier"]
    assert table["icer"].dropna().to_dict() == {3: 25}


def test_the_cheapest_strategy_has_no_icer():
    table = denguefit.icer([1, 2, 3], [10, 15, 5], names="abc")
    assert table["status"].tolist() == ["dominated", "dominated", "frontier"] and table["icer"].isna().all()


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)), min_size=1, max_size=8), st.floats(0.01, 50))
def test_the_best_strategy_at_any_price_is_on_the_frontier(strategies, price):
    table = denguefit.icer(*zip(*strategies, strict=True))
    benefits = price * table["effect"] - table["cost"]
    assert benefits[table["status"] == "frontier"].max() == approx(benefits.max())
    assert (np.diff(table.sort_values("cost")["icer"].dropna()) > -1e-9).all()


def test_draws_give_intervals_and_probabilities(western):
    plan = denguefit.optimize_controls(western, willingness_to_pay=1e9)
    table, chances = plan.to_frame()[1:], plan.tables()["acceptability"]
    assert (
        (table["cases_averted_lower"] < table["cases_averted"])
        & (table["cases_averted"] < table["cases_averted_upper"])
    ).all()
    assert (table["icer_lower"].notna() == (table["status"] == "frontier")).all()
    assert chances.groupby("willingness_to_pay")["probability"].sum().to_numpy() == approx(1)
    assert chances["probability"].iloc[0] > 0.9 and chances["probability"].iloc[-1] == 1
    assert "control.placeholders" in keys(plan)
