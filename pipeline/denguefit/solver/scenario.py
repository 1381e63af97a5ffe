"""What to solve: a model, where it starts, and how its parameters vary in time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from denguefit.core.arrays import Floats
from denguefit.model import Model
from denguefit.solver.forcing import Forcing


@dataclass(frozen=True, eq=False)
class Scenario:
    """A model from `start_time`, in `start_state` or else in its own initial values.

    `first_month` (YYYY-MM) is the calendar month that begins at `start_time`, where the scenario comes from data.
    """

    model: Model
    forcing: Forcing = field(default_factory=Forcing)
    start_time: float = 0.0
    start_state: Floats | None = None
    first_month: str | None = None

    def month_edges(self, count: int) -> Floats:
        """The edges of `count` months, in time since the start. Without a calendar, from a common year's January."""
        return self.model.month_edges(self.first_month or "2001-01", count)

    def dates(self, times: Floats) -> NDArray[np.datetime64]:
        """The moments at these times since the start. It needs `first_month`."""
        count = int(12 * np.max(times) / self.model.year) + 2
        months = np.datetime64(self.first_month, "M") + np.arange(count + 1).astype("timedelta64[M]")
        firsts = months.astype("datetime64[s]")
        return np.interp(times, self.month_edges(count), firsts.astype(float)).astype("datetime64[s]")


@dataclass(frozen=True, eq=False)
class Draws:
    """Variants of a scenario, one to a row. What is not given here is the scenario's own.

    `values` has a column of baseline values for any parameter, `coefficients` stacks those of a `Forcing`,
    and `start_states` is members × states.
    """

    count: int
    values: Mapping[str, Floats] = field(default_factory=dict)
    coefficients: Floats | None = None
    start_states: Floats | None = None

    def __getitem__(self, rows: slice) -> Draws:
        return Draws(
            len(range(self.count)[rows]),
            {name: column[rows] for name, column in self.values.items()},
            None if self.coefficients is None else self.coefficients[rows],
            None if self.start_states is None else self.start_states[rows],
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """States at each time, and each integral over each interval between two times.

    For an ensemble, arrays have the members as a first axis, and a member that could not be solved is all NaN.
    """

    times: Floats
    states: Floats
    integrals: Mapping[str, Floats]
