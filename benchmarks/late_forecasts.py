"""Forecasts after late reports, and how often the end of a series is doubted.

`doubt` tries the rule on every last period of complete series. The rule was chosen on the first, third, fifth …
Indonesian province by name. `baseline` and `whole` forecast Puerto Rico's weeks from what was known at each date, with
the baseline alone and with the whole product.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

import denguefit
from common import CASES, require_indonesia
from denguefit.core.arrays import Floats
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.series import CaseSeries, between
from denguefit.forecasting.doubt import doubted_periods
from denguefit.forecasting.projection.endings import Endings
from denguefit.inference.comparison.scoring import LEVELS, weighted_interval_score
from denguefit.workflow.sources import open_study
from forecasts import districts, provinces

PUERTO_RICO = CASES.with_name("puerto-rico-delays-1990-2000.csv")
CUTS = {"zero": 0.0, "fifth": 0.2, "half": 0.5}
AHEAD = 4
FITTED_WEEKS = 104
QUICK_FIT = {"seed": 1, "fit": {"starts": 2}, "uncertainty": {"draws": 20}}


def doubt_rows(series: CaseSeries, every: int) -> list[dict[str, object]]:
    """Return whether each last period is doubted as it stands, and for every fourth one whether a cut is caught."""
    rows = []
    for number, end in enumerate(range(series.periods.count_in(12) + 1, len(series.counts) + 1, every)):
        seen = between(series, 0, end)
        before, last = seen.counts[-2:]
        if np.isnan(last):
            continue
        row = {"month": seen.months[-1][5:], "size": before, "doubted": doubted_periods(seen) > 0}
        row["of_zero"] = float(last == 0) if row["doubted"] else np.nan
        # The turn moves on each year, so that the cuts fall in every calendar month.
        if (number + number // 12) % 4 == 0:
            for name, share in CUTS.items():
                cut = replace(seen, counts=np.append(seen.counts[:-1], round(share * last)))
                row[name] = float(doubted_periods(cut) > 0)
        rows.append(row)
    return rows


def report_doubt() -> None:
    """Print the share of last periods that are doubted, in all, by calendar month and by the count before them."""
    parts = {part: (provinces(part), 1) for part in ("tuning", "held-out", "laos")}
    parts |= {"sri-lanka": (districts("sri-lanka"), 7), "san-juan": (districts("san-juan"), 1)}
    for part, (regions, every) in parts.items():
        table = pd.DataFrame([row for series in regions for row in doubt_rows(series, every)])
        shares = ["doubted", *CUTS]
        print(f"\n{part}: {len(table)} last periods, {table['zero'].count()} of them cut")
        print(table[[*shares, "of_zero"]].mean().round(3).to_dict())
        print("by month:", table.groupby("month")["doubted"].mean().round(3).to_dict())
        print(table.groupby(pd.cut(table["size"], [-1, 9, 99, np.inf]), observed=True)[shares].mean().round(3))


def readings(seen: CaseSeries) -> dict[str, CaseSeries]:
    """Return the series with its delays, with its counts taken as final, and with those less the last two weeks."""
    raw = replace(seen, delays=None, completeness=Completeness.stated([1]))
    dropped = replace(raw, counts=np.append(raw.counts[:-2], [np.nan, np.nan]))
    return {"nowcast": seen, "raw": raw, "dropped": dropped}


def forecast_paths(series: CaseSeries, is_whole: bool) -> Floats:
    """Return the paths of the whole product, or those of the baseline alone."""
    if is_whole:
        return open_study(series, QUICK_FIT).project(series).paths(AHEAD)
    return Endings(series, 1).paths(1000, AHEAD)


def report_forecasts(dates: int, is_whole: bool) -> None:
    """Print the scores of each reading, on evenly spaced dates from 1992 whose next weeks are complete by now."""
    columns = {"date_column": "onset_week", "report_date_column": "report_week"}
    series = denguefit.read_cases(PUERTO_RICO, period="week", population=3.7e6, **columns)
    rows = []
    for end in np.linspace(FITTED_WEEKS + 1, len(series.counts) - 30, dates).astype(int):
        for name, seen in readings(between(series, end - FITTED_WEEKS, end)).items():
            quantiles = np.quantile(forecast_paths(seen, is_whole), LEVELS, axis=0).T
            came = series.counts[end : end + AHEAD]
            scores = weighted_interval_score(came, quantiles)
            is_held = (quantiles[:, 0] <= came) & (came <= quantiles[:, -1])
            rows += [(end, name, step + 1, scores[step], is_held[step]) for step in range(AHEAD)]
    table = pd.DataFrame(rows, columns=["end", "reading", "ahead", "wis", "coverage"])
    print(table.pivot_table(["wis", "coverage"], "reading", "ahead", margins=True).round(3).to_string())
    by_date = table.pivot_table("wis", "end", "reading")
    gains = by_date[["raw", "dropped"]].sub(by_date["nowcast"], axis=0)
    print("The nowcast's gain in score:", gains.agg(["mean", "sem"]).round(3).to_dict())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["doubt", "baseline", "whole"])
    parser.add_argument("--dates", type=int, help="By default there are 220 for the baseline, and 24 for the whole.")
    given = parser.parse_args()
    require_indonesia()
    if given.part == "doubt":
        report_doubt()
    else:
        report_forecasts(given.dates or (24 if given.part == "whole" else 220), given.part == "whole")
