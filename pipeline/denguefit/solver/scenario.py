"""The input of a solve, which is a scenario, and its output, which is a solution."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from denguefit.core.arrays import Floats
from denguefit.core.periods import Periods, day_number
from denguefit.model import CASES, Model
from denguefit.model.dates import moments_at
from denguefit.solver.forcing import Forcing

_COMMON_JANUARY = "2001-01"


@dataclass(frozen=True, eq=False)
class Scenario:
    """A model that is ready to be solved.

    Attributes
    ----------
    forcing
        How its parameters vary with the season and drift, as a function of the model's time.
    start_time
        The model's time at the start. It is above 0 for a scenario that continues another.
    start_state
        The states at the start. By default they are the model's own initial values.
    start_date
        The day that begins at `start_time`, where the scenario comes from data.
    """

    model: Model
    forcing: Forcing = field(default_factory=Forcing)
    start_time: float = 0.0
    start_state: Floats | None = None
    start_date: datetime.date | None = None

    def months(self, count: int) -> Periods:
        """Return the first `count` months. A scenario without a calendar starts in the January of a common year."""
        return Periods.months(self.start_date.isoformat()[:7] if self.start_date else _COMMON_JANUARY, count)

    def dates(self, times: Floats) -> NDArray[np.datetime64]:
        """Return the moments at these times since the start. The scenario must have a `start_date`."""
        assert self.start_date
        return moments_at(times, day_number(self.start_date), self.model.time_unit)


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved scenario. If draws were solved, each array has the draws as a first axis, and a failed draw is NaN.

    Attributes
    ----------
    times
        The times that were asked for, since the scenario's start.
    states
        The states at each of them, as times × states.
    integrals
        The integral of each observable, and of each term of a control problem, from each time to the next.
    """

    times: Floats
    states: Floats
    integrals: Mapping[str, Floats]

    @property
    def cases(self) -> Floats:
        """The reported cases from each time to the next."""
        return self.integrals[CASES]
