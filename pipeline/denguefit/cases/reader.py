"""Read a tidy CSV file: an optional region, a month and a count on each row."""

import csv
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from denguefit.cases.options import ReadOptions
from denguefit.cases.series import CaseSeries
from denguefit.errors import InputError, suggestion
from denguefit.months import month_label, month_number

DEFAULTS = ReadOptions()


def read_regions(source: Any, options: ReadOptions = DEFAULTS) -> list[CaseSeries]:
    path = Path(source)
    data = path.read_bytes()
    header, *rows = csv.reader(data.decode("utf-8-sig").splitlines())
    regions: dict[str, dict[int, float]] = {}
    for *names, month, count in rows:
        regions.setdefault("".join(names), {})[month_number(month)] = float(count or "nan")
    if options.region and options.region not in regions:
        raise InputError(f"{path.name} has no region '{options.region}'. {suggestion(options.region, regions)}")
    kind = options.counts or ("year-to-date" if "year_to_date" in header[-1] else "monthly")
    found = []
    for name in [options.region] if options.region else regions:
        months = np.arange(min(regions[name]), max(regions[name]) + 1)
        counts = np.array([regions[name].get(month, np.nan) for month in months])
        if kind != "monthly":
            counts = np.where((months % 12 == 0) & (kind != "running"), counts, np.diff(counts, prepend=0))
        keep = months >= month_number(options.from_month or "0000-01")
        keep &= months <= month_number(options.to_month or "9999-12")
        checksum = hashlib.sha256(data).hexdigest()
        found.append(CaseSeries(month_label(int(months[keep][0])), counts[keep], name, None, path.name, checksum))
    return found


def read_each_region(source: Any, options: ReadOptions = DEFAULTS) -> dict[str, CaseSeries | InputError]:
    return {series.region: series for series in read_regions(source, options)}


def read_series(source: Any, options: ReadOptions = DEFAULTS) -> CaseSeries:
    found = read_regions(source, options)
    if len(found) > 1:
        raise InputError(f"Choose a region with --region: {', '.join(series.region for series in found)}.")
    return found[0]
