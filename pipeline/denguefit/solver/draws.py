"""Variants of a scenario that are solved side by side, and the one way to run them on."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats, Integers, floats
from denguefit.model.dates import date_at
from denguefit.solver.forcing import Drift
from denguefit.solver.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Draws:
    """Variants of a scenario: the draws that express a fit's uncertainty, or the rows of a sensitivity design.

    Every array has a row for each draw. Whatever is not given is the scenario's own, so `Draws(1)` is the scenario.

    Attributes
    ----------
    values
        A column of baseline values for each parameter that varies.
    coefficients
        The coefficients of the scenario's forcing, as draws × varying parameters × columns.
    start_states
        The states at the scenario's start, as draws × states.
    final_states, dispersions, drift_sizes, r0
        What a fit adds: the states at the end of its data, the dispersion of one period's count, the standard
        deviation of each drifting parameter's knots (draws × drifting parameters), and R0.
    """

    count: int
    values: Mapping[str, Floats] = field(default_factory=dict)
    coefficients: Floats | None = None
    start_states: Floats | None = None
    final_states: Floats | None = None
    dispersions: Floats | None = None
    drift_sizes: Floats | None = None
    r0: Floats | None = None

    def _arrays(self) -> dict[str, Any]:
        return {one.name: array for one in fields(self) if isinstance(array := getattr(self, one.name), np.ndarray)}

    def __getitem__(self, rows: slice | Integers) -> Draws:
        """Return the draws in these rows, which may repeat."""
        count = len(range(self.count)[rows]) if isinstance(rows, slice) else len(rows)
        values = {name: column[rows] for name, column in self.values.items()}
        return Draws(count, values, **{name: array[rows] for name, array in self._arrays().items()})

    def followed_by(self, other: Draws) -> Draws:
        """Return these draws and then the others. These must have every column and array that the others have."""
        values = {name: np.append(self.values[name], column) for name, column in other.values.items()}
        arrays = {name: np.concatenate([getattr(self, name), array]) for name, array in other._arrays().items()}
        return Draws(self.count + other.count, values, **arrays)

    def continue_from(
        self, scenario: Scenario, elapsed: float, states: Floats, drift: tuple[Drift, Floats] | None = None
    ) -> tuple[Scenario, Draws]:
        """Return a scenario and its draws that go on from where these have got to.

        Parameters
        ----------
        scenario
            The scenario of which these are draws.
        elapsed
            How far it has run, in the model's time unit.
        states
            The states by then, as draws × states. The new scenario itself takes those of the first draw.
        drift
            The drift from then on, with its knots' values as draws × varying parameters × knots. By default the
            scenario's own drift goes on. The season always does.
        """
        forcing, coefficients, start_date = scenario.forcing, self.coefficients, scenario.start_date
        if drift:
            own = forcing.coefficients[None].repeat(self.count, axis=0) if coefficients is None else coefficients
            coefficients = np.concatenate([own[..., forcing.columns(forcing.season)], drift[1]], axis=2)
            forcing = replace(forcing, coefficients=coefficients[0], drift=drift[0])
        if start_date:
            start_date = datetime.date.fromisoformat(date_at(elapsed, str(start_date), scenario.model.time_unit))
        onward = Scenario(scenario.model, forcing, scenario.start_time + elapsed, floats(states[0]), start_date)
        return onward, replace(self, coefficients=coefficients, start_states=states, final_states=None)
