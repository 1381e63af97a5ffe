"""Plans from stated effects, in money, and with the years after."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import denguefit
from denguefit import InputError
from denguefit.control.optimize.programmes import drawn_shares, reductions
from denguefit.control.plan import sections
from denguefit.core.distributions import Distribution
from denguefit.core.sampling import interval
from denguefit.model import build_model, read_description
from denguefit.model.controls import Reduction
from support import SIR, keys, model_of

FORTY = {"value": 0.4, "between": [0.3, 0.5]}
SHARES = ["share_averted", "share_averted_lower", "share_averted_upper"]
# 1,000 cases a year, of which a campaign prevents the share that it is stated to.
STEADY = """
time_unit = "year"
population = 50_000
reported = "cases"
flows = [{ to = "X", rate = "cases" }]
states.X = 0
definitions.cases = "1000 * (1 - reach * campaign)"
parameters.reach = 1
controls.campaign = { max = 0.5, weight = 1e-9, reduces_cases = 0.25, cost_per_person = 2 }
"""


def planned(text, options=None, **changes):
    return denguefit.optimize_controls(model_of(text, **changes), monthly=True, **(options or {}))


def provincial(**changes):
    return build_model(read_description("provincial").changed(changes, "the test"))


def text_of(plan, language="en"):
    parts = sections(plan, language)
    grids = [[grid.caption, *grid.headings, *map(" ".join, grid.rows)] for part in parts for grid in part.grids]
    return "\n".join([*(line for part in parts for line in part.paragraphs), *map("\n".join, grids)])


def test_a_stated_effect_holds_in_a_users_model_and_leaves_the_cost_its_meaning():
    plan = planned(SIR, controls={"vaccination": {"weight": 1e-9, "reduces_cases": FORTY}})
    row = plan.to_frame().iloc[1]
    assert row[SHARES].tolist() == approx([0.4, 0.3, 0.5], abs=1e-3)
    assert np.isnan(row["cases_lower"])

    def run(strength):
        def rates(_, x):
            new = 0.5 * x[0] * x[1] / 1e5
            return [-new - strength * 0.01 * x[0], new - 0.25 * x[1], new, 0.01 * x[0]]

        return solve_ivp(rates, (0, 100), [99_990, 10, 0, 0], rtol=1e-10, atol=1e-10).y[2:, -1]

    strength = brentq(lambda strength: run(strength)[0] - 0.6 * run(0)[0], 0, 5)
    assert row[["cases", "cost"]].tolist() == approx(run(strength), rel=2e-3)


def test_a_stated_effect_holds_in_every_draw_of_a_fit(western, write, tmp_path):
    denguefit.save_fit(western, tmp_path / "fit.json")
    stored = json.loads((tmp_path / "fit.json").read_text("utf-8"))
    for control in stored["model"]["controls"].values():
        control |= {"weight": 1e-9, "reduces_cases": FORTY}
    table = denguefit.optimize_controls(write("own.json", json.dumps(stored)), monthly=True, follow_up=0).to_frame()
    assert table.loc[1:2, SHARES].to_numpy() == approx(np.tile([0.4, 0.3, 0.5], (2, 1)), abs=2e-3)
    assert (table["cases_lower"] < table["cases"]).all() and (table["cases"] < table["cases_upper"]).all()


@given(st.integers(2, 400), st.integers(0, 9))
def test_any_number_of_draws_has_the_stated_interval(count, seed):
    reduction = Reduction(Distribution(value=0.039, between=[-0.281, 0.267], distribution="normal"))
    shares = drawn_shares("u", reduction, count, seed)
    assert interval(shares) == approx([-0.281, 0.267], abs=0.007) and np.median(shares) == approx(0.039, abs=0.05)


def test_shares_below_zero_and_out_of_reach():
    stated = {"campaign": {"reduces_cases": {"value": 0.3, "between": [-0.2, 0.9]}}}
    capped = {"flows": [{"to": "X", "rate": "1 - campaign"}], "definitions": {"cases": "1000 - 600 * campaign"}}
    plan = planned(STEADY, controls=stated, **capped)
    assert plan.to_frame().loc[1, SHARES].tolist() == approx([0.3, 0, 0.6], abs=1e-5)
    assert "control.draws_out_of_reach" in keys(plan)
    levelling = {"cases": "400 + 600 / (1 + campaign)"}
    with pytest.raises(InputError, match=r"controls.campaign.reduces_cases.* at most 60.0%"):
        planned(STEADY, controls={"campaign": {"reduces_cases": 0.7}}, definitions=levelling)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"reduces_cases": 25}, "such as 0.25"),
        ({"reduces_cases": {"value": 0.2, "between": [0.3, 0.5]}}, "not between"),
        ({"reduces_cases": {"value": 0.2, "betwen": [0.1, 0.5]}}, "Did you mean 'between'"),
        ({"cost": {"value": "2 * campaign", "between": ["3 * campaign", "campaign"]}}, "not between"),
        ({"cost": 1, "cost_per_person": 1}, "both"),
        ({"cost_per_person": -1}, "from 0 up"),
        ({"min": 0.6}, "min is 0.6"),
    ],
)
def test_bad_controls_are_refused(entry, words):
    with pytest.raises(InputError, match=words):
        model_of(STEADY, controls={"campaign": entry})


@pytest.mark.parametrize(
    "cost",
    [
        {"cost_per_person": {"value": 2, "between": [1, 5]}},
        {"cost": {"value": "2e5 * campaign", "between": ["1e5 * campaign", "5e5 * campaign"]}},
    ],
)
def test_a_cost_has_its_stated_interval(cost):
    row = planned(STEADY, controls={"campaign": cost}).to_frame().iloc[1]
    assert row[["cost", "cost_lower", "cost_upper"]].tolist() == approx([1e5, 5e4, 2.5e5], rel=2e-3)


def test_whoever_states_an_effect_turns_the_default_off():
    both = {"prevention", "insecticide"}
    assert reductions(provincial(controls={"prevention": {"weight": 1, "cost": "prevention"}})).keys() == both
    assert reductions(provincial(controls={"prevention": {"max": 0.1}})).keys() == {"insecticide"}
    assert reductions(provincial(controls={"insecticide": {"max": 1}})).keys() == {"prevention"}
    assert reductions(provincial(controls={"insecticide": {"reduces_cases": False}})).keys() == {"prevention"}
    assert reductions(denguefit.load_model(values={"b": 0.02})).keys() == {"prevention"}
    assert reductions(denguefit.load_model().with_values({"b": 0.1})).keys() == {"prevention"}
    own = provincial(controls={"insecticide": {"max": 0.5, "reduces_cases": 0.1}})
    assert reductions(build_model(own.description.with_settings({"b": 1})))["insecticide"].value == 0.1


def test_dollars_never_appear_under_another_currency():
    with pytest.raises(InputError, match=r"in USD, but the plan is in IDR.*: prevention, insecticide"):
        denguefit.optimize_controls("provincial", currency="IDR")
    half = provincial(controls={"prevention": {"cost_per_person": 150_000}})
    mixed = denguefit.optimize_controls(half, monthly=True, follow_up=0)
    assert "control.mixed_currency" in keys(mixed) and "USD" not in " ".join(mixed.summary())
    plan = denguefit.optimize_controls(half, use=["prevention"], currency="IDR", budget=1.2e12, follow_up=0)
    assert "IDR 1,200,000,000,000" in plan.summary()[0] and "IDR 120.000 per penduduk" in plan.summary("id")[1]
    assert "USD" not in text_of(plan) and "IAR" not in text_of(plan)


def test_net_costs_agree_with_a_case_worked_out_by_hand():
    """Two years at 100,000 a year avert 250 reported cases a year, which stand for 1,000.

    At 5% a year, two years are worth (1 - 1.05^-2) / ln 1.05 = 1.905520. So 1,905.52 cases are averted, which is
    57.1656 DALYs, and the net cost is 190,552 - 40 × 1,905.52 = 114,331. That is 2,000 a DALY.
    """
    options = {"cases_per_report": 4, "cost_per_case": 40, "dalys_per_case": 0.03, "discount": 0.05, "currency": "EUR"}
    plan = planned(STEADY, options, objective={"horizon": 2})
    columns = ["cost", "cases_averted_with_follow_up", "dalys_averted", "net_cost", "net_cost_per_daly"]
    assert plan.to_frame().loc[1, columns].tolist() == approx([200_000, 500, 57.1656, 114_331, 2000], rel=1e-5)
    assert plan.summary()[-1].endswith("EUR 2,000.") and "postponed" not in text_of(plan)
    assert "saves money" in planned(STEADY, {**options, "cost_per_case": 101}).summary()[-1]


def test_a_gain_that_is_only_postponed_is_called_so():
    """S' = -(1 - u)·S from 1,000. Halving the rate for a year leaves 1000·(exp(-½) - exp(-1))·exp(-t) after t more."""
    text = 'time_unit = "year"\nreported = "(1 - u) * S"\nflows = [{ from = "S", rate = "(1 - u) * S" }]\n'
    text += "states.S = 1000\ncontrols.u = { min = 0.5, max = 0.5 }"
    plan = planned(text, {"follow_up": 24, "dalys_per_case": 1, "discount": 0.1})
    row, gain = plan.to_frame().iloc[1], 1000 * (np.exp(-0.5) - np.exp(-1))
    assert row[["cases_averted", "cases_averted_with_follow_up"]].tolist() == approx([gain, gain * np.exp(-2)])

    def worth(rate, years):
        return rate * (1 - np.exp(-(rate + np.log(1.1)) * years)) / (rate + np.log(1.1))

    assert row["dalys_averted"] == approx(1000 * (worth(1, 1) - worth(0.5, 1)) - gain * worth(1, 2) / 1.1, rel=1e-3)
    assert "only postponed: 14% of it is left 24 months" in plan.summary()[1] and "immunity" in plan.summary()[1]


def test_the_default_plan_speaks_in_shares_and_months_and_gives_its_sources(western):
    plan = denguefit.optimize_controls(western)
    table, first = plan.to_frame().set_index("strategy"), plan.summary()[0]
    assert plan.converged and len(plan.summary()) <= 2
    assert all(words in first for words in ("2022", "% (95% interval", "next 12 months", "for USD", "a person"))
    assert 0.15 < table["share_averted"]["prevention"] <= 0.247 and table["share_averted_upper"]["prevention"] < 0.52
    assert table["share_averted_lower"]["insecticide"] == 0
    for language, words in (("en", "no randomized trial"), ("id", "uji acak"), ("en", "−12.8%"), ("id", "−12,8%")):
        assert all(part in text_of(plan, language) for part in ("bmj.h3267", "NEJMoa2501069", "Mérida", "Zika", words))
    counts, *years = plan.figures()["cases-by-strategy"].axes[0].lines
    assert counts.get_ydata() == approx(western.series.counts)
    assert [line.get_ydata().sum() for line in years] == approx(table["cases"].tolist(), rel=2e-3)


def test_a_stated_effect_of_ones_own_leaves_no_placeholder(western, write):
    own = write("own.toml", 'extends = "provincial"\ncontrols.insecticide.reduces_cases = 0.1')
    fit = denguefit.fit(western.series, own, method="none", starts=1)
    assert "control.placeholders" not in keys(denguefit.optimize_controls(fit, monthly=True))
    own = write("own.toml", 'extends = "provincial"\ncontrols.insecticide.max = 0.5')
    fit = denguefit.fit(western.series, own, method="none", starts=1)
    assert "control.placeholders" in keys(denguefit.optimize_controls(fit, monthly=True))


def test_the_year_without_intervention_is_the_forecast(western):
    none = denguefit.optimize_controls(western, monthly=True).to_frame().set_index("strategy").loc["none"]
    totals = denguefit.forecast(western, months=12).paths.sum(axis=1)
    assert none["cases"] == approx(np.median(totals), rel=0.05)
    assert none["cases_lower"] < np.quantile(totals, 0.05) < np.quantile(totals, 0.95) < none["cases_upper"]
