"""A fitted model, as the stages see it. Users see it through `Fit`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.core.sampling import hull
from denguefit.data.cases.series import CaseSeries
from denguefit.data.serology.record import Immunity
from denguefit.inference.likelihood.noise import Noise
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.model import Description, Model, build_model
from denguefit.solver import Draws, Scenario

FAILURES = ("fit.not_converged", "fit.unsettled", "fit.worse_than_mean", "fit.chains_poor")
_FAR_WORSE = -0.1


class Uncertain(NamedTuple):
    """An estimate with its 95% interval. A number that is undefined, or an end that is open, is NaN."""

    value: float
    lower: float
    upper: float

    def widened(self, lower: float, upper: float) -> Uncertain:
        """Return the estimate with an interval that takes in the given one too. An open end stays open.

        Each interval is itself a sample's, so one that has more sources of uncertainty can come out narrower by chance.
        """
        return Uncertain(self.value, *hull(np.array(self[1:]), np.array([lower, upper])).tolist())


@dataclass(frozen=True)
class ParameterEstimate:
    """A fitted parameter, with its standard error, its 95% interval and the verdict on its identifiability."""

    value: float
    stderr: float
    lower: float
    upper: float
    at_bound: bool
    verdict: str


@dataclass(frozen=True, eq=False)
class Curve:
    """The `heights` of some quantity at several `values` of the parameter that is named."""

    name: str
    values: Floats
    heights: Floats


@dataclass(frozen=True, eq=False)
class Course:
    """The fitted epidemic, with an entry for each period.

    `lower` and `upper` are the 95% interval of a count, and `mean_lower` and `mean_upper` that of the `fitted` mean.
    The effective reproduction number is that of the period's middle.
    """

    fitted: Floats
    lower: Floats
    upper: Floats
    mean_lower: Floats
    mean_upper: Floats
    effective_r: Floats
    effective_r_lower: Floats
    effective_r_upper: Floats


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """The fit of one observed series.

    `noise` and `dispersion` say how one period's value scatters, whatever the target was. The arrays have an entry for
    each observation: the model's value, and the 95% interval for a new observation. A fit of the cases alone has those
    by period in its `Course`, and does not keep them here.
    """

    observable: str
    noise: Noise
    dispersion: float
    r_squared: float
    fitted: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Settings:
    """What a fit was run with. `stages` has the config's tables for the later stages, to be used again."""

    fit: FitOptions
    uncertainty: UncertaintyOptions
    seed: int
    stages: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Quality:
    """How closely the fit follows the counts, and how its search and its draws went. fit.json has the same names."""

    objective: float
    log_likelihood: float
    r_squared: float
    r_squared_cumulative: float
    effective_degrees_of_freedom: float
    starts_agreed: int
    starts_failed: int
    draws_failed: int
    diagnostics: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Estimate:
    """All that a fit found.

    Attributes
    ----------
    scenario
        The model with its fitted values, season and drift, from the start of the series.
    parameters, combinations
        The fitted parameters, and the products of them that the counts determine where they leave each one open.
    observed
        The fit of the cases, if there are any, and then that of each of `series.others`.
    drift_sizes
        The standard deviation of each drifting parameter's knots.
    final_state
        The states at the end of the series.
    draws
        The fit's parameter draws, one row each, or None if the fit has no uncertainty. Assumed values vary in them.
    r0, r0_from_noise
        R0 with its headline interval, which also varies the assumed values, and with that of the noise alone.
    peak_month, peak_month_share
        The month from 1 to 12 in which transmission peaks, if any, and the share of draws within a month of it.
    changed, as_fitted
        The old value of whatever was changed after the fit, and the estimate as it was before.
    document
        The fit.json that it was read from, if any. Storage writes that back as it is, and nothing else reads it.
    """

    scenario: Scenario
    series: CaseSeries
    settings: Settings
    parameters: Mapping[str, ParameterEstimate]
    combinations: list[str]
    observed: list[FittedSeries]
    drift_sizes: Mapping[str, float]
    course: Course
    final_state: Floats
    draws: Draws | None
    r0: Uncertain
    r0_from_noise: Uncertain
    r0_by_share: Curve | None
    profiles: list[Curve]
    reported_share: Uncertain
    immunity: Immunity | None
    peak_month: int | None
    peak_month_share: float
    quality: Quality
    notices: tuple[Notice, ...] = ()
    converged: bool = True
    changed: Mapping[str, float] = field(default_factory=dict)
    as_fitted: Estimate | None = None
    document: Mapping[str, Any] | None = None

    @property
    def model(self) -> Model:
        """The model with the fitted values."""
        return self.scenario.model

    @property
    def noise(self) -> Noise:
        """The noise model of the cases, or of the first observed series if there are no cases."""
        return self.observed[0].noise

    @property
    def dispersion(self) -> float:
        """The dispersion that goes with `noise`."""
        return self.observed[0].dispersion

    @property
    def values(self) -> dict[str, float]:
        """The value of every parameter, fitted or not."""
        return {name: parameter.value for name, parameter in self.model.parameters.items()}

    @property
    def varies_assumptions(self) -> bool:
        """Whether R0's headline interval rests on more than the noise in the counts."""
        return not np.array_equal(self.r0, self.r0_from_noise, equal_nan=True)

    @property
    def is_worse_than_mean(self) -> bool:
        """Whether the fitted curve is further from its target than a plain mean is.

        A model without drift may be meant to be flat, so it is allowed to fall a little short. It is not judged
        at all if a prior or another series draws it away from the first series, as they are meant to.
        """
        has_prior = any(self.model.parameters[name].prior for name in self.parameters)
        if not self.drift_sizes and (has_prior or len(self.observed) > 1):
            return False
        is_cumulative = self.settings.fit.target == "cumulative"
        r_squared = self.quality.r_squared_cumulative if is_cumulative else self.quality.r_squared
        return bool(r_squared < (0 if self.drift_sizes else _FAR_WORSE))

    def with_notices(self, notices: Collection[Notice]) -> Estimate:
        """Return the estimate with more notices. It has not converged if any of them is among the `FAILURES`."""
        has_failed = any(notice.key in FAILURES for notice in notices)
        return replace(self, notices=(*self.notices, *notices), converged=self.converged and not has_failed)

    def with_changes(self, description: Description, names: Collection[str]) -> Estimate:
        """Return the estimate under a description in which these names were changed. Nothing is fitted again."""
        fitted, model = self.as_fitted or self, build_model(description, self.model.constants)
        model = model.with_values({name: value for name, value in self.model.overrides.items() if name not in names})
        before = {**self.values, **dict(zip(self.model.states, self.final_state.tolist(), strict=True))}
        # A value that is derived from a changed one has changed too.
        moved = [name for name in (*names, *self.values) if before.get(name) != model.values.get(name, math.nan)]
        changed = {**{name: before.get(name, math.nan) for name in moved}, **self.changed}
        notices = [Notice("fit.changed", {"names": ", ".join(sorted(changed))})] if changed else []
        return replace(
            fitted.with_notices(notices),
            scenario=replace(self.scenario, model=model),
            draws=_moved(fitted.draws, changed, model) if fitted.draws and changed else fitted.draws,
            changed=changed,
            as_fitted=fitted,
        )

    def with_stage_settings(self, stages: Mapping[str, Any]) -> Estimate:
        """Return the estimate with the config's tables for the later stages, so that fit.json keeps them."""
        return replace(self, settings=replace(self.settings, stages=dict(stages)))


def _moved(draws: Draws, changed: Mapping[str, float], model: Model) -> Draws:
    """Move the draws to the model's new values. Those of a draw belong together, so each keeps its distance."""
    values = dict(draws.values)
    for name in values.keys() & changed.keys():
        old, new = changed[name], model.parameters[name].value
        values[name] = values[name] * (new / old) if old else values[name] + new
    return replace(draws, values=values, r0=None)
