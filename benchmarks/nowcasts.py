"""Score the nowcast of each week on Puerto Rico's reporting delays, using only what had been reported by then.

    python benchmarks/nowcasts.py ../shared/data/puerto-rico-delays-1990-2000.csv

The score is the weighted interval score on log(1 + cases), at seven quantiles. Lower is better.
"""

import argparse
import time

import pandas as pd

import denguefit
from denguefit.data.cases.series import CaseSeries, between
from denguefit.inference.comparison.scoring import QUANTILES, weighted_interval_score

FIRST_YEAR = 1992
WEEKS_BACK = 3


def nowcasts(series: CaseSeries, last_onset: str) -> pd.DataFrame:
    """Return a row for each week's nowcast of itself and of the weeks just before it, with the final count."""
    final = pd.Series(series.counts, series.periods.starts)
    tables = []
    for number, origin in enumerate(series.periods.starts):
        if str(FIRST_YEAR) <= origin <= last_onset:
            begun = time.process_time()
            table = denguefit.nowcast(between(series, 0, number + 1)).to_frame().tail(WEEKS_BACK)
            seconds = time.process_time() - begun
            tables.append(table.assign(origin=origin, back=range(len(table))[::-1], seconds=seconds))
    table = pd.concat(tables, ignore_index=True)
    table["final"] = final[table["period_start"]].to_numpy()
    table["score"] = weighted_interval_score(table["final"].to_numpy(), table[list(QUANTILES)].to_numpy())
    table["covered"] = table["final"].between(table["lower"], table["upper"])
    table["half_covered"] = table["final"].between(table["q25"], table["q75"])
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="A table with the columns onset_week, report_week and cases.")
    path = parser.parse_args().file
    series = denguefit.read_cases(path, period="week", report_date_column="report_week")
    table = nowcasts(series, pd.read_csv(path)["onset_week"].max())
    origins, latest = pd.to_datetime(table["origin"]), table[table["back"] == 0]

    def show(title: str, rows: pd.DataFrame, *groups: pd.Series) -> None:
        grouped = rows.groupby(list(groups), observed=True)
        scores = grouped[["score", "covered", "half_covered"]].mean().assign(weeks=grouped.size())
        print(f"\n{title}\n{scores.round(3).to_string()}")

    show("All years, by weeks back", table, table["back"])
    show(
        "The method was chosen on the odd years",
        table,
        origins.dt.year.mod(2).map({0: "even", 1: "odd"}),
        table["back"],
    )
    show("The latest week, by quarter", latest, origins.dt.quarter)
    show("The latest week, by its median", latest, pd.cut(latest["median"], [0, 20, 50, 100, float("inf")]))
    worst = latest.nlargest(6, "score")[["origin", "reported", "lower", "median", "upper", "final", "score"]]
    print(f"\nThe worst weeks\n{worst.round(2).to_string(index=False)}")
    print(
        f"\nOne nowcast took {latest['seconds'].median():.3f} CPU seconds, and at most {latest['seconds'].max():.3f}."
    )


if __name__ == "__main__":
    main()
