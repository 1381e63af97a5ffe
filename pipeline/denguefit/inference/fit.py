"""A fitted model, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from denguefit.core.messages import Notice
from denguefit.core.presentation.results import Result
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Estimate
from denguefit.inference.storage.writing import document_of
from denguefit.inference.summary import headlines, quality, r0_details
from denguefit.inference.tables import fit_tables
from denguefit.model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A model that was fitted to counts. A number that is undefined, or an end of an interval that is open, is NaN."""

    _estimate: Estimate

    @property
    def model(self) -> Model:
        """The model, with the fitted values."""
        return self._estimate.model

    @property
    def series(self) -> CaseSeries:
        """The counts that it was fitted to."""
        return self._estimate.series

    @property
    def values(self) -> dict[str, float]:
        """The value of every parameter, fitted or not."""
        return {name: float(value) for name, value in self._estimate.values.items()}

    @property
    def notices(self) -> tuple[Notice, ...]:  # type: ignore[override]
        """The warnings and explanations that go with the fit."""
        return self._estimate.notices

    @property
    def converged(self) -> bool:  # type: ignore[override]
        """Whether the fit can be relied on to be an optimum. If not, the `notices` say why."""
        return self._estimate.converged

    @property
    def objective(self) -> float:
        """The sum of the squared residuals, with those of the penalties and the terms of any priors."""
        return self._estimate.quality.objective

    @property
    def r0(self) -> float:
        """The basic reproduction number, for each generation of infection."""
        return self._estimate.r0.value

    @property
    def r0_interval(self) -> tuple[float, float]:
        """R0's 95% interval, from the noise in the counts and the ranges of the assumed values."""
        return self._estimate.r0[1:]

    @property
    def r0_noise_interval(self) -> tuple[float, float]:
        """R0's 95% interval from the noise in the counts alone."""
        return self._estimate.r0_from_noise[1:]

    @property
    def r_squared(self) -> float:
        """The share of the variance of the periods' counts that the fitted curve explains."""
        return self._estimate.quality.r_squared

    def summary(self, language: str = "en") -> list[str]:
        estimate = self._estimate
        return [*headlines(estimate, language), quality(estimate, language), *r0_details(estimate, language)]

    def tables(self) -> dict[str, pd.DataFrame]:
        return fit_tables(self._estimate)

    def documents(self) -> dict[str, Any]:
        return {"fit": document_of(self._estimate)}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.inference.figures import fit_figures

        return fit_figures(self._estimate, language)


def estimate_of(fit: Fit) -> Estimate:
    """Return all that a fit holds. This is for the package's own use, and is no part of the public API."""
    return fit._estimate
