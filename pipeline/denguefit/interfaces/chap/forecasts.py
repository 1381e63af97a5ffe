"""The forecast for one of CHAP's locations, by the best method that its data allow.

The methods are, best first: the fitted model weighed against the baseline, which is a forecast from the counts alone;
that baseline by itself; and the baselines of other locations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.core.sampling import generator
from denguefit.data.cases.series import CaseSeries, between
from denguefit.forecasting.baseline import Baseline
from denguefit.interfaces.chap.tables import require_within_limit
from denguefit.interfaces.chap.time_periods import TimePeriod
from denguefit.interfaces.chap.zeros import without_false_zeros
from denguefit.workflow.sources import open_study

SAMPLES = 1000
# These three spans are in months, and weekly data gets as many weeks as they hold.
_FITTED_MONTHS = 48
_FEWEST_MONTHS = 12
_STALE_MONTHS = 12  # after this many months without a report, a fit says nothing about the present
_MOST_LENDERS = 20
_SEED = 1
# The baseline has most of a forecast's weight, so more starts and draws would only make CHAP wait.
_FIT_OPTIONS = {"seed": _SEED, "fit": {"starts": 3}, "uncertainty": {"draws": 40}}


@dataclass(frozen=True, eq=False)
class LocationForecast:
    """A location's `SAMPLES` samples of cases for each period, and the warnings about them."""

    samples: dict[TimePeriod, Floats]
    warnings: list[Notice]


def own_forecast(series: CaseSeries, periods: Sequence[TimePeriod], future: Path) -> LocationForecast | None:
    """Forecast the sorted `periods` from the counts before the first of them. Return None if there is no such count.

    `future` is the file that asks for the periods, and is named in errors.
    """
    known, warnings = _counts_before(series, periods[0])
    if known is None:
        return None
    steps = _steps_ahead(known, periods, future)
    if steps[0] >= known.periods.count_in(_STALE_MONTHS):
        paths = _baseline_paths(known, steps[-1] + 1)
        warnings.append(Notice("chap.stale", {"location": series.region, "last": known.periods.labels[-1]}))
    else:
        paths, reasons = _fitted_paths(known, steps[-1] + 1)
        warnings += reasons
    return LocationForecast(dict(zip(periods, paths[:SAMPLES, steps].T, strict=True)), warnings)


def borrowed_forecast(
    location: str, population: float | None, others: Sequence[CaseSeries], periods: Sequence[TimePeriod], future: Path
) -> LocationForecast:
    """Forecast the sorted `periods` for a location without counts, from the series of `others`.

    Each sample is a baseline path of another location, scaled by the ratio of the populations where both are known.
    The samples are therefore as wide as the locations are unlike. Zeros would claim that there will be no case.
    """
    random = generator(_SEED, "borrowed forecast")
    borrowed = []
    for index in random.permutation(len(others)):
        lender, _ = _counts_before(others[index], periods[0])
        if lender is not None:
            steps = _steps_ahead(lender, periods, future)
            scale = population / lender.population if population and lender.population else 1
            borrowed.append(scale * _baseline_paths(lender, steps[-1] + 1)[:, steps])
        if len(borrowed) == _MOST_LENDERS:
            break
    if not borrowed:
        raise InputError(
            f"{future}: no location has a count before {periods[0].label}, so nothing can be forecast. "
            "Give historic data with cases."
        )
    means = np.array(borrowed)[random.integers(len(borrowed), size=SAMPLES), np.arange(SAMPLES)]
    paths = random.poisson(np.minimum(means, population or np.inf)).astype(float)
    return LocationForecast(
        dict(zip(periods, paths.T, strict=True)), [Notice("chap.no_counts", {"location": location})]
    )


def _counts_before(series: CaseSeries, period: TimePeriod) -> tuple[CaseSeries | None, list[Notice]]:
    """Return the series up to its last true report before `period`, or None if it has none, and any warning on zeros.

    Only the last `_FITTED_MONTHS` are in its `counts`, and the others are in its `earlier`.
    """
    length = min(period.periods_since(series.periods.start_date), len(series.counts))
    if length <= 0:
        return None, []
    series, warnings = without_false_zeros(between(series, 0, length))
    end = int(np.flatnonzero(~np.isnan(series.counts))[-1]) + 1
    return between(series, max(end - series.periods.count_in(_FITTED_MONTHS), 0), end), warnings


def _steps_ahead(series: CaseSeries, periods: Sequence[TimePeriod], future: Path) -> list[int]:
    """Return the place of each period in a path whose place 0 is the period after the series."""
    steps = [period.periods_since(series.periods.start_date) - len(series.counts) for period in periods]
    where = f"{future}: {series.region}"
    require_within_limit(steps[-1] + 1, periods[-1], " ahead", where, "Check the years in both files.")
    return steps


def _baseline_paths(series: CaseSeries, steps: int) -> Floats:
    baseline = Baseline(np.append(series.earlier, series.counts), series.all_periods)
    return baseline.paths(SAMPLES, steps, _SEED)


def _fitted_paths(series: CaseSeries, steps: int) -> tuple[Floats, list[Notice]]:
    """Return paths × steps of cases from a fit. If there can be no fit, return the baseline's, with the reason."""
    facts = {"location": series.region}
    if np.isfinite(series.counts).sum() < series.periods.count_in(_FEWEST_MONTHS) or not np.nansum(series.counts):
        reason = Notice("chap.few_counts", facts)
    elif not series.population:
        reason = Notice("chap.no_population", facts)
    else:
        try:
            projection = open_study(series, _FIT_OPTIONS).project(series)
            if projection.converged:
                doubts = [Notice("chap.doubted", facts)] if projection.series.doubted else []
                return projection.paths(steps), doubts
            reason = Notice("chap.not_converged", facts)
        except DenguefitError as error:
            reason = Notice("chap.failed", {**facts, "reason": str(error)})
    return _baseline_paths(series, steps), [reason]
