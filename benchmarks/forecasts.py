"""Forecasts from past origins: by month in Indonesia and Laos, and by week in San Juan and Sri Lanka.

The monthly forecast was designed on the first, third, fifth … Indonesian province by name, and the weekly one on San
Juan and on the same half of Sri Lanka's districts. The others are held out. The part `year` tests what a plan expects.
The part `seasons` tests the baseline alone, which needs no fit, one month ahead from every origin. For the whole
forecast from every origin, give `held-out --months-between 1`.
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
from denguefit.data.cases.series import between
from denguefit.forecasting.backtest import backtest_forecasts, scored_rows
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.doubt import with_doubt
from denguefit.forecasting.options import BacktestOptions, ForecastOptions
from denguefit.forecasting.projection.projection import Projection
from denguefit.inference.comparison.scoring import LEVELS, weighted_interval_score
from denguefit.inference.fit import estimate_of
from denguefit.inference.fit_model import fit_model
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.scaling import model_for
from denguefit.model import DEFAULT_MODEL

LAOS = CASES.with_name("laos-chap-1998-2010.csv")
SAN_JUAN = CASES.with_name("spreadsheets") / "san-juan-weekly.csv"
SRI_LANKA = CASES.with_name("sri-lanka-weekly-2010-2024.csv")
PARTS = ("held-out", "laos", "year", "seasons", "san-juan", "sri-lanka")
FIRST_WEEKS = {"san-juan": "2000-01-01", "sri-lanka": "2015-01-01", "sri-lanka-tuning": "2015-01-01"}
BASELINE_PATHS = 1000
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


def districts(part: str) -> list[denguefit.CaseSeries]:
    if part == "san-juan":
        return [denguefit.read_cases(SAN_JUAN, column="total_cases", period="week", population=2.4e6)]
    names = sorted(set(pd.read_csv(SRI_LANKA)["district"]))
    names = names[::2] if part == "sri-lanka-tuning" else names[1::2]
    return [denguefit.read_cases(SRI_LANKA, region=name, period="week", population=1e6) for name in names]


def fitted(series: denguefit.CaseSeries, given: argparse.Namespace, hold_assumptions: bool) -> denguefit.Fit:
    path = (
        given.cache
        / f"{series.region} {series.periods.labels[-1]} {given.starts} {given.draws} {hold_assumptions}.json"
    )
    if not path.exists():
        options = FitOptions(starts=given.starts), UncertaintyOptions(draws=given.draws)
        model = model_for(series, denguefit.load_model(DEFAULT_MODEL).description)
        fit = fit_model(
            *options, series=series, model=model, immunity=None, seed=1, jobs=1, hold_assumptions=hold_assumptions
        )
        denguefit.save_fit(fit, path)
    return denguefit.load_fit(path)


def peer_rows(series: denguefit.CaseSeries, own: pd.DataFrame, given: argparse.Namespace) -> list[pd.DataFrame]:
    """Return a table for each peer, with its forecasts in place of our `own`. The peers too see all earlier counts."""
    if not given.peers or own.empty:
        return []
    origins, periods = own["origin"].unique().tolist(), series.periods
    path = given.cache / f"{series.region} {origins[0]} {len(origins)} peers.json"
    if not path.exists():
        histories = [[*series.earlier, *series.counts[: periods.labels.index(origin) + 1]] for origin in origins]
        task = {"histories": histories, "frequency": periods.frequency, "levels": LEVELS.tolist()}
        task["ahead"] = int(own["horizon"].max())
        command = [given.peers, Path(__file__).with_name("statistical.py")]
        path.write_bytes(subprocess.check_output(command, input=json.dumps(task).encode()))
    tables = []
    for method, found in json.loads(path.read_bytes()).items():
        quantiles = np.array(found)[own["origin"].map(origins.index), own["horizon"] - 1]
        scores = weighted_interval_score(own["observed"].to_numpy(), quantiles)
        tables.append(own.assign(method=method, wis=scores, lower=quantiles[:, 0], upper=quantiles[:, -1]))
    return tables


def projected(seen: denguefit.CaseSeries, given: argparse.Namespace) -> Projection:
    return Projection(estimate_of(fitted(with_doubt(seen), given, True)), 1, 1)


def tested(series: denguefit.CaseSeries, given: argparse.Namespace) -> pd.DataFrame:
    project = partial(projected, given=given)
    options = BacktestOptions(every=given.months_between)
    table = backtest_forecasts(options, ForecastOptions(), series=series, project=project, jobs=1).to_frame()
    return pd.concat([table, *peer_rows(series, table[table["method"] == "model"], given)]).assign(region=series.region)


def tested_by_season(series: denguefit.CaseSeries) -> pd.DataFrame:
    """Score the baseline one month ahead, from every origin."""
    window, rows = BacktestOptions().window_for("month"), []
    baseline = Baseline(np.append(series.earlier, series.counts[:window]), series.all_periods)
    for end in range(window, len(series.counts)):
        seen, came = between(series, end - window, end), between(series, end, end + 1)
        rows += scored_rows(seen, came, baseline.paths(BASELINE_PATHS, 1, 1).round(), None, True)
        baseline.extend(came.counts)
    return pd.DataFrame(rows).assign(region=series.region)


def tested_by_week(
    series: denguefit.CaseSeries, number: int, first_week: str, regions: int, given: argparse.Namespace
) -> pd.DataFrame:
    """Score the baseline at many origins, since it needs no fit, and the whole forecast and the peers at fewer.

    The series is the `number`th of so many `regions`. Their origins are staggered, to meet more weeks.
    """
    window, ahead = BacktestOptions().window_for("week"), BacktestOptions().ahead("week")
    ends = range(int(np.searchsorted(series.periods.starts, first_week)), len(series.counts) - ahead + 1)
    refits = ends[number * given.refit_every // regions :: given.refit_every]
    baseline, filtered, rows = Baseline(series.counts[:window], series.periods), window, []
    for end in sorted({*ends[number % given.every :: given.every], *refits}):
        baseline.extend(series.counts[filtered:end])
        filtered, seen, came = end, between(series, end - window, end), between(series, end, end + ahead)
        for row in scored_rows(seen, came, baseline.paths(BASELINE_PATHS, ahead, 1), None, True):
            rows.append(row | {"method": row["method"].replace("model", "baseline")})
        if end in refits:
            projection = projected(seen, given)
            whole = scored_rows(seen, came, projection.paths(ahead), None, projection.converged)
            rows += [row for row in whole if row["method"] == "model"]
    table = pd.DataFrame(rows)
    return pd.concat([table, *peer_rows(series, table[table["method"] == "model"], given)]).assign(region=series.region)


def shared_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the periods that every method has forecast, with whether each interval held the count."""
    table = table[table.groupby(["region", "origin", "horizon"])["wis"].transform("count") == table["method"].nunique()]
    return table.assign(coverage=table["observed"].between(table["lower"], table["upper"]))


def relative_scores(rows: pd.DataFrame) -> str:
    """Return each method's score over that of the better naive forecast, and its coverage."""
    scores = rows.groupby("method", sort=False)[["wis", "coverage"]].mean()
    is_naive = scores.index.str.startswith("last-")
    scores["wis"] /= scores["wis"][is_naive].min()
    return "; ".join(f"{name} {wis:.3f}, coverage {held:.1%}" for name, wis, held in scores[~is_naive].itertuples())


def report_scores(part: str, table: pd.DataFrame, method: str = "model") -> None:
    """Print the scores by horizon, and the Brier score of that method's chances of an outbreak."""
    table = shared_rows(table)
    own = table[table["method"] == method]
    print(f"{part}: {own['region'].nunique()} regions, origins {own['origin'].min()} to {own['origin'].max()}")
    print(f"  {len(own)} forecasts, of which {(~own['converged']).sum()} from fits that did not converge")
    for horizon, rows in [("all", table), *table.groupby("horizon")]:
        print(f"  {horizon} ahead: {relative_scores(rows)}")
    own = own.dropna(subset="threshold")
    passed = own["observed"] > own["threshold"]
    brier, base = (((own[chance] - passed) ** 2).mean() for chance in ("exceedance", "base_rate"))
    print(f"  outbreaks in {passed.mean():.1%} of periods: Brier score {brier:.4f}, the base rate's {base:.4f}")


def report_months(table: pd.DataFrame) -> None:
    """Print the coverage one month ahead by calendar month, size and region, with the number of forecasts in each."""
    own = shared_rows(table).query("method == 'model' and horizon == 1")
    groups = {
        "month": own["month"].str[5:],
        "median": pd.cut(own["median"], [0, 5, 20, 100, 500, np.inf], right=False),
        "region": own["region"],
    }
    for name, keys in groups.items():
        shares = own.groupby(keys, observed=True)["coverage"].agg(["mean", "size"])
        listed = "; ".join(f"{key} {share:.1%} of {count}" for key, share, count in shares.itertuples())
        print(f"  coverage 1 ahead by {name}: {listed}")


def report_weeks(part: str, table: pd.DataFrame) -> None:
    """Print the baseline's scores at all its origins, by season, size and region too, and then every method's."""
    alone = shared_rows(table[table["method"].str.startswith(("baseline", "last-"))])
    report_scores(f"{part}, the baseline alone", alone, "baseline")
    medians = alone["median"].where(alone["method"] == "baseline")
    medians = medians.groupby([alone["region"], alone["origin"], alone["horizon"]]).transform("max")
    groups = {
        "quarter": pd.to_datetime(alone["period_start"]).dt.quarter,
        "median": pd.cut(medians, [0, 5, 20, 100, np.inf], right=False),
        "region": alone["region"],
    }
    for name, keys in groups.items():
        for key, rows in alone.groupby(keys, observed=True):
            print(f"  {name} {key}: {relative_scores(rows)}")
    worst = alone[alone["method"] == "baseline"].nlargest(5, "wis")
    print(worst[["region", "period_start", "horizon", "observed", "lower", "median", "upper"]].to_string(index=False))
    report_scores(f"{part}, with fits", table)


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
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}, tuning and sri-lanka-tuning")
    parser.add_argument("--peers", metavar="PYTHON", default=sys.executable, help="one with statsforecast, or ''")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the fits and the peers' forecasts")
    parser.add_argument("--starts", type=int, default=FitOptions().starts)
    parser.add_argument("--draws", type=int, default=UncertaintyOptions().draws)
    parser.add_argument("--months-between", type=int, help="the months between origins with a fit, by default 5")
    parser.add_argument("--every", type=int, default=1, help="the weeks between the weekly baseline's origins")
    parser.add_argument(
        "--refit-every", type=int, default=22, help="the weeks between origins with a fit and the peers"
    )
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
            elif part == "seasons":
                for half in ("tuning", "held-out", "laos"):
                    table = pd.concat(pool.map(tested_by_season, provinces(half)), ignore_index=True)
                    report_scores(f"{half}, the baseline alone", table)
                    report_months(table)
            elif part in FIRST_WEEKS:
                every = districts(part)
                test = partial(tested_by_week, first_week=FIRST_WEEKS[part], regions=len(every), given=given)
                report_weeks(part, pd.concat(pool.map(test, every, range(len(every))), ignore_index=True))
            else:
                table = pd.concat(pool.map(partial(tested, given=given), provinces(part)), ignore_index=True)
                report_scores(part, table)
                report_months(table)
