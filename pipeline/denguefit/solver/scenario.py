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

_COMMON_JANUARY = datetime.date(2001, 1, 1)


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

    def months(self, count: int, first: int = 0) -> Periods:
        """Return `count` months from the start, or from `first` months after it, which may be below 0.

        After weekly or daily data a scenario may start in the middle of a calendar month. Its months then all start
        on that day of the month, or on the last day of a month that is too short. A scenario without a calendar starts
        in the January of a common year.
        """
        start = self.start_date or _COMMON_JANUARY
        calendar = Periods.months(start.isoformat()[:7], 0).span(first, first + count + 1)
        return Periods("month", calendar.edges[:-1] + np.minimum(start.day, calendar.lengths) - 1)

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
        An observable that is a level has its value at the end of each interval instead, which must not be summed.
    """

    times: Floats
    states: Floats
    integrals: Mapping[str, Floats]

    @property
    def cases(self) -> Floats:
        """The reported cases from each time to the next."""
        return self.integrals[CASES]
