"""Find the disease-free state that R0 refers to: the one to which the initial values lead without infection."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from itertools import count as counting
from typing import Any

import numpy as np
import sympy

from denguefit.analysis.equations import (
    Values,
    eigenvalues_of,
    equations_of,
    is_stable,
    rows_of,
    with_flows,
    without_flows,
)
from denguefit.analysis.r0.steady_state import SteadyStateSolver
from denguefit.analysis.structure import exposed_states, people, populations, susceptible_origins, uncaused_infections
from denguefit.core.arrays import Floats
from denguefit.model import TIME, Flow, Model

_PILOT_ROWS = 24


@dataclass(frozen=True, eq=False)
class Variant:
    """A version of a model that may have a disease-free state where the model as written has none.

    `model` lacks the infections from outside, and also the `stopped` flows, which would leave nobody susceptible.
    `solver` finds its steady states, with each of the `held` populations (a list of state indices) kept at its initial
    size while its composition settles.
    """

    model: Model
    stopped: tuple[Flow, ...]
    held: tuple[list[int], ...]
    solver: SteadyStateSolver


class DiseaseFree:
    """The disease-free states of one model.

    `baseline` is the disease-free state at the model's own values, or all NaN if there is none, and `variant` is the
    version of the model that gave it. `moving` has the indices of the states that must reach a steady value. The other
    states are empty without infection, or are accumulators.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.equations = equations_of(model)
        self.origins = susceptible_origins(model)
        self.infected = [model.states.index(name) for name in model.infected]
        start = self.start(model.values, 1)
        filled = (start[0] > 0) | (self.start(perturbed_values(model), 1)[0] > 0)
        sizes = np.where(start[0] > 0, start[0], start.max() or 1.0) * np.linspace(0.6, 0.9, len(filled))
        # Add every state that the occupied ones can fill, until there are no more.
        for _ in model.states:
            before = filled.sum()
            filled |= self.equations.stoichiometry[
                :, self.equations.may_flow(filled * sizes, perturbed_values(model))
            ].any(1)
            filled[self.infected] = False
            if filled.sum() == before:
                break
        self.moving = [int(index) for index in np.flatnonzero(filled & ~self.equations.is_accumulator)]
        self._typical = filled * sizes
        self._start = start
        running = compress(model.flows, self.equations.may_flow(self._typical, perturbed_values(model)))
        self._acting = {symbol.name for flow in running for symbol in flow.rate.free_symbols} - set(model.states)
        humans = people(model)
        exposed = [index for index in exposed_states(model) if index in humans or not humans]
        self._susceptible = exposed or self.moving
        self._variants: list[Variant] = []
        self._untried = self._build_variants(exposed)
        self.variant = self._variant(0)
        self.baseline = start[0] * np.nan
        for variant in self._each_variant():
            solver = variant.solver
            state = solver.pseudo_transient(
                start if solver.is_linear else solver.integrate(start, model.values), model.values
            )
            if self._is_usable(state, start)[0]:
                self.variant = variant
                self.baseline = self._uninfected(state, model.values)[0]
                break

    def start(self, values: Values, count: int) -> Floats:
        """Return the initial state (`count` × states), with the infected and recovered made susceptible again."""
        initial = self.model.initial_state(values, (count,))
        state = initial.copy()
        for index, origins in self.origins.items():
            weights = initial[:, origins] + 1e-300
            state[:, origins] += initial[:, [index]] * (weights / weights.sum(axis=1, keepdims=True))
            state[:, index] = 0
        return state

    def at(self, values: Values, count: int) -> Floats:
        """Return the disease-free state of each of `count` samples (samples × states), or NaN where there is none.

        Each of `values` is a number, or an array with an entry for each sample.
        """
        start = self.start(values, count)
        own = self.model.values
        is_alike = np.allclose(start, self._start, rtol=1e-14, atol=0)
        if is_alike and all(np.all(values[name] == own[name]) for name in self._acting):
            return self._uninfected(np.tile(self.baseline, (count, 1)), values)
        state = start * np.nan
        rows = np.flatnonzero((start >= -1e-9 * start.max(axis=1, keepdims=True)).all(axis=1))
        for variant in self._each_variant() if len(rows) else ():
            found = self._steady_states(variant, np.maximum(start[rows], 0), rows_of(values, rows))
            usable = self._is_usable(found, start[rows])
            state[rows[usable]], rows = found[usable], rows[~usable]
            if not len(rows):
                break
        return self._uninfected(state, values)

    @cached_property
    def all_states(self) -> list[tuple[Floats, bool]]:
        """The disease-free states found, `baseline` first, each with whether it attracts without infection."""
        if np.isnan(self.baseline).any():
            return []
        model, values = self.variant.solver.model, self.model.values
        downstream = [index for index in self.origins if index not in self.moving]
        possible = np.setdiff1d(np.flatnonzero(~self.equations.is_accumulator), [*self.infected, *downstream]).tolist()
        labels = populations(model)
        start = self.start(values, 1)[0]
        sizes = np.array([np.fmax(start, self.baseline)[labels == label].sum() for label in labels])
        sizes[sizes == 0] = start.max() or 1.0
        whole = SteadyStateSolver(model, possible, np.where(np.isin(np.arange(len(start)), possible), sizes / 2, 0))
        found = [] if whole.is_linear else self._search(whole, start, sizes)
        others = [
            state
            for state in sorted(found, key=lambda state: state[::-1].tolist())
            if not np.allclose(state[possible], self.baseline[possible], rtol=1e-5, atol=0)
            and self._is_usable(self._uninfected(state[None], values), start[None])[0]
        ]
        states = np.array([self.baseline, *others])
        attracts = is_stable(eigenvalues_of(whole.equations.jacobian(states, values, possible)))
        return list(zip(states, attracts.tolist(), strict=True))

    def _search(self, solver: SteadyStateSolver, start: Floats, sizes: Floats) -> list[Floats]:
        """Return the distinct steady states found from random guesses, and by letting populations settle alone.

        A population that loses a competition, as mosquitoes with Wolbachia may, can be far larger without its rival
        than `sizes` suggests. So each one that can die out is also solved without the others, and they without it.
        """
        values = self.model.values
        labels = populations(self.model)
        found = solver.all_states(start, sizes, values)
        conserved = labels[solver.moving][solver.totals.any(axis=0)]
        is_free = np.isin(np.arange(len(start)), solver.moving) & ~np.isin(labels, conserved)
        seeded = np.where(is_free, sizes / 10, start)
        mortal = [
            label
            for label in np.unique(labels[is_free])
            if not solver.equations.rates(seeded * (labels != label), values)[labels == label].any()
        ]
        if len(mortal) < 2:
            return found
        absent = [labels == label for label in mortal]
        absent += [np.isin(labels, mortal) & (labels != label) for label in mortal]
        alone = solver.pseudo_transient(seeded * ~np.array(absent), values)
        alone = alone[np.isfinite(alone).all(axis=1)]
        larger = np.array([alone[:, labels == label].sum(axis=1).max(initial=0) for label in labels])
        # With the true sizes known, random guesses can also find the unstable states between the stable ones.
        for state in [*alone, *solver.all_states(start, np.fmax(sizes, larger), values)]:
            if not any(np.allclose(state[solver.moving], other[solver.moving], rtol=1e-5, atol=0) for other in found):
                found.append(state)
        return found

    def continued(self, origin: Floats, values: Values, count: int) -> Floats:
        """Return what `origin`, one of `all_states`, becomes at other values (samples × states), or NaN if lost."""
        occupied = np.flatnonzero((origin > 0) & ~self.equations.is_accumulator).tolist()
        solver = SteadyStateSolver(self.variant.solver.model, occupied, origin)
        return solver.newton(origin, self.start(values, count) * (origin > 0), values, only_stable=False)

    def _steady_states(self, variant: Variant, start: Floats, values: Values) -> Floats:
        """Return the steady state that each row of `start` leads to, by the cheapest method that is safe."""
        solver = variant.solver
        if variant is not self.variant or np.isnan(self.baseline).any():
            return solver.pseudo_transient(start if solver.is_linear else solver.integrate(start, values), values)
        state = solver.newton(self.baseline, start, values)
        if not solver.is_linear:
            # With several stable states the start decides, and Newton's method ignores it. So check some rows.
            columns = [value for value in values.values() if np.ndim(value)]
            ends = [end for column in columns for end in (column.argmin(), column.argmax())]
            pilot = np.unique([*range(min(len(start), _PILOT_ROWS)), *ends])
            settled = solver.pseudo_transient(start[pilot], rows_of(values, pilot))
            agrees = np.isclose(settled, state[pilot], rtol=1e-6, atol=0) | np.isnan(state[pilot])
            if not agrees.all() or sum(attracts for _, attracts in self.all_states) > 1:
                return solver.pseudo_transient(solver.integrate(start, values), values)
            was_empty = self._start == 0
            state[((start == 0) != was_empty).any(axis=1)] = np.nan
        rows = np.flatnonzero(np.isnan(state).any(axis=1))
        state[rows] = solver.pseudo_transient(start[rows], rows_of(values, rows))
        return state

    def _is_usable(self, state: Floats, start: Floats) -> Any:
        """Return for each row whether the state is finite and still has somebody to infect."""
        has_emptied = start[:, self._susceptible].any(axis=1) & ~state[:, self._susceptible].any(axis=1)
        return np.isfinite(state).all(axis=1) & ~has_emptied

    def _uninfected(self, state: Floats, values: Values) -> Floats:
        """Return the states, with NaN for any in which infections arise although nobody is infected."""
        return np.where((self.equations.rates(state, values)[:, self.infected] == 0).all(1)[:, None], state, np.nan)

    def _variant(self, place: int) -> Variant:
        while len(self._variants) <= place:
            self._variants.append(next(self._untried))
        return self._variants[place]

    def _each_variant(self) -> Iterator[Variant]:
        """Yield the variants in order of preference, building each only when it is first needed."""
        for place in counting():
            try:
                yield self._variant(place)
            except StopIteration:
                return

    def _build_variants(self, exposed: list[int]) -> Iterator[Variant]:
        """Yield the model as written, then without one-way flows such as vaccination, then with sizes held."""
        model = self.model
        labels = populations(self.model)
        groups = [
            [index for index in self.moving if labels[index] == label] for label in sorted({*labels[self.infected]})
        ]
        groups = [group for group in groups if self.equations.stoichiometry[group].sum(axis=0).any()]
        free = [group for group in groups if self.has_no_scale(group)]
        others = [group for group in groups if group not in free]
        sources = [model.states[index] for index in exposed]
        draining = tuple(
            one for one in model.flows if one.source in sources and one.target not in (None, *model.infected)
        )
        plans = [((), free), (draining, free), *(((), [*free, group]) for group in others[:4]), ((), groups)]
        plans += [(draining, groups)]
        for place, (stopped, held) in enumerate(plans):
            if (stopped, sorted(held)) not in [(flows, sorted(sizes)) for flows, sizes in plans[:place]]:
                kept = without_flows(model, [*stopped, *uncaused_infections(model)])
                yield Variant(
                    kept,
                    stopped,
                    tuple(held),
                    SteadyStateSolver(_with_constant_sizes(kept, held), self.moving, self._typical),
                )

    def has_no_scale(self, group: list[int]) -> bool:
        """Return whether a population's net growth is proportional to its size, so that it has no size to return to."""
        doubled = np.where(np.isin(np.arange(len(self._typical)), group), 2, 1) * self._typical
        states = np.array([self._typical, doubled, 2 * self._typical])
        # Look at several times, since seasonal births may happen to be 0 at the start.
        times = self.model.year * np.array([0, 0.29, 0.53, 0.83])
        flows = np.sum(
            [self.equations.flows(states, {**perturbed_values(self.model), TIME.name: time}) for time in times], 0
        )
        signs = self.equations.stoichiometry[group].sum(axis=0)
        growth, gross = flows @ signs, np.abs(flows[0]) @ np.abs(signs)
        return bool(
            abs(growth[0]) > 1e-9 * gross and np.allclose(growth[1:], 2 * growth[0], rtol=0, atol=1e-12 * gross)
        )


def _with_constant_sizes(model: Model, groups: list[list[int]]) -> Model:
    """Return the model with each group of states thinned as fast as it grows, so that its size is constant."""
    flows = list(model.flows)
    for names in ([model.states[index] for index in group] for group in groups):
        growth = sympy.Add(*(((one.target in names) - (one.source in names)) * one.rate for one in model.flows))
        size = sympy.Add(*map(sympy.Symbol, names))
        flows += [Flow(name, None, sympy.Symbol(name) * growth / size, False, "") for name in names]
    return with_flows(model, flows)


def perturbed_values(model: Model) -> Values:
    """Return the model's values with every parameter slightly changed, and none of them 0.

    At such values nothing vanishes or balances by chance, as a vaccination rate that is 0 only at the baseline would.
    """
    shares = np.random.default_rng(0).uniform(0.99, 0.999, len(model.parameters))
    changed = {
        name: (one.value or 1e-3) * share for (name, one), share in zip(model.parameters.items(), shares, strict=True)
    }
    return {**model.values, **changed}
