"""Small files in the layouts that health offices use. All counts here are synthetic."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit import InputError
from denguefit.cases.options import ReadOptions
from denguefit.cases.populations import read_populations
from denguefit.cases.reader import CaseFile
from support import WAVE, keys, tidy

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
    "no header": (down(MONTHS, WAVE), ONE),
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


def test_blanks_dashes_and_repeats(write):
    rows = "month,cases\n2020-01,12\n2020-02,\n2020-03,-\n2020-04,7\n"
    assert denguefit.read_cases(write("a.csv", rows)).counts == approx([12, np.nan, 0, 7], nan_ok=True)
    assert denguefit.read_cases(write("a.csv", rows), gaps="zero").counts.tolist() == [12, 0, 0, 7]
    with pytest.raises(InputError, match=r"a.csv, row 5 and row 6: both give a count for 2020-04 \(7 and 9\)"):
        denguefit.read_cases(write("a.csv", rows + "2020-04,9\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("year,cases\n2018,5\n2019,7\n2020,3\n", "yearly totals"),
        ("date,cases\n2018-01-01,5\n2019-01-01,7\n2020-01-01,3\n", "yearly totals"),
        (text(NAMES, WAVE), "--year"),
        (tidy(WAVE).replace("2020-05", "2020-15"), "row 6.*'2020-15' is not a month"),
        (tidy(WAVE).replace(",40", ",4O"), "row 6.*'4O' is not a number"),
        (tidy(WAVE).replace(",40", ",-40"), "row 6.*negative"),
        (tidy(WAVE).replace(",40", ",1,040"), "row 6: it has more cells"),
        (tidy(WAVE).replace(",40", ',"40'), "quote"),
        ("date,cases\n01/02/2020,5\n03/04/2020,7\n05/06/2020,3\n", "--date-order"),
        (text(["month", "suspected cases", "confirmed cases"], *down(MONTHS, WAVE, OTHER)), "--column"),
        (text(["month", "deaths"], *down(MONTHS, WAVE)), "--column"),
        (text(["month", "Kota", "Desa"], *down(MONTHS, WAVE, OTHER)), "--region.*Kota, Desa"),
        (tidy(np.cumsum(WAVE)), "--counts"),
        (tidy([*np.cumsum(OTHER), *np.cumsum([90, 70, *WAVE[2:]])]), "--counts running or --counts year-to-date"),
        (workbook(Sheet=[["month", "cases"], *down(MONTHS[:4], [950, 1.204, 870, 640])]), "--decimal"),
        (tidy(WAVE) + "2150-01,4\n", "limit of 1,200 months"),
        (
            "start date,end date,cases\n2019-01-01,2019-12-31,900\n2020-01-01,2020-01-31,5\n",
            "row 2: it covers about 365 days",
        ),
        (text(["Fiscal year 2020"], NAMES[9:] + NAMES[:9], WAVE), "--year"),
        (b"PK\x03\x04 not a workbook", "damaged"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        denguefit.read_cases(write("cases.csv", content))


def test_a_workbook_with_one_far_cell_is_refused(write):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(content)
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        denguefit.read_cases(write("cases.xlsx", content.getvalue()))


@pytest.mark.parametrize(
    ("totals", "options", "notice"),
    [
        (np.cumsum(WAVE + OTHER), {}, "cases.running"),
        ([*np.cumsum(WAVE), *np.cumsum(OTHER)], {}, "cases.year_to_date"),
        (np.cumsum(WAVE + OTHER), {"counts": "running"}, "cases.given_running"),
    ],
)
def test_totals_become_new_cases(write, totals, options, notice):
    series = denguefit.read_cases(write("a.csv", tidy(totals)), **options)
    assert series.counts.tolist() == WAVE + OTHER and notice in keys(series)
    assert (
        denguefit.read_cases(write("a.csv", tidy(totals)), from_month="2020-11", **options).counts.tolist()
        == WAVE[10:] + OTHER
    )


def test_a_total_that_is_revised_down_conserves_the_last_figure(write):
    series = denguefit.read_cases(write("a.csv", tidy([40, 100, 95, 120, "", 170, 200])), counts="running")
    assert series.counts == approx([40, 55, 0, 25, np.nan, np.nan, 30], nan_ok=True)
    assert any("revised downward in 2020-03" in str(notice) for notice in series.notices)


def test_a_total_that_began_before_the_file_is_not_one_months_count(write):
    series = denguefit.read_cases(write("a.csv", tidy(5000 + np.cumsum(WAVE))), counts="running")
    assert (series.start, series.counts.tolist()) == ("2020-02", WAVE[1:])


@pytest.mark.parametrize(("weeks", "first_day"), [("iso", "2019-12-30"), ("epidemiological", "2019-12-29")])
def test_weeks_are_shared_by_day(write, weeks, first_day):
    counts = np.random.default_rng(0).integers(0, 99, 53 + 20)
    days = pd.Series(np.repeat(counts / 7, 7), pd.date_range(first_day, periods=7 * len(counts)))
    expected = days.resample("MS").sum().tolist()[1:-1]
    numbered = text(["year", "week", "cases"], *down([2020] * 53 + [2021] * 20, [*range(1, 54), *range(1, 21)], counts))
    series = denguefit.read_cases(write("a.csv", numbered), weeks=weeks)
    assert (series.start, series.counts) == ("2020-01", approx(expected)) and "cases.incomplete" in keys(series)
    for heading, offset in (("week start", 0), ("week ending", 6)):
        dated = text([heading, "cases"], *down(days.index[offset::7].strftime("%d/%m/%Y"), counts))
        assert denguefit.read_cases(write("a.csv", dated)).counts == approx(expected)
    assert denguefit.read_cases((7 * days).round()).counts == approx(7 * np.array(expected))


def test_lettered_weeks_are_not_months(write):
    path = write("a 2021.csv", text(["Area", *(f"M{week}" for week in range(1, 53))], ["Kota", *[7] * 52]))
    assert denguefit.read_cases(path).counts[:2] == approx([28, 31])


def test_a_block_about_another_disease_is_left_out(write):
    rows = [["DBD 2020"], ["Area", *NAMES], ["Kota", *WAVE], ["Malaria 2021"], ["Area", *NAMES], ["Kota", *OTHER]]
    series = denguefit.read_cases(write("a.csv", text(*rows)))
    assert series.counts.tolist() == WAVE and "cases.skipped" in keys(series)


def test_cases_in_a_week_53_that_the_year_lacks_are_kept(write):
    rows = [[year, week, 7 * (year == 2022 and week == 53)] for year in (2022, 2023) for week in range(1, 54)]
    series = denguefit.read_cases(write("a.csv", text(["year", "week", "cases"], *rows)))
    assert series.counts.sum() == approx(7) and "cases.week_53" in keys(series)


def test_regions_match_loosely_and_by_code(write):
    places = [["North", 3578, "São José", 900], ["North", 3579, "Kota", 70], ["South", 3580, "Desa", 5]]
    rows = [
        [*place, month, count * (at + 1) ** 2] for at, place in enumerate(places) for month, count in down(MONTHS, WAVE)
    ]
    path = write("a.csv", text(["province", "code", "district", "population", "month", "cases"], *rows))
    for name, factor, population in (("SAO  jose", 1, 900), ("3579", 4, 70), ("north", 5, 970), ("all", 14, 975)):
        series = denguefit.read_cases(path, region=name)
        assert (series.counts.tolist(), series.population) == ([factor * count for count in WAVE], population)
    assert list(everything(path, region_column="province")) == ["North", "South"]
    with pytest.raises(InputError, match="Did you mean 'São José'"):
        denguefit.read_cases(path, region="Sao Jorge")


def test_pandas_objects():
    months = pd.period_range("2020-01", periods=12, freq="M")
    for data in (pd.Series(WAVE, months), pd.DataFrame({"month": months.to_timestamp(), "cases": WAVE})):
        assert denguefit.read_cases(data).to_frame()[["month", "cases"]].values.tolist() == list(
            map(list, down(MONTHS, WAVE))
        )


@pytest.mark.parametrize(
    "content", ["region,year,population\nKota,2019,1000\nKota,2020,1100\n", "Wilayah;2019;2020\nKOTA;1.000;1.100\n"]
)
def test_populations_by_year(write, content):
    populations = read_populations(write("people.csv", content))
    assert [populations.lookup("kota", year) for year in (2019, 2024)] == [(1000, 2019), (1100, 2020)]


@pytest.mark.parametrize(
    ("name", "region", "first", "total"),
    [
        ("semarang-2022.xlsx", "Banyumanik", [9, 15, 12], 99),
        ("semarang-2022.xlsx", "all", [94, 93, 81], 864),
        ("jakarta-cumulative.xlsx", None, [3082, 2628, 2847], 205_591),
        ("bandung.xlsx", None, [267, 160, 219], 15_883),
        ("skdr-weekly.xlsx", None, [0, 1, 0], 9),
        ("minas-gerais-tabnet.csv", "Belo Horizonte", [235, 405, 467], 69_471),
        ("minas-gerais-tabnet.csv", "all", [], 268_970),
        ("brazil-year-by-month.xlsx", None, [29645, 48408, 72645], 16_688_651),
        ("san-juan-weekly.csv", None, [4, 5, 4], 46_454),
        ("sri-lanka-2019.csv", "Colombo", [1225, 792, 815], 20_718),
        ("sri-lanka-2019.csv", "all", [], 105_049),
    ],
)
def test_real_files(shared, name, region, first, total):
    file = CaseFile(shared / "spreadsheets" / name, ReadOptions(region=region))
    ((name, regions),) = file.chosen.items()
    counts, series = file.gathered.values[regions].sum(axis=0), file.series(name)
    assert (counts[: len(first)].tolist(), counts.sum()) == (first, total)
    left_out = sum(notice.values["cases"] for notice in series.notices if notice.key == "cases.incomplete")
    assert series.counts.sum() + left_out == approx(total)


def test_the_real_file_of_yearly_totals_is_refused(shared):
    with pytest.raises(InputError, match="no months"):
        CaseFile(shared / "spreadsheets" / "west-java-annual.csv")


def test_the_example_data(root):
    regions = everything(root / "data" / "sri-lanka-2019-2021.csv")
    assert np.sum([counts for _, counts in regions.values()], axis=0).reshape(3, 12).sum(axis=1).tolist() == [
        105_049,
        31_139,
        35_054,
    ]
    assert (regions["Western"][1][:3], sum(regions["Western"][1])) == ([2321, 1460, 1576], 75_065)
