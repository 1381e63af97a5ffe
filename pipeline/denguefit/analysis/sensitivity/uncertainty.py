"""Attribute the uncertainty in the estimate of R0 to its sources, using the fit's own draws."""

import numpy as np
import pandas as pd

from denguefit.analysis.sensitivity.variance import draws_needed, variance_shares
from denguefit.core.arrays import floats
from denguefit.core.messages import Notice, translate
from denguefit.model.model import SURVEY, Model
from denguefit.solver import Draws

SMALLEST_SHOWN = 0.005
_SMALLEST_NAMED = 0.05
_STEADY = 1e-9  # A relative spread below this is only rounding error.


class R0Uncertainty:
    """The shares of the variance of log R0 that are due to each assumed value and to the noise in the counts.

    `table` lists them from the largest, and is None if they cannot be estimated. Each draw of a fit has its own noise
    in the counts, and was refitted under its own assumed values, which are independent. The values that a survey set
    move together, so the susceptible share stands for them all.
    """

    def __init__(self, model: Model, draws: Draws | None, is_surveyed: bool) -> None:
        self.table: pd.DataFrame | None = None
        self.notices: list[Notice] = []
        if draws is None or draws.r0 is None or np.isnan(draws.r0).all():
            return
        self._share = model.roles.get("susceptible-share")
        self._is_surveyed = is_surveyed
        r0 = draws.r0
        kept = np.isfinite(r0) & (r0 > 0)
        sources = {
            name: SURVEY if parameter.source == SURVEY else "assumed"
            for name, parameter in model.parameters.items()
            if parameter.assumption
            and len(set(draws.values.get(name, ()))) > 1
            and (name == self._share or parameter.source != SURVEY)
        }
        if not sources:
            return
        if kept.sum() < (needed := draws_needed(len(sources))):
            self.notices.append(Notice("sensitivity.few_draws", {"needed": needed}, warning=False))
        elif np.ptp(output := np.log(r0[kept])) > _STEADY:
            shares = variance_shares(floats([draws.values[name] for name in sources]).T[kept], output)
            table = {"source": [*sources.values(), "counts"], "parameter": [*sources, ""], "variance_share": shares}
            self.table = pd.DataFrame(table).sort_values(
                "variance_share", ascending=False, kind="stable", ignore_index=True
            )

    def shares(self, language: str) -> list[tuple[str, float]]:
        """Return each source of uncertainty in words, with its share of the variance."""

        def named(source: str, parameter: str) -> str:
            if source == SURVEY:
                source = source if self._is_surveyed else "force"
            elif parameter == self._share:
                source = "share"
            return translate(f"sensitivity.from_{source}", language, name=parameter)

        rows = [] if self.table is None else self.table.to_numpy()
        return [(named(source, parameter), share) for source, parameter, share in rows]

    def summary(self, language: str) -> list[str]:
        if not (shares := self.shares(language)):
            return []
        (first, most), (second, less) = shares[:2]
        key = "unsure_two" if less >= _SMALLEST_NAMED else "unsure_one"
        return [translate(f"sensitivity.{key}", language, first=first, most=most, second=second, less=less)]
