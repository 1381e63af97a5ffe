"""Synthetic counts, and ways to write them as a health office would."""

import io

import numpy as np
import openpyxl

from denguefit.cases.options import ReadOptions
from denguefit.cases.reader import CaseFile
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
