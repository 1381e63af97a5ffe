"""Periods, totals, regions and refusals. All counts here are synthetic."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit import InputError
from denguefit.data.cases.populations import read_populations
from sheets import MONTHS, NAMES, OTHER, down, everything, text, workbook
from support import WAVE, keys, tidy


def test_populations_under_a_title_and_a_merged_header(write):
    content = "Population of the districts,,\n\nDistrict,Population,\n,2020,2021\n"
    content += "Bogor,1 250 000,１２６００００\nDepok,-,43.000\n"
    populations = read_populations(write("people.csv", content))
    found = [populations.lookup(*asked) for asked in (("Bogor", 2020), ("Bogor", 2021), ("Depok", 2020))]
    assert found == [(1_250_000, 2020), (1_260_000, 2021), (43_000, 2021)]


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
        ("start date,end date,cases\n2019-01-01,2019-12-31,900\n2020-01-01,2020-12-31,5\n", "yearly totals"),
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
    assert series.counts.tolist() == WAVE and "cases.left_out" in keys(series)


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


def test_a_total_without_a_name_is_called_so_in_each_language(write):
    rows = [["Kota", *WAVE], ["Desa", *OTHER], ["", *np.add(WAVE, OTHER)]]
    series = denguefit.read_cases(write("a.csv", text(["district", *MONTHS], *rows)), region="all")
    (notice,) = [one for one in series.notices if one.key == "cases.subtotals"]
    assert notice.text("en").endswith("(no name).") and notice.text("id").endswith("(tanpa nama).")
    assert series.counts.tolist() == np.add(WAVE, OTHER).tolist()
