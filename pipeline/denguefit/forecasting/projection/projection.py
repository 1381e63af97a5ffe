"""The periods ahead: whole paths of counts, and draws of the model that follow them."""

import math
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.dates import summed_over
from denguefit.forecasting.projection.onward import expected_cases, model_paths, run_on, unsolvable, with_centre
from denguefit.forecasting.projection.steering import Steering
from denguefit.forecasting.projection.unfinished import given_first_days
from denguefit.forecasting.projection.weighing import blend, model_weights
from denguefit.inference.estimate import Estimate
from denguefit.solver import Draws, Scenario

PATHS = 4000
_MANY_CASES = 20
_FOLLOWED_MONTHS = 24
_FOLLOWED_WITHIN = 0.05


def known_counts(series: CaseSeries) -> Floats:
    """Return every count up to the series' end. A sum over several periods stands as their mean, in the middle one."""
    counts = series.counts.copy()
    for first, end, count in series.sums:
        counts[(first + end) // 2] = count / (end - first)
    return np.concatenate([series.earlier, counts])


class Projection:
    """What a fit expects after its data, if nobody intervenes. The forecast and the plan both start from it.

    A model without drift is simply run on. One with drift has no level to return to, so its paths are blended with
    those of the statistical `Baseline`. Values that were changed after the fit act from the end of the data on.

    `baseline_weight` is the baseline's weight in every period. By default the weights come from past errors.
    """

    def __init__(self, estimate: Estimate, seed: int, jobs: int | None, baseline_weight: float | None = None) -> None:
        self._estimate, self._seed, self._jobs, self._baseline_weight = estimate, seed, jobs, baseline_weight
        self._fitted = estimate.as_fitted or estimate
        self.series, self.converged = estimate.series, estimate.converged
        self.has_drift, self.has_draws = bool(estimate.drift_sizes), estimate.draws is not None
        self._own: dict[tuple[Estimate, int], Floats] = {}

    def baseline_weights(self, ahead: int) -> Floats:
        """Return the baseline's weight in each of the next `ahead` periods. The model has the rest."""
        if not self.has_drift or self._baseline_weight is not None:
            return np.full(ahead, self._baseline_weight if self.has_drift else 0.0)
        return 1 - np.append(self._model_weights, np.zeros(ahead))[:ahead]

    def model_paths(self, ahead: int) -> Floats:
        """Return the model's own counts as paths × periods, less those of the `PATHS` that cannot be solved."""
        paths = self._model_paths(self._estimate, ahead)
        is_compared = self._estimate.changed and self.series.unfinished
        return self._finished(paths, self._model_paths(self._fitted, 1) if is_compared else paths)

    def paths(self, ahead: int) -> Floats:
        """Return the forecast's counts as paths × periods. Asking for more periods leaves the earlier ones alone."""
        if not self.has_drift or self._baseline_weight == 0:
            return self.model_paths(ahead)
        paths = unchanged = self._blended(ahead)
        if self._estimate.changed:
            paths = np.maximum(np.expm1(np.log1p(paths) + self._shifts(ahead)), 0)
        return self._finished(paths, unchanged)

    def over(self, duration: float) -> tuple[Scenario, Draws | None]:
        """Return the central scenario and its draws, good for that long in the model's time unit.

        With drift, the central scenario has the median total of the forecast's paths, and each draw follows a path of
        its own for two years. After that, all are assumed to repeat the central scenario's second year.
        """
        if self.has_drift:
            years = max(math.ceil(duration / self._estimate.model.year - 0.1), 1)  # The knots reach further than that.
            scenario, draws = self._steered(self._estimate, years)
        else:
            scenario, draws = run_on(self._estimate, with_centre(self._estimate))
        return scenario, draws[1:] if self.has_draws else None

    def notices(self) -> list[Notice]:
        """Warn if the scenario from `over` could not be made to follow the forecast's first year."""
        if not self.has_drift:
            return []
        scenario, draws = self._steered(self._fitted, 1)
        reached = expected_cases(scenario, draws[:1], scenario.months(12), 1).sum()
        wanted = self._targets[0, :12].sum()
        is_close = abs(reached - wanted) <= _FOLLOWED_WITHIN * wanted + 1
        return [] if is_close else [Notice("forecast.not_followed", {"reached": reached, "wanted": wanted})]

    def series_notices(self, ahead: int) -> list[Notice]:
        """Warn of each of the model's series, such as rainfall, that ends before the next `ahead` periods do."""
        model, periods = self._estimate.model, self.series.periods
        return model.series_notices(model.times_of(periods.span(0, len(periods) + ahead))[-1])

    def _finished(self, paths: Floats, unchanged: Floats) -> Floats:
        """Bring in what is known of an unfinished month, and round the paths to whole cases.

        `unchanged` are the same paths without the values that were changed after the fit. A series of amounts that are
        no counts, such as rates, is not rounded.
        """
        if self.series.unfinished:
            effect = float(np.log1p(paths[:, 0]).mean() - np.log1p(unchanged[:, 0]).mean())
            paths = given_first_days(paths, self.series, effect, self._seed)
        counts = self.series.counts[~np.isnan(self.series.counts)]
        if self._estimate.noise.is_count or (counts % 1 == 0).all() or counts.mean() >= _MANY_CASES:
            paths = paths.round()
            if self.series.unfinished:
                paths[:, 0] = np.maximum(paths[:, 0], math.ceil(self.series.unfinished[1]))
        return paths

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(known_counts(self.series), self.series.all_periods)

    @cached_property
    def _model_weights(self) -> Floats:
        return model_weights(self._fitted, self._baseline, self._jobs)

    def _model_paths(self, estimate: Estimate, ahead: int) -> Floats:
        if (estimate, ahead) not in self._own:
            self._own[estimate, ahead] = model_paths(estimate, PATHS, ahead, self._seed, self._jobs)
        return self._own[estimate, ahead]

    def _blended(self, ahead: int) -> Floats:
        """Blend the baseline's paths with those of the model as it was fitted, before any changes."""
        usual = self._baseline.paths(PATHS, ahead, self._seed)
        weights = np.trim_zeros(1 - self.baseline_weights(ahead), "b")
        if not len(weights):
            return usual
        return blend(usual, self._model_paths(self._fitted, len(weights)), weights, self._seed)

    @cached_property
    def _followed(self) -> Floats:
        """The paths of the two years that the draws are steered along, summed over the months of a plan."""
        months = run_on(self._fitted, with_centre(self._fitted))[0].months(_FOLLOWED_MONTHS)
        periods = self.series.periods.following(self.series.periods.count_in(_FOLLOWED_MONTHS) + 2)
        periods = periods.span(0, int(np.searchsorted(periods.edges, months.edges[-1])))
        paths = self._blended(len(periods))
        return summed_over(self._finished(paths, paths), periods, months)

    @cached_property
    def _ranked(self) -> Integers:
        """The rows of those paths, from the lowest total in the first year to the highest."""
        return self._followed[:, :12].sum(axis=1).argsort(kind="stable")

    @cached_property
    def _targets(self) -> Floats:
        """The central path, and then one for each draw. Those are evenly spaced in rank, so that few span them all."""
        paths, count = self._followed, self._fitted.draws.count if self._fitted.draws else 0
        years = []
        for year in (paths[:, :12], paths[:, 12:]):
            # This is the running total's median, smoothed over the middle tenth of the paths.
            middle = np.sort(year.cumsum(axis=1), axis=0)[int(0.45 * PATHS) : int(0.55 * PATHS)].mean(axis=0)
            years.append(np.diff(middle, prepend=0) * np.median(year.sum(axis=1)) / max(middle[-1], 1e-9))
        ranks = (np.arange(count) + 0.5) * PATHS / max(count, 1)
        return np.vstack([np.concatenate(years), paths[self._ranked[ranks.astype(int)]]])

    @cached_property
    def _steering(self) -> Steering:
        return Steering(*run_on(self._fitted, with_centre(self._fitted)), self._targets, self._jobs)

    def _steered(self, estimate: Estimate, years: int) -> tuple[Scenario, Draws]:
        return run_on(estimate, with_centre(estimate), self._steering.knots(years))

    def _shifts(self, ahead: int) -> Floats:
        """Return what the changed values add to log(1 + cases), as paths × periods.

        Each path takes the shift of the draw that follows the path nearest to it in rank.
        """
        periods = self.series.periods.following(ahead)
        years = math.ceil(ahead / periods.count_in(12))
        before, after = (
            np.log1p(expected_cases(*self._steered(estimate, years), periods, self._jobs))
            for estimate in (self._fitted, self._estimate)
        )
        shifts = (after - before)[int(self.has_draws) :]
        shifts = shifts[np.isfinite(shifts).all(axis=1)]
        if not len(shifts):
            raise unsolvable(self._estimate)
        return shifts[self._ranked.argsort() * len(shifts) // PATHS]
