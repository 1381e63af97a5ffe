"""Populations by region and year."""

import csv
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Populations:
    by_region: dict[str, dict[int, float]]

    def lookup(self, region: str, year: int) -> float | None:
        years = self.by_region.get(region)
        return years[min(years, key=lambda known: abs(known - year))] if years else None


def read_populations(path: str | Path) -> Populations:
    found: dict[str, dict[int, float]] = {}
    for region, *year, people in list(csv.reader(Path(path).read_text(encoding="utf-8").splitlines()))[1:]:
        found.setdefault(region, {})[int(year[0]) if year else 0] = float(people)
    return Populations(found)
