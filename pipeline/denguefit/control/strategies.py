"""The findings of the `control` stage, which users see through `Plan`."""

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
    """Every strategy, solved from one starting state.

    `table` has a row for each, with doing nothing first. `schedules` and `solutions` are keyed by strategy name.
    """

    table: pd.DataFrame
    schedules: Mapping[str, Schedule]
    solutions: Mapping[str, Solution]


@dataclass(frozen=True, eq=False)
class Appraisal:
    """Everything that a plan's tables, figures and sentences are made from.

    `model` is the user's, and `controls` are those in use. The model of `scenario` is the one that `as_planned` makes
    from it. `series` holds the counts that the plan follows, if any. `drawn` has the outcomes under each draw, and
    `has_years` says whether the draws differ in the cases expected without intervention. `compared` has the strategies
    solved again from other initial values, by name and value.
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
        """Whether the effect that strategies are ranked on is the reported cases."""
        return bool(self.model.objective.effect == self.model.reported)
