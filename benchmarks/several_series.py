"""Fits to several series and regions: `python benchmarks/several_series.py [series] [regions] [serotypes] [time]`.

`series` and `regions` measure how often 95% intervals hold the truth. Their data are synthetic, and are made by SciPy
from an outbreak among 200,000 people, with weekly cases and monthly deaths. `serotypes` fits two strains to San Juan's
counts, and `time` sets a batch with a shared parameter beside one without.
"""

import sys
import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.integrate

import denguefit
from common import CASES, COMMAND, POPULATIONS, measured, require_indonesia
from denguefit.core.periods import Periods
from denguefit.data.observations.measured import Measured
from denguefit.inference.fit_model import fit_model
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.pooling.shared import fit_shared
from denguefit.inference.scaling import model_for
from denguefit.model import Description

POPULATION, WEEKS, MONTHS = 200_000, Periods.starting("week", "2020-01-01", 35), Periods.months("2020-01", 8)
OUTBREAK = """
infected = ["I"]
reported = "share * infections"
flows = [{ from = "S", to = "I", rate = "infections", infection = true }, { from = "I", to = "R", rate = "I / 8" }]
states = { S = "population - I", I = "first", R = 0 }
definitions = { infections = "beta * S * I / population" }
observations = { deaths = { rate = "fatality * I / 8", noise = "poisson", optional = true, fits = ["fatality"] } }

[parameters]
beta = { value = 0.3, bounds = [0.05, 2], fit = true }
first = { value = 10, bounds = [0.1, 1000], fit = true }
share = { value = 0.1, bounds = [0.001, 1], fit = true }
fatality = { value = 0.001 }
"""
DESCRIPTION = Description("outbreak").changed(tomllib.loads(OUTBREAK), "outbreak")
TWO_STRAINS = """
time_unit = "day"
infected = ["I1", "I4"]
flows = [
  { from = "S1", to = "I1", rate = "new1", infection = true },
  { from = "S4", to = "I4", rate = "new4", infection = true },
  { from = "I1", to = "R1", rate = "I1 / generation" },
  { from = "I4", to = "R4", rate = "I4 / generation" },
  { from = "R1", to = "S1", rate = "R1 / 3650" },
  { from = "R4", to = "S4", rate = "R4 / 3650" },
]
definitions = { new1 = "beta1 * S1 * I1 / population", new4 = "beta4 * S4 * I4 / population" }
observations = { denv1 = { rate = "new1 / 100" }, denv4 = { rate = "new4 / 100" } }

[states]
S1 = "0.6 * population - I1"
I1 = "first1"
R1 = "0.4 * population"
S4 = "0.6 * population - I4"
I4 = "first4"
R4 = "0.4 * population"

[parameters]
generation = 15
beta1 = { value = 0.12, bounds = [0.02, 1], fit = true, seasonal = true, drift = true }
beta4 = { value = 0.12, bounds = [0.02, 1], fit = true, seasonal = true, drift = true }
first1 = { value = 20, bounds = [0.01, 10000], fit = true }
first4 = { value = 20, bounds = [0.01, 10000], fit = true }
"""


def synthetic(random: np.random.Generator, **given: float) -> tuple[denguefit.CaseSeries, dict[str, float]]:
    """Return one outbreak's cases and deaths, with the values that made them."""
    ranges = {"beta": (0.19, 0.26), "first": (5, 50), "share": (0.02, 0.2), "fatality": (3e-4, 2e-3)}
    truth = {name: float(np.exp(random.uniform(*np.log(ends)))) for name, ends in ranges.items()} | given

    def rates(_: float, x: np.ndarray) -> list[float]:
        infections = truth["beta"] * x[0] * x[1] / POPULATION
        return [-infections, infections - x[1] / 8, x[1] / 8]

    start = [POPULATION - truth["first"], truth["first"], 0]
    path = scipy.integrate.solve_ivp(rates, (0, 245), start, rtol=1e-9, atol=1e-9, dense_output=True).sol
    means = -truth["share"] * np.diff(path(WEEKS.edges - WEEKS.edges[0])[0])
    shape = random.uniform(0.1, 0.4) ** -2
    cases = random.negative_binomial(shape, shape / (shape + means)).astype(float)
    deaths = random.poisson(truth["fatality"] * np.diff(path(MONTHS.edges - WEEKS.edges[0])[2])).astype(float)
    others = (Measured("deaths", MONTHS.edges[:-1], MONTHS.edges[1:], deaths),)
    return denguefit.CaseSeries(WEEKS.labels[0], cases, population=POPULATION, calendar=WEEKS, others=others), truth


def covered(series: denguefit.CaseSeries, truth: dict[str, float], seed: int, method: str, **more: object) -> dict:
    options, model = (FitOptions(starts=3), UncertaintyOptions(method=method)), model_for(series, DESCRIPTION)
    table = fit_model(*options, series=series, model=model, immunity=None, seed=seed, jobs=1, **more).to_frame()
    return {row.parameter: row.lower <= truth[row.parameter] <= row.upper for row in table.query("fitted").itertuples()}


def show(label: str, rows: list[dict]) -> None:
    print(
        f"{label}:", ", ".join(f"{name} {share:.1%}" for name, share in pd.DataFrame(rows).mean().items()), flush=True
    )


def series(_: Path) -> None:
    rows = [covered(*synthetic(np.random.default_rng(seed)), seed, "bootstrap") for seed in range(600)]
    for first in range(0, len(rows), 200):
        show(f"Sets {first + 1} to {first + 200} of two series", rows[first : first + 200])
    show("All of them", rows)


def regions(_: Path) -> None:
    rows = []
    for seed in range(100):
        random = np.random.default_rng([1, seed])
        share = float(np.exp(random.uniform(*np.log([0.02, 0.2]))))
        data = [synthetic(random, share=share) for _ in range(5)]
        data = [(replace(series, others=()), truth) for series, truth in data]
        models = {str(number): (series, model_for(series, DESCRIPTION)) for number, (series, _) in enumerate(data)}
        shared, _ = fit_shared(models, ["share"], FitOptions(starts=3), UncertaintyOptions(), seed, 1)
        rows += [covered(*one, seed, "bootstrap", shared=shared) for one in data]
    show("100 sets of five regions that share `share`", rows)


def serotypes(folder: Path) -> None:
    require_indonesia()
    (folder / "strains.toml").write_text(TWO_STRAINS)
    columns = {"denv1": {"column": "denv1_cases"}, "denv4": {"column": "denv4_cases"}}
    window = {"from_month": "2007-01", "to_month": "2012-12", "population": 2.4e6, "method": "none"}
    fit = denguefit.fit(
        CASES.parent / "spreadsheets" / "san-juan-weekly.csv", folder / "strains.toml", observations=columns, **window
    )
    totals = fit.tables()["fitted-observations"].groupby("observation")[["observed", "fitted"]].sum()
    shares = totals / totals.sum()
    print(f"San Juan's shares, converged: {fit.converged}\n{shares.round(3)}")
    if not (shares.fitted - shares.observed).abs().max() <= 0.05:
        sys.exit("A fitted share is more than five points from the observed one.")


def time(folder: Path) -> None:
    require_indonesia()
    (folder / "m.toml").write_text('extends = "provincial"\nparameters.mosquito_life.fit = true')
    line = [*COMMAND, "batch", CASES, "--populations", POPULATIONS, "--from", "2018-01", "--to", "2020-12"]
    line += ["--model", folder / "m.toml", "--stages", "fit"]
    measured([*line, "--region", "Bali", "--out", folder / "warm"])
    apart = measured([*line, "--out", folder / "apart"])[0]
    together = measured([*line, "--out", folder / "together", "--shared", "mosquito_life"])[0]
    print(
        f"34 provinces: {apart:.0f} s apart, {together:.0f} s with one shared parameter; ratio {together / apart:.2f}"
    )
    print(pd.read_csv(folder / "together" / "shared.csv").iloc[:, :7].to_string(index=False))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (series, regions, serotypes, time)}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
