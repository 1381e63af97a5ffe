"""Find the disease-free and the endemic equilibria, and judge their stability.

The search is numerical, so it can miss an equilibrium. What it returns are those that were found.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from denguefit.analysis.equations import Values, eigenvalues_of, equations_of, is_stable
from denguefit.analysis.equilibria.continuation import EquilibriumSystem
from denguefit.analysis.equilibria.supports import Supports, endemic_supports
from denguefit.analysis.r0.next_generation import generations_of
from denguefit.analysis.structure import populations
from denguefit.core.arrays import Floats
from denguefit.model import Model

_RANDOM_STARTS = 96
# Each pair gives a number of further starts, and how many balancing sweeps they get before Newton's method.
_BALANCED_STARTS = ((24, 4), (8, 40))
_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Equilibrium:
    """One equilibrium, with the eigenvalues of the Jacobian there, from the largest real part down.

    An accumulator that keeps growing, such as total deaths, is NaN in `state`. A disease-free equilibrium has its own
    `r0`, and `attracts` says whether it is stable as long as there is no infection.
    """

    kind: Literal["disease-free", "endemic"]
    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool
    r0: float = math.nan
    attracts: bool | None = None


def endemic_states(model: Model, supports: Supports) -> list[Floats]:
    """Return the endemic states found on these supports, from the fewest infected to the most."""
    disease_free = generations_of(model).disease_free
    found: list[Floats] = []
    for occupied in supports.searched:
        system = EquilibriumSystem(model, occupied)
        starts = _random_points(system, system.coordinate(1.0))
        balanced = [system.balanced(starts[:count], sweeps) for count, sweeps in _BALANCED_STARTS]
        candidates = [*system.roots(np.concatenate([starts, *balanced]), _NEWTON_STEPS)]
        if occupied in supports.primary:
            for origin, _ in disease_free.all_states:
                candidates += _on_branch(system, origin)
        has_continuum = False
        for point in candidates:
            state = system.state(point)
            is_new = not any(np.allclose(state, other, 1e-5, 1e-11 * system.sizes) for other in found)
            if is_new and is_at_rest(model, state, model.values):
                # Tied strains can coexist in any proportion. One point then stands for the whole continuum.
                is_isolated = system.is_isolated(point)
                if is_isolated or not has_continuum:
                    found.append(state)
                has_continuum |= not is_isolated
    return sorted(found, key=lambda state: state[disease_free.infected].sum())


def _on_branch(system: EquilibriumSystem, origin: Floats) -> list[Floats]:
    """Return the equilibria on the branch that leaves the disease-free state `origin` as infectivity is scaled."""
    number = float(system.generations.invasion_number(origin, system.model.values, system.occupied))
    start = system.from_threshold(1 / number, origin) if number > 0 else None
    if not start:
        return []
    unscaled = system.coordinate(1.0)
    nodes = system.follow(start, min(1 / number, 1) / 1000, max(1 / number, 1) * 20)
    crossings = [
        system.crossing(first, second, unscaled)
        for first, second in pairwise(nodes)
        if (first.point[-1] < unscaled) != (second.point[-1] < unscaled)
    ]
    return [node.point for node in crossings if node]


def _random_points(system: EquilibriumSystem, coordinate: float) -> Floats:
    """Return seeded starts for Newton's method, with prevalences from about one in a million to a third."""
    random = np.random.default_rng(0)
    is_infected = np.isin(system.occupied, system.generations.disease_free.infected)
    shape = (_RANDOM_STARTS, len(is_infected))
    infected = random.uniform(-14, -1, (shape[0], 1)) + random.uniform(-1, 1, shape)
    shares = np.where(is_infected, infected, random.uniform(-2.5, 0, shape))
    return np.column_stack([shares + np.log(system.sizes[system.occupied]), np.full(shape[0], coordinate)])


def is_at_rest(model: Model, state: Floats, values: Values) -> Any:
    """Return whether each state is an equilibrium of the model as written, with its imports and its growth."""
    equations = equations_of(model)
    flows = equations.flows(state, values)
    jacobian = np.nan_to_num(equations.jacobian(state, values))

    def is_balanced(groups: Floats, tolerance: float) -> Any:
        """Test the total of each group of states (groups × states) against the flows into and out of that group."""
        signs = (groups @ equations.stoichiometry).T
        turnover = (np.abs(groups @ jacobian) @ state[..., None])[..., 0] + np.abs(flows) @ np.abs(signs)
        return (np.abs(flows @ signs) <= tolerance * turnover).all(axis=-1)

    # Each population is tested as a whole too, because a slow drain is lost beside the fast flows within it.
    labels = populations(model)
    each_state = np.eye(len(labels))[~equations.is_accumulator]
    each_population = (np.unique(labels)[:, None] == labels) & ~equations.is_accumulator
    return is_balanced(each_state, 1e-8) & is_balanced(each_population.astype(float), 1e-6)


def equilibria(model: Model) -> list[Equilibrium]:
    """Return the equilibria found. The disease-free ones come first, led by the one that R0 refers to."""
    generations = generations_of(model)
    found = [
        replace(_described(model, "disease-free", state), r0=r0, attracts=attracts)
        for (state, attracts), r0 in zip(generations.disease_free.all_states, generations.each_r0(), strict=True)
        if is_at_rest(model, state, model.values)
    ]
    return found + [_described(model, "endemic", state) for state in endemic_states(model, endemic_supports(model))]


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
