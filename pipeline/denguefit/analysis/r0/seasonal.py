"""Compute R0 in a periodic environment.

The method is that of Wang and Zhao (2008), Journal of Dynamics and Differential Equations 20:699–717.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.optimize

from denguefit.analysis.equations import Values, equations_of
from denguefit.analysis.periodicity import depends_on_time, repeats_yearly, yearly_period
from denguefit.analysis.r0.mesh import yearly_mesh
from denguefit.analysis.r0.next_generation import generations_of, r0
from denguefit.core.arrays import Floats
from denguefit.core.errors import SolverError
from denguefit.model import TIME
from denguefit.solver import Scenario
from denguefit.solver.integrator import Integrator

_YEARS_TO_SETTLE = 5_000
# These are the Gauss nodes and weights of a commutator-free Magnus step
# (Blanes and Moan 2006, Applied Numerical Mathematics 56:1519–1537).
_NODES = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 6


def has_season(scenario: Scenario) -> bool:
    """Return whether the rates change over the year, and do so alike in every year."""
    model = generations_of(scenario.model).model
    is_fitted = bool(scenario.forcing.season_only().coefficients.any())
    return (is_fitted or depends_on_time(model)) and repeats_yearly(model)


def values_over(scenario: Scenario, times: Floats) -> Values:
    """Return the model's values at these model times, with season and drift applied. Data series stay at their mean."""
    model = scenario.model
    factors = scenario.forcing.factors(times, model.year)
    return {**model.values, **{name: model.values[name] * factor for name, factor in factors.items()}, TIME.name: times}


def seasonal_r0(scenario: Scenario) -> float:
    """Return the λ at which the linear system with matrix F(t)/λ − V(t) has a dominant Floquet multiplier of 1.

    F and V are the matrices of the next-generation method, along the yearly disease-free cycle. The result is the
    ordinary R0 if the rates are constant, and NaN if they change without repeating.
    """
    generations = generations_of(scenario.model)
    period = yearly_period(generations.model)
    if period is None or not generations.equations.is_infection.any():
        return np.nan
    if not has_season(scenario):
        return r0(scenario.model)
    scenario = Scenario(scenario.model, scenario.forcing.season_only())
    edges = yearly_mesh(generations.model, scenario.model.year if scenario.forcing.coefficients.any() else period)
    steps = np.diff(edges)
    times = (edges[:-1, None] + steps[:, None] * _NODES).ravel()
    values = values_over(scenario, times)
    states = _yearly_cycle(scenario, np.array([0, *times, edges[-1]]), values)
    matrices = generations.matrices(states, values)
    if not np.isfinite(matrices).all() or not np.isfinite(states).all():
        return np.nan
    if not matrices[0].any():
        return 0.0
    active = np.flatnonzero(np.any(matrices, axis=(0, 1, 2)))
    new, transitions = (
        np.einsum("s,ab,sbij->saij", steps, _WEIGHTS, part.reshape(-1, 2, *part.shape[1:])).reshape(part.shape)
        for part in (matrix[:, active][:, :, active] for matrix in matrices)
    )

    def growth(logarithm: float) -> float:
        with np.errstate(all="ignore"):
            return _log_multiplier(scipy.linalg.expm(new / np.exp(logarithm) - transitions))

    averaged = np.abs(np.linalg.eigvals(new.sum(axis=0) @ np.linalg.pinv(transitions.sum(axis=0)))).max()
    centre = np.log(averaged or 1.0)
    for reach in (0.2, 1, 3, 8):
        if growth(centre - reach) > 0 > growth(centre + reach):
            return float(np.exp(scipy.optimize.brentq(growth, centre - reach, centre + reach, xtol=1e-9)))
    return np.nan


def _log_multiplier(steps: Floats) -> float:
    """Return the log of the spectral radius of the product of a stack of matrices, rescaling it to avoid overflow."""
    total = 0.0
    while len(steps) > 1:
        steps = np.concatenate([steps[1::2] @ steps[:-1:2], steps[len(steps) // 2 * 2 :]])
        sizes = np.abs(steps).max(axis=(1, 2), keepdims=True)
        steps, total = steps / sizes, total + np.log(sizes).sum()
    return total + np.log(np.abs(np.linalg.eigvals(steps[0])).max()) if np.isfinite(total) else np.nan


def _yearly_cycle(scenario: Scenario, times: Floats, values: Values) -> Floats:
    """Return the disease-free states at `times[1:-1]`, once the population has settled into the seasons.

    `times` span one year. A population whose size is held is brought back to that size at the end of each year. The
    states are NaN if no cycle is reached.
    """
    disease_free = generations_of(scenario.model).disease_free
    model, moving = disease_free.variant.model, disease_free.moving
    start = disease_free.start(scenario.model.values, 1)[0]
    constant = np.tile(disease_free.baseline, (len(times) - 2, 1))
    has_emptied = ((start > 0) & (disease_free.baseline == 0))[moving].any()
    is_steady = (np.ptp(equations_of(model).rates(constant, values), axis=0)[moving] == 0).all()
    if is_steady and not (has_emptied and depends_on_time(model)):
        return constant
    # What would die out under the rates of t = 0 may well live through the year.
    state = start if has_emptied or np.isnan(disease_free.baseline).any() else disease_free.baseline
    held = [
        group for group in disease_free.variant.held if disease_free.has_no_scale(group) or not depends_on_time(model)
    ]
    level = {name: one.held_at_mean() for name, one in model.series.items()}
    times, places = np.unique(times, return_inverse=True)
    integrator = Integrator(Scenario(replace(model, series=level), scenario.forcing, start_state=state.copy()), times)
    try:
        for _ in range(_YEARS_TO_SETTLE):
            states = integrator.solve().states
            for group in held:
                states[:, group] *= (states[0, group].sum() / states[-1, group].sum()) ** (times / times[-1])[:, None]
            if np.allclose(states[-1, moving], states[0, moving], rtol=1e-8, atol=1e-14 * state.max()):
                return states[places[1:-1]]
            integrator.workspace.start_state[:] = np.maximum(states[-1], 0)
    except SolverError:
        pass
    return constant * np.nan
