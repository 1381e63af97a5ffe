"""A what-if on a fit: values that are set after the fit act from the end of its data on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.model import Model, with_settings
from denguefit.solver import Draws, Scenario, Solution
from denguefit.solver.integrator import Integrator, joined

TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A fitted scenario, and the model that takes over from it at the end of the data.

    Attributes
    ----------
    fitted
        The scenario as it was fitted.
    changed
        The model with the new values.
    names
        The parameters and states whose values were changed.
    start
        The end of the data, in the model's time unit.
    """

    fitted: Scenario
    changed: Model
    names: Collection[str]
    start: float

    def solve(self, times: Floats, values: Mapping[str, float], where: str) -> Solution:
        """Return the solution at `times`: as fitted up to `start`, and with the changes from there on.

        `values`, such as those of a sweep, apply throughout. `where` opens any error message about them.
        """
        past = Scenario(with_settings(self.fitted.model, values, where), self.fitted.forcing)
        if times[-1] <= self.start:
            return Integrator(past, times, tolerance=TOLERANCE).solve()
        edges = np.union1d(times, self.start)
        last = int(np.searchsorted(edges, self.start))
        before = Integrator(past, edges[: last + 1], tolerance=TOLERANCE).solve()

        is_set = [state in self.names for state in self.changed.states]
        states = np.where(is_set, self.changed.initial_state(), before.states[-1])
        changed = Scenario(with_settings(self.changed, values, where), self.fitted.forcing)
        future, _ = Draws(1).continue_from(changed, self.start, states[None])
        after = Integrator(future, edges[last:] - self.start, tolerance=TOLERANCE).solve()

        kept = np.searchsorted(edges, times)
        names, observables = list(before.integrals), self.changed.observables
        parts = np.column_stack([np.append(before.integrals[name], after.integrals[name]) for name in names])
        is_level = [name in observables and observables[name].is_level for name in names]
        integrals = dict(zip(names, joined(parts, kept, is_level).T, strict=True))
        return Solution(times, np.vstack([before.states, after.states[1:]])[kept], integrals)

    def notices(self, until: float) -> list[Notice]:
        """Return what a run to the model time `until` must say about when, and whether, the changes act."""
        model = self.changed
        rates = [*(flow.rate for flow in model.flows), *(one.expression for one in model.active_observables.values())]
        in_rates = {symbol.name for rate in rates for symbol in rate.free_symbols}
        in_start, in_set_states = set[str](), set[str]()
        for state, formula in model.initial.items():
            (in_set_states if state in self.names else in_start).update(map(str, formula.free_symbols))

        def acts_only_on_the_past(name: str) -> bool:
            moved = model.following({name: model.values[name]}).keys()
            return bool(moved & in_start) and not moved & (in_rates | in_set_states)

        idle = sorted(name for name in self.names if name in model.parameters and acts_only_on_the_past(name))
        acting = sorted(set(self.names) - set(idle))
        notices = [Notice("model.what_if_past_only", {"names": ", ".join(idle)})] if idle else []
        if acting:
            facts = {"names": ", ".join(acting), "start": self.start}
            is_reached = until > self.start
            notices.append(Notice("model.what_if" if is_reached else "model.what_if_unreached", facts, not is_reached))
        return notices
