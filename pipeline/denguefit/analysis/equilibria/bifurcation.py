"""Compute the bifurcation diagram: the equilibria of a model as one parameter varies."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

from denguefit.analysis.equations import Values, eigenvalues_of, equations_of, is_stable
from denguefit.analysis.equilibria.continuation import EquilibriumSystem, Node
from denguefit.analysis.equilibria.search import Equilibrium, is_at_rest
from denguefit.analysis.equilibria.supports import endemic_supports
from denguefit.analysis.r0.next_generation import generations_of, r0_samples
from denguefit.core.arrays import Floats
from denguefit.model import Model


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria, whose `kind` is "disease-free" or "endemic".

    `values` (of the parameter), `r0` and `stable` have an entry for each point on it. `states` is points × states.
    """

    kind: str
    values: Floats
    r0: Floats
    states: Floats
    stable: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Diagram:
    """The branches of equilibria over one parameter, and the range `between` which it is drawn.

    `critical_r0` is the lowest R0 at a fold, down to which infection can persist. It is NaN unless that is below 1.
    """

    parameter: str
    between: tuple[float, float]
    branches: tuple[Branch, ...]
    critical_r0: float


def bifurcation_diagram(
    model: Model, parameter: str, known: Sequence[Equilibrium], between: Sequence[float] | None = None
) -> Diagram:
    """Follow the branches that leave R0 = 1, and those through the `known` equilibria at the model's own values.

    The range `between` takes in the parameter's own value and the nearest value at which R0 is 1, unless it is given.
    """
    own = model.values[parameter]
    size = abs(own) or max(map(abs, between or model.parameters[parameter].finite_bounds or [1]))
    wide = np.sign(own or 1) * size * np.geomspace(1e-4, 1e4, 81)
    scanned = np.unique([*wide, *(np.linspace(between[0], between[1], 41) if between else [])])
    thresholds = _thresholds(lambda grid: r0_samples(model, model.following({parameter: grid})), scanned)
    anchors = [own, *sorted(thresholds, key=lambda value: abs(value - own))[:1]]
    lowest, highest = between or _range_around(anchors, size)
    # Branches are followed past the range that is drawn, so that the critical R0 does not depend on it.
    reach = min(lowest - 0.99 * abs(lowest), *anchors), max(highest + abs(highest), *anchors)
    disease_free = generations_of(model).disease_free
    others = [state for state, _ in disease_free.all_states[1:]]
    # Each origin is a value of the parameter, and a disease-free state whose R0 is 1 there.
    origins = [
        (value, disease_free.at(_values_at(model, parameter, value), 1)[0])
        for value in thresholds
        if reach[0] <= value <= reach[1]
    ]
    for other in others:
        for value in _thresholds(partial(_continued_r0, model, parameter, other), np.linspace(*reach, 81)):
            origins.append((value, disease_free.continued(other, _values_at(model, parameter, value), 1)[0]))

    branches, folds = [], []
    supports = endemic_supports(model)
    for occupied in supports.searched:
        system = EquilibriumSystem(model, occupied, parameter, 1e-2 * size)
        starts = [system.from_threshold(*origin) for origin in origins if occupied in supports.primary]
        curves = [system.follow(start, *reach, longest=0.25) for start in starts if start]
        for equilibrium in known:
            state = np.nan_to_num(list(equilibrium.state.values()))
            if tuple(np.flatnonzero(state)) == occupied and not _is_on(system, curves, state, own):
                halves = [system.through(state, own, sign) for sign in (-1, 1)]
                curves += [system.follow(half, *reach, longest=0.25) for half in halves if half]
        for nodes in curves:
            points = np.array([node.point for node in nodes])
            branches.append(_branch(model, parameter, "endemic", system.value(points[:, -1]), system.state(points)))
            folds += [value for value, node in zip(branches[-1].r0, nodes, strict=True) if node.is_fold]
    grid = np.unique([*np.linspace(lowest, highest, 101), *(at for at, _ in origins if lowest <= at <= highest)])
    branches = [*_disease_free_branches(model, parameter, grid), *branches]
    critical = min((float(value) for value in folds if value < 1 - 1e-9), default=np.nan)
    return Diagram(parameter, (float(lowest), float(highest)), tuple(branches), critical)


def _values_at(model: Model, parameter: str, value: float | Floats) -> Values:
    return {**model.values, **model.following({parameter: value})}


def _continued_r0(model: Model, parameter: str, origin: Floats, grid: Floats) -> Floats:
    """Return the R0 of the disease-free state `origin` as it moves with each value of the parameter."""
    generations = generations_of(model)
    values = _values_at(model, parameter, grid)
    return generations.invasion_number(generations.disease_free.continued(origin, values, len(grid)), values)


def _disease_free_branches(model: Model, parameter: str, grid: Floats) -> list[Branch]:
    """Return a branch for each disease-free state, with that state's own R0. The one that R0 refers to comes first."""
    disease_free = generations_of(model).disease_free
    values = _values_at(model, parameter, grid)
    branches = []
    for origin in [None, *(state for state, _ in disease_free.all_states[1:])]:
        states = (
            disease_free.at(values, len(grid)) if origin is None else disease_free.continued(origin, values, len(grid))
        )
        states[~is_at_rest(model, states, values)] = np.nan
        if np.isfinite(states).any():
            branch = _branch(model, parameter, "disease-free", grid, states)
            own_r0 = branch.r0 if origin is None else generations_of(model).invasion_number(states, values)
            branches.append(replace(branch, r0=own_r0))
    return branches


def _range_around(anchors: Sequence[float], size: float) -> tuple[float, float]:
    lowest = min(anchors)
    highest = max(anchors)
    return lowest - 0.5 * abs(lowest), (highest + 0.5 * abs(highest)) or size


def _thresholds(r0_over: Callable[[Floats], Floats], grid: Floats) -> list[float]:
    """Return the values of the parameter at which R0 is 1, within the range of `grid`."""

    def excess(value: float) -> float:
        return float(r0_over(np.array([value]))[0] - 1)

    signs = np.sign(r0_over(grid) - 1)
    crossed = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    roots = []
    for at in crossed[:4]:
        with suppress(ValueError, RuntimeError):
            root = scipy.optimize.brentq(excess, grid[at], grid[at + 1], xtol=1e-300, rtol=1e-12)
            if abs(excess(root)) < 1e-6:  # R0 may jump past 1 without taking that value.
                roots.append(root)
    return [*roots, *grid[signs == 0][:1]]


def _is_on(system: EquilibriumSystem, curves: Sequence[Sequence[Node]], state: Floats, value: float) -> bool:
    """Return whether the equilibrium `state`, at this value of the parameter, lies on one of the curves."""
    point = np.append(np.log(state[system.occupied]), system.coordinate(value))
    return any(np.abs(node.point - point).max() < 0.3 for nodes in curves for node in nodes)


def _branch(model: Model, parameter: str, kind: str, values: Floats, states: Floats) -> Branch:
    changes = model.following({parameter: values})
    jacobians = equations_of(model).jacobian(states, {**model.values, **changes})
    return Branch(kind, values, r0_samples(model, changes), states, is_stable(eigenvalues_of(jacobians)))
