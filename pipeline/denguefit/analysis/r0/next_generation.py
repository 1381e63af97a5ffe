"""Reproduction numbers from the next-generation matrix.

van den Driessche and Watmough (2002), Mathematical Biosciences 180:29–48.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from denguefit.analysis.equations import Values, eigenvalues_of, equations_of, solve_each
from denguefit.analysis.r0.disease_free import DiseaseFree, nudged
from denguefit.analysis.r0.imports import without_imports
from denguefit.analysis.structure import people
from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.model import COMPLEX_STEP, Model, evaluate

_SAMPLE_CELLS = 2_000_000  # bounds the memory for a stack of matrices
_known: WeakKeyDictionary[Model, "Generations"] = WeakKeyDictionary()


class Generations:
    """`model` has no imports. `carriers` are the states that infection passes through on its way to new infections."""

    def __init__(self, model: Model) -> None:
        # A copy, or the table of known models would keep this one alive.
        self.model = model = without_imports(model.with_values({}))
        self.equations, self.disease_free = equations_of(model), DiseaseFree(model)
        rest = self.disease_free.baseline
        state = rest if np.isfinite(rest).all() else self.disease_free.start(model.values, 1)[0]
        empty, values = state == 0, nudged(model)
        state = np.where(np.isin(np.arange(len(state)), self.disease_free.moving) & empty, 1.0, state)
        feeds, infects = self.equations.may_feed(state, values), self.equations.may_feed(state, values, True)
        # A state that transmits counts, whether or not the model lists it as infected.
        carries = infects.any(axis=0) & empty
        for _ in state:
            carries |= feeds[carries].any(axis=0) & empty
        self.carriers = [int(index) for index in np.flatnonzero(carries)]
        self.entries = [place for place, index in enumerate(self.carriers) if infects[index].any()]

    def matrices(self, state: Floats, values: Values) -> tuple[Floats, Floats]:
        """F, the new infections, and V, the other transitions."""
        new = self.equations.jacobian(state, values, self.carriers, infections_only=True)
        return new, new - self.equations.jacobian(state, values, self.carriers)

    def next_generation(self, state: Floats, values: Values) -> Floats:
        """F·V⁻¹, among the states that new infections enter."""
        new, transitions = self.matrices(state, values)
        # A state that is idle at these values takes no part, even if it has no way out.
        is_idle: Any = ~(new.any(axis=-2) | transitions.any(axis=-2))
        transitions = transitions + is_idle[..., None] * np.eye(len(self.carriers))
        unit = np.broadcast_to(np.eye(len(self.carriers))[:, self.entries], (*new.shape[:-1], len(self.entries)))
        stays = solve_each(transitions, unit)
        # A negative stay means that infection grows by flows not marked as infections.
        valid = (stays.real >= -1e-9 * np.abs(stays).max(axis=(-2, -1), keepdims=True, initial=0)).all(axis=(-2, -1))
        return np.where(valid[..., None, None], new[..., self.entries, :] @ stays, np.nan)

    def radius(self, state: Floats, values: Values) -> Floats:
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


def generations_of(model: Model) -> Generations:
    if model not in _known:
        _known[model] = Generations(model)
    return _known[model]


def r0(model: Model) -> float:
    """NaN where it is undefined."""
    generations = generations_of(model)
    return float(generations.radius(generations.disease_free.baseline, model.values))


def r0_samples(model: Model, samples: Mapping[str, Floats]) -> Floats:
    """R0 with the named parameters at each row of their columns."""
    generations, count = generations_of(model), len(next(iter(samples.values())))
    results, size = np.empty(count), max(1, _SAMPLE_CELLS // len(model.states) ** 2)
    for first in range(0, count, size):
        rows = slice(first, first + size)
        values = {**model.values, **{name: column[rows] for name, column in samples.items()}}
        results[rows] = generations.radius(generations.disease_free.at(values, len(results[rows])), values)
    return results


def why_undefined(model: Model) -> Notice:
    if not any(flow.infection for flow in model.flows):
        return Notice("dynamics.no_infection_flow")
    has_rest = np.isfinite(generations_of(model).disease_free.baseline).all()
    return Notice("dynamics.no_generation" if has_rest else "dynamics.no_disease_free")


def r0_gradient(model: Model, names: Sequence[str], followers: Collection[str] = ()) -> Floats:
    """The exact derivative of R0 in each parameter, with the disease-free state and the derived `followers` moving too.

    Where R0 has a corner, it is the derivative on one side.
    """
    generations = generations_of(model)
    if not r0(model) > 0 or not names:
        return np.full(len(names), np.nan)
    disease_free, values = generations.disease_free, dict[str, Any](model.values)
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
    state = disease_free.reading.settling.newton_step(state, start, values)
    changes = generations.next_generation(state, values).imag / COMPLEX_STEP
    with np.errstate(all="ignore"):
        return left @ changes @ right / (left @ right)


def stepped_values(model: Model, steps: Mapping[str, Any], followers: Collection[str]) -> dict[str, Any]:
    """The model's values with the steps added. A follower is worked out anew, and then takes its own step."""
    values = {**model.values, **{name: model.values[name] + step for name, step in steps.items()}}
    for name, formula in model.derived.items():
        if name in followers:
            values[name] = evaluate(formula, values) + steps.get(name, 0)
    return values


def effective_r(model: Model, states: Floats, values: Values) -> Floats:
    """The reproduction number among those who are susceptible in `states`.

    What counts is each flow per infected individual, which is its slope halfway from none infected to so many.
    """
    return generations_of(model).radius(np.where(np.isin(model.states, model.infected), states / 2, states), values)


def person_to_person(model: Model) -> float:
    """People infected by one person, through any number of other hosts.

    It is the type-reproduction number of Roberts and Heesterbeek (2003), Proceedings of the Royal Society B 270.
    """
    generations, humans = generations_of(model), people(model)
    own = np.array([generations.carriers[entry] in humans for entry in generations.entries], dtype=bool)
    if np.isnan(r0(model)) or not own.any():
        return np.nan
    matrix = generations.next_generation(generations.disease_free.baseline, model.values)
    among_others = matrix[~own][:, ~own]
    if np.abs(np.linalg.eigvals(among_others)).max(initial=0) >= 1:
        return np.nan
    detour = matrix[own][:, ~own] @ np.linalg.solve(np.eye(len(among_others)) - among_others, matrix[~own][:, own])
    return float(np.abs(np.linalg.eigvals(matrix[own][:, own] + detour)).max())
