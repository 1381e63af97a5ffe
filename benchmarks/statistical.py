"""AutoARIMA and AutoETS on log(1 + cases), for forecasts.py. It needs only statsforecast, so any Python may run it.

It reads JSON with `histories`, `frequency`, `ahead` and `levels`, and writes each method's quantiles as JSON.
"""

import json
import sys
import warnings
from functools import partial

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS

# The search among orders is approximate, and the one chosen is then fitted exactly. A seasonal order of 52 is too slow
# to search, so by week the season is two pairs of Fourier terms.
METHODS = {
    "month": {
        "AutoARIMA": partial(AutoARIMA, season_length=12, approximation=True),
        "AutoETS": partial(AutoETS, season_length=12),
    },
    "week": {"AutoARIMA": partial(AutoARIMA, approximation=True)},
}
WEEKS_PER_YEAR = 365.25 / 7


def quantiles(frequency: str, method: str, counts: list[float], ahead: int, levels: list[float]) -> list[list[float]]:
    """Return periods × levels. No method takes a missing count, so those are interpolated, and left off at the ends."""
    logarithms = np.log1p(counts)
    seen = np.flatnonzero(~np.isnan(logarithms))
    filled = np.interp(np.arange(seen[0], seen[-1] + 1), seen, logarithms[seen])
    widths = [round(200 * abs(level - 0.5)) for level in levels]
    steps = int(len(counts) - 1 - seen[-1] + ahead)
    season = {}
    if frequency == "week":
        angles = 2 * np.pi * np.outer(np.arange(len(filled) + steps), [1, 2]) / WEEKS_PER_YEAR
        waves = np.hstack([np.sin(angles), np.cos(angles)])
        season = {"X": waves[:-steps], "X_future": waves[-steps:]}
    found = METHODS[frequency][method]().forecast(filled, steps, level=sorted(set(widths) - {0}), **season)
    ends = [f"{'lo' if level < 0.5 else 'hi'}-{width}" for level, width in zip(levels, widths, strict=True)]
    columns = [np.asarray(found.get(end, found["mean"]))[-ahead:] for end in ends]
    return np.maximum(np.expm1(np.column_stack(columns)), 0).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    task = json.load(sys.stdin)
    frequency = task["frequency"]
    answers = {
        method: [quantiles(frequency, method, counts, task["ahead"], task["levels"]) for counts in task["histories"]]
        for method in METHODS[frequency]
    }
    json.dump(answers, sys.stdout)
