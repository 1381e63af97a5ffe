"""How often intervals hold the truth: `python benchmarks/calibration.py [SERIES] [METHOD ...]`.

Each series is synthetic: 36 months from `provincial`, with its own season, drift, noise and level of cases. The first
start is put up to a factor of two from the truth, which the model's own start would be unfairly near.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import denguefit
from denguefit.analysis.r0.next_generation import r0
from denguefit.core.periods import Periods
from denguefit.inference.likelihood.noise import NOISES
from denguefit.model import build_model, read_description
from denguefit.solver import Forcing, Scenario
from denguefit.solver.integrator import Integrator

POPULATION, START, MONTHS = 10_000_000, "2018-01", 36


def synthetic(seed: int) -> tuple[denguefit.CaseSeries, dict[str, float], float, np.ndarray]:
    """The series, the values to set, the true R0, and a second set of counts from the same means."""
    random, description = np.random.default_rng(seed), read_description("provincial")
    while True:
        level, drift, noise = np.exp(random.uniform(np.log([50, 0.04, 0.1]), np.log([1000, 0.2, 0.4])))
        model = build_model(description, {"population": POPULATION, "first_cases": level, "mean_cases": level})
        model = model.with_values({"beta": model.values["beta"] * random.uniform(0.97, 1.03)})
        forcing = Forcing.blank(model, Periods.months(START, MONTHS))
        sizes = np.array([[*(0.5 * np.array(forcing.season.deviations)), *[drift] * len(forcing.drift.knot_times)]])
        scenario = Scenario(
            model,
            replace(forcing, coefficients=random.normal(0, sizes)),
            start_date=Periods.months(START, 1).start_date,
        )
        means = Integrator(scenario, scenario.model.times_of(scenario.months(MONTHS))).solve().cases
        if means.min() > 1:  # a series in which dengue has died out would not be fitted
            break
    counts, fresh = NOISES["negative-binomial"].sample(np.array([means, means]), noise, random)
    share = float(model.definitions["reported_share"].subs(model.values).evalf())
    values = {"reported_share": share, "beta": model.values["beta"] * 2 ** random.uniform(-1, 1)}
    return denguefit.CaseSeries(START, counts, population=POPULATION), values, r0(model), fresh


def trial(method: str, seed: int) -> list[float]:
    series, known, truth, fresh = synthetic(seed)
    start = time.perf_counter()
    fit = denguefit.fit(series, values=known, method=method, seed=seed, jobs=1)
    elapsed, table, (lower, upper) = time.perf_counter() - start, fit.tables()["fitted"], fit.r0_noise_interval
    inside = [np.mean((table["lower"] <= counts) & (counts <= table["upper"])) for counts in (fresh, series.counts)]
    return [lower <= truth <= upper, *inside, fit.converged, elapsed]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print(
        "| Method | Series | R0 covered | New counts covered | Fitted counts covered | Converged | Seconds on one "
        "core |"
    )
    with ProcessPoolExecutor() as pool:
        for method in sys.argv[2:] or ("bootstrap", "gaussian", "profile", "mcmc"):
            results = np.array(list(pool.map(partial(trial, method), range(count))))
            shares = " | ".join(f"{share:.1%}" for share in results[:, :4].mean(axis=0))
            print(f"| {method} | {count} | {shares} | {np.median(results[:, 4]):.1f} |", flush=True)
