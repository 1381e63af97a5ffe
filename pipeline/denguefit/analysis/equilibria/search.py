"""The disease-free and the endemic equilibria, with their stability."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any, Literal

import numpy as np

from denguefit.analysis.equations import Values, eigenvalues_of, equations_of, is_stable
from denguefit.analysis.equilibria.continuation import EquilibriumSystem, typical_sizes
from denguefit.analysis.r0.next_generation import generations_of, r0
from denguefit.core.arrays import Floats
from denguefit.model import Model

_RANDOM_STARTS = 96


@dataclass(frozen=True)
class Equilibrium:
    """A state that only keeps a tally, and so never comes to rest, is NaN.

    A disease-free equilibrium has its own `r0`, and says whether it `attracts` while there is no infection.
    """

    kind: Literal["disease-free", "endemic"]
    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool
    r0: float = math.nan
    attracts: bool | None = None


def infected_patterns(model: Model) -> list[tuple[int, ...]]:
    """The sets of states that an infection can keep occupied: one for each strain, and one for all together."""
    generations, sizes = generations_of(model), typical_sizes(model)
    equations, disease_free = equations_of(model), generations.disease_free
    settings = [state > 0 for state, _ in disease_free.all_states] or [disease_free.start(model.values, 1)[0] > 0]
    patterns = set()
    for present, seeds in product(settings, [*([index] for index in disease_free.infected), disease_free.infected]):
        filled = present | np.isin(np.arange(len(sizes)), seeds)
        # What stays occupied is what is fed: the seed itself may only drain.
        for _ in range(2 * len(sizes)):
            probe = np.where(filled, sizes * np.linspace(0.01, 0.02, len(sizes)), 0)
            fed = (equations.stoichiometry * np.nan_to_num(equations.flows(probe, model.values)) > 0).any(axis=1)
            if not (fed & ~filled).any():
                break
            filled |= fed
        kept = filled & (fed | present) & ~equations.is_accumulator
        if kept[disease_free.infected].any():
            patterns.add(tuple(map(int, np.flatnonzero(kept))))
    return sorted(patterns)


def endemic_states(model: Model) -> list[Floats]:
    """Found along the curve that leaves R0 = 1 as infectivity is scaled, and from random starts."""
    found: list[Floats] = []
    threshold = 1 / r0(model) if r0(model) > 0 else None
    for occupied in infected_patterns(model):
        system = EquilibriumSystem(model, occupied)
        here = system.coordinate(1.0)
        candidates = [*system.roots(_random_points(system, here), 60)]
        start = system.from_threshold(threshold) if threshold else None
        if start and threshold:
            for first, second in pairwise(system.follow(start, min(threshold, 1) / 1000, max(threshold, 1) * 20)):
                if (first.point[-1] < here) != (second.point[-1] < here):
                    crossing = system.crossing(first, second, here)
                    candidates += [crossing.point] if crossing else []
        for state in map(system.state, candidates):
            is_new = not any(np.allclose(state, other, 1e-5, 1e-11 * system.sizes) for other in found)
            if is_new and is_at_rest(model, state, model.values):
                found.append(state)
    infected = generations_of(model).disease_free.infected
    return sorted(found, key=lambda state: state[infected].sum())


def _random_points(system: EquilibriumSystem, coordinate: float) -> Floats:
    random = np.random.default_rng(0)
    is_infected = np.isin(system.occupied, system.generations.disease_free.infected)
    shape = (_RANDOM_STARTS, len(is_infected))
    infected = random.uniform(-14, -1, (shape[0], 1)) + random.uniform(-1, 1, shape)
    shares = np.where(is_infected, infected, random.uniform(-2.5, 0, shape))
    return np.column_stack([shares + np.log(system.sizes[system.occupied]), np.full(shape[0], coordinate)])


def is_at_rest(model: Model, state: Floats, values: Values) -> Any:
    """In the model as it is written: with its imports and its growth, and in the states taken to be empty."""
    equations = equations_of(model)
    turnover = (np.nan_to_num(np.abs(equations.jacobian(state, values))) @ state[..., None])[..., 0]
    turnover += np.abs(equations.flows(state, values)) @ np.abs(equations.stoichiometry.T)
    return (np.abs(equations.rates(state, values)) <= 1e-8 * turnover)[..., ~equations.is_accumulator].all(axis=-1)


def equilibria(model: Model) -> list[Equilibrium]:
    """The disease-free ones come first, led by the one that R0 refers to."""
    generations, values = generations_of(model), model.values
    found = [
        replace(
            _described(model, "disease-free", state),
            r0=float(generations.spectral_radius(state, values)),
            attracts=attracts,
        )
        for state, attracts in generations.disease_free.all_states
        if is_at_rest(model, state, values)
    ]
    return found + [_described(model, "endemic", state) for state in endemic_states(model)]


def _described(model: Model, kind: Literal["disease-free", "endemic"], state: Floats) -> Equilibrium:
    equations = equations_of(model)
    eigenvalues = eigenvalues_of(equations.jacobian(state, model.values))
    grows = equations.is_accumulator & (equations.rates(state, model.values) != 0)
    return Equilibrium(
        kind,
        dict(zip(model.states, np.where(grows, np.nan, state).tolist(), strict=True)),
        tuple(sorted(map(complex, eigenvalues), key=lambda value: (-value.real, -value.imag))),
        bool(is_stable(eigenvalues)),
    )
