"""The result of `control`."""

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
    _found: Appraisal
    notices: tuple[Notice, ...]
    converged: bool

    def summary(self, language: str = "en") -> list[str]:
        return Sentences(self._found, language).summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        found, names, frames = self._found, list(self._found.scenario.model.controls), []
        for strategy, schedule in found.strategies.schedules.items():
            efforts = np.vstack([schedule.efforts, schedule.efforts[-1:]])
            frames.append(
                pd.DataFrame({"strategy": strategy, "time": schedule.times, **dict(zip(names, efforts.T, strict=True))})
            )
        tables = {"strategies": found.strategies.table.copy(), "controls": pd.concat(frames, ignore_index=True)}
        if found.drawn:
            tables["acceptability"] = acceptability_table(
                tables["strategies"], found.drawn, found.options.willingness_to_pay
            )
        if found.budget_curve is not None:
            tables["budget"] = found.budget_curve.copy()
        compared = {(name, value): one.table for name, runs in found.compared.items() for value, one in runs.items()}
        if compared:
            tables["initial-values"] = (
                pd.concat(compared, names=["name", "value"]).reset_index([0, 1]).reset_index(drop=True)
            )
        for name in tables.keys() - {"controls"} if found.currency else ():
            tables[name]["currency"] = found.currency
        return tables

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.control.figures import plan_figures

        return plan_figures(self._found, self.tables(), language)


def sections(plan: Plan, language: str) -> list[Section]:
    return plan_sections(plan._found, language)
