"""A fitted model, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from denguefit.core.arrays import floats
from denguefit.core.documents import FORMAT, plain
from denguefit.core.messages import Notice
from denguefit.core.presentation.results import Result
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Estimate
from denguefit.inference.summary import headlines, quality, r0_details
from denguefit.model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """`model` has the fitted values. A number that is undefined, or an end that is open, is NaN."""

    _estimate: Estimate

    @property
    def model(self) -> Model:
        return self._estimate.model

    @property
    def series(self) -> CaseSeries:
        return self._estimate.series

    @property
    def values(self) -> dict[str, float]:
        return self._estimate.values

    @property
    def notices(self) -> tuple[Notice, ...]:  # type: ignore[override]
        return self._estimate.notices

    @property
    def converged(self) -> bool:  # type: ignore[override]
        return self._estimate.converged

    @property
    def objective(self) -> float:
        return self._estimate.record.objective

    @property
    def r0(self) -> float:
        return floats(self._estimate.record.r0).item()

    @property
    def r0_interval(self) -> tuple[float, float]:
        return tuple(floats(self._estimate.record.r0_interval).tolist())

    @property
    def r0_noise_interval(self) -> tuple[float, float]:
        return tuple(floats(self._estimate.record.r0_noise_interval).tolist())

    @property
    def r_squared(self) -> float:
        return floats(self._estimate.record.r_squared).item()

    def summary(self, language: str = "en") -> list[str]:
        estimate = self._estimate
        return [*headlines(estimate, language), quality(estimate, language), *r0_details(estimate, language)]

    def tables(self) -> dict[str, pd.DataFrame]:
        record, series = self._estimate.record, self.series
        rows = []
        for name, entry in sorted(self.model.parameters.items(), key=lambda item: item[0] not in record.estimates):
            estimate = record.estimates.get(name) if name not in self._estimate.changed else None
            found = estimate.model_dump() if estimate else {"at_bound": False, "verdict": ""}
            bounds = dict(zip(("lower_bound", "upper_bound"), entry.bounds or (), strict=False))
            rows.append({**vars(entry), **found, **bounds, "parameter": name, "fitted": estimate is not None})
        numbers = ["stderr", "lower", "upper"], ["lower_bound", "upper_bound"]
        columns = ["parameter", "value", "fitted", *numbers[0], "verdict", "at_bound", *numbers[1], "meaning", "source"]
        monthly = {name: floats(column) for name, column in record.monthly}
        tables = {
            "parameters": pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(numbers[0] + numbers[1], float)),
            "fitted": pd.DataFrame({"month": series.months, "observed": series.counts, **monthly}),
        }
        if series.sums:
            spans = [
                (series.months[at], series.months[end - 1], count, monthly["fitted"][at:end].sum())
                for at, end, count in series.sums
            ]
            tables["fitted-sums"] = pd.DataFrame(spans, columns=["first_month", "last_month", "observed", "fitted"])
        if curve := record.r0_by_share:
            tables["r0-by-share"] = pd.DataFrame({"susceptible_share": curve.values, "r0": floats(curve.heights)})
        if record.profiles:
            points = [
                (one.name, *point) for one in record.profiles for point in zip(one.values, one.heights, strict=True)
            ]
            tables["profiles"] = pd.DataFrame(points, columns=["quantity", "value", "rise"])
        if record.immunity:
            from denguefit.inference.immunity import report

            tables |= report.tables(record.immunity)
        return tables

    def documents(self) -> dict[str, Any]:
        record = self._estimate.record
        # A file of an earlier format keeps its keys as they are, and gains none.
        document = record.model_dump(by_alias=True, exclude={"model"}, exclude_unset=record.format < FORMAT)
        document["model"] = record.model.model_dump(by_alias=True, exclude_unset=True, warnings=False)
        return {"fit": plain({name: document[name] for name in type(record).model_fields if name in document})}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.inference.figures import fit_figures

        return fit_figures(self._estimate, self.tables()["fitted"], language)


def estimate_of(fit: Fit) -> Estimate:
    return fit._estimate
