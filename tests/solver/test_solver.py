import os
import signal
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import denguefit
from denguefit import SolverError
from denguefit.core import cache
from denguefit.core.parallel import reporting_to
from denguefit.core.periods import Periods
from denguefit.solver import Draws, Forcing, Scenario
from denguefit.solver.integrator import Integrator
from denguefit.solver.native import compiling
from support import SIR, STEADY, model_of, monthly_means

GROWTH = 'reported = "X"\nflows = [{ to = "X", rate = "X * (1 - X)" }]\n[states]\nX = 0.1'


def seasonal(seed=0):
    model = denguefit.load_model("provincial")
    forcing = Forcing.blank(model, Periods.months("2019-03", 12))
    coefficients = np.random.default_rng(seed).normal(0, 0.15, forcing.coefficients.shape)
    return Scenario(
        model, replace(forcing, coefficients=coefficients), start_date=Periods.months("2019-03", 1).start_date
    )


@pytest.mark.parametrize(("stiff", "order"), [(False, 5), (True, 4)])
def test_the_order_of_convergence(stiff, order):
    def error(step):
        integrator = Integrator(
            Scenario(model_of(GROWTH)), np.arange(0, 4.01, step), tolerance=0.1 if not stiff else 1e-4, stiff=stiff
        )
        solution = integrator.solve()
        assert integrator.workspace.step_count < len(solution.times) + 3
        return np.abs(solution.states[:, 0] - 1 / (1 + 9 * np.exp(-solution.times))).max()

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize("values", [{}, {"r": 46796.7428}])
def test_logistic_agrees_with_scipy_on_equations_written_by_hand(values):
    model = denguefit.load_model("logistic", values=values)
    p = model.values

    def rates(_, y):
        s, i, r, healthy, carriers = y
        n = s + i + r
        to_h, to_m = p["B"] * p["beta_mh"] * carriers * s / n, p["B"] * p["beta_hm"] * i * healthy / n
        people = [
            p["r"] * n * (1 - n / p["K"]) - to_h - p["mu_h"] * s,
            to_h - (p["eta_h"] + p["mu_h"]) * i,
            p["eta_h"] * i - p["mu_h"] * r,
        ]
        return [*people, p["mu_m"] * (p["N_m"] - healthy) - to_m, to_m - p["mu_m"] * carriers]

    expected = solve_ivp(rates, (0, 36), model.initial_state(), "Radau", rtol=1e-10, atol=1e-8).y[:, -1]
    integrator = Integrator(Scenario(model), np.arange(37.0))
    assert integrator.solve().states[-1] == pytest.approx(expected, rel=1e-7)
    assert integrator.workspace.is_stiff == bool(values)
    assert integrator.workspace.step_count < 3000


@pytest.mark.parametrize("stiff", [False, True])
def test_sensitivities_agree_with_finite_differences(stiff):
    scenario = seasonal()
    directions = ["beta", "initial_incidence", "susceptible_share", *((0, column) for column in range(11))]
    edges = scenario.model.times_of(scenario.months(12))
    solution, slopes = Integrator(scenario, edges, directions=directions, tolerance=1e-10, stiff=stiff).sensitivities()

    def counts(direction, change):
        if isinstance(direction, str):
            moved = replace(
                scenario, model=scenario.model.with_values({direction: scenario.model.values[direction] + change})
            )
        else:
            coefficients = scenario.forcing.coefficients.copy()
            coefficients[direction] += change
            moved = replace(scenario, forcing=replace(scenario.forcing, coefficients=coefficients))
        return Integrator(moved, edges, tolerance=1e-13).solve().cases

    for direction, slope in zip(directions, slopes.cases, strict=True):
        step = 1e-5 * scenario.model.values.get(direction, 1)
        expected = (counts(direction, step) - counts(direction, -step)) / (2 * step)
        assert slope == pytest.approx(expected, rel=1e-5, abs=1e-6 * np.abs(expected).max())


def test_the_adjoint_gradient_agrees_with_finite_differences():
    integrator = Integrator(seasonal(), np.linspace(0, 200, 6), controlled=True, tolerance=1e-11)
    efforts = np.random.default_rng(1).uniform(0.02, 0.2, (5, 2))
    gradient = integrator.gradient(efforts)[1]
    for place in np.ndindex(efforts.shape):
        nudge = np.zeros_like(efforts)
        nudge[place] = 1e-4
        higher, lower = (integrator.solve(efforts + by).integrals["burden"].sum() for by in (nudge, -nudge))
        assert gradient[place] == pytest.approx((higher - lower) / 2e-4, rel=1e-5)


def test_members_agree_with_single_solves_and_fail_alone():
    scenario, values = seasonal(), np.random.default_rng(2).uniform(0.2, 0.4, 300)
    values[5] = np.nan
    integrator = Integrator(scenario, scenario.model.times_of(scenario.months(12)))
    one, two = (integrator.solve_ensemble(Draws(300, {"beta": values}), jobs=jobs).states for jobs in (1, 2))
    assert np.array_equal(one, two, equal_nan=True)
    assert np.flatnonzero(np.isnan(one).any(axis=(1, 2))).tolist() == [5]
    for member in (4, 299):
        alone = replace(scenario, model=scenario.model.with_values({"beta": values[member]}))
        assert one[member] == pytest.approx(Integrator(alone, integrator.times).solve().states, rel=1e-6)


def test_months_have_their_true_lengths():
    assert monthly_means(model_of(STEADY, time_unit="day", parameters={"a": 10}), 4) == pytest.approx(
        [310, 290, 310, 300]
    )


def test_a_count_is_incidence_and_not_prevalence():
    flows = '[{ to = "I", rate = "100" }, { from = "I", rate = "I / 5" }]'
    assert monthly_means(model_of(f'reported = "100"\nflows = {flows}\n[states]\nI = 500'), 6)[-1] == pytest.approx(
        3000
    )


def test_a_control_that_is_on_for_one_day_has_its_whole_effect():
    efforts = np.zeros((365, 1))
    efforts[200] = 0.01
    scenario = Scenario(model_of(SIR, parameters={"first_share": 0}))
    assert Integrator(scenario, np.arange(366.0), controlled=True).solve(efforts).states[-1, 0] == pytest.approx(
        1e5 * np.exp(-0.01)
    )


def test_a_pulse_written_with_t_is_not_stepped_over():
    model = model_of(STEADY, time_unit="day", reported="exp(-(t - 200)^2)")
    assert monthly_means(model, 12).sum() == pytest.approx(np.sqrt(np.pi), rel=1e-6)


def test_a_rate_of_zero_over_zero_is_named():
    with pytest.raises(SolverError, match=r"flows\[1\] \(from S to I.*not a number"):
        denguefit.simulate(model_of(SIR, states={"S": 0, "I": 0}))


def test_the_steps_are_capped():
    with pytest.raises(SolverError, match="limit of .* steps"):
        denguefit.simulate(model_of(STEADY, reported="1 + sin(1e6 * t)"), until=1000)


def test_a_second_run_compiles_nothing():
    script = """
import sys, denguefit
from denguefit.core.parallel import reporting_to
with reporting_to(lambda label, *_: print(label)):
    denguefit.simulate("seir", values={"beta": sys.argv[1]}, population=sys.argv[2])
"""
    denguefit.simulate("seir")
    assert subprocess.run([sys.executable, "-c", script, "0.3", "5e4"], capture_output=True, check=True).stdout == b""


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    monkeypatch.setitem(os.environ, "DENGUEFIT_CACHE", str(tmp_path))
    assert cache.remembered("key", lambda: [1]) == cache.remembered("key", lambda: [2]) == [1]
    (tmp_path / "key").write_bytes((tmp_path / "key").read_bytes().replace(b"[1]", b"[7]"))
    assert cache.remembered("key", lambda: [3]) == [3]
    monkeypatch.setitem(os.environ, "DENGUEFIT_CACHE", str(tmp_path / "key" / "below a file"))
    assert cache.remembered("key", lambda: [4]) == [4]


def test_an_interrupt_waits_until_the_compiler_is_idle(tmp_path, monkeypatch):
    def listener(label, done, total):
        heard.append(done)
        if not done:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setenv("DENGUEFIT_CACHE", str(tmp_path))
    heard, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    with reporting_to(listener), pytest.raises(KeyboardInterrupt):
        compiling.compile_once("interrupted", lambda: lambda value: value + 1, numba.int64(numba.int64), "Compiling")
    assert heard == [0, 1] and signal.signal(signal.SIGINT, before) is signal.default_int_handler
