"""Rates that change in time: steep switches, pulses, steps, dates and series. All counts and weather are synthetic."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import denguefit
from denguefit import InputError
from denguefit.core.periods import Periods
from denguefit.model import build_model, evaluate, with_settings
from denguefit.solver import Draws, Scenario
from denguefit.solver.integrator import Integrator
from denguefit.workflow.report.sbml import to_sbml
from random_models import random_model
from references import TOLERANCE, errors
from support import SIR, STEADY, keys, model_of, monthly_means

FAULTS = Path(__file__).parent / "faults"
WEATHER = """
population = 1e6
infected = ["I"]
reported = "0.1 * infections"
flows = [
  { from = "S", to = "I", rate = "infections", infection = true },
  { from = "I", to = "S", rate = "0.2 * I" },
]
states = { S = "population - I", I = "first" }
definitions = { infections = "beta * exp(effect * rain) * (1 - cut * step(t - lockdown)) * S * I / population" }
series = { rain = { column = "rainfall", lag = 2 } }
[parameters]
first = 2000
beta = { value = 0.25, bounds = [0.1, 0.5], fit = true }
effect = { value = 0, bounds = [-0.3, 0.3], fit = true }
cut = { value = 0.2, bounds = [0, 0.5], fit = true }
lockdown = { value = 2020-03-01, bounds = [2020-01-01, 2020-06-30], fit = true }
"""
MONTHS = pd.period_range("2018-11", "2021-06", freq="M")
RAIN = np.random.default_rng(0).normal(size=len(MONTHS)).round(3)
LOCKDOWN = (datetime.date(2020, 3, 20) - datetime.date(2019, 1, 1)).days


def counts_from_scipy():
    """From January 2019, at beta = 0.215, effect = 0.05 and cut = 0.1."""
    state, counts, edges = [2000, 0], [], np.cumsum([0, *MONTHS[2:].days_in_month])
    for rain, start, end in zip(RAIN, edges, edges[1:], strict=False):
        state[1] = 0
        for early, late in [(start, LOCKDOWN), (LOCKDOWN, end)] if start < LOCKDOWN < end else [(start, end)]:
            rate = 0.215 * np.exp(0.05 * rain) * (0.9 if early >= LOCKDOWN else 1)

            def rates(_, y, rate=rate):
                return np.array([1, 0.1]) * rate * (1 - y[0] / 1e6) * y[0] - [0.2 * y[0], 0]

            state = solve_ivp(rates, (early, late), state, rtol=1e-10, atol=1e-8).y[:, -1]
        counts.append(round(state[1]))
    return counts


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    pd.DataFrame({"month": MONTHS, "cases": [0, 0, *counts_from_scipy()], "rainfall": RAIN}).to_csv(
        folder / "cases.csv", index=False
    )
    (folder / "weather.toml").write_text(WEATHER, encoding="utf-8")
    return folder


def options_for(folder):
    return {"model": folder / "weather.toml", "population": 1e6, "from_month": "2019-01", "draws": 30, "jobs": 1}


@pytest.fixture(scope="module")
def fitted(folder):
    return denguefit.fit(folder / "cases.csv", **options_for(folder))


def test_counts_from_scipy_give_back_a_lagged_series_and_a_dated_step(fitted):
    assert fitted.converged
    assert fitted.values == approx(
        {"first": 2000, "beta": 0.215, "effect": 0.05, "cut": 0.1, "lockdown": LOCKDOWN}, rel=1e-3
    )
    assert [one.values["date"] for one in fitted.notices if one.key == "model.date"] == ["2020-03-20"]
    assert fitted.r0 == approx(0.215 * np.exp(0.05 * RAIN[:-2].mean()) / 0.2, rel=1e-4)
    table = fitted.tables()["fitted"]
    assert np.corrcoef(table["effective_r"][:12], RAIN[:12])[0, 1] > 0.7
    assert fitted.documents()["fit"]["peak_month"] is None


def with_first(fitted, first, times):
    """Return the number infected at these times, when the fitted model starts from another `first`."""
    model = with_settings(fitted.model, {"first": first})
    return Integrator(Scenario(model), times).solve().states[:, model.states.index("I")]


def test_a_fit_file_holds_its_series(fitted, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(fitted.documents()["fit"]), encoding="utf-8")
    again, own = (denguefit.simulate(one, until=1200) for one in (tmp_path / "fit.json", fitted))
    assert again.to_frame().equals(own.to_frame()) and "model.series_ended" in keys(again)
    assert "model.series_ended" not in keys(denguefit.simulate(fitted))
    swept = denguefit.simulate(fitted, sweeps={"first": [500]}).tables()["sweeps"]
    assert swept["I"].to_numpy() == approx(with_first(fitted, 500, swept["time"]))


def test_a_backtest_sees_no_later_weather(folder, tmp_path):
    table = pd.read_csv(folder / "cases.csv")
    table.loc[len(table) - 3 :, "rainfall"] += 5
    table.to_csv(tmp_path / "cases.csv", index=False)
    (tmp_path / "weather.toml").write_text(WEATHER.replace("lag = 2", "lag = 0"), encoding="utf-8")
    first, second = (
        denguefit.backtest(one / "cases.csv", **options_for(tmp_path), window=27, months=3).tables()["backtest"]
        for one in (folder, tmp_path)
    )
    earliest = first["origin"] == first["origin"].min()
    assert earliest.any() and first[earliest].equals(second[earliest])


def test_a_backtests_later_windows_keep_the_models_time():
    model = model_of(
        STEADY, reported="a * (1 + step(t - 7) + step(t - b))", parameters={"b": "2020-11-01"}, first_month="2020-01"
    )
    window = build_model(model.description.for_window(Periods.months("2020-01", 12), Periods.months("2020-05", 8)))
    assert monthly_means(window, 8) == approx(monthly_means(model, 12)[4:])


def test_roadrunner_follows_series_steps_and_initial_values(fitted):
    roadrunner = pytest.importorskip("roadrunner")
    runner = roadrunner.RoadRunner(to_sbml(Scenario(fitted.model)).decode())
    runner.integrator.relative_tolerance = 1e-10
    runner["init(first)"] = 500
    runner.reset()
    expected = with_first(fitted, 500, np.arange(3001))
    assert runner.simulate(0, 3000, 3001, ["I"]).ravel() == approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(("unit", "expected"), [("day", 79), ("week", 79 / 7), ("month", 2 + 19 / 31)])
def test_a_date_is_the_time_at_its_start(unit, expected):
    model = model_of(STEADY, time_unit=unit, first_month="2020-01", parameters={"b": datetime.date(2020, 3, 20)})
    assert model.values["b"] == approx(expected)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters": {"b": "2020-03-20"}}, "no calendar.*first_month"),
        ({"parameters": {"b": "2021-02-29"}, "first_month": "2020-01"}, "no such day"),
        ({"reported": "step(t - 2020-03-20)"}, "would be a subtraction"),
        ({"parameters": {"b": "2 * x"}, "series": {"x": {"start": "2020-01", "values": [1]}}}, "cannot depend on 'x'"),
    ],
)
def test_dates_and_series_in_the_wrong_place(changes, words):
    with pytest.raises(InputError, match=words):
        model_of(STEADY, **changes)


def test_the_new_words_can_still_be_a_models_own_names():
    own = {"step": 2, "abs": 3, "tanh": 5, "series": 7}
    model = model_of(STEADY, parameters=own, reported="step * abs * tanh * series + abs(-abs) * step(step)")
    assert evaluate(model.reported, model.values) == 213


@pytest.mark.parametrize("argument", ["I - 50", "beta - 0.3"])
def test_a_step_without_a_slope_is_refused_with_the_smooth_form(argument):
    scenario = Scenario(model_of(SIR, reported=f"step({argument})"))
    with pytest.raises(InputError, match=r"\(1 \+ tanh\(\(.*\) / width\)\) / 2"):
        Integrator(scenario, [0, 1], directions=["beta"])


# Each is 1 after t = b, and 0 before it, where its parts overflow.
SWITCHES = [
    "1 / (1 + exp(-a * (t - b)))",
    "exp(a * (t - b)) / (1 + exp(a * (t - b)))",
    "1 / (1 + 10^(a * (b - t)))",
    "(1 + (exp(a * (t - b)) - exp(a * (b - t))) / (exp(a * (t - b)) + exp(a * (b - t)))) / 2",
    "exp(-exp(-a * (t - b)))",
    "t^(50 * a) / (b^(50 * a) + t^(50 * a))",
    "1 / (1 + (b / t)^(50 * a))",
    "(log(1 + exp(a * (t - b + 1))) - log(1 + exp(a * (t - b - 1)))) / (2 * a)",
    "min(1, exp(a * (t - b)))",
    "(1 + tanh(a * (t - b))) / 2",
    "step(t - b)",
]
# Each has the area 1, and the width 1 / a.
PULSES = [
    "a * exp(-(a * (t - b))^2) / sqrt(pi)",
    "a * max(0, 1 - a * abs(t - b))",
    "a * (step(t - b) - step(t - b - 1 / a))",
    "a * exp(a * (t - b)) / (1 + exp(a * (t - b)))^2",
    "a * (tanh(9 * a * (t - b)) - tanh(9 * a * (t - b) - 9)) / 2",
    "a^2 * max(0, b - t) * exp(-a * abs(t - b))",
    "a * exp(-(a * 100 / pi * sin(pi * (t - b) / 100))^2) / sqrt(pi) / 3",
    "a * step(cos(2 * pi * (t - b)) - cos(pi / a)) / 300",
]


def side_by_side(rates, **values):
    """One state for each rate, so that they share one compilation."""
    flows = [{"to": f"X{place}", "rate": rate} for place, rate in enumerate(rates)]
    return model_of(STEADY, time_unit="day", flows=flows, states={flow["to"]: 1 for flow in flows}, parameters=values)


def test_steep_switches_keep_their_values_and_slopes():
    model = side_by_side(SWITCHES, a=200, b=100.3)
    solution, slopes = Integrator(Scenario(model), [0, 300], directions=["b", "a"]).sensitivities()
    assert solution.states[-1, 1:] == approx(1 + 199.7, abs=0.01)
    assert slopes.states[:, -1, 1:] == approx(np.outer([-1, 0], np.ones(len(SWITCHES))), abs=1e-4)
    values = {**model.values, "t": np.array([0.1, 50, 299])}
    assert np.array([evaluate(flow.rate, values) for flow in model.flows[1:]]) == approx(
        np.tile([0, 0, 1], (len(SWITCHES), 1))
    )


def test_no_pulse_is_stepped_over():
    integrator = Integrator(Scenario(side_by_side(PULSES, a=1e4, b=40.4)), [0, 300])
    assert integrator.solve().states[-1, 1:] == approx(2, abs=1e-5)
    members = integrator.solve_ensemble(Draws(3, {"b": np.array([17.77, 40.4, 91.03])}), jobs=1)
    assert members.states[:, -1, 1:] == approx(2, abs=1e-5)


def test_a_narrow_pulse_starts_its_outbreak():
    table = denguefit.simulate(FAULTS / "narrow-pulse.toml", until=365).to_frame()
    assert table["reported"].iloc[-1] == approx(79_688, abs=0.5)


def fit_of(name):
    return denguefit.fit(FAULTS / f"{name}.csv", model=FAULTS / f"{name}.toml", population=1e6, method="none", jobs=1)


def test_a_steep_switch_can_be_fitted():
    values = fit_of("steep-lockdown").values
    assert (values["beta"], values["cut"]) == (approx(0.25, abs=5e-4), approx(0.7, abs=5e-3))


def test_a_single_step_has_no_peak_month():
    fit = fit_of("one-step")
    assert fit.documents()["fit"]["peak_month"] is None and "dynamics.not_yearly_range" in keys(fit)


# In (28, 2) an infection that enters a rate as a root dies out. In (36, 0) a pulse begins at a kink whose time is a
# parameter, and in (36, 3) a release of mosquitoes falls just short of its threshold.
@pytest.mark.parametrize("seeds", [(4, 0), (7, 0), (11, 0), (13, 0), (28, 2), (36, 0), (36, 3)])
def test_random_models_agree_with_casadi_and_scipy(seeds):
    found = errors(random_model(*seeds))
    assert len(found) == 7 and {kind: error for kind, error in found.items() if error > TOLERANCE} == {}
