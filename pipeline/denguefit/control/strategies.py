"""What the `control` stage has worked out. Users see it through `Plan`."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from denguefit.control.economics.outcomes import Outcomes
from denguefit.control.optimize.problem import Schedule
from denguefit.control.options import ControlOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.model import Control, Model
from denguefit.solver import Scenario, Solution


@dataclass(frozen=True, eq=False)
class Strategies:
    """Every strategy from one starting state."""

    table: pd.DataFrame
    schedules: Mapping[str, Schedule]
    solutions: Mapping[str, Solution]


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`model` is the user's, and `controls` those in use. The scenario's model is that one `as_planned`.

    `series` are the counts that the plan goes on from. With `has_years` the draws differ in the year expected.
    """

    model: Model
    controls: tuple[Control, ...]
    scenario: Scenario
    series: CaseSeries | None
    options: ControlOptions
    currency: str
    strategies: Strategies
    drawn: Outcomes | None
    has_years: bool
    compared: Mapping[str, Mapping[float, Strategies]]
    budget_curve: pd.DataFrame | None

    @property
    def counts_cases(self) -> bool:
        """Whether what is averted is reported cases."""
        return bool(self.model.objective.effect == self.model.reported)
