"""The fitted model, run on from the end of the data."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats, floats
from denguefit.core.errors import SolverError
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods
from denguefit.core.sampling import generator
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.noise import SMALLEST_MEAN
from denguefit.inference.likelihood.observed import has_cases
from denguefit.model import CASES
from denguefit.solver import Draws, Forcing, Scenario
from denguefit.solver.forcing import Drift
from denguefit.solver.integrator import Integrator


def with_centre(estimate: Estimate) -> Draws:
    """Return the estimate itself as a first row, followed by its draws if it has any."""
    centre = Draws(
        count=1,
        values={name: floats([estimate.values[name]]) for name in (estimate.draws.values if estimate.draws else ())},
        coefficients=estimate.scenario.forcing.coefficients[None],
        final_states=estimate.final_state[None],
        dispersions=floats([[one.dispersion for one in estimate.observed]]),
        drift_sizes=floats([list(estimate.drift_sizes.values())]),
        r0=floats([estimate.r0.value]),
    )
    return centre.followed_by(estimate.draws) if estimate.draws else centre


def run_on(estimate: Estimate, draws: Draws, drift: tuple[Drift, Floats] | None = None) -> tuple[Scenario, Draws]:
    """Return the scenario and the draws that go on from the end of the data.

    `draws` are rows of `with_centre(estimate)`. `drift` is as in `Draws.continue_from`, and by default there is none.
    A state that was changed after the fit starts again from its new value.
    """
    model = estimate.model
    is_changed = [name in estimate.changed for name in model.states]
    states = np.where(is_changed, model.initial_state(), floats(draws.final_states))
    drift = drift or (Drift(), np.zeros((draws.count, len(estimate.scenario.forcing.parameters), 0)))
    return draws.continue_from(estimate.scenario, model.times_of(estimate.series.periods)[-1], states, drift)


def drifting_rows(scenario: Scenario) -> list[int]:
    """Return the rows of the forcing's coefficients that belong to drifting parameters."""
    return [row for row, name in enumerate(scenario.forcing.parameters) if scenario.model.parameters[name].drift]


@dataclass(frozen=True, eq=False)
class Onward:
    """The model's own paths. Every array has a row for each path.

    `means` has each observable's expected value in each period, and `dispersions` a column for each fitted series.
    `counts` are the cases with their noise. They have no columns if no cases were fitted.
    """

    means: Mapping[str, Floats]
    dispersions: Floats
    counts: Floats


def model_paths(estimate: Estimate, count: int, ahead: int, seed: int, jobs: int | None) -> Onward:
    """Return `count` paths through the next `ahead` periods, less those that cannot be solved.

    Each path goes on from one of the fit's draws, with new knots from the penalty and with new noise. Random numbers
    are drawn in the order of time, so that asking for more periods leaves the earlier ones as they are.
    """
    past, periods = estimate.scenario.forcing, estimate.series.periods
    draws = estimate.draws or with_centre(estimate)
    draws = draws[np.resize(np.arange(draws.count), count)]

    # The last two knots of the fit still act, and new ones follow them.
    times = Forcing.blank(estimate.model, periods.span(0, len(periods) + ahead)).drift.knot_times
    last_knots = floats(draws.coefficients)[..., past.columns(past.drift)[-2:]]
    fresh = np.zeros((count, len(past.parameters), len(times) - len(past.drift.knot_times)))
    drifting = drifting_rows(estimate.scenario)
    shocks = generator(seed, "forecast drift").standard_normal((fresh.shape[2], count, len(drifting)))
    fresh[:, drifting] = floats(draws.drift_sizes)[..., None] * np.moveaxis(shocks, 0, -1)
    knots = np.concatenate([last_knots, fresh], axis=2)
    drift = Drift(times[len(times) - knots.shape[2] :])

    means = _expected(*run_on(estimate, draws, (drift, knots)), periods.following(ahead), jobs)
    solved = np.isfinite(means[CASES]).all(axis=1)
    if not solved.any():
        raise unsolvable(estimate)
    means, dispersions = {name: one[solved] for name, one in means.items()}, floats(draws.dispersions)[solved]
    if not has_cases(estimate.series):
        return Onward(means, dispersions, np.empty((len(dispersions), 0)))
    random = generator(seed, "forecast")
    counts = [estimate.noise.sample(period + SMALLEST_MEAN, dispersions[:, 0], random) for period in means[CASES].T]
    return Onward(means, dispersions, np.maximum(np.column_stack(counts), 0))


def unsolvable(estimate: Estimate) -> SolverError:
    """Return the error to raise where no draw can be run on."""
    return SolverError(Notice("forecast.unsolvable", {"model": estimate.model.name}))


def expected_cases(scenario: Scenario, draws: Draws, periods: Periods, jobs: int | None) -> Floats:
    """Return the mean counts as draws × periods, where the periods start with the scenario. A failed draw is NaN."""
    return _expected(scenario, draws, periods, jobs)[CASES]


def _expected(scenario: Scenario, draws: Draws, periods: Periods, jobs: int | None) -> dict[str, Floats]:
    integrator = Integrator(scenario, scenario.model.times_of(periods), tolerance=1e-6)
    solution = integrator.solve_ensemble(draws, jobs=jobs)
    return {**solution.integrals, CASES: np.maximum(solution.cases, 0)}
