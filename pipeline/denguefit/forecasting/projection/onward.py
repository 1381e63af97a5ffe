"""The fitted model, run on from the end of the data."""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Floats, floats
from denguefit.core.errors import SolverError
from denguefit.core.sampling import generator
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.noise import NOISES, SMALLEST_MEAN
from denguefit.solver import Draws, Forcing, Scenario
from denguefit.solver.forcing import Drift
from denguefit.solver.integrator import Integrator


def run_on(estimate: Estimate) -> tuple[Scenario, Draws | None]:
    """The fit and its draws from their last states, with the season and no drift."""
    record, past, draws = estimate.record, estimate.scenario, estimate.draws
    model, forcing = past.model, past.forcing

    def started(states: list[float] | list[list[float]]) -> Floats:
        return np.where([name in estimate.changed for name in model.states], model.initial_state(), states)

    if draws:
        seasons = floats(draws.coefficients)[..., forcing.columns(forcing.season)]
        draws = replace(draws, coefficients=seasons, start_states=started(record.draws.final_states))
    start = started([record.final_state[name] for name in model.states])
    following = estimate.series.periods.following(1).start_date
    return Scenario(model, forcing.season_only(), model.times_of(estimate.series.periods)[-1], start, following), draws


def drifting_rows(scenario: Scenario) -> list[int]:
    return [row for row, name in enumerate(scenario.forcing.parameters) if scenario.model.parameters[name].drift]


def model_paths(estimate: Estimate, count: int, months: int, seed: int, jobs: int | None) -> Floats:
    """Paths × months of counts, less the paths that cannot be solved.

    Each goes on from one draw, with new knots from the penalty and new noise. Random numbers are drawn in the order
    of time, so that asking for more months leaves the earlier ones as they are.
    """
    record, past, series = estimate.record, estimate.scenario.forcing, estimate.series
    onward, ends = run_on(estimate)
    drifting = drifting_rows(onward)
    if (draws := estimate.draws) and ends:
        values, coefficients, states = draws.values, floats(draws.coefficients), floats(ends.start_states)
        dispersions, deviations = floats(record.draws.noise_sizes), floats(record.draws.drift_sizes)
    else:
        values, coefficients, states = {}, past.coefficients[None], floats([onward.start_state])
        dispersions = floats([record.noise.size])
        deviations = floats([[record.noise.drift_sizes[past.parameters[row]] for row in drifting]])
    rows = np.resize(np.arange(len(states)), count)

    knots = Forcing.blank(onward.model, series.periods.span(0, len(series.counts) + months)).drift.knot_times
    spent = past.columns(past.drift)[:-2]  # earlier knots no longer act
    fresh = np.zeros((count, len(past.parameters), len(knots) - len(past.drift.knot_times)))
    shocks = generator(seed, "forecast drift").standard_normal((fresh.shape[2], count, len(drifting)))
    fresh[:, drifting] = deviations[rows, :, None] * np.moveaxis(shocks, 0, -1)
    coefficients = np.concatenate([np.delete(coefficients, list(spent), axis=2)[rows], fresh], axis=2)
    scenario = replace(onward, forcing=replace(past, coefficients=coefficients[0], drift=Drift(knots[len(spent) :])))
    ensemble = Draws(count, {name: column[rows] for name, column in values.items()}, coefficients, states[rows])
    means = monthly_cases(scenario, ensemble, months, jobs)
    solved = np.isfinite(means).all(axis=1)
    if not solved.any():
        raise unsolvable(estimate)
    noise, random = NOISES[record.noise.name], generator(seed, "forecast")
    counts = [noise.sample(month + SMALLEST_MEAN, dispersions[rows][solved], random) for month in means[solved].T]
    return np.maximum(np.column_stack(counts), 0)


def unsolvable(estimate: Estimate) -> SolverError:
    return SolverError(f"{estimate.model.name}: the model cannot be solved beyond the data. Check its rates.")


def monthly_cases(scenario: Scenario, ensemble: Draws, months: int, jobs: int | None) -> Floats:
    """Members × months of expected cases. A member that cannot be solved is NaN."""
    integrator = Integrator(scenario, scenario.model.times_of(scenario.months(months)), tolerance=1e-6)
    return np.maximum(integrator.solve_ensemble(ensemble, jobs=jobs).cases, 0)
