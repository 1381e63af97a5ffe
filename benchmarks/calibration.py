"""How often intervals hold the truth: `python benchmarks/calibration.py [SERIES] [METHOD ...] [--period week]`.

Each series is synthetic: three years from `provincial`, with its own season, drift, noise and level of cases. The first
start is put up to a factor of two from the truth, which the model's own start would be unfairly near.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import denguefit
from denguefit.analysis.r0.next_generation import r0
from denguefit.core.periods import Frequency, Periods
from denguefit.inference.fit_model import fit_model
from denguefit.inference.likelihood.noise import NOISES
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.scaling import model_for
from denguefit.model import build_model, read_description
from denguefit.solver import Forcing, Scenario
from denguefit.solver.integrator import Integrator

POPULATION, START, MONTHS = 10_000_000, "2018-01", 36


def synthetic(seed: int, frequency: Frequency) -> tuple[denguefit.CaseSeries, dict[str, float], float, np.ndarray]:
    """Return the series, the values to set, the true R0, and a second set of counts from the same means."""
    random, description = np.random.default_rng(seed), read_description("provincial")
    periods = Periods.starting(frequency, START, 1)
    periods = periods.span(0, periods.count_in(MONTHS))
    while True:
        level, drift, noise = np.exp(random.uniform(np.log([50, 0.04, 0.1]), np.log([1000, 0.2, 0.4])))
        model = build_model(description, {"population": POPULATION, "first_cases": level, "mean_cases": level})
        model = model.with_values({"beta": model.values["beta"] * random.uniform(0.97, 1.03)})
        forcing = Forcing.blank(model, periods)
        sizes = np.array([[*(0.5 * np.array(forcing.season.deviations)), *[drift] * len(forcing.drift.knot_times)]])
        scenario = Scenario(
            model,
            replace(forcing, coefficients=random.normal(0, sizes)),
            start_date=periods.start_date,
        )
        means = Integrator(scenario, model.times_of(periods)).solve().cases
        if (means / periods.months_long).min() > 1:  # A series in which dengue has died out would not be fitted.
            break
    counts, fresh = NOISES["negative-binomial"].sample(np.array([means, means]), noise, random)
    share = float(model.definitions["reported_share"].subs(model.values).evalf())
    values = {"reported_share": share, "beta": model.values["beta"] * 2 ** random.uniform(-1, 1)}
    calendar = None if frequency == "month" else periods
    series = denguefit.CaseSeries(periods.labels[0], counts, population=POPULATION, calendar=calendar)
    return series, values, r0(model), fresh


def trial(method: str, frequency: Frequency, seed: int) -> list[float]:
    series, known, truth, fresh = synthetic(seed, frequency)
    start = time.perf_counter()
    # The noise-only interval does not depend on the refits under other assumed values, so those are skipped.
    model = model_for(series, read_description("provincial").with_settings(known))
    options = FitOptions(), UncertaintyOptions(method=method)
    fit = fit_model(*options, series=series, model=model, immunity=None, seed=seed, jobs=1, hold_assumptions=True)
    elapsed, table, (lower, upper) = time.perf_counter() - start, fit.tables()["fitted"], fit.r0_noise_interval
    inside = [np.mean((table["lower"] <= counts) & (counts <= table["upper"])) for counts in (fresh, series.counts)]
    return [lower <= truth <= upper, *inside, fit.converged, elapsed]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", type=int, nargs="?", default=200)
    parser.add_argument("methods", nargs="*", default=["bootstrap", "gaussian", "profile", "mcmc"])
    parser.add_argument("--period", choices=["month", "week", "day"], default="month")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    count = given.series
    print(
        "| Method | Series | R0 covered | New counts covered | Fitted counts covered | Converged | Seconds on one "
        "core |"
    )
    with ProcessPoolExecutor(given.jobs) as pool:
        for method in given.methods:
            results = np.array(list(pool.map(partial(trial, method, given.period), range(count))))
            shares = " | ".join(f"{share:.1%}" for share in results[:, :4].mean(axis=0))
            print(f"| {method} | {count} | {shares} | {np.median(results[:, 4]):.1f} |", flush=True)
