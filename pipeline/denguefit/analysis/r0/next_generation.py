"""Compute reproduction numbers from the next-generation matrix.

The method is that of van den Driessche and Watmough (2002), Mathematical Biosciences 180:29–48.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from denguefit.analysis.equations import Values, eigenvalues_of, equations_of, solve_each
from denguefit.analysis.r0.disease_free import DiseaseFree, perturbed_values
from denguefit.analysis.r0.imports import without_imports
from denguefit.analysis.structure import people
from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.model import COMPLEX_STEP, Model, evaluate

_SAMPLE_CELLS = 2_000_000  # This bounds the memory that a stack of matrices takes.
_cache: WeakKeyDictionary[Model, "Generations"] = WeakKeyDictionary()


class Generations:
    """The next-generation matrix of one model, at any state and parameter values.

    `model` is that model without imported infections. `carriers` has the indices of the states that an infection passes
    through on its way to causing new ones. `entries` has the positions, among the carriers, of the states that new
    infections enter. States and values are shaped as `Equations` takes them.
    """

    def __init__(self, model: Model) -> None:
        # Hold a copy, because a reference to the model itself would keep it in the weak cache for ever.
        self.model = model = without_imports(model.with_values({}))
        self.equations = equations_of(model)
        self.disease_free = DiseaseFree(model)
        baseline = self.disease_free.baseline
        state = baseline if np.isfinite(baseline).all() else self.disease_free.start(model.values, 1)[0]
        empty = state == 0
        values = perturbed_values(model)
        state = np.where(np.isin(np.arange(len(state)), self.disease_free.moving) & empty, 1.0, state)
        feeds, infects = self.equations.may_feed(state, values), self.equations.may_feed(state, values, True)
        # A state that transmits counts, whether or not the model lists it as infected.
        carries = infects.any(axis=0) & empty
        for _ in state:
            carries |= feeds[carries].any(axis=0) & empty
        self.carriers = [int(index) for index in np.flatnonzero(carries)]
        self.entries = [place for place, index in enumerate(self.carriers) if infects[index].any()]

    def matrices(self, state: Floats, values: Values) -> tuple[Floats, Floats]:
        """Return the Jacobians F, of new infections, and V, of all other transitions. Each is carriers × carriers."""
        new = self.equations.jacobian(state, values, self.carriers, infections_only=True)
        return new, new - self.equations.jacobian(state, values, self.carriers)

    def next_generation(self, state: Floats, values: Values) -> Floats:
        """Return F·V⁻¹ among the states that new infections enter (entries × entries), or NaN where it is invalid."""
        new, transitions = self.matrices(state, values)
        # A state that is idle at these values takes no part, even if it has no way out.
        is_idle: Any = ~(new.any(axis=-2) | transitions.any(axis=-2))
        transitions = transitions + is_idle[..., None] * np.eye(len(self.carriers))
        unit = np.broadcast_to(np.eye(len(self.carriers))[:, self.entries], (*new.shape[:-1], len(self.entries)))
        residence_times = solve_each(transitions, unit)
        # A negative residence time means that infection grows by flows not marked as infections.
        valid = (
            residence_times.real >= -1e-9 * np.abs(residence_times).max(axis=(-2, -1), keepdims=True, initial=0)
        ).all(axis=(-2, -1))
        return np.where(valid[..., None, None], new[..., self.entries, :] @ residence_times, np.nan)

    def spectral_radius(self, state: Floats, values: Values) -> Floats:
        """Return the spectral radius of the next-generation matrix at each state, or NaN where it is undefined."""
        if not self.equations.is_infection.any():
            return np.full(state.shape[:-1], np.nan)
        with np.errstate(all="ignore"):
            eigenvalues = eigenvalues_of(self.next_generation(state, values))
        # The radius is itself an eigenvalue, unless some rate of infection is negative.
        radius = eigenvalues.real.max(axis=-1, initial=0)
        is_sound = np.isfinite(state).all(axis=-1) & (
            np.abs(eigenvalues).max(axis=-1, initial=0) <= 1.5 * radius + 1e-4
        )
        return np.where(is_sound, radius, np.nan)

    def invasion_number(self, state: Floats, values: Values, among: Collection[int] | None = None) -> Floats:
        """Return R0 at any disease-free state, for the infection that passes only through the state indices `among`.

        No use is made of `entries`, because another disease-free state can hold hosts that the baseline lacks.
        """
        carriers = [index for index in self.carriers if among is None or index in among]
        new = self.equations.jacobian(state, values, carriers, infections_only=True)
        transitions = new - self.equations.jacobian(state, values, carriers)
        is_idle: Any = ~(new.any(axis=-2) | transitions.any(axis=-2))
        matrix = solve_each(transitions + is_idle[..., None] * np.eye(len(carriers)), new)
        return eigenvalues_of(matrix).real.max(axis=-1, initial=0)

    def each_r0(self) -> list[float]:
        """Return R0 at each of `disease_free.all_states`. All are NaN if the model's R0 is undefined."""
        values = self.model.values
        states = [state for state, _ in self.disease_free.all_states]
        first = float(self.spectral_radius(self.disease_free.baseline, values))
        if np.isnan(first):
            return [first] * len(states)
        return [first, *(float(self.invasion_number(state, values)) for state in states[1:])]


def generations_of(model: Model) -> Generations:
    """Return the model's `Generations`, which is built once for each model."""
    if model not in _cache:
        _cache[model] = Generations(model)
    return _cache[model]


def r0(model: Model) -> float:
    """Return R0 per generation of infection, at the model's own values with the controls off, or NaN if undefined."""
    generations = generations_of(model)
    return float(generations.spectral_radius(generations.disease_free.baseline, model.values))


def r0_samples(model: Model, samples: Mapping[str, Floats]) -> Floats:
    """Return R0 for each of many parameter sets, with NaN where it is undefined.

    `samples` maps parameter names to arrays of equal length, with one entry for each set. Other parameters keep the
    model's values. The result has that same length.
    """
    generations = generations_of(model)
    count = len(next(iter(samples.values())))
    results = np.empty(count)
    size = max(1, _SAMPLE_CELLS // len(model.states) ** 2)
    for first in range(0, count, size):
        rows = slice(first, first + size)
        values = {**model.values, **{name: column[rows] for name, column in samples.items()}}
        results[rows] = generations.spectral_radius(generations.disease_free.at(values, len(results[rows])), values)
    return results


def why_undefined(model: Model) -> Notice:
    """Return the notice that explains why the model's R0 is NaN."""
    if not any(flow.infection for flow in model.flows):
        return Notice("dynamics.no_infection_flow")
    has_disease_free_state = np.isfinite(generations_of(model).disease_free.baseline).all()
    return Notice("dynamics.no_generation" if has_disease_free_state else "dynamics.no_disease_free")


def r0_gradient(model: Model, names: Sequence[str], followers: Collection[str] = ()) -> Floats:
    """Return the derivative of R0 with respect to each parameter in `names`, or NaN unless R0 is positive.

    The disease-free state moves with the parameter, and so do the derived parameters in `followers`. The matrix is
    differentiated by the complex-step method, and its leading eigenvalue by first-order perturbation, so the result is
    exact to rounding. Where R0 has a kink, it is the derivative on one side.
    """
    generations = generations_of(model)
    if not r0(model) > 0 or not names:
        return np.full(len(names), np.nan)
    disease_free = generations.disease_free
    values = dict[str, Any](model.values)
    eigenvalues, left, right = scipy.linalg.eig(generations.next_generation(disease_free.baseline, values), left=True)
    leading = np.argmax(eigenvalues.real)
    left, right = left[:, leading].real, right[:, leading].real
    steps = {}
    for name, unit in zip(names, np.eye(len(names)), strict=True):
        steps[name] = 1j * COMPLEX_STEP * unit
    values = stepped_values(model, steps, followers)
    start = disease_free.start(values, len(names)).astype(complex)
    state = start.copy()
    state[:, disease_free.moving] = disease_free.baseline[disease_free.moving]
    state = disease_free.variant.solver.newton_step(state, start, values)
    changes = generations.next_generation(state, values).imag / COMPLEX_STEP
    with np.errstate(all="ignore"):
        return left @ changes @ right / (left @ right)


def stepped_values(model: Model, steps: Mapping[str, Any], followers: Collection[str]) -> dict[str, Any]:
    """Return the model's values with `steps` added. Each of `followers` is recomputed before it takes its step."""
    values = {**model.values, **{name: model.values[name] + step for name, step in steps.items()}}
    for name, formula in model.derived.items():
        if name in followers:
            values[name] = evaluate(formula, values) + steps.get(name, 0)
    return values


def effective_r(model: Model, states: Floats, values: Values) -> Floats:
    """Return the effective reproduction number in each row of `states` (times × states).

    Each of `values` is a number, or has an entry for each row. What counts is each flow per infected individual. By the
    midpoint rule, that is the flow's derivative with the infected states at half their size.
    """
    return generations_of(model).spectral_radius(
        np.where(np.isin(model.states, model.infected), states / 2, states), values
    )


def person_to_person(model: Model) -> float:
    """Return the number of people whom one person infects, through any number of other hosts, or NaN if undefined.

    This is the type-reproduction number of Roberts and Heesterbeek (2003), Proceedings of the Royal Society B 270.
    """
    generations = generations_of(model)
    humans = people(model)
    is_human = np.array([generations.carriers[entry] in humans for entry in generations.entries], dtype=bool)
    if np.isnan(r0(model)) or not is_human.any():
        return np.nan
    matrix = generations.next_generation(generations.disease_free.baseline, model.values)
    among_others = matrix[~is_human][:, ~is_human]
    if np.abs(np.linalg.eigvals(among_others)).max(initial=0) >= 1:
        return np.nan
    detour = matrix[is_human][:, ~is_human] @ np.linalg.solve(
        np.eye(len(among_others)) - among_others, matrix[~is_human][:, is_human]
    )
    return float(np.abs(np.linalg.eigvals(matrix[is_human][:, is_human] + detour)).max())
