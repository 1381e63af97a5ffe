"""States keep their relative accuracy however small they become, and empty or noisy ones do not stall the solver."""

from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import denguefit
from denguefit.solver import Draws, Scenario
from denguefit.solver.integrator import Integrator
from support import model_of

FAULTS = Path(__file__).parent / "faults"
YEARS = np.arange(101.0)
BOTH_METHODS = pytest.mark.parametrize("stiff", [False, True])


def faulty(name, **values):
    return denguefit.load_model(FAULTS / f"{name}.toml", values=values)


def sir_by_logarithm(beta=104.0):
    """Return log I and the cumulative cases of trough.toml in each year, from SciPy."""

    def rates(_, state):
        force = beta * np.exp(min(state[1], 20)) / 1e6
        return [(1e6 - state[0]) / 65 - force * state[0], beta * state[0] / 1e6 - 52 - 1 / 65, force * state[0]]

    start = [1e6 - 10, np.log(10), 0]
    return solve_ivp(rates, (0, 100), start, "DOP853", YEARS, rtol=1e-12, atol=1e-12, max_step=0.05).y[1:]


def by_logarithms(model, times):
    """Return the states at times[1:] from SciPy, which integrates their logarithms once all of them are positive."""
    values = {sympy.Symbol(name): value for name, value in model.values.items()}
    equations = [model.derivatives[state].xreplace(values) for state in model.states]
    rates = sympy.lambdify([sympy.symbols(model.states)], equations, cse=True)
    early = solve_ivp(lambda _, y: rates(y), (0, 0.02), model.initial_state(), "DOP853", rtol=1e-13, atol=1e-25)

    def log_rates(_, logs):
        states = np.exp(np.clip(logs, -700, 50))
        return rates(states.tolist()) / states

    start = np.log(early.y[:, -1])
    with np.errstate(all="ignore"):
        return np.exp(solve_ivp(log_rates, (0.02, times[-1]), start, "LSODA", times[1:], rtol=1e-13, atol=1e-12).y.T)


@BOTH_METHODS
def test_the_second_outbreak_comes_when_the_logarithm_says(stiff):
    logs, cases = sir_by_logarithm()
    solution = Integrator(Scenario(faulty("trough")), YEARS, stiff=stiff).solve()
    assert logs.min() < -200 and np.log(solution.states[:, 1]) == pytest.approx(logs, abs=1e-4)
    assert solution.cases.sum() == pytest.approx(cases[-1], rel=1e-6) and round(cases[-1]) == 1_175_618
    assert np.flatnonzero(solution.cases > 1000).tolist() == [0, 66]


def test_draws_side_by_side_each_follow_their_own_trough():
    betas = np.array([80.0, 104.0, 130.0])
    states = Integrator(Scenario(faulty("trough")), YEARS).solve_ensemble(Draws(3, {"beta": betas})).states
    for beta, path in zip(betas, states, strict=True):
        assert np.log(path[:, 1]) == pytest.approx(sir_by_logarithm(beta)[0], abs=1e-4)


@BOTH_METHODS
def test_sensitivities_hold_through_a_trough(stiff):
    integrator = Integrator(Scenario(faulty("trough")), YEARS, directions=["beta"], stiff=stiff)
    solution, derivatives = integrator.sensitivities()
    expected = (sir_by_logarithm(104.001)[0] - sir_by_logarithm(103.999)[0]) / 0.002
    assert derivatives.states[0, :, 1] / solution.states[:, 1] == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(("name", "values", "years"), [("aguiar", {"phi": 0.6}, 80), ("four", {}, 40)])
def test_several_serotypes_stay_positive_and_conserve_their_population(name, values, years):
    model = faulty(name, **values)
    expected = by_logarithms(model, YEARS[: years + 1])
    for stiff in (False, True):
        states = Integrator(Scenario(model), YEARS, tolerance=1e-10, stiff=stiff).solve().states
        assert states.min() >= 0 and states.sum(axis=1) == pytest.approx(model.constants["population"], rel=1e-9)
        assert states[1 : years + 1] == pytest.approx(expected, rel=1e-3, abs=1e-295)


@BOTH_METHODS
@pytest.mark.parametrize("depth", [50, 690])
def test_a_state_returns_from_near_the_smallest_number(depth, stiff):
    model = model_of(f'reported = "X"\nflows = [{{ from = "X", rate = "{depth} * sin(t) / 2 * X" }}]\n[states]\nX = 1')
    states = Integrator(Scenario(model), [0, np.pi, 2 * np.pi], stiff=stiff).solve().states
    assert np.log(states[:, 0]) == pytest.approx([0, -depth, 0], abs=1e-4)


def chain(inflow, length=12):
    """Return a model in which `inflow` feeds a chain of empty states, each of which is left at the rate 1."""
    flows = [f'{{ to = "X0", rate = "{inflow}" }}', f'{{ from = "X{length}", rate = "X{length}" }}']
    flows += [f'{{ from = "X{at}", to = "X{at + 1}", rate = "X{at}" }}' for at in range(length)]
    states = "\n".join(f"X{at} = 0" for at in range(length + 1))
    return model_of(
        f'reported = "X{length}"\nflows = [{", ".join(flows)}]\n[states]\nN = 1\n{states}\n[parameters]\na = 0'
    )


@BOTH_METHODS
@pytest.mark.parametrize(
    ("inflow", "total"),
    [
        ("step(5 - t)", 5),
        ("step(t - 100) * step(105 - t)", 5),
        ("step(1 - t) + step(t - 400) * step(404 - t)", 5),
        ("1e-40 * step(5 - t)", 5e-40),
        ("(1 + tanh((t - 300) / 5)) * (1 - tanh((t - 500) / 5)) / 4", 200),
    ],
)
def test_states_that_fill_from_zero_and_then_underflow_do_not_stall(inflow, total, stiff):
    integrator = Integrator(Scenario(chain(inflow)), [0, 1500, 3000], stiff=stiff)
    solution = integrator.solve()
    assert solution.cases.sum() == pytest.approx(total, rel=1e-6, abs=0)
    assert not solution.states[-1, 1:].any() and integrator.workspace.step_count < 80_000


@BOTH_METHODS
def test_a_state_that_is_fed_by_rounding_error_does_not_stall(stiff):
    flows = '{ from = "A", to = "B", rate = "A" }, { to = "X", rate = "1e6 - B" }, { from = "X", rate = "3 * X" }'
    model = model_of(f'reported = "X"\nflows = [{flows}]\n[states]\nA = 999990\nB = 10\nX = 0')
    integrator = Integrator(Scenario(model), [0, 200], stiff=stiff)
    assert integrator.solve().cases[0] == pytest.approx(999_990 / 3, rel=1e-6)
    assert integrator.workspace.step_count < 20_000


@BOTH_METHODS
@pytest.mark.parametrize("power", [0.5, 0.9])
def test_a_state_may_empty_in_a_finite_time(power, stiff):
    model = model_of(f'reported = "X"\nflows = [{{ from = "X", rate = "max(X, 0)^{power}" }}]\n[states]\nX = 1')
    solution = Integrator(Scenario(model), [0, 30], stiff=stiff).solve()
    assert solution.cases[0] == pytest.approx(1 / (2 - power), rel=1e-6) and abs(solution.states[-1, 0]) < 1e-10


def test_a_sensitivity_outlives_its_state_where_it_has_its_own_source():
    scenario = Scenario(chain("step(1 - t) + a * step(t - 300)"))
    _, derivatives = Integrator(scenario, np.arange(0, 1201, 30), directions=["a"]).sensitivities()
    # Of what enters in the last 900 days, one day's worth is still in each of the 13 states.
    assert derivatives.cases.sum() == pytest.approx(900 - 13, rel=1e-7)


def test_a_fit_finds_the_rate_that_brings_the_infection_back_from_a_trough(tmp_path):
    # The synthetic counts follow the closed form X = 1e5 exp(gain t - 200 sin(pi t / 24)^2).
    text = """
        time_unit = "month"
        reported = "X"
        flows = [{ from = "X", rate = "(200 * pi / 24 * sin(pi * t / 12) - gain) * X" }]
        states = { X = 1e5 }
        parameters = { gain = { value = 0.02, bounds = [0.001, 1], fit = true } }
    """
    times = np.linspace(0, 26, 26 * 1000 + 1)
    middles = (times[1:] + times[:-1]) / 2
    counts = (1e5 * np.exp(0.05 * middles - 200 * np.sin(np.pi * middles / 24) ** 2)).reshape(26, -1).mean(axis=1)
    rows = [f"{2020 + month // 12}-{month % 12 + 1:02d},{count:.0f}" for month, count in enumerate(counts)]
    (tmp_path / "cases.csv").write_text("\n".join(["month,cases", *rows]))
    fit = denguefit.fit(tmp_path / "cases.csv", model=model_of(text), population=1e7, counts="monthly", method="none")
    assert fit.model.values["gain"] == pytest.approx(0.05, rel=1e-3)
