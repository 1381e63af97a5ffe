"""List the sets of states that can be positive at an endemic equilibrium.

Such a set is called a support. A model with several strains, unconnected patches or competing mosquito populations
has one for each combination of them, and each support is searched for equilibria by itself.
"""

from dataclasses import dataclass

import numpy as np

from denguefit.analysis.equations import equations_of
from denguefit.analysis.equilibria.continuation import typical_sizes
from denguefit.analysis.r0.next_generation import generations_of
from denguefit.analysis.structure import populations
from denguefit.core.arrays import Booleans
from denguefit.model import Model

Support = tuple[int, ...]
MOST_SUPPORTS = 64  # Their number doubles with each strain. This many cover six.


@dataclass(frozen=True)
class Supports:
    """The supports to search, each as a tuple of state indices.

    Those in `primary` arise when one strain, or all strains at once, invade a population without infection. Only
    their branches can leave a disease-free state. `is_cut_short` says that the model has more than `searched`.
    """

    searched: list[Support]
    primary: set[Support]
    is_cut_short: bool


def endemic_supports(model: Model) -> Supports:
    """Return at most `MOST_SUPPORTS` supports: all strains together first, then one strain, two strains and so on."""
    infected = generations_of(model).disease_free.infected
    single_seeds = np.eye(len(model.states), dtype=bool)[infected]
    backgrounds = _backgrounds(model)
    together = _sustained(model, backgrounds, np.atleast_2d(single_seeds.any(axis=0)))
    newest = _sustained(model, backgrounds, single_seeds)
    primary = list(dict.fromkeys([*together, *newest]))
    found = list(primary)
    while newest and len(found) <= MOST_SUPPORTS:
        occupied = np.array([np.isin(np.arange(len(model.states)), support) for support in newest])
        newest = [support for support in _sustained(model, occupied, single_seeds) if support not in found]
        found += newest
    return Supports(sorted(found[:MOST_SUPPORTS]), set(primary), len(found) > MOST_SUPPORTS)


def _backgrounds(model: Model) -> Booleans:
    """Return masks (backgrounds × states) of the uninfected states that an infection may live among.

    Each disease-free state gives one. So does each of those without one of its populations, unless that population's
    size is conserved, because the infected can drive a competitor to extinction.
    """
    disease_free = generations_of(model).disease_free
    masks = [state > 0 for state, _ in disease_free.all_states] or [disease_free.start(model.values, 1)[0] > 0]
    labels = populations(model)
    conserved = labels[disease_free.moving][disease_free.variant.solver.totals.any(axis=0)]
    thinned = [mask & (labels != label) for mask in masks for label in np.setdiff1d(labels[mask], conserved)]
    return np.array([*masks, *thinned])


def _sustained(model: Model, backgrounds: Booleans, seeds: Booleans) -> list[Support]:
    """Return the distinct supports with infection that last when each mask of seeds is added to each background."""
    equations = equations_of(model)
    probe = typical_sizes(model) * np.linspace(0.01, 0.02, len(model.states))
    gains, losses = np.maximum(equations.stoichiometry.T, 0), np.maximum(-equations.stoichiometry.T, 0)

    def with_inflow(masks: Booleans) -> Booleans:
        flows = np.nan_to_num(equations.flows(masks * probe, model.values))
        return (flows > 0) @ gains + (flows < 0) @ losses > 0

    present = np.repeat(backgrounds, len(seeds), axis=0)
    filled = present | np.tile(seeds, (len(backgrounds), 1))
    while ((grown := filled | with_inflow(filled)) != filled).any():
        filled = grown
    # A seed that nothing feeds drains away, and so does whatever only that seed fed.
    while ((kept := filled & (present | with_inflow(filled))) != filled).any():
        filled = kept
    filled &= ~equations.is_accumulator
    has_infection = filled[:, generations_of(model).disease_free.infected].any(axis=1)
    return list(dict.fromkeys(tuple(np.flatnonzero(mask).tolist()) for mask in filled[has_infection]))
