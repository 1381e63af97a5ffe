"""Forecasts of Indonesia's and Laos's provinces from past origins, and the year that a plan expects.

The forecast was designed on the first, third, fifth … Indonesian province by name. The others are held out.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import denguefit
from common import CASES, POPULATIONS, require_indonesia
from denguefit.forecasting.backtest import backtest_forecasts
from denguefit.forecasting.options import BacktestOptions, ForecastOptions
from denguefit.forecasting.projection.projection import Projection
from denguefit.inference.comparison.scoring import LEVELS, weighted_interval_score
from denguefit.inference.fit import estimate_of
from denguefit.inference.fit_model import fit_model
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.scaling import model_for
from denguefit.model import DEFAULT_MODEL

LAOS = CASES.with_name("laos-chap-1998-2010.csv")
PARTS = ("held-out", "laos", "year")
LAST_YEARS = (2015, 2018, 2021)


def provinces(part: str, **months: str) -> list[denguefit.CaseSeries]:
    if part == "laos":
        totals = pd.read_csv(LAOS).groupby("location")["disease_cases"].sum()
        columns = {"region_column": "location", "column": "disease_cases"}
        return [
            denguefit.read_cases(LAOS, region=name, from_month="1999-04", **columns)
            for name in totals.index[totals > 0]
        ]
    names = sorted(set(pd.read_csv(CASES)["province"]))
    names = {"tuning": names[::2], "held-out": names[1::2]}.get(part, names)
    months = months or {"from_month": "2011-04"}
    return [denguefit.read_cases(CASES, region=name, populations=POPULATIONS, **months) for name in names]


def fitted(series: denguefit.CaseSeries, given: argparse.Namespace, hold_assumptions: bool) -> denguefit.Fit:
    path = given.cache / f"{series.region} {series.months[-1]} {given.starts} {given.draws} {hold_assumptions}.json"
    if not path.exists():
        options = FitOptions(starts=given.starts), UncertaintyOptions(draws=given.draws)
        model = model_for(series, denguefit.load_model(DEFAULT_MODEL).description)
        fit = fit_model(
            *options, series=series, model=model, immunity=None, seed=1, jobs=1, hold_assumptions=hold_assumptions
        )
        denguefit.save_fit(fit, path)
    return denguefit.load_fit(path)


def peers(series: denguefit.CaseSeries, given: argparse.Namespace) -> dict[str, list[list[list[float]]]]:
    """Each one's quantiles at every origin. They too see all earlier months."""
    path, options = given.cache / f"{series.region} peers.json", BacktestOptions()
    if not path.exists():
        ends = range(options.window, len(series.counts), options.every)
        histories = [[*series.earlier, *series.counts[:end]] for end in ends]
        task = json.dumps({"histories": histories, "months": options.months, "levels": LEVELS.tolist()})
        command = [given.peers, Path(__file__).with_name("statistical.py")]
        path.write_bytes(subprocess.check_output(command, input=task.encode()))
    return json.loads(path.read_bytes())


def tested(series: denguefit.CaseSeries, given: argparse.Namespace) -> pd.DataFrame:
    def project(seen: denguefit.CaseSeries) -> Projection:
        return Projection(estimate_of(fitted(seen, given, True)), 1, 1)

    options = BacktestOptions()
    table = backtest_forecasts(options, ForecastOptions(), series=series, project=project, jobs=1).to_frame()
    own, origins = table[table["method"] == "model"], series.months[options.window - 1 :: options.every]
    for method, found in peers(series, given).items() if given.peers else ():
        quantiles = np.array(found)[own["origin"].map(origins.index), own["horizon"] - 1]
        scores = weighted_interval_score(own["observed"].to_numpy(), quantiles)
        table = pd.concat([table, own.assign(method=method, wis=scores, lower=quantiles[:, 0], upper=quantiles[:, -1])])
    return table.assign(region=series.region)


def report_months(part: str, table: pd.DataFrame) -> None:
    """Over the months that every method has forecast."""
    scored = table.groupby(["region", "origin", "horizon"])["wis"].transform("count")
    table = table[scored == table["method"].nunique()]
    table = table.assign(coverage=table["observed"].between(table["lower"], table["upper"]))
    own = table[table["method"] == "model"]
    print(f"{part}: {own['region'].nunique()} provinces, origins {own['origin'].min()} to {own['origin'].max()}")
    print(f"  {len(own)} forecasts, of which {(~own['converged']).sum()} from fits that did not converge")
    for horizon, rows in [("all", table), *table.groupby("horizon")]:
        scores = rows.groupby("method", sort=False)[["wis", "coverage"]].mean()
        scores["wis"] /= scores["wis"][["last-month", "last-year"]].min()
        shown = scores.drop(["last-month", "last-year"]).itertuples()
        print(f"  {horizon} ahead:", "; ".join(f"{name} {wis:.3f}, coverage {held:.1%}" for name, wis, held in shown))
    own = own.dropna(subset="threshold")
    passed = own["observed"] > own["threshold"]
    brier, base = (((own[chance] - passed) ** 2).mean() for chance in ("exceedance", "base_rate"))
    print(f"  outbreaks in {passed.mean():.1%} of months: Brier score {brier:.4f}, the base rate's {base:.4f}")


def expected_year(series: denguefit.CaseSeries, given: argparse.Namespace) -> dict[str, float]:
    plan = denguefit.optimize_controls(fitted(series, given, False), use=["insecticide"], monthly=True, jobs=1)
    year, counts = str(int(series.months[-1][:4]) + 1), pd.read_csv(CASES).set_index("province").loc[series.region]
    came = counts["cases"][counts["month"].str.startswith(year)].sum()
    none = plan.to_frame().set_index("strategy").loc["none", ["cases", "cases_lower", "cases_upper"]]
    return {**none, "came": came, "mean": 12 * np.nanmean(series.counts)}


def report_years(table: pd.DataFrame) -> None:
    own, plain = (np.abs(np.log1p(table[name]) - np.log1p(table["came"])).mean() for name in ("cases", "mean"))
    held = table["came"].between(table["cases_lower"], table["cases_upper"]).mean()
    print(f"year: {len(table)} province-years, mean absolute log error {own:.3f}, the four years' mean's {plain:.3f}")
    print(f"  ratio {own / plain:.3f}, coverage {held:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)} and tuning")
    parser.add_argument("--peers", metavar="PYTHON", default=sys.executable, help="one with statsforecast, or ''")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the fits and the peers' forecasts")
    parser.add_argument("--starts", type=int, default=FitOptions().starts)
    parser.add_argument("--draws", type=int, default=UncertaintyOptions().draws)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    require_indonesia()
    if given.peers and subprocess.run([given.peers, "-c", "import statsforecast"], capture_output=True).returncode:
        print("Without AutoARIMA and AutoETS: install statsforecast, or give --peers a Python that has it.")
        given.peers = ""
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(given.jobs) as pool:
        given.cache = given.cache or Path(scratch)
        given.cache.mkdir(parents=True, exist_ok=True)
        for part in given.parts:
            if part == "year":
                windows = [{"from_month": f"{last - 3}-01", "to_month": f"{last}-12"} for last in LAST_YEARS]
                every = [series for months in windows for series in provinces(part, **months)]
                report_years(pd.DataFrame(pool.map(partial(expected_year, given=given), every)))
            else:
                report_months(part, pd.concat(pool.map(partial(tested, given=given), provinces(part))))
