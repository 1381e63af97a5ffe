"""The result of `compare-models`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from denguefit.core.messages import Notice, translate
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns
from denguefit.inference.comparison.ranking import CLEAR, backtest_table, criterion_table, require_alike
from denguefit.inference.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "compare-models"
_REFERENCE = "Vaida and Blanchard (2005), Biometrika 92:351–370."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Several models, ranked on the same counts.

    `preferred` is the one whose information criterion is clearly the lowest, or None where none is.
    """

    preferred: str | None
    _estimates: Mapping[str, Estimate]
    _table: pd.DataFrame
    notices: tuple[Notice, ...]
    converged: bool

    def summary(self, language: str = "en") -> list[str]:
        table = self._table
        facts = {"best": table["model"][0], "next": table["model"][1], "difference": table["difference"][1]}
        close = ", ".join(table["model"][table["difference"] < CLEAR])
        key = "preferred" if self.preferred else "too_close" if facts["difference"] < CLEAR else "unsettled"
        sentences = [translate(f"comparison.{key}", language, close=close, clear=CLEAR, **facts)]
        if table["backtest_score"].notna().all():
            first, second = table.sort_values("backtest_score", kind="stable").to_dict("records")[:2]
            is_clear = (table["backtest_lower"] > 0).sum() == len(table) - 1
            facts = {"best": first["model"], "score": first["backtest_score"], "origins": first["backtest_origins"]}
            facts |= {"next": second["model"], "next_score": second["backtest_score"]}
            sentences.append(
                translate("comparison.tested" if is_clear else "comparison.tested_close", language, **facts)
            )
        return sentences

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self._table.copy()}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.inference.comparison.figures import comparison_figure

        return {"comparison": comparison_figure(self._estimates, self._table, language)}


def compare(
    estimates: Mapping[str, Estimate], backtests: Mapping[str, pd.DataFrame], notices: list[Notice]
) -> Comparison:
    """Rank fits to the same counts. `backtests` has every model's table of past forecasts, or is empty."""
    require_alike(estimates)
    table = criterion_table(estimates).join(backtest_table(backtests), on="model")
    if backtests and table["backtest_score"].isna().all():
        notices = [*notices, Notice("comparison.no_scale")]
    if unsettled := ", ".join(table["model"][~table["converged"]]):
        notices = [*notices, Notice("comparison.not_converged", {"names": unsettled})]
    if any(estimate.settings.fit.target == "cumulative" for estimate in estimates.values()):
        notices = [*notices, Notice("comparison.cumulative")]
    preferred = table["model"][0] if table["clearly_worse"][1:].all() else None
    return Comparison(preferred, estimates, table, tuple(notices), not unsettled)


def sections(comparison: Comparison, language: str) -> list[Section]:
    """Return the comparison's section of the report."""
    shown: Columns = ["model", "criterion", "difference", "degrees_of_freedom", "r_squared", "backtest_score"]
    shown = [*shown, "backtest_difference", ("backtest_lower", "backtest_upper")]
    grid = report_table(comparison.to_frame(), shown, "comparison.table", language)
    methods = [(translate("comparison.method", language), _REFERENCE)]
    return [Section(NAME, [], [grid], methods, title=translate("comparison.title", language))]
