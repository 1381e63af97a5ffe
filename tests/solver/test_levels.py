"""Observables that are levels, compared with the closed form of a decay."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from denguefit.solver import Draws, Forcing, Scenario
from denguefit.solver.forcing import Drift
from denguefit.solver.integrator import Integrator
from denguefit.solver.steppers.driver import SOLVE_ONWARD, compiled_solver
from support import model_of

DECAY = """
first_month = "2021-01"
flows = [{ from = "X", to = "Y", rate = "k * (1 + u) * X" }]
states = { X = "first", Y = 0 }
parameters = { k = 0.02, first = 1000, seen = { value = 0.3, seasonal = true, drift = true } }
series = { rain = { start = "2021-01", values = [2.0, 3.0, 5.0, 7.0] } }
controls = { u = { max = 1, weight = 1 } }
[observations]
X = { level = "seen * rain * X * (1 + t)" }
cost = { rate = "k * X" }
burden = { level = "Y / (first - X)" }
"""
TIMES = np.array([0, 10, 31, 70, 100.0])
RAIN = np.array([2, 2, 5, 7])  # A period that ends as February begins still has January's rain.
KNOTS = np.array([0, 20, 40, 60, 80, 90, 120.0])
COEFFICIENTS = np.array([[0.2, -0.1, 0.05, 0.1, 0.3, -0.2, 0.1, 0.4, -0.3, 0.2, 0.1]])
FORCING = Forcing(("seen",), COEFFICIENTS, drift=Drift(KNOTS))
BASIS = np.hstack([term.basis(TIMES[1:], 365.25) for term in FORCING.terms])


def exact(k=0.02):
    return 0.3 * np.exp(BASIS @ COEFFICIENTS[0]) * RAIN * 1000 * np.exp(-k * TIMES[1:]) * (1 + TIMES[1:])


@pytest.fixture(scope="module")
def scenario():
    return Scenario(model_of(DECAY), FORCING)


@pytest.mark.parametrize("stiff", [False, True])
def test_a_level_and_its_sensitivities_are_those_at_the_end_of_each_interval(scenario, stiff):
    directions = ["k", "first", "seen", *((0, column) for column in range(BASIS.shape[1]))]
    solution, changes = Integrator(scenario, TIMES, directions=directions, stiff=stiff).sensitivities()
    assert solution.integrals["X"] == approx(exact(), rel=1e-7)
    relative = np.array([-TIMES[1:], np.full(4, 1 / 1000), np.full(4, 1 / 0.3), *BASIS.T])
    assert changes.integrals["X"] == approx(relative * exact(), rel=1e-6, abs=1e-6)
    # This level is 0/0 at the start, where nobody asks for it.
    assert solution.integrals["burden"] == approx(1)
    assert solution.cases == approx(-np.diff(1000 * np.exp(-0.02 * TIMES)))
    assert solution.integrals["cost"] == approx(solution.cases)


def test_draws_side_by_side_have_their_own_levels(scenario):
    rates = np.linspace(0.01, 0.05, 11)
    solution = Integrator(scenario, TIMES).solve_ensemble(Draws(11, {"k": rates}), jobs=1)
    assert solution.integrals["X"] == approx(exact(rates[:, None]), rel=1e-7)


def test_a_run_that_goes_on_has_the_same_levels(scenario):
    left = 1000 * np.exp(-0.02 * 31)
    later = replace(scenario, start_time=31.0, start_state=np.array([left, 1000 - left]))
    assert Integrator(later, TIMES[2:] - 31).solve().integrals["X"] == approx(exact()[2:], rel=1e-7)


def test_a_solve_that_is_taken_up_again_records_the_later_levels(scenario):
    integrator = Integrator(scenario, TIMES)
    work, row = integrator.workspace, 2 + list(integrator.system.integrands).index("X")
    whole, work.interval_count = work.interval_count, 2
    integrator.solve()
    work.first_interval, work.interval_count = 2, whole
    compiled_solver().ctypes(work.address, SOLVE_ONWARD)
    assert work.results[np.searchsorted(work.edges, TIMES[1:]), row] == approx(exact(), rel=1e-7)


def test_the_gradient_follows_a_series_that_changes_within_an_interval():
    flows = '[{ from = "X", to = "Y", rate = "k * (1 + u) * X" }]'
    model = model_of(
        DECAY.replace(flows, flows.replace("k *", "k * rain / 10 *")),
        objective={"effect": "X", "burden": "k * rain / 10 * (1 + u) * X"},
    )
    _, gradient = Integrator(Scenario(model), [0, 40, 100], controlled=True).gradient(np.zeros((2, 1)))
    # The burden is 1000·(1 − exp(−Σ (1 + u)·dose)), where an interval's dose is k/10 times its sum of rain.
    doses = 0.002 * np.array([31 * 2 + 9 * 3, 19 * 3 + 31 * 5 + 10 * 7])
    assert gradient.ravel() == approx(1000 * np.exp(-doses.sum()) * doses, rel=1e-5)


def test_observables_may_be_named_like_the_terms_of_a_control_problem(scenario):
    solution, gradient = Integrator(scenario, [0, 50], controlled=True).gradient(np.zeros((1, 1)))
    assert solution.integrals["cost"] == approx(0)
    assert solution.integrals["burden"] == approx(1000 * (1 - np.exp(-1)))
    assert solution.integrals["observable burden"] == approx(1)
    # The burden is 1000·(1 − exp(−(1 + u)))/(1 + u).
    assert gradient == approx(1000 * (2 * np.exp(-1) - 1), rel=1e-5)
