"""The result of the `control` stage, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from denguefit.control.economics.outcomes import acceptability_table
from denguefit.control.report import plan_sections
from denguefit.control.sentences import Sentences
from denguefit.control.strategies import Appraisal
from denguefit.core.messages import Notice
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """The optimal schedule of each strategy, with what it averts and costs.

    `converged` says whether every schedule met its optimality condition.
    """

    _appraisal: Appraisal
    notices: tuple[Notice, ...]
    converged: bool

    def summary(self, language: str = "en") -> list[str]:
        return Sentences(self._appraisal, language).summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        appraisal = self._appraisal
        names = list(appraisal.scenario.model.controls)
        frames = []
        for strategy, schedule in appraisal.strategies.schedules.items():
            efforts = np.vstack([schedule.efforts, schedule.efforts[-1:]])
            frames.append(
                pd.DataFrame({"strategy": strategy, "time": schedule.times, **dict(zip(names, efforts.T, strict=True))})
            )
        tables = {"strategies": appraisal.strategies.table.copy(), "controls": pd.concat(frames, ignore_index=True)}
        if appraisal.drawn:
            tables["acceptability"] = acceptability_table(
                tables["strategies"], appraisal.drawn, appraisal.options.willingness_to_pay
            )
        if appraisal.budget_curve is not None:
            tables["budget"] = appraisal.budget_curve.copy()
        compared = {
            (name, value): one.table for name, runs in appraisal.compared.items() for value, one in runs.items()
        }
        if compared:
            tables["initial-values"] = (
                pd.concat(compared, names=["name", "value"]).reset_index([0, 1]).reset_index(drop=True)
            )
        for name in tables.keys() - {"controls"} if appraisal.currency else ():
            tables[name]["currency"] = appraisal.currency
        return tables

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.control.figures import plan_figures

        return plan_figures(self._appraisal, self.tables(), language)


def sections(plan: Plan, language: str) -> list[Section]:
    """Return the report's sections on control and on cost-effectiveness."""
    return plan_sections(plan._appraisal, language)
