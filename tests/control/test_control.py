from pathlib import Path

import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

import denguefit
from denguefit.control.optimize import pontryagin
from denguefit.control.optimize.problem import ControlProblem
from denguefit.solver import Scenario
from support import SIR, keys, model_of

FAULTS = Path(__file__).parent / "faults"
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


@pytest.mark.parametrize(("name", "feasible"), [("sqrt", 90_195), ("hill", 31_335)])
def test_a_curved_control_does_not_stick_at_zero(name, feasible):
    """Each bound is the J of a schedule of 40 steps, from SciPy."""
    plan = denguefit.optimize_controls(FAULTS / f"{name}-control.toml")
    assert plan.converged and 0.999 * feasible < plan.to_frame()["objective"][1] <= feasible


CURVES = {
    "1 - 0.8 * nets^0.3": lambda u: 1 - 0.8 * u**0.3,
    "1 - 0.9 * nets^4 / (0.4^4 + nets^4)": lambda u: 1 - 0.9 * u**4 / (0.4**4 + u**4),
    "1 - 1.2 * max(0, nets - 0.3)": lambda u: 1 - 1.2 * np.maximum(0, u - 0.3),
    "sqrt(1 - nets)": lambda u: np.sqrt(1 - u),
}


@pytest.mark.parametrize("curve", CURVES)
def test_no_schedule_on_a_lattice_beats_that_of_a_curved_control(curve):
    """Every schedule of 11 levels in each of the four months, by SciPy, with and without a budget."""
    efforts = np.array(np.meshgrid(*[np.linspace(0, 1, 11)] * 4)).reshape(4, -1)
    days, state = [31, 28, 31, 30], np.repeat([0.999, 0.001], efforts.shape[1])
    for span, contact in zip(days, 0.3 * CURVES[curve](efforts), strict=True):

        def rates(_, state, contact=contact):
            susceptible, infected = state.reshape(2, -1)
            return np.concatenate([-contact * susceptible * infected, (contact * susceptible - 0.1) * infected])

        state = solve_ivp(rates, (0, span), state, rtol=1e-8, atol=1e-12, t_eval=[span]).y[:, 0]
    cases, costs = 1e5 * (0.999 - state[: efforts.shape[1]]), 0.5 * 2000 * (days @ efforts**2)

    changes = {"definitions": {"infections": f"beta * ({curve}) * S * I / (S + I + R)"}}
    model = model_of((FAULTS / "sqrt-control.toml").read_text(), controls={"nets": {"weight": 2000}}, **changes)
    free, capped = (denguefit.optimize_controls(model, monthly=True, budget=budget) for budget in (None, 20_000))
    assert free.converged and free.to_frame()["objective"][1] <= (cases + costs).min()
    assert capped.converged and capped.to_frame()["cases"][1] <= cases[costs <= 20_000].min()


def test_a_control_without_a_cost_is_named():
    plan = denguefit.optimize_controls(FAULTS / "free-control.toml", monthly=True)
    assert [notice.values for notice in plan.notices if notice.key == "control.free"] == [{"names": "cleanup"}]
    assert "value for money" not in " ".join(plan.summary())


def test_a_least_effort_and_a_final_cost_agree_with_their_closed_form():
    """x' = -u·x from 1, and J = ∫½·w·u² + c·x(T). H is constant, so u is too: w·u = c·exp(-u·T), or else its min."""
    text = 'reported = "x"\nflows = [{ from = "x", rate = "u * x" }]\nstates.x = 1\nparameters.c = 1\n'
    objective = {"burden": 0, "horizon": 2, "final": "c * x"}
    weight = np.exp(-0.6) / 0.3
    for least, effort in ((0.1, 0.3), (0.5, 0.5)):
        model = model_of(text, controls={"u": {"min": least, "weight": weight}}, objective=objective)
        plan = denguefit.optimize_controls(model)
        assert plan.converged
        assert plan.to_frame()["objective"].tolist() == approx([1, weight * effort**2 + np.exp(-2 * effort)], rel=1e-6)
        efforts = plan.tables()["controls"].groupby("strategy")["u"]
        assert efforts.get_group("u").to_numpy() == approx(effort, rel=1e-2) and not efforts.get_group("none").any()


def test_a_least_effort_that_holds_for_part_of_the_time():
    """x' = -u, and J = ∫(x + ½·u²) + x(T)/4, so the adjoint is T - t + 1/4, and u is that, within its bounds."""
    text = 'reported = "x"\nflows = [{ from = "x", rate = "u" }]\nstates.x = 5\ncontrols.u = { min = 0.5, max = 2 }'
    plan = denguefit.optimize_controls(model_of(text, objective={"horizon": 1, "final": "x / 4"}))
    schedule = plan.tables()["controls"].query("strategy == 'u'")
    assert schedule["u"].to_numpy() == approx(np.maximum(1.25 - schedule["time"].to_numpy(), 0.5), abs=2e-3)
    assert schedule["u"].min() == 0.5
    gain = (1.25**3 - 0.5**3) / 6 + 0.25 * (0.5 * 0.375 - 0.5**2 / 2)
    assert plan.to_frame()["objective"][1] == approx(6.25 - gain, rel=1e-6)


def test_the_gradient_through_a_final_cost_agrees_with_finite_differences():
    model = model_of(SIR, **TREATED, objective={"final": "30 * I + gamma * t * S^2 / population"})
    problem = ControlProblem(Scenario(model), np.linspace(0, 100, 5), tolerance=1e-12)
    efforts = np.random.default_rng(1).uniform(0.2, 0.8, (4, 2)) * problem.maxima
    steps = 1e-5 * np.eye(8).reshape(8, 4, 2) * problem.maxima
    differences = [
        (problem.objective_of(efforts + h) - problem.objective_of(efforts - h)) / (2 * h.sum()) for h in steps
    ]
    assert (problem.burden_gradient(efforts)[1] + problem.weights * efforts).ravel() == approx(differences, rel=1e-5)


def test_a_budget_leaves_out_what_it_cannot_keep_at_its_least_effort():
    controls = {"vaccination": {"min": 0.005}, "treatment": {**TREATED["controls"]["treatment"], "min": 0.01}}
    model = model_of(SIR, flows=TREATED["flows"], controls=controls)
    plan = denguefit.optimize_controls(model, budget=20_000)
    assert plan.converged and plan.to_frame()["strategy"].tolist() == ["none", "treatment"]
    assert "control.unaffordable" in keys(plan) and plan.to_frame()["cost"][1] <= 20_000
    assert plan.tables()["controls"].query("strategy == 'treatment'")["treatment"].min() >= 0.01
    with pytest.raises(denguefit.InputError, match="least effort"):
        denguefit.optimize_controls(model, budget=1)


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
    assert chances["probability"].iloc[0] > 0.9 and chances.query("strategy == 'none'")["probability"].iloc[-1] < 0.1
    assert "control.borrowed" in keys(plan) and "control.placeholders" not in keys(plan)
