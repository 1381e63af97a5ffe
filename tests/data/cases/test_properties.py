"""Random synthetic series, written in random layouts, must come back exactly. Damaged files must never crash."""

import csv
import io
import random

import numpy as np
import openpyxl
import pytest
from babel.dates import get_month_names

from denguefit import InputError
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile

LANGUAGES = {
    "en": ("Year", "Month", "Province", "Cases", "Deaths", "Total", "cp1252"),
    "id": ("Tahun", "Bulan", "Kabupaten", "Jumlah Kasus", "Meninggal", "Jumlah", "cp1252"),
    "es": ("Año", "Mes", "Departamento", "Casos", "Muertes", "Total", "cp1252"),
    "pt": ("Ano", "Mês", "Município", "Notificações", "Óbitos", "Total", "cp1252"),
    "th": ("ปี", "เดือน", "จังหวัด", "ผู้ป่วย", "เสียชีวิต", "รวม", "cp874"),
    "vi": ("Năm", "Tháng", "Tỉnh", "Số ca mắc", "Tử vong", "Tổng", "utf-8"),
}
DATES = [
    "{y}-{m:02d}",
    "{m}/{y}",
    "{y}-{m:02d}-01",
    "01/{m:02d}/{y}",
    "{m}/1/{y}",
    "{name} {y}",
    "{y}M{m:02d}",
    "15 {name} {y}",
    "{y}{m:02d}",
]


def random_file(seed):
    """The bytes, the counts by region, and the options that the file needs."""
    pick, numbers = random.Random(seed), np.random.default_rng(seed)
    language = pick.choice(list(LANGUAGES))
    year, month, region, cases, deaths, total, code_page = LANGUAGES[language]
    names = get_month_names(pick.choice(["wide", "abbreviated"]), locale=language)
    years, regions = range(2015, 2015 + pick.randint(2, 3)), ["Alpha Bay", "Beta", "Gamma, East"][: pick.randint(1, 3)]
    counts = numbers.integers(0, pick.choice([30, 900, 40_000]), (len(regions), len(years), 12))
    counts[:, -1, -1] = counts[:, -1, -1].clip(1)  # A last dash may be a month that is still to come.
    kind = pick.choice(["monthly", "monthly", "running", "year-to-date"])
    written = {
        "monthly": counts,
        "year-to-date": counts.cumsum(2),
        "running": counts.reshape(len(regions), -1).cumsum(1).reshape(counts.shape),
    }[kind]
    is_workbook, mark, date, era = (
        pick.random() < 0.08,
        pick.choice(["", ",", ".", " "]),
        pick.choice(DATES),
        543 * (language == "th"),
    )

    def number(value):
        return int(value) if is_workbook else "-" if value == 0 else f"{value:,}".replace(",", mark)

    periods = [(y, m) for y in range(len(years)) for m in range(12)]
    dates = [date.format(y=years[y] + era, m=m + 1, name=names[m + 1]) for y, m in periods]
    layout = pick.choice(
        ["dates", "year and month", "months across", "dates across", "regions across"][: 4 + (len(regions) > 1)]
    )
    if layout == "dates":
        header = [month, deaths, region, cases]
        rows = [
            [dates[12 * y + m], m % 3, name, number(written[r, y, m])]
            for r, name in enumerate(regions)
            for y, m in periods
        ]
    elif layout == "year and month":
        header, is_named = [region, year, month, cases], pick.random() < 0.5
        rows = [
            [name, years[y] + era, names[m + 1] if is_named else m + 1, number(written[r, y, m])]
            for r, name in enumerate(regions)
            for y, m in periods
        ]
    elif layout == "months across":
        header = [region, year, *names.values(), total]
        rows = [
            [name, years[y] + era, *map(number, written[r, y]), number(counts[r, y].sum())]
            for r, name in enumerate(regions)
            for y in range(len(years))
        ]
    elif layout == "dates across":
        header = [region, *dates]
        rows = [
            [name, *map(number, values.ravel())]
            for name, values in zip([*regions, total], [*written, written.sum(0)], strict=True)
        ]
    else:
        header = [month, *regions, total]
        rows = [[dates[12 * y + m], *map(number, written[:, y, m]), number(written[:, y, m].sum())] for y, m in periods]
    pick.shuffle(rows)
    header = [*map(pick.choice([str, str.upper, str.lower]), header)] if layout != "regions across" else header
    rows = (
        [["Dengue report"], []] * pick.randint(0, 1)
        + [header, *rows]
        + [[], ["Source: synthetic"]] * pick.randint(0, 1)
    )
    if is_workbook:
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(content)
        data = content.getvalue()
    else:
        lines = io.StringIO()
        csv.writer(lines, delimiter=pick.choice(",;\t|"), lineterminator=pick.choice(["\n", "\r\n", "\r"])).writerows(
            rows
        )
        data = lines.getvalue().encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", code_page]))
    expected = {name: values.ravel().tolist() for name, values in zip(regions, counts, strict=True)}
    return data, expected, ReadOptions(counts=None if kind == "monthly" else kind)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_layouts_are_read_back_exactly(write, first):
    for seed in range(first, first + 100):
        data, expected, options = random_file(seed)
        file = CaseFile(write("cases", data), options)
        found = [file.series(name) for name in file.chosen]
        assert {series.region: series.counts.tolist() for series in found} == expected, seed
        assert {series.start for series in found} == {"2015-01"}, seed


def damaged(seed):
    pick, data = random.Random(seed), bytearray(random_file(seed % 150)[0])
    pieces = [
        b"\n",
        b",",
        b";",
        b'"',
        b"-",
        b"0",
        b"9" * 25,
        b"2020",
        b"Jan",
        b"Total",
        b"1e999",
        b"\xff",
        b"W53",
        b"/",
        b".",
        b" ",
    ]
    for _ in range(pick.randint(1, 8)):
        at = pick.randrange(min(len(data), pick.choice([80, 10**6])) + 1)
        data[at : at + pick.choice([0, 0, 1, 5, 60, 10**6])] = pick.choice([b"", *pieces])
    return bytes(data)


def test_damaged_files_are_read_or_refused(write):
    read = 0
    for seed in range(600):
        try:
            file = CaseFile(write("cases", damaged(seed)))
            assert not any((file.series(name).counts < 0).any() for name in file.chosen), seed
            read += 1
        except InputError as error:
            assert "cases" in str(error), seed
    assert 30 < read < 570
