"""A solution as a table of the states and the observables at each time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from denguefit.core.arrays import Floats
from denguefit.model import CASES, TIME, Model, evaluate
from denguefit.solver import Scenario, Solution

_OTHER_COLUMNS = ("time", "reported", "swept", "value", "path")


@dataclass(frozen=True, eq=False)
class Trajectory(Solution):
    """A solution whose `observed` has each observable at every time: a level's value, or a rate's running total."""

    observed: dict[str, Floats]

    @classmethod
    def of(cls, solution: Solution, scenario: Scenario) -> "Trajectory":
        """Return the trajectory of a solution that starts as `scenario` does."""
        model, start = scenario.model, np.array([scenario.start_time])
        values = {**model.values, **dict(zip(model.states, solution.states[0], strict=True)), TIME.name: start[0]}
        values |= {name: first for name, (first,) in model.series_at(start).items()}
        for name, (factor,) in scenario.forcing.factors(start, model.year).items():
            values[name] *= factor
        observed = {}
        for name, observable in model.active_observables.items():
            if observable.is_level:
                observed[name] = np.append(evaluate(observable.expression, values), solution.integrals[name])
            else:
                observed[name] = np.cumsum([0, *solution.integrals[name]])
        return cls(solution.times, solution.states, solution.integrals, observed)

    def frame(self, model: Model) -> pd.DataFrame:
        """Return a column for each state, `reported` for the cases, and one for each other observable.

        An observable whose name another column has gets the prefix `observed_`.
        """
        columns = dict(zip(model.states, self.states.T, strict=True))
        if CASES in model.observables:
            columns["reported"] = np.cumsum([0, *self.cases])
        for name, values in self.observed.items():
            if name != CASES:
                column = name
                while column in (*columns, *_OTHER_COLUMNS) or (column != name and column in self.observed):
                    column = f"observed_{column}"
                columns[column] = values
        return pd.DataFrame(columns)
