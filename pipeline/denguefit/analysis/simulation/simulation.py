"""The `simulate` stage: trajectories, sweeps and phase planes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from denguefit.analysis.options import SimulationOptions
from denguefit.analysis.simulation.fade_out import fade_out_notices
from denguefit.analysis.simulation.trajectory import Trajectory
from denguefit.analysis.simulation.what_if import TOLERANCE, WhatIf
from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice, translate
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section
from denguefit.model import CASES, Model, with_settings
from denguefit.solver import Scenario
from denguefit.solver.integrator import Integrator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_POINTS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The result of `simulate`: the model's trajectory, with any sweeps and phase-plane paths."""

    _scenario: Scenario
    _options: SimulationOptions
    _solution: Trajectory
    _sweeps: Mapping[str, Mapping[float, Trajectory]]
    _paths: tuple[Trajectory, ...]
    notices: tuple[Notice, ...] = ()
    converged: bool = True

    def summary(self, language: str = "en") -> list[str]:
        unit = translate(f"units.{self._scenario.model.time_unit}", language)
        observables, until = self._scenario.model.observables, self._solution.times[-1]
        sentences = []
        if CASES in observables:
            total = self._solution.cases.sum()
            sentences.append(translate("dynamics.simulated", language, total=total, until=until, unit=unit))
        for name, values in self._solution.observed.items():
            if name != CASES:
                key = "dynamics.simulated_level" if observables[name].is_level else "dynamics.simulated_total"
                sentences.append(translate(key, language, name=name, value=values[-1], until=until, unit=unit))
        return sentences

    def _frame(self, solution: Trajectory, *labels: tuple[str, object]) -> pd.DataFrame:
        frame = solution.frame(self._scenario.model)
        for place, (name, value) in enumerate([*labels, ("time", solution.times)]):
            frame.insert(place, name, value, allow_duplicates=True)
        return frame

    def tables(self) -> dict[str, pd.DataFrame]:
        sweeps = [
            self._frame(solution, ("swept", name), ("value", value))
            for name, solutions in self._sweeps.items()
            for value, solution in solutions.items()
        ]
        paths = [self._frame(path, ("path", number)) for number, path in enumerate(self._paths, 1)]
        parts = {"trajectory": [self._frame(self._solution)], "sweeps": sweeps, "phase": paths}
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items() if frames}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.analysis.simulation.figures import simulation_figures

        return simulation_figures(self._scenario, self._options, self._solution, self._sweeps, self._paths, language)


def time_grid(until: float) -> Floats:
    """Return the output times from 0 to `until`: every whole time unit, subdivided if that would give too few."""
    parts = next((parts for parts in (1, 2, 4, 10, 20, 100) if until * parts >= _FEWEST_POINTS), None)
    if parts is None:
        return np.linspace(0, until, _FEWEST_POINTS + 1)
    return np.append(np.arange(np.ceil(until * parts - 1e-9)) / parts, until)


def negative_states(model: Model, *paths: Floats) -> tuple[Notice, ...]:
    """Return a warning if any state falls below zero by more than the solver's error.

    Each path is an array whose last axis is the model's states.
    """
    states = np.vstack([path.reshape(-1, len(model.states)) for path in paths])
    is_negative = states.min(axis=0) < -1e-5 * np.abs(states).max(axis=0) - 1e-12 * np.abs(states).max()
    return (
        (Notice("dynamics.negative", {"names": ", ".join(np.array(model.states)[is_negative])}),)
        if is_negative.any()
        else ()
    )


def with_start(scenario: Scenario, values: Mapping[str, float], where: str) -> Scenario:
    """Return the scenario with other parameter values or initial states, as `--set` gives them."""
    model = scenario.model
    changed, start = with_settings(model, values, where), scenario.start_state
    if start is not None:
        start = np.array([values.get(name, value) for name, value in zip(model.states, start, strict=True)])
    return replace(scenario, model=changed, start_state=start)


def simulate(
    options: SimulationOptions, *, scenario: Scenario, span: float | None, what_if: WhatIf | None
) -> Simulation:
    """Solve the scenario, with the sweeps and phase-plane paths that the options ask for.

    `span` is the length of the fitted data in the model's time unit, or None without a fit. `what_if` holds any values
    that were set after the fit. A what-if runs on past the data, by default for the model's horizon.
    """
    model = scenario.model
    until = options.until or (what_if.start + model.objective.horizon if what_if else span or model.objective.horizon)
    limits.require_within(12 * until / model.year, limits.MONTHS, "months", "simulate.until (--until)", "Stop earlier.")
    model.require_states(options.show, "simulate.show")
    model.require_states(options.phase or (), "simulate.phase (--phase)")
    times = time_grid(until)

    def solved(values: Mapping[str, float], where: str) -> Trajectory:
        if what_if:
            return Trajectory.of(what_if.solve(times, values, where), with_start(what_if.fitted, values, where))
        variant = with_start(scenario, values, where)
        return Trajectory.of(Integrator(variant, times, tolerance=TOLERANCE).solve(), variant)

    sweeps = {
        name: {value: solved({name: value}, "simulate.sweeps (--sweep)") for value in values}
        for name, values in options.sweeps.items()
    }
    paths = tuple(solved(start, "simulate.starts") for start in options.starts or [{}]) if options.phase else ()
    own = solved({}, "")
    every = (own, *paths, *(solution for solutions in sweeps.values() for solution in solutions.values()))
    notices = [
        *negative_states(model, *(one.states for one in every)),
        *model.series_notices(scenario.start_time + until),
        *fade_out_notices(scenario, times, own.states),
    ]
    variants = {f"{name} = {value:g}": one for name, runs in sweeps.items() for value, one in runs.items()}
    if options.starts:
        variants |= {f"simulate.starts[{number}]": path for number, path in enumerate(paths, 1)}
    fading = [
        label
        for label, one in variants.items()
        if any(notice.warning for notice in fade_out_notices(scenario, times, one.states))
    ]
    if fading:
        notices.append(Notice("model.fade_out_variants", {"names": "; ".join(fading)}))
    if what_if:
        notices += what_if.notices(until)
    if span and variants:
        notices.append(Notice("model.past_rerun", warning=False))
    return Simulation(scenario, options, own, sweeps, paths, tuple(notices))


def sections(simulation: Simulation, language: str) -> list[Section]:
    """Return the report's section on a simulation."""
    return [Section("simulate", simulation.summary(language))]
