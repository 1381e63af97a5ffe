"""Spreadsheet to monthly series."""

from denguefit.cases.options import ReadOptions
from denguefit.cases.populations import Populations, read_populations
from denguefit.cases.reader import read_each_region, read_regions, read_series
from denguefit.cases.series import CaseSeries, series_csv

__all__ = [
    "CaseSeries",
    "Populations",
    "ReadOptions",
    "read_each_region",
    "read_populations",
    "read_regions",
    "read_series",
    "series_csv",
]
