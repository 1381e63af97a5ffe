"""Which of several models the counts prefer, and whether by enough to matter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from denguefit.core.errors import InputError
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.comparison.scoring import is_exact
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.noise import SMALLEST_MEAN
from denguefit.inference.likelihood.observations import Observations, intervals_of

CLEAR = 4.0  # A smaller difference leaves a model real support (Burnham and Anderson 2004).
_FEWEST_ORIGINS = 8  # With fewer, a difference has no interval, and so no model is called clearly best.
BACKTEST_COLUMNS = [f"backtest_{name}" for name in ("score", "rank", "difference", "lower", "upper", "origins")]


def require_alike(estimates: Mapping[str, Estimate]) -> None:
    """Refuse fits to different counts, targets or kinds of noise, whose likelihoods cannot be set side by side."""
    (first, one), *others = estimates.items()
    for name, other in others:
        counts = [_data_of(each.series) for each in (one, other)]
        options = [each.settings.fit for each in (one, other)]
        if counts[0] != counts[1]:
            raise InputError(f"{name}: it was fitted to other counts than {first}. Fit both to the same periods.")
        if options[0].target != options[1].target:
            targets = f"its target is {options[1].target}, and that of {first} is {options[0].target}"
            raise InputError(f"{name}: {targets}, so they cannot be compared. Fit both to the same target.")
        for ours, theirs in zip(one.observed, other.observed, strict=True):
            if ours.noise.is_count == theirs.noise.is_count:
                continue
            noises = f"its noise is {theirs.noise.name}, and that of {first} is {ours.noise.name}"
            raise InputError(f"{name}: {noises}, so they cannot be compared. Fit both with the same noise.")


def _data_of(series: CaseSeries) -> list[Any]:
    others = [(one.observable, one.ends.tolist(), one.values.tolist()) for one in series.others]
    return [series.periods.edges[:2].tolist(), np.array(intervals_of(series)).tolist(), others]


def criterion_table(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """Return each model's conditional AIC, −2·log likelihood + 2·degrees of freedom, with the lowest first.

    Those are the fit's effective ones, in which a penalized knot counts for as much as the counts move it (Vaida and
    Blanchard 2005, Biometrika 92:351–370), and one more for each estimated size of noise or drift.
    """
    rows = []
    for name, estimate in estimates.items():
        quality, likelihood = estimate.quality, estimate.quality.log_likelihood
        if np.isnan(likelihood):  # Formats 1 and 2 did not store it, and held only cases.
            cases = Observations.of(estimate.series, estimate.noise)
            means = cases.totals(estimate.course.fitted) + SMALLEST_MEAN
            likelihood = float(cases.log_likelihood(means, estimate.dispersion))
        observables = estimate.model.observables
        noises = sum(
            one.noise.has_dispersion and observables[one.observable].dispersion is None for one in estimate.observed
        )
        freedom = quality.effective_degrees_of_freedom + noises + len(estimate.drift_sizes)
        rows.append((name, 2 * (freedom - likelihood), likelihood, freedom, quality.r_squared, estimate.converged))
    columns = ["model", "criterion", "log_likelihood", "degrees_of_freedom", "r_squared", "converged"]
    table = pd.DataFrame(rows, columns=columns).astype({"r_squared": float})
    table = table.sort_values("criterion", kind="stable", ignore_index=True)
    table.insert(1, "rank", table.index + 1)
    table.insert(3, "difference", table["criterion"] - table["criterion"][0])
    table.insert(4, "clearly_worse", (table["difference"] >= CLEAR) & table["converged"])
    return table


def backtest_table(backtests: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return each model's score over the periods that all have forecast, in units of the better naive forecast's.

    The difference from the best has a 95% interval from Student's t over the origins, where there are enough.
    """
    keys, empty = ["origin", "horizon"], pd.DataFrame(columns=BACKTEST_COLUMNS, dtype=float)
    if not backtests:
        return empty
    scores = {name: table.pivot(index=keys, columns="method", values="wis") for name, table in backtests.items()}
    own = pd.DataFrame({name: one["model"] for name, one in scores.items()}).dropna()
    naive = next(iter(scores.values())).drop(columns="model").dropna()
    shared = own.index.intersection(naive.index)
    if shared.empty or is_exact(unit := naive.loc[shared].mean().min()):
        return empty
    own = own.loc[shared] / unit
    differences, means = own.sub(own[own.mean().idxmin()], axis=0), own.mean()
    by_origin = differences.groupby("origin").mean()
    count, gaps = len(by_origin), differences.mean()
    reach = by_origin.sem() * (scipy.stats.t.ppf(0.975, count - 1) if count >= _FEWEST_ORIGINS else np.nan)
    reach = reach.where(gaps > 0)
    columns = means, means.rank(method="min"), gaps, gaps - reach, gaps + reach, count
    return pd.DataFrame(dict(zip(BACKTEST_COLUMNS, columns, strict=True)))
