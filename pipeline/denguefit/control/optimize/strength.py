"""The strength at which a control's full effort, throughout the horizon, averts a stated share of the cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from denguefit.control.optimize.programmes import as_planned, drawn_prices, drawn_shares, reductions, strength_of
from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.model import TIME, Evaluator
from denguefit.solver import Draws, Scenario
from denguefit.solver.integrator import Integrator

DRAWS = 200  # of the effects and costs, where no fit brings its own
_DOUBLINGS = 40
_CLOSE, _CLOSE_IN_A_DRAW = 1e-6, 1e-4  # in the share
_REFINEMENTS = 60
_LEVELLED = 1e-4
_LOOKS = 13


def with_strengths(
    scenario: Scenario, draws: Draws | None, names: Sequence[str], seed: int, jobs: int | None
) -> tuple[dict[str, float], Draws | None, list[Notice]]:
    """The strengths of these controls, and the draws with strengths and prices of their own."""
    model, notices = scenario.model, []
    stated = {name: reduction for name, reduction in reductions(model).items() if name in names}
    doubts = [*(one.share.varies for one in stated.values()), *(model.controls[name].costing.between for name in names)]
    draws = draws or (Draws(DRAWS) if any(doubts) else None)
    drawn, strengths = drawn_prices(model, draws.count, seed) if draws else {}, {}
    if stated:
        planned = replace(scenario, model=as_planned(model))
        central = _Search(planned, Draws(1), _CLOSE, jobs)
        each = draws and _Search(planned, draws, _CLOSE_IN_A_DRAW, jobs)
    for name, reduction in stated.items():
        ((strengths[name],), (most,)) = central.strengths(name, np.array([reduction.value]))
        if not most >= reduction.value - _CLOSE:
            facts = {"name": name, "share": reduction.value, "most": np.nan_to_num(most)}
            if not reduction.unless_set:  # a default must not stop a run that never asked for it
                where = model.description.place(f"controls.{name}")
                raise InputError(Notice("control.out_of_reach", {"where": f"{where}.reduces_cases", **facts}))
            notices.append(Notice("control.default_out_of_reach", facts))
        if each:
            shares = drawn_shares(name, reduction, each.members.count, seed)
            drawn[strength_of(name)], reached = each.strengths(name, shares)
            if short := int(np.sum(reached < shares - _CLOSE_IN_A_DRAW)):
                notices.append(
                    Notice("control.draws_out_of_reach", {"name": name, "short": short, "draws": len(shares)})
                )
    if len(names) > 1 and stated:
        own = {strength_of(name): np.array([strength]) for name, strength in strengths.items()}
        if not central.is_possible(names, own).all() or (each and not each.is_possible(names, drawn).all()):
            notices.append(Notice("control.overlapping", {"names": ", ".join(names)}))
    return strengths, draws and replace(draws, values={**draws.values, **drawn}), notices


class _Search:
    """For all the members at once. The scenario's model is `as_planned`."""

    def __init__(self, scenario: Scenario, members: Draws, close: float, jobs: int | None) -> None:
        model, self.members, self.close, self.jobs = scenario.model, members, close, jobs
        times = np.linspace(0, model.objective.horizon, _LOOKS)
        self.controls, self.integrator = (
            model.controls,
            Integrator(scenario, times, controlled=True, tolerance=close / 100),
        )
        idle = self.integrator.solve_ensemble(members, jobs=jobs)
        self.without = idle.cases.sum(axis=1)

        times = scenario.start_time + times
        self.known: dict[str, Any] = {
            **model.values,
            **{name: column[:, None] for name, column in members.values.items()},
            **dict(zip(model.states, np.moveaxis(idle.states, 2, 0), strict=True)),
            TIME.name: times,
            **model.series_at(times),
        }
        for name, factor in scenario.forcing.factors(times, model.year, members.coefficients).items():
            self.known[name] = self.known[name] * factor
        self.rates = Evaluator([model.reported, *(flow.rate for flow in model.flows)])
        self.is_forward = self.rates.stacked(self.known, idle.states.shape[:2]) >= 0

    def is_possible(self, names: Sequence[str], values: Mapping[str, Floats]) -> Floats:
        """Whether full effort leaves every flow running forward: nobody can prevent more than all the bites."""
        known = {**self.known, **{name: self.controls[name].maximum for name in names}}
        known |= {name: column[:, None] for name, column in values.items()}
        return ((self.rates.stacked(known, self.is_forward.shape[:2]) >= 0) | ~self.is_forward).all(axis=(1, 2))

    def _greatest(self, name: str) -> Floats:
        low, high = np.full((2, self.members.count), [[-_DOUBLINGS], [_DOUBLINGS]], dtype=float)
        if self.is_possible([name], {strength_of(name): 2**high}).all():
            return 2**high
        for _ in range(30):
            middle = (low + high) / 2
            possible = self.is_possible([name], {strength_of(name): 2**middle})
            low, high = np.where(possible, middle, low), np.where(possible, high, middle)
        return 2**low

    def _shares(self, name: str, strengths: Floats) -> Floats:
        efforts = np.tile([one.maximum * (one.name == name) for one in self.controls.values()], (_LOOKS - 1, 1))
        members = replace(self.members, values={**self.members.values, strength_of(name): strengths})
        cases = self.integrator.solve_ensemble(members, efforts, jobs=self.jobs).cases.sum(axis=1)
        return 1 - cases / np.where(self.without > 0, self.without, np.nan)

    def strengths(self, name: str, wanted: Floats) -> tuple[Floats, Floats]:
        """The strengths, and the shares that they reach: those wanted, or else the most that there is.

        Each strength doubles until it is enough, or can grow no more, or gains no more. The root is then in a bracket.
        """
        greatest, (low, reached, high) = self._greatest(name), np.zeros((3, len(wanted)))
        excess = np.zeros(len(wanted))  # of the share at `high`
        trial, is_open = np.minimum(greatest, 1.0), (wanted > 0) & (self.without > 0)
        while is_open.any():
            shares = self._shares(name, trial * is_open)
            is_enough, gains = is_open & (shares >= wanted), shares - reached
            is_better = is_open & ~is_enough & (gains > self.close)
            is_open &= ~is_enough & (trial < greatest) & ((gains > _LEVELLED * reached) | (reached == 0) & (gains <= 0))
            high[is_enough], low[is_better], reached[is_better] = trial[is_enough], trial[is_better], shares[is_better]
            excess[is_enough] = (shares - wanted)[is_enough]
            trial = np.minimum(2 * trial, greatest)

        # False position, in which an end that is kept counts for less (Anderson and Björck 1973, BIT 13:253–264).
        other, other_excess, is_open = low.copy(), reached - wanted, high > 0
        for _ in range(_REFINEMENTS):
            is_met = is_open & (np.abs(excess) < self.close / 5)
            low[is_met], reached[is_met] = high[is_met], wanted[is_met]
            if not (is_open := is_open & ~is_met & np.isfinite(excess)).any():
                break
            with np.errstate(all="ignore"):
                trial = np.where(is_open, high - excess * (high - other) / (excess - other_excess), 0)
                found = self._shares(name, trial) - wanted
                is_crossed, discount = found * excess < 0, np.where(found / excess < 1, 1 - found / excess, 0.5)
            other, other_excess = (
                np.where(is_crossed, high, other),
                np.where(is_crossed, excess, discount * other_excess),
            )
            high, excess = trial, found
        return low, np.where(self.without > 0, reached, np.where(wanted > 0, np.nan, 0))
