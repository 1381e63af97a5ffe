"""Small files in the layouts that health offices use. All counts here are synthetic."""

import datetime
import io
import zipfile

import numpy as np
import pytest
import xlwt

from denguefit.data.cases.reader import CaseFile
from sheets import BOTH, MONTHS, NAMES, ONE, OTHER, TWO, YEARS, down, everything, paired, text, workbook
from support import WAVE

LAYOUTS = {
    "cases beside deaths": (
        [
            ["Laporan DBD tahun 2020"],
            [],
            ["No", "Wilayah", "Penduduk", "Kasus", *[""] * 23, "Jumlah", "", "IR"],
            ["", "", "", *(cell for name in NAMES for cell in (name, "")), "P", "M"],
            ["", "", "", *["P", "M"] * 12],
            [1, "Kota", 9000, *paired(WAVE), sum(WAVE), 4, 1.5],
            [2, "Desa", 800, *paired(OTHER), sum(OTHER), 6, 2.5],
            ["TOTAL", "", 9800, *paired(BOTH), sum(BOTH), 10, 1.7],
            ["Sumber: Dinkes"],
        ],
        TWO,
    ),
    "an unlabelled total": (
        [["2020"], ["Area", *NAMES], ["Province X", *BOTH], ["Kota", *WAVE], ["Desa", *OTHER]],
        TWO,
    ),
    "a total without a name": (
        [["2020"], ["Area", *range(1, 13)], ["Kota", *WAVE], ["Desa", *OTHER], ["", *BOTH]],
        TWO,
    ),
    "indented parts": (
        [
            ["Período:2020"],
            ["Local", *NAMES],
            ["31 A", *WAVE],
            ["... Kota", *WAVE],
            ["32 B", *OTHER],
            ["... Desa", *OTHER],
            ["Total", *BOTH],
        ],
        TWO,
    ),
    "regions across": (
        [
            ["Month", "Kota", "Desa", "Total"],
            *down(MONTHS, WAVE, OTHER, BOTH),
            ["Total", *map(sum, (WAVE, OTHER, BOTH))],
        ],
        TWO,
    ),
    "regions over cases and deaths": (
        [["", "Kota", "", "Desa", ""], ["Month", *["Cases", "Deaths"] * 2], *down(MONTHS, WAVE, OTHER, OTHER, WAVE)],
        TWO,
    ),
    "a row for each measure": (
        [
            ["Year 2020"],
            ["District", "Measure", *NAMES],
            ["Kota", "Cases", *WAVE],
            ["", "Deaths", *OTHER],
            ["Desa", "Cases", *OTHER],
            ["", "Deaths", *WAVE],
        ],
        TWO,
    ),
    "years down": (
        [["Ano", *NAMES, "Total"], [2563, *WAVE, sum(WAVE)], [2564, *OTHER, sum(OTHER)], ["Total", *BOTH, sum(BOTH)]],
        YEARS,
    ),
    "years across": ([["Bulan", 2020, 2021, "Rata-rata"], *down(NAMES, WAVE, OTHER, BOTH)], YEARS),
    "years over months": (
        [["", 2020, *[""] * 11, 2021], ["Region", *NAMES * 2], ["Kota", *WAVE, *OTHER]],
        {"Kota": YEARS[""]},
    ),
    "a block for each year": (
        [
            ["Tahun 2020"],
            ["Kecamatan", *NAMES],
            ["Kota", *WAVE],
            [],
            ["Tahun 2021"],
            ["Kecamatan", *NAMES],
            ["Kota", *OTHER],
        ],
        {"Kota": YEARS[""]},
    ),
    "a merged year": (
        [["Tahun", "Bulan", "Kasus"], *down([2020, *[""] * 11, 2021, *[""] * 11], NAMES * 2, WAVE + OTHER)],
        YEARS,
    ),
    "a season that runs into the next year": (
        [["Season 2020/2021"], NAMES[6:] + NAMES[:6], WAVE],
        {"": ("2020-07", WAVE)},
    ),
    "decoys": (
        [
            ["year", "month", "rainfall", "cases_lag1", "malaria", "dengue", "incidence rate"],
            *down([2020] * 12, range(1, 13), OTHER, OTHER, BOTH, WAVE, BOTH),
        ],
        ONE,
    ),
    "other diseases": (
        [["date", "disease", "n"], *down(MONTHS * 2, ["Malaria"] * 12 + ["Dengue"] * 12, OTHER + WAVE)],
        ONE,
    ),
    "the sexes": (
        [["month", "sex", "cases"], *down(MONTHS * 2, "F" * 12 + "M" * 12, OTHER + WAVE)],
        {"": ("2020-01", BOTH)},
    ),
    "letters for cases and deaths, in Vietnamese": (
        [
            ["2020"],
            ["Tỉnh", *(cell for month in range(1, 13) for cell in (f"Tháng {month}", ""))],
            ["", *"MC" * 12],
            ["Kota", *paired(WAVE)],
        ],
        {"Kota": ONE[""]},
    ),
    "letters down a column": (
        [["2020"], ["Kabupaten", "Ket", *NAMES], ["Kota", "P", *WAVE], ["", "M", *OTHER]],
        {"Kota": ONE[""]},
    ),
    "the sexes across, and numbered columns": (
        [
            ["2020"],
            ["Bulan", "Kasus", "", ""],
            ["", "L", "P", "L+P"],
            ["(1)", "(2)", "(3)", "(4)"],
            *down(NAMES, WAVE, OTHER, BOTH),
        ],
        {"": ("2020-01", BOTH)},
    ),
    "classes of severity": (
        [["Mes", "Dengue", "Dengue grave", "Total"], *down(MONTHS, WAVE, OTHER, BOTH)],
        {"": ("2020-01", BOTH)},
    ),
    "rows for comparison": (
        [
            ["2020"],
            ["Area", *NAMES],
            ["Kota", *WAVE],
            ["Desa", *OTHER],
            ["Tahun 2019", *BOTH[::-1]],
            ["Rate per 100 000", *np.divide(BOTH, 7)],
        ],
        TWO,
    ),
    "the weeks of each month": (
        [["Bulan", "M1", "M2", "M3", "M4", "M5"], *down(MONTHS, WAVE, [0] * 12, OTHER, [0] * 12, [""] * 12)],
        {"": ("2020-01", BOTH)},
    ),
    "a row of tags": (
        [["date", "cases", "deaths"], ["#date", "#affected", "#killed"], *down(MONTHS, WAVE, OTHER)],
        ONE,
    ),
    "two languages, and quarters": (
        [["Bulan/Month", 2020], *down([f"{name}/{name}" for name in NAMES], WAVE), ["Triwulan 1-4", sum(WAVE)]],
        ONE,
    ),
    "Excel's serial dates": (
        [
            ["Date", "Cases"],
            *down([(datetime.date(2020, month, 1) - datetime.date(1899, 12, 30)).days for month in range(1, 13)], WAVE),
        ],
        ONE,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["text", "workbook"])
def test_layouts(write, layout, kind):
    rows, expected = LAYOUTS[layout]
    path = write("cases.dat", text(*rows) if kind == "text" else workbook(Sheet=rows))
    assert everything(path) == expected
    assert not [notice for notice in CaseFile(path).notices if notice.warning]


def test_an_open_document_sheet(write):
    cells = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>' * 2
    rows = "".join(
        f"<table:table-row>{cells.format(*row)}</table:table-row>" for row in [("month", "cases"), *down(MONTHS, WAVE)]
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="A">{rows}</table:table></office:document-content>',
        )
    assert everything(write("cases.ods", content.getvalue())) == ONE


def test_an_old_excel_workbook(write):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, as_date = book.add_sheet("Kasus"), xlwt.easyxf(num_format_str="MMM-YY")
    sheet.write_merge(0, 0, 0, 1, "Kasus DBD")
    sheet.write(1, 0, "Bulan")
    sheet.write(1, 1, "Kasus")
    for month, count in enumerate(WAVE, 1):
        sheet.write(month + 1, 0, datetime.date(2020, month, 1), as_date)
        sheet.write(month + 1, 1, count)
    book.save(content)
    assert everything(write("cases.xls", content.getvalue())) == ONE


def test_a_sheet_for_each_year_or_region(write):
    first, second = ([["Bulan", "Kasus"], *down(NAMES, counts)] for counts in (WAVE, OTHER))
    path = write("cases.xlsx", workbook(_2021=second, _2020=first, Notes=[["Made by the office"]]))
    assert everything(path) == YEARS
    assert everything(path, year=2021) == everything(path, sheet="2021") == {"": ("2021-01", OTHER)}
    assert everything(write("dbd 2020.xlsx", workbook(Kota=first, Desa=second))) == TWO


def test_a_total_that_disagrees_is_told_of(write):
    rows = [
        ["2020"],
        ["Area", *NAMES, "Total"],
        ["Kota", *WAVE, 999],
        ["Desa", *OTHER, sum(OTHER)],
        ["Total", *WAVE, sum(WAVE)],
    ]
    warnings = [str(notice) for notice in CaseFile(write("a.csv", text(*rows))).notices if notice.warning]
    assert "row 3: the total is 999, but its parts add up to 362" in warnings[0] and "'Total', 2020-01" in warnings[1]


@pytest.mark.parametrize("blank", ["   ", " , ,\t"])
@pytest.mark.parametrize("name", ["line-list.csv", "extract-months-then-weeks.csv", "age-bands.csv"])
def test_a_row_of_spaces_makes_no_header_of_the_rows_above_it(name, blank, root, write):
    (path,) = (root / "tests" / "data" / "cases" / "exports").glob(f"*/{name}")
    lines = path.read_text("utf-8").splitlines()
    assert everything(write(name, "\n".join([*lines[:2], blank, *lines[2:]]))) == everything(path)
