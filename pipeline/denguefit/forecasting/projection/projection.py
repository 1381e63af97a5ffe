"""The months ahead: whole paths of counts, and draws of the model that follow them."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Floats, Integers, floats
from denguefit.core.messages import Notice
from denguefit.core.months import month_label, month_number
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.projection.onward import model_paths, monthly_cases, run_on, unsolvable
from denguefit.forecasting.projection.steering import Steering
from denguefit.forecasting.projection.weighing import blend, model_weights
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.noise import NOISES
from denguefit.solver import Draws, Scenario

PATHS = 4000
_FOLLOWED_MONTHS = 24
_FOLLOWED_WITHIN = 0.05


def known_months(series: CaseSeries) -> Floats:
    """Every month up to the series' end. A sum over several months stands as their mean, in the middle one."""
    counts = series.counts.copy()
    for first, end, count in series.sums:
        counts[(first + end) // 2] = count / (end - first)
    return np.concatenate([series.earlier, counts])


class Projection:
    """A model with drift has no level to return to, so its paths are weighed against those of the counts' history.

    A model without drift is simply run on. `history_weight` is the history's weight in every month, in place of
    the weights that past errors give. Values that were changed after the fit act from the end of the data on.
    """

    def __init__(self, estimate: Estimate, seed: int, jobs: int | None, history_weight: float | None = None) -> None:
        self._estimate, self._seed, self._jobs, self._history_weight = estimate, seed, jobs, history_weight
        self._fitted = estimate.as_fitted or estimate
        self.series, self.converged = estimate.series, estimate.converged
        self.has_drift, self.has_draws = bool(estimate.record.noise.drift_sizes), estimate.draws is not None
        self.first_month = month_label(month_number(self.series.start) + len(self.series.counts))
        self._own: dict[tuple[Estimate, int], Floats] = {}

    def history_weights(self, months: int) -> Floats:
        if not self.has_drift or self._history_weight is not None:
            return np.full(months, self._history_weight if self.has_drift else 0.0)
        return 1 - np.append(self._model_weights, np.zeros(months))[:months]

    def model_paths(self, months: int) -> Floats:
        """Paths × months of counts from the model alone, less those of `PATHS` that cannot be solved."""
        return self._model_paths(self._estimate, months)

    def paths(self, months: int) -> Floats:
        """Paths × months of counts. Asking for more months leaves the earlier ones as they are."""
        if not self.has_drift or self._history_weight == 0:
            return self.model_paths(months)
        paths = self._blended(months)
        if self._estimate.changed:
            paths = np.maximum(np.expm1(np.log1p(paths) + self._shifts(months)), 0)
        return paths.round() if NOISES[self._estimate.record.noise.name].is_count else paths

    def over(self, duration: float) -> tuple[Scenario, Draws | None]:
        """The central scenario and its draws, without intervention, for that long in the model's unit.

        The central one has the paths' median total, and each draw follows a path of its own for two years. After
        that all keep near the central one's second year.
        """
        if not self.has_drift:
            return run_on(self._estimate)
        years = max(math.ceil(duration / self._estimate.model.year - 0.1), 1)  # the knots reach further than that
        scenario, members = self._steered(self._estimate, years)
        return scenario, members[1:] if self.has_draws else None

    def notices(self) -> list[Notice]:
        """What the user of `over` should be told."""
        if not self.has_drift:
            return []
        scenario, members = self._steered(self._fitted, 1)
        reached, wanted = monthly_cases(scenario, members[:1], 12, 1).sum(), self._targets[0, :12].sum()
        is_close = abs(reached - wanted) <= _FOLLOWED_WITHIN * wanted + 1
        return [] if is_close else [Notice("forecast.not_followed", {"reached": reached, "wanted": wanted})]

    def series_notices(self, months: int) -> list[Notice]:
        """Of the model's series that end before these months do."""
        past = self._estimate.scenario
        return past.model.series_notices(past.model.times_of(past.months(len(self.series.counts) + months))[-1])

    @cached_property
    def _history(self) -> Baseline:
        return Baseline(known_months(self.series))

    @cached_property
    def _model_weights(self) -> Floats:
        return model_weights(self._fitted, self._history, self._jobs)

    def _model_paths(self, estimate: Estimate, months: int) -> Floats:
        if (estimate, months) not in self._own:
            self._own[estimate, months] = model_paths(estimate, PATHS, months, self._seed, self._jobs)
        return self._own[estimate, months]

    def _blended(self, months: int) -> Floats:
        """With the values as they were fitted."""
        usual, weights = (
            self._history.paths(PATHS, months, self._seed),
            np.trim_zeros(1 - self.history_weights(months), "b"),
        )
        return (
            blend(usual, self._model_paths(self._fitted, len(weights)), weights, self._seed) if len(weights) else usual
        )

    @cached_property
    def _followed(self) -> Floats:
        paths = self._blended(_FOLLOWED_MONTHS)
        return paths.round() if NOISES[self._estimate.record.noise.name].is_count else paths

    @cached_property
    def _ranked(self) -> Integers:
        """The paths' rows, by their first year's total."""
        return self._followed[:, :12].sum(axis=1).argsort(kind="stable")

    @cached_property
    def _targets(self) -> Floats:
        """The central path, and one for each draw. Those are evenly spaced in rank, so that few span them all."""
        paths, count = self._followed, len(self._fitted.record.draws.r0)
        years = []
        for year in (paths[:, :12], paths[:, 12:]):
            # The running total's median, smoothed over the middle tenth of the paths.
            middle = np.sort(year.cumsum(axis=1), axis=0)[int(0.45 * PATHS) : int(0.55 * PATHS)].mean(axis=0)
            years.append(np.diff(middle, prepend=0) * np.median(year.sum(axis=1)) / max(middle[-1], 1e-9))
        ranks = (np.arange(count) + 0.5) * PATHS / max(count, 1)
        return np.vstack([np.concatenate(years), paths[self._ranked[ranks.astype(int)]]])

    @cached_property
    def _steering(self) -> Steering:
        return Steering(*_with_centre(self._fitted), self._targets, self._jobs)

    def _steered(self, estimate: Estimate, years: int) -> tuple[Scenario, Draws]:
        (scenario, members), (drift, knots) = _with_centre(estimate), self._steering.knots(years)
        coefficients = np.concatenate([floats(members.coefficients), knots], axis=2)
        forcing = replace(scenario.forcing, coefficients=coefficients[0], drift=drift)
        return replace(scenario, forcing=forcing), replace(members, coefficients=coefficients)

    def _shifts(self, months: int) -> Floats:
        """Paths × months: what the changed values add to log(1 + cases), in the draw that follows the nearest path."""
        before, after = (
            np.log1p(monthly_cases(*self._steered(estimate, math.ceil(months / 12)), months, self._jobs))
            for estimate in (self._fitted, self._estimate)
        )
        shifts = (after - before)[int(self.has_draws) :]
        shifts = shifts[np.isfinite(shifts).all(axis=1)]
        if not len(shifts):
            raise unsolvable(self._estimate)
        return shifts[self._ranked.argsort() * len(shifts) // PATHS]


def _with_centre(estimate: Estimate) -> tuple[Scenario, Draws]:
    """The scenario that runs on, and an ensemble of it and then its draws."""
    scenario, draws = run_on(estimate)
    coefficients, states = scenario.forcing.coefficients[None], floats([scenario.start_state])
    if not draws:
        return scenario, Draws(1, {}, coefficients, states)
    values = {name: np.append(estimate.values[name], column) for name, column in draws.values.items()}
    coefficients = np.concatenate([coefficients, floats(draws.coefficients)])
    return scenario, Draws(1 + draws.count, values, coefficients, np.vstack([states, floats(draws.start_states)]))
