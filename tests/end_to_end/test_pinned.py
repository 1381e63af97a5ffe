"""The seeded numbers of the example and of the five papers, so that a change which moves them is noticed.

These are the product's own outputs, not independent checks. After a change that is meant to move them, run this file
as a script to write them again, and say in the commit why they moved.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from denguefit.workflow.sources import open_study

ROOT = Path(__file__).parents[2]
FOLDER = Path(__file__).parent / "pinned"
CONFIGS = [
    "sri-lanka-western",
    "haafidhoh-2022",
    "ilmayasinta-2023",
    "ilmayasinta-direct-contact",
    "khan-fatmawati-2021",
    "khan-fatmawati-2021-fit",
    "kurniawati-2025",
]
SAMPLED_ROWS = 5
# Processors round differently, and an iteration may then stop one step sooner. The unit is a column's largest value.
TOLERANCE = 1e-3
# The band for a count is a quantile of 4,000 numbers drawn by rejection sampling. Rounding can make one draw take
# another number of tries, and all later draws then differ, so the band is known only to its Monte Carlo error.
SAMPLED_BANDS = {"fitted: lower": 0.02, "fitted: upper": 0.02}


def tables_of(config):
    study = open_study(ROOT / "configs" / f"{config}.toml", {})
    results = study.findings(study.every_stage()).results
    return {name: table for result in results.values() for name, table in result.tables().items()}


def numbers_of(config):
    """Return each numeric column's largest size, its mean and a few evenly spaced rows, by table and column."""
    numbers = {}
    for name, table in tables_of(config).items():
        rows = np.unique(np.linspace(0, len(table) - 1, SAMPLED_ROWS).astype(int))
        for column, cells in table.select_dtypes("number").items():
            cells = cells.astype(float).replace([np.inf, -np.inf], np.nan)
            found = [cells.abs().max(), cells.mean(), *cells.iloc[rows]]
            numbers[f"{name}: {column}"] = [None if np.isnan(one) else float(f"{one:.7g}") for one in found]
    return numbers


@pytest.mark.parametrize("config", CONFIGS)
def test_the_numbers_are_as_they_were_pinned(config):
    pinned, found = json.loads((FOLDER / f"{config}.json").read_bytes()), numbers_of(config)

    def has_moved(key):
        before, now = np.array(pinned[key], dtype=float), np.array(found[key], dtype=float)
        return not np.allclose(
            now,
            before,
            rtol=0,
            atol=SAMPLED_BANDS.get(key, TOLERANCE) * np.nan_to_num(before[0]) + 1e-9,
            equal_nan=True,
        )

    assert pinned and {key: (pinned[key], found[key]) for key in pinned if has_moved(key)} == {}


if __name__ == "__main__":
    for name in CONFIGS:
        lines = [f"  {json.dumps(key)}: {json.dumps(values)}" for key, values in numbers_of(name).items()]
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
