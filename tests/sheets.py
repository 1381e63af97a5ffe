"""Synthetic counts, and ways to write them as a health office would."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd

from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile, read_series
from support import WAVE

NAMES = ["Jan", "Peb", "Mar", "Apr", "Mei", "Jun", "Jul", "Agt", "Sep", "Okt", "Nop", "Des"]
OTHER = [7, 3, 9, 12, 0, 5, 8, 2, 6, 1, 4, 11]
BOTH = np.add(WAVE, OTHER).tolist()


def text(*rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows) + "\n"


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.strip("_"))
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(content)
    return content.getvalue()


def everything(path, **options):
    file = CaseFile(path, ReadOptions(**options))
    return {name: (file.series(name).start, file.series(name).counts.tolist()) for name in file.chosen}


def paired(counts):
    return [cell for count in counts for cell in (count, count % 2)]


def down(*columns):
    return list(zip(*columns, strict=True))


TWO = {"Kota": ("2020-01", WAVE), "Desa": ("2020-01", OTHER)}
ONE = {"": ("2020-01", WAVE)}
YEARS = {"": ("2020-01", WAVE + OTHER)}
MONTHS = [f"2020-{month:02d}" for month in range(1, 13)]

WEEKLY = np.random.default_rng(0).integers(5, 99, 22).tolist()


def shared_by_day(first_day, counts=WEEKLY, length=7):
    """The whole months that these weeks cover, worked out by pandas."""
    days = pd.Series(
        np.repeat(np.divide(counts, length), length), pd.date_range(first_day, periods=length * len(counts))
    )
    months = days.groupby(days.index.to_period("M")).agg(["sum", "count"])
    return {str(month): row["sum"] for month, row in months.iterrows() if row["count"] == month.days_in_month}


def week_starts(first_day, shift=0, form="%Y-%m-%d"):
    return (pd.date_range(first_day, periods=len(WEEKLY), freq="7D") + pd.Timedelta(days=shift)).strftime(form).tolist()


def by_month(series):
    return {month: count for month, count in zip(series.months, series.counts.tolist(), strict=True) if count == count}


def read(path, **options):
    return read_series(path, ReadOptions(**options))


def monthly(counts, months=None):
    return dict(zip(months or MONTHS, counts, strict=True))


def patients(counts=OTHER):
    """A day of 2020 for each patient, so many in each month."""
    days = np.random.default_rng(1)
    return [
        datetime.date(2020, month, int(day))
        for month, count in enumerate(counts, 1)
        for day in days.integers(1, 29, count)
    ]
