"""Solve for the strength at which a control's full effort, throughout the horizon, averts a stated share of cases."""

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

DRAWS = 200  # Effects and costs are drawn this often if no fit brings its own draws.
_DOUBLINGS = 40
_TOLERANCE, _DRAW_TOLERANCE = 1e-6, 1e-4  # These are the errors allowed in the share averted.
_REFINEMENTS = 60
_LEVELLED = 1e-4
_CHECK_TIMES = 13


def with_strengths(
    scenario: Scenario, draws: Draws | None, names: Sequence[str], seed: int, jobs: int | None
) -> tuple[dict[str, float], Draws | None, list[Notice]]:
    """Return the central strength of each control in `names` that states its effect, the draws, and any warnings.

    Each draw gains strengths and prices of its own. If no `draws` are given but an effect or cost has an interval, new
    ones are made.
    """
    model = scenario.model
    notices = []
    stated = {name: reduction for name, reduction in reductions(model).items() if name in names}
    uncertainties = [
        *(one.share.varies for one in stated.values()),
        *(model.controls[name].costing.between for name in names),
    ]
    draws = draws or (Draws(DRAWS) if any(uncertainties) else None)
    drawn = drawn_prices(model, draws.count, seed) if draws else {}
    strengths = {}
    if stated:
        planned = replace(scenario, model=as_planned(model))
        central = _StrengthSearch(planned, Draws(1), _TOLERANCE, jobs)
        per_draw = draws and _StrengthSearch(planned, draws, _DRAW_TOLERANCE, jobs)
    for name, reduction in stated.items():
        ((strengths[name],), (most,)) = central.strengths(name, np.array([reduction.value]))
        if not most >= reduction.value - _TOLERANCE:
            facts = {"name": name, "share": reduction.value, "most": np.nan_to_num(most)}
            if not reduction.unless_set:  # a default must not stop a run that never asked for it
                where = model.description.place(f"controls.{name}")
                raise InputError(Notice("control.out_of_reach", {"where": f"{where}.reduces_cases", **facts}))
            notices.append(Notice("control.default_out_of_reach", facts))
        if per_draw:
            shares = drawn_shares(name, reduction, per_draw.draws.count, seed)
            drawn[strength_of(name)], reached = per_draw.strengths(name, shares)
            if short := int(np.sum(reached < shares - _DRAW_TOLERANCE)):
                notices.append(
                    Notice("control.draws_out_of_reach", {"name": name, "short": short, "draws": len(shares)})
                )
    if len(names) > 1 and stated:
        own = {strength_of(name): np.array([strength]) for name, strength in strengths.items()}
        if not central.is_possible(names, own).all() or (per_draw and not per_draw.is_possible(names, drawn).all()):
            notices.append(Notice("control.overlapping", {"names": ", ".join(names)}))
    return strengths, draws and replace(draws, values={**draws.values, **drawn}), notices


class _StrengthSearch:
    """A root search for a control's strength in all the draws at once, to within `tolerance` in the share averted.

    The scenario's model must come from `as_planned`.
    """

    def __init__(self, scenario: Scenario, draws: Draws, tolerance: float, jobs: int | None) -> None:
        model = scenario.model
        self.draws = draws
        self.tolerance = tolerance
        self.jobs = jobs
        times = np.linspace(0, model.objective.horizon, _CHECK_TIMES)
        self.controls = model.controls
        self.integrator = Integrator(scenario, times, controlled=True, tolerance=tolerance / 100)
        idle = self.integrator.solve_ensemble(draws, jobs=jobs)
        self.without = idle.cases.sum(axis=1)

        times = scenario.start_time + times
        self.known: dict[str, Any] = {
            **model.values,
            **{name: column[:, None] for name, column in draws.values.items()},
            **dict(zip(model.states, np.moveaxis(idle.states, 2, 0), strict=True)),
            TIME.name: times,
            **model.series_at(times),
        }
        for name, factor in scenario.forcing.factors(times, model.year, draws.coefficients).items():
            self.known[name] = self.known[name] * factor
        self.rates = Evaluator([model.reported, *(flow.rate for flow in model.flows)])
        self.is_forward = self.rates.stacked(self.known, idle.states.shape[:2]) >= 0

    def is_possible(self, names: Sequence[str], values: Mapping[str, Floats]) -> Floats:
        """Return for each draw whether full effort turns no flow negative, as preventing over 100% of bites would."""
        known = {**self.known, **{name: self.controls[name].maximum for name in names}}
        known |= {name: column[:, None] for name, column in values.items()}
        return ((self.rates.stacked(known, self.is_forward.shape[:2]) >= 0) | ~self.is_forward).all(axis=(1, 2))

    def _greatest(self, name: str) -> Floats:
        """Return for each draw the greatest strength that is possible, by bisection on its logarithm."""
        low, high = np.full((2, self.draws.count), [[-_DOUBLINGS], [_DOUBLINGS]], dtype=float)
        if self.is_possible([name], {strength_of(name): 2**high}).all():
            return 2**high
        for _ in range(30):
            middle = (low + high) / 2
            possible = self.is_possible([name], {strength_of(name): 2**middle})
            low, high = np.where(possible, middle, low), np.where(possible, high, middle)
        return 2**low

    def _shares(self, name: str, strengths: Floats) -> Floats:
        """Return for each draw the share of cases that the control's full effort averts at that draw's strength."""
        efforts = np.tile([one.maximum * (one.name == name) for one in self.controls.values()], (_CHECK_TIMES - 1, 1))
        draws = replace(self.draws, values={**self.draws.values, strength_of(name): strengths})
        cases = self.integrator.solve_ensemble(draws, efforts, jobs=self.jobs).cases.sum(axis=1)
        return 1 - cases / np.where(self.without > 0, self.without, np.nan)

    def strengths(self, name: str, wanted: Floats) -> tuple[Floats, Floats]:
        """Return each draw's strength, and the share that it averts: the one `wanted`, or else the most that is
        possible.

        Each strength doubles until it is enough, can grow no more, or gains no more. That brackets the root.
        """
        greatest = self._greatest(name)
        low, reached, high = np.zeros((3, len(wanted)))
        excess = np.zeros(len(wanted))  # This is how far the share at `high` exceeds the one wanted.
        trial = np.minimum(greatest, 1.0)
        is_open = (wanted > 0) & (self.without > 0)
        while is_open.any():
            shares = self._shares(name, trial * is_open)
            is_enough, gains = is_open & (shares >= wanted), shares - reached
            is_better = is_open & ~is_enough & (gains > self.tolerance)
            is_open &= ~is_enough & (trial < greatest) & ((gains > _LEVELLED * reached) | (reached == 0) & (gains <= 0))
            high[is_enough], low[is_better], reached[is_better] = trial[is_enough], trial[is_better], shares[is_better]
            excess[is_enough] = (shares - wanted)[is_enough]
            trial = np.minimum(2 * trial, greatest)

        # Refine by the modified regula falsi of Anderson and Björck (1973), BIT 13:253–264.
        other = low.copy()
        other_excess = reached - wanted
        is_open = high > 0
        for _ in range(_REFINEMENTS):
            is_met = is_open & (np.abs(excess) < self.tolerance / 5)
            low[is_met], reached[is_met] = high[is_met], wanted[is_met]
            if not (is_open := is_open & ~is_met & np.isfinite(excess)).any():
                break
            with np.errstate(all="ignore"):
                trial = np.where(is_open, high - excess * (high - other) / (excess - other_excess), 0)
                found = self._shares(name, trial) - wanted
                is_crossed = found * excess < 0
                discount = np.where(found / excess < 1, 1 - found / excess, 0.5)
            other, other_excess = (
                np.where(is_crossed, high, other),
                np.where(is_crossed, excess, discount * other_excess),
            )
            high, excess = trial, found
        return low, np.where(self.without > 0, reached, np.where(wanted > 0, np.nan, 0))
