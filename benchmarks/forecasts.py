"""Backtests over Indonesia's provinces, with origins in 2015–2023: `python benchmarks/forecasts.py [tuning]`.

The forecast's design was chosen on the first, third, fifth … province by name. The others are scored here.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import denguefit
from common import CASES, POPULATIONS, require_indonesia


def tested(region: str) -> pd.DataFrame:
    return denguefit.backtest(CASES, region=region, populations=POPULATIONS, from_month="2011-04", jobs=1).to_frame()


if __name__ == "__main__":
    require_indonesia()
    regions = sorted(set(pd.read_csv(CASES)["province"]))[0 if sys.argv[1:] == ["tuning"] else 1 :: 2]
    with ProcessPoolExecutor() as pool:
        table = pd.concat(pool.map(tested, regions))
    table["coverage"] = table["observed"].between(table["lower"], table["upper"])
    print(f"{len(regions)} provinces, origins {table['origin'].min()} to {table['origin'].max()}")
    print(f"{len(table) // 3} forecasts, of which {(~table['converged']).sum()} from fits that did not converge")
    for horizon, rows in [("all", table), *table.groupby("horizon")]:
        scores = rows.groupby("method")[["wis", "coverage"]].mean()
        relative = scores["wis"]["model"] / scores["wis"].drop("model").min()
        print(f"{horizon} ahead: {relative:.3f} of the better naive score, coverage {scores['coverage']['model']:.1%}")
