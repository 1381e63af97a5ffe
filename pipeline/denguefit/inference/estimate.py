"""A fitted model, as the stages see it. Users see it through `Fit`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from denguefit.core.arrays import Floats, floats
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.reported_share import share_interval
from denguefit.inference.storage.record import FitRecord, NoticeRecord
from denguefit.model import Description, Model, build_model
from denguefit.solver import Draws, Forcing, Scenario
from denguefit.solver.forcing import Drift, Season

FAILURES = ("fit.not_converged", "fit.unsettled", "fit.worse_than_mean", "fit.chains_poor")
_FAR_WORSE = -0.1


def is_worse_than_mean(record: Mapping[str, Any], model: Model) -> bool:
    """On the curve that was fitted. A model without drift may be meant to be flat, and so fall a little short."""
    is_cumulative = dict(dict(record["settings"])["fit"])["target"] == "cumulative"
    quality = floats(record["r_squared_cumulative" if is_cumulative else "r_squared"])
    return bool(quality < (0 if any(entry.drift for entry in model.parameters.values()) else _FAR_WORSE))


def notice_record(notice: Notice) -> dict[str, Any]:
    return {**vars(notice), "text": notice.text()}


def _notice(record: NoticeRecord) -> Notice:
    """In its stored words, where this version has no such sentence or needs other values for it."""
    notice = Notice(record.key, record.values, record.warning)
    return notice if notice.is_known() else Notice("model.note", {"text": record.text}, record.warning)


@dataclass(frozen=True, eq=False)
class Estimate:
    """`model` has the fitted values. `changed` has the old value of whatever was changed after the fit."""

    record: FitRecord
    model: Model
    changed: Mapping[str, float] = field(default_factory=dict)
    as_fitted: Estimate | None = None  # before those changes

    @property
    def notices(self) -> tuple[Notice, ...]:
        changed = [Notice("fit.changed", {"names": ", ".join(sorted(self.changed))})] if self.changed else []
        # Format 1 called such a fit converged.
        is_misjudged = self.record.converged and is_worse_than_mean(dict(self.record), self.model)
        return (*map(_notice, self.record.notices), *[Notice("fit.worse_than_mean")] * is_misjudged, *changed)

    @property
    def immunity(self) -> Any:
        return self.record.immunity

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.record.estimates

    @property
    def converged(self) -> bool:
        return self.record.converged and not any(notice.key in FAILURES for notice in self.notices)

    @property
    def values(self) -> dict[str, float]:
        return {name: entry.value for name, entry in self.model.parameters.items()}

    @property
    def reported_share(self) -> Floats:
        """With its interval, as fitted. A fit of format 1 has none stored, but may have a value with that role."""
        record, model = self.record, (self.as_fitted or self).model
        if record.reported_share is None:
            return floats([model.role_value("reported-share"), *share_interval(model, record.draws.values)])
        return floats([record.reported_share, *record.reported_share_interval])

    @cached_property
    def series(self) -> CaseSeries:
        data = self.record.data
        arrays = {"counts": floats(data.counts), "earlier": floats(data.earlier), "sums": tuple(data.sums)}
        return CaseSeries(**{**dict(data), **arrays, "notices": tuple(map(_notice, data.notices))})

    @cached_property
    def scenario(self) -> Scenario:
        """The model over the fitted months, with season and drift."""
        stored = self.record.forcing
        coefficients = floats(stored.coefficients) if stored.parameters else Forcing().coefficients
        forcing = Forcing(
            tuple(stored.parameters), coefficients, Season(stored.phase), Drift(floats(stored.knot_times))
        )
        return Scenario(self.model, forcing, start_date=self.series.periods.start_date)

    @cached_property
    def draws(self) -> Draws | None:
        """Of that scenario."""
        draws = self.record.draws
        values = {name: floats(column) for name, column in draws.values.items()}
        for name in values.keys() & self.changed.keys():
            # The values of a draw belong together, so each keeps its distance from the estimate.
            old, new = self.changed[name], self.values[name]
            values[name] = values[name] * (new / old) if old else values[name] + new
        shape = (len(draws.r0), *self.scenario.forcing.coefficients.shape)
        return (
            Draws(
                len(draws.r0),
                values,
                floats(draws.coefficients).reshape(shape),
                r0=None if self.changed or self.record.r0 is None else floats(draws.r0),
            )
            if draws.r0
            else None
        )

    def with_changes(self, description: Description, names: Collection[str]) -> Estimate:
        """With changes that were made after the fit. The other estimates stay."""
        model = build_model(description, self.model.constants)
        model = model.with_values({name: value for name, value in self.model.overrides.items() if name not in names})
        before = {**self.values, **self.record.final_state}
        # A value that is derived from a changed one has changed too.
        moved = [name for name in (*names, *self.values) if before.get(name) != model.values.get(name, math.nan)]
        changed = {name: before.get(name, math.nan) for name in moved}
        return Estimate(self.record, model, {**changed, **self.changed}, self.as_fitted or self)

    def with_stage_settings(self, stages: Mapping[str, Any]) -> Estimate:
        settings = self.record.settings.model_copy(update={"stages": dict(stages)})
        return replace(self, record=self.record.model_copy(update={"settings": settings}))
