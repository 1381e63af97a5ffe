"""The periods ahead: whole paths of counts, and draws of the model that follow them."""

import math
from functools import cached_property

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.core.messages import Notice
from denguefit.core.sampling import generator
from denguefit.forecasting.dates import summed_over
from denguefit.forecasting.doubt import chance_unreported
from denguefit.forecasting.projection.endings import Endings
from denguefit.forecasting.projection.observables import observable_paths
from denguefit.forecasting.projection.onward import Onward, expected_cases, model_paths, run_on, unsolvable, with_centre
from denguefit.forecasting.projection.steering import Steering
from denguefit.forecasting.projection.unfinished import given_first_days
from denguefit.forecasting.projection.weighing import blend, model_weights
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.observed import has_cases
from denguefit.solver import Draws, Scenario

PATHS = 4000
_MANY_CASES = 20
_FOLLOWED_MONTHS = 24
_FOLLOWED_WITHIN = 0.05


class Projection:
    """What a fit expects after its data, if nobody intervenes. The forecast and the plan both start from it.

    A model without drift is simply run on. One with drift has no level to return to, so its paths are blended with
    those of the statistical `Baseline`. Values that were changed after the fit act from the end of the data on.
    A fit without cases has no baseline, so it too is simply run on, and has paths only of its other observables.

    `baseline_weight` is the baseline's weight in every period. By default the weights come from past errors.
    """

    def __init__(self, estimate: Estimate, seed: int, jobs: int | None, baseline_weight: float | None = None) -> None:
        self._estimate, self._seed, self._jobs, self._baseline_weight = estimate, seed, jobs, baseline_weight
        self._fitted = estimate.as_fitted or estimate
        self.series, self.converged = estimate.series, estimate.converged
        self.model = estimate.model
        self.has_cases, self.has_draws = has_cases(self.series), estimate.draws is not None
        self.has_drift = bool(estimate.drift_sizes)
        self._has_baseline = self.has_drift and self.has_cases
        self._own: dict[tuple[Estimate, int], Onward] = {}

    def baseline_weights(self, ahead: int) -> Floats:
        """Return the baseline's weight in each of the next `ahead` periods. The model has the rest."""
        if not self._has_baseline or self._baseline_weight is not None:
            return np.full(ahead, self._baseline_weight if self._has_baseline else 0.0)
        return 1 - np.append(self._model_weights, np.zeros(ahead))[:ahead]

    def model_paths(self, ahead: int) -> Floats:
        """Return the model's own counts as paths × periods, less those of the `PATHS` that cannot be solved."""
        paths = self._onward(self._estimate, ahead).counts
        is_compared = self._estimate.changed and self.series.unfinished
        return self._finished(paths, self._onward(self._fitted, 1).counts if is_compared else paths)

    def paths(self, ahead: int) -> Floats:
        """Return the forecast's counts as paths × periods. Asking for more periods leaves the earlier ones alone."""
        if not self._has_baseline or self._baseline_weight == 0:
            return self.model_paths(ahead)
        paths = unchanged = self._blended(ahead)
        if self._estimate.changed:
            paths = np.maximum(np.expm1(np.log1p(paths) + self._shifts(ahead)), 0)
        return self._finished(paths, unchanged)

    def observable_paths(self, ahead: int, cases: Floats | None) -> dict[str, Floats]:
        """Return the paths of each fitted observable but the cases. `cases` is from `paths`, if the fit has any."""
        onward = self._onward(self._estimate, ahead)
        is_moved = self._has_baseline or self.series.unfinished
        return observable_paths(self._estimate, onward, cases if is_moved else None, self._seed)

    def unsolved(self, ahead: int) -> int:
        """Return how many of the model's `PATHS` cannot be solved that far ahead."""
        return PATHS - len(self._onward(self._estimate, ahead).counts)

    def over(self, duration: float) -> tuple[Scenario, Draws | None]:
        """Return the central scenario and its draws, good for that long in the model's time unit.

        With drift, the central scenario has the median total of the forecast's paths, and each draw follows a path of
        its own for two years. After that, all are assumed to repeat the central scenario's second year.
        """
        if self._has_baseline:
            years = max(math.ceil(duration / self._estimate.model.year - 0.1), 1)  # The knots reach further than that.
            scenario, draws = self._steered(self._estimate, years)
        else:
            scenario, draws = run_on(self._estimate, with_centre(self._estimate))
        return scenario, draws[1:] if self.has_draws else None

    def notices(self) -> list[Notice]:
        """Return what a plan must say of the scenario from `over`, such as that it cannot follow the forecast."""
        if not self.has_cases:
            return [Notice("control.cases_not_fitted"), *self._drift_notices()]
        if not self.has_drift:
            return self.doubt_notices()
        scenario, draws = self._steered(self._fitted, 1)
        reached = expected_cases(scenario, draws[:1], scenario.months(12), 1).sum()
        wanted = self._targets[0, :12].sum()
        is_close = abs(reached - wanted) <= _FOLLOWED_WITHIN * wanted + 1
        notices = [] if is_close else [Notice("forecast.not_followed", {"reached": reached, "wanted": wanted})]
        return [*notices, *self.doubt_notices()]

    def _drift_notices(self) -> list[Notice]:
        return [Notice("control.drift_ends")] if self.has_drift else []

    def doubt_notices(self) -> list[Notice]:
        """Say what the paths make of any counts that may be unreported."""
        if self._allows_both_readings:
            return [Notice("forecast.both_readings", {"chance": chance_unreported(self.series)}, warning=False)]
        return [Notice("forecast.doubted_left_out", warning=False)] if self.series.doubted else []

    @property
    def _allows_both_readings(self) -> bool:
        """Whether some paths take doubted counts as final. Only the baseline can, since the fit has left them out."""
        return bool(self.series.doubted and self._has_baseline and self._baseline_weight != 0)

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
    def _endings(self) -> Endings:
        return Endings(self.series, self._seed)

    @cached_property
    def _model_weights(self) -> Floats:
        # The fit has not seen the doubted periods, so it is that much further from each coming one.
        return model_weights(self._fitted, self._endings.central, self._jobs)[self.series.doubted :]

    def _onward(self, estimate: Estimate, ahead: int) -> Onward:
        if (estimate, ahead) not in self._own:
            self._own[estimate, ahead] = model_paths(estimate, PATHS, ahead, self._seed, self._jobs)
        return self._own[estimate, ahead]

    def _blended(self, ahead: int) -> Floats:
        """Blend the baseline's paths with those of the model as it was fitted, before any changes."""
        paths = self._endings.paths(PATHS, ahead)
        weights = np.trim_zeros(1 - self.baseline_weights(ahead), "b")
        if len(weights):
            paths = blend(paths, self._onward(self._fitted, len(weights)).counts, weights, self._seed)
        if self._allows_both_readings:
            is_final = generator(self._seed, "doubt").permutation(PATHS) >= PATHS * chance_unreported(self.series)
            paths[is_final] = self._endings.as_reported.paths(int(is_final.sum()), ahead, self._seed)
        return paths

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
