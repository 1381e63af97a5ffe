"""The state that R0 refers to: where the population goes without infection, from its own initial values."""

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
from denguefit.analysis.r0.settling import Settling
from denguefit.analysis.structure import exposed_states, people, populations, susceptible_origins, uncaused_infections
from denguefit.core.arrays import Floats
from denguefit.model import TIME, Flow, Model

_PILOT_ROWS = 24


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to take a model so that it has a disease-free state.

    `model` lacks infection, and the `stopped` flows, which would leave nobody susceptible. In `settling`, each of the
    `held` populations, a list of states, also keeps its size while its make-up settles.
    """

    model: Model
    stopped: tuple[Flow, ...]
    held: tuple[list[int], ...]
    settling: Settling


class DiseaseFree:
    """`baseline` is the state at the model's own values, or all NaN where there is none, and `reading` led to it.

    `moving` lists the states that have to come to rest. The others are empty, or only keep a tally.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.equations = model, equations_of(model)
        self.origins = susceptible_origins(model)
        self.infected = [model.states.index(name) for name in model.infected]
        start = self.start(model.values, 1)
        filled = (start[0] > 0) | (self.start(nudged(model), 1)[0] > 0)
        sizes = np.where(start[0] > 0, start[0], start.max() or 1.0) * np.linspace(0.6, 0.9, len(filled))
        for _ in model.states:
            before = filled.sum()
            filled |= self.equations.stoichiometry[:, self.equations.may_flow(filled * sizes, nudged(model))].any(1)
            filled[self.infected] = False
            if filled.sum() == before:
                break
        self.moving = [int(index) for index in np.flatnonzero(filled & ~self.equations.is_tally)]
        self._typical, self._start = filled * sizes, start
        running = compress(model.flows, self.equations.may_flow(self._typical, nudged(model)))
        self._acting = {symbol.name for flow in running for symbol in flow.rate.free_symbols} - set(model.states)
        humans = people(model)
        exposed = [index for index in exposed_states(model) if index in humans or not humans]
        self._susceptible = exposed or self.moving
        self._readings: list[Reading] = []
        self._untried = self._every_reading(exposed)
        self.reading, self.baseline = self._reading(0), start[0] * np.nan
        for reading in self._in_turn():
            settling = reading.settling
            state = settling.settle(
                start if settling.is_linear else settling.approach(start, model.values), model.values
            )
            if self._is_usable(state, start)[0]:
                self.reading, self.baseline = reading, self._uninfected(state, model.values)[0]
                break

    def start(self, values: Values, count: int) -> Floats:
        """The initial state, with those who are or were infected put back among the susceptible."""
        initial = self.model.initial_state(values, (count,))
        state = initial.copy()
        for index, origins in self.origins.items():
            weights = initial[:, origins] + 1e-300
            state[:, origins] += initial[:, [index]] * (weights / weights.sum(axis=1, keepdims=True))
            state[:, index] = 0
        return state

    def at(self, values: Values, count: int) -> Floats:
        """Samples × states, for values that are numbers or have one entry for each sample."""
        start, own = self.start(values, count), self.model.values
        is_alike = np.allclose(start, self._start, rtol=1e-14, atol=0)
        if is_alike and all(np.all(values[name] == own[name]) for name in self._acting):
            return self._uninfected(np.tile(self.baseline, (count, 1)), values)
        state, rows = start * np.nan, np.flatnonzero((start >= -1e-9 * start.max(axis=1, keepdims=True)).all(axis=1))
        for reading in self._in_turn() if len(rows) else ():
            found = self._rest(reading, np.maximum(start[rows], 0), rows_of(values, rows))
            usable = self._is_usable(found, start[rows])
            state[rows[usable]], rows = found[usable], rows[~usable]
            if not len(rows):
                break
        return self._uninfected(state, values)

    @cached_property
    def every_state(self) -> list[tuple[Floats, bool]]:
        """`baseline` and the other disease-free states, each with whether it attracts while there is no infection."""
        if np.isnan(self.baseline).any():
            return []
        model, values = self.reading.settling.model, self.model.values
        downstream = [index for index in self.origins if index not in self.moving]
        possible = np.setdiff1d(np.flatnonzero(~self.equations.is_tally), [*self.infected, *downstream]).tolist()
        labels, start = populations(model), self.start(values, 1)[0]
        sizes = np.array([np.fmax(start, self.baseline)[labels == label].sum() for label in labels])
        sizes[sizes == 0] = start.max() or 1.0
        whole = Settling(model, possible, np.where(np.isin(np.arange(len(start)), possible), sizes / 2, 0))
        found = [] if whole.is_linear else whole.every_state(start, sizes, values)
        others = [
            state
            for state in sorted(found, key=lambda state: state[::-1].tolist())
            if not np.allclose(state[possible], self.baseline[possible], rtol=1e-5, atol=0)
            and self._is_usable(self._uninfected(state[None], values), start[None])[0]
        ]
        states = np.array([self.baseline, *others])
        attracts = is_stable(eigenvalues_of(whole.equations.jacobian(states, values, possible)))
        return list(zip(states, attracts.tolist(), strict=True))

    def _rest(self, reading: Reading, start: Floats, values: Values) -> Floats:
        settling = reading.settling
        if reading is not self.reading or np.isnan(self.baseline).any():
            return settling.settle(start if settling.is_linear else settling.approach(start, values), values)
        state = settling.near(self.baseline, start, values)
        if not settling.is_linear:
            # With several stable states the start decides, and Newton's iteration knows nothing of it.
            columns = [value for value in values.values() if np.ndim(value)]
            ends = [end for column in columns for end in (column.argmin(), column.argmax())]
            pilot = np.unique([*range(min(len(start), _PILOT_ROWS)), *ends])
            settled = settling.settle(start[pilot], rows_of(values, pilot))
            agrees = np.isclose(settled, state[pilot], rtol=1e-6, atol=0) | np.isnan(state[pilot])
            if not agrees.all() or sum(attracts for _, attracts in self.every_state) > 1:
                return settling.settle(settling.approach(start, values), values)
            was_empty = self._start == 0
            state[((start == 0) != was_empty).any(axis=1)] = np.nan
        rows = np.flatnonzero(np.isnan(state).any(axis=1))
        state[rows] = settling.settle(start[rows], rows_of(values, rows))
        return state

    def _is_usable(self, state: Floats, start: Floats) -> Any:
        """A population in which nobody is left to infect is no answer."""
        has_emptied = start[:, self._susceptible].any(axis=1) & ~state[:, self._susceptible].any(axis=1)
        return np.isfinite(state).all(axis=1) & ~has_emptied

    def _uninfected(self, state: Floats, values: Values) -> Floats:
        """NaN where infection arises even so."""
        return np.where((self.equations.rates(state, values)[:, self.infected] == 0).all(1)[:, None], state, np.nan)

    def _reading(self, place: int) -> Reading:
        while len(self._readings) <= place:
            self._readings.append(next(self._untried))
        return self._readings[place]

    def _in_turn(self) -> Iterator[Reading]:
        for place in counting():
            try:
                yield self._reading(place)
            except StopIteration:
                return

    def _every_reading(self, exposed: list[int]) -> Iterator[Reading]:
        """The model as it is. Failing that, without one-way vaccination. Failing that, with sizes held."""
        model, labels = self.model, populations(self.model)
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
                yield Reading(kept, stopped, tuple(held), Settling(_holding(kept, held), self.moving, self._typical))

    def has_no_scale(self, group: list[int]) -> bool:
        """Whether births less deaths are in proportion to the population, so that it has no size to return to."""
        doubled = np.where(np.isin(np.arange(len(self._typical)), group), 2, 1) * self._typical
        states = np.array([self._typical, doubled, 2 * self._typical])
        # At other times too, since seasonal births may happen to be 0 at the start.
        times = self.model.year * np.array([0, 0.29, 0.53, 0.83])
        flows = np.sum([self.equations.flows(states, {**nudged(self.model), TIME.name: time}) for time in times], 0)
        signs = self.equations.stoichiometry[group].sum(axis=0)
        growth, gross = flows @ signs, np.abs(flows[0]) @ np.abs(signs)
        return bool(
            abs(growth[0]) > 1e-9 * gross and np.allclose(growth[1:], 2 * growth[0], rtol=0, atol=1e-12 * gross)
        )


def _holding(model: Model, groups: list[list[int]]) -> Model:
    """With each group thinned at the rate at which it grows, so that its states are shares of a constant size."""
    flows = list(model.flows)
    for names in ([model.states[index] for index in group] for group in groups):
        growth = sympy.Add(*(((one.target in names) - (one.source in names)) * one.rate for one in model.flows))
        size = sympy.Add(*map(sympy.Symbol, names))
        flows += [Flow(name, None, sympy.Symbol(name) * growth / size, False, "") for name in names]
    return with_flows(model, flows)


def nudged(model: Model) -> Values:
    """Values at which nothing vanishes or balances by chance, as a vaccination rate that is 0 only at the baseline."""
    shares = np.random.default_rng(0).uniform(0.99, 0.999, len(model.parameters))
    changed = {
        name: (one.value or 1e-3) * share for (name, one), share in zip(model.parameters.items(), shares, strict=True)
    }
    return {**model.values, **changed}
