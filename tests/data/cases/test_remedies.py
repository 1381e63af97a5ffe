"""A refusal states its true cause, and its first remedy gives the right counts. All counts here are synthetic."""

import io
import re
import shlex
import zipfile

import numpy as np
import pytest
from pytest import approx

from denguefit import InputError
from denguefit.core.messages import catalogue
from denguefit.data.cases.reader import CaseFile
from denguefit.data.tables.refusals import Refusal, Undecided
from sheets import BOTH, MONTHS, NAMES, OTHER, WEEKLY, by_month, down, monthly, read, shared_by_day, text, workbook
from support import WAVE, tidy

NEARLY = [count + count % 3 for count in WAVE]
PLAIN = [["month", "cases"], *down(MONTHS, WAVE)]
SUNDAYS = np.datetime64("2020-01-05") + 7 * np.arange(len(WEEKLY))
RISING = np.cumsum(WAVE).tolist()
FOREIGN = ["Tammi", "Helmi", "Maalis", "Huhti", "Touko", "Kesa", "Heina", "Elo", "Syys", "Loka", "Marras", "Joulu"]


def sheet(counts):
    return [["month", "cases"], *down(MONTHS, counts)]


def column(heading, counts):
    return text(["month", heading], *down(MONTHS, counts))


def two(heading, one, other, second=OTHER):
    return text(["month", heading, "cases"], *down(MONTHS * 2, [one] * 12 + [other] * 12, WAVE + second))


def dated(dates, counts=WAVE):
    return text(["date", "cases"], *down(dates, counts))


# Each refusal has a file, the counts that following its first remedy must give, and any options that cause it.
FOLLOWED = {
    "encoding": (column("café cases", WAVE).encode("cp1252"), WAVE, {"encoding": "utf-8"}),
    "no_sheet": (workbook(Dengue=PLAIN), WAVE, {"sheet": "Denge"}),
    "other_sheet": (workbook(Malaria=PLAIN, Zika=sheet(OTHER)), WAVE, {}),
    "no_periods": (text(["kuu", "cases"], *down(range(1, 13), WAVE)), WAVE, {"year": 2020}),
    "no_column": (tidy(WAVE), WAVE, {"date_column": "mont"}),
    "no_dates": (text(["x", "month", "cases"], *down("a" * 12, MONTHS, WAVE)), WAVE, {"date_column": "x"}),
    "year_columns": (text(["a", "b", "month", "cases"], *down([2020] * 12, [2019] * 12, NAMES, WAVE)), WAVE, {}),
    "several_years": (text(["2020 or 2021"], ["Area", *NAMES], ["A", *WAVE]), WAVE, {}),
    "not_a_period": (tidy(WAVE) + "soon,4\n", WAVE, {}),
    "lacks_year": (tidy(WAVE) + "March,4\n", WAVE, {}),
    "not_a_year": (text(["Year", *NAMES], [2020, *WAVE], [2019, *[""] * 12], ["soon", *OTHER]), WAVE, {}),
    "not_a_number": (tidy([*WAVE, "x4"]), WAVE, {}),
    "negative": (tidy([*WAVE, -4]), WAVE, {}),
    "date_order": (dated(["02/03/2020"], [5]), {"2020-03": 5}, {}),
    "stray_order": (dated([f"15/{month}/2020" for month in range(1, 13)] + ["1/15/2021"], [*WAVE, ""]), WAVE, {}),
    "utc": (dated([f"{np.datetime64(month) - np.timedelta64(1, 'D')} 17:00:00" for month in MONTHS]), WAVE, {}),
    "week_side": (dated(SUNDAYS, WEEKLY), shared_by_day("2019-12-30"), {}),
    "odd_spacing": (
        dated(["2020-01-01", "2020-01-11", "2020-01-20", "2020-01-31"], [4, 2, 5, 1]),
        {"2020-01": 12},
        {},
    ),
    "no_whole_month": (
        text(["year", "iso week", "cases"], *down([2021] * 4, [1, 6, 11, 14], [0, 7, 14, 0])),
        {"2021-02": 7, "2021-03": 14},
        {},
    ),
    "no_whole_month_in_all": (
        text(["area", *MONTHS], ["A", *WAVE[:6], *[""] * 6], ["B", *[""] * 6, *WAVE[6:]]),
        WAVE,
        {"region": "all"},
    ),
    "maybe_patients": (text(["date"], *down([f"{month}-05" for month in MONTHS])), [1] * 12, {}),
    "several_columns": (text(["month", "Dengue", "Dengue grave"], *down(MONTHS, WAVE, OTHER)), BOTH, {}),
    "no_cases": (column("deaths", WAVE), WAVE, {}),
    "looks_like_fractions": (column("x", np.divide(WAVE, 8)), np.divide(WAVE, 8), {}),
    "looks_like_constant": (column("x", [7] * 12), [7] * 12, {}),
    "looks_like_sequence": (column("x", [*range(1, 12), 2]), [*range(1, 12), 2], {}),
    "looks_like_years": (column("x", [2001, 2000, 2002] * 4), [2001, 2000, 2002] * 4, {}),
    "looks_like_codes": (column("x", [5003, 5000, 5007] * 4), [5003, 5000, 5007] * 4, {}),
    "no_such_counts": (tidy(WAVE), WAVE, {"column": "case count"}),
    "same_headings": (text(["month", "cases", "cases"], *down(MONTHS, WAVE, OTHER)), WAVE, {}),
    "two_decimal_marks": (tidy(["1.5", '"2,5"', 1, 3]), {"2020-01": 1.5, "2020-03": 1, "2020-04": 3}, {}),
    "units_or_thousands": (tidy([f"{count}.000" for count in WAVE]), WAVE, {}),
    "typed_thousands": (workbook(a=sheet([1.234, *[900, 800] * 5, 700])), [1234, *[900, 800] * 5, 700], {}),
    "several_kinds": (two("disease", "Dengue", "Severe dengue"), BOTH, {}),
    "no_dengue_rows": (two("dx", "Hk3Vb8Rt1Ya", "Zp9Qw2Er5Tb"), WAVE, {}),
    "repeats": (tidy(WAVE) + "2020-01,999\n", WAVE, {}),
    "repeats_alike": (text(*PLAIN, *sheet(NEARLY)[1:]), WAVE, {}),
    "repeats_parts": (text(*PLAIN, *sheet(OTHER)[1:]), BOTH, {}),
    "two_sources": (two("sumber", "Dinkes", "BPS"), WAVE, {}),
    "two_sheets_alike": (workbook(Draft=PLAIN, Final=sheet(NEARLY)), WAVE, {}),
    "two_sheets": (workbook(Final=PLAIN, Draft=sheet(OTHER)), WAVE, {}),
    "rival_sheets": (
        workbook(**{name: [["area", *MONTHS], ["A", *own]] for name, own in (("Aaa", WAVE), ("Bbb", OTHER))}),
        WAVE,
        {},
    ),
    "told_apart": (two("k", 7, 9), WAVE, {}),
    "regions": (two("district", "A", "B"), WAVE, {}),
    "no_region": (two("district", "Bogor", "Depok"), WAVE, {"region": "Bogr"}),
    "same_regions": (
        text(
            ["province", "district", "month", "cases"], *down("K" * 24, "K" * 12 + "D" * 12, MONTHS * 2, WAVE + OTHER)
        ),
        WAVE,
        {"region": "K"},
    ),
    "totals_fall": (column("cumulative cases", OTHER), OTHER, {}),
    "rising": (tidy(RISING), RISING, {}),
    **{
        key: (
            text(["month", "report", "cases"], *down(MONTHS, MONTHS, WAVE), [MONTHS[5], report, 4]),
            WAVE,
            {"report_date_column": "report"},
        )
        for key, report in (("report_undated", "?"), ("report_before_onset", MONTHS[2]), ("report_to_come", "2099-01"))
    },
    "reports_are_totals": (
        text(
            ["month", "report", "cases"], *([month, f"2020-12-{day}", day] for month in MONTHS for day in range(20, 25))
        ),
        [110] * 12,
        {"report_date_column": "report"},
    ),
    "too_coarse": (tidy(WAVE), WAVE, {"period": "week"}),
    "long_spans": (
        dated(np.datetime64("2019-12-30") + 14 * np.arange(len(WEEKLY)), WEEKLY),
        shared_by_day("2019-12-30", length=14),
        {"period": "week"},
    ),
    "weeks_of_months": (
        text(["month", "week", "cases"], *down(np.repeat(MONTHS, 4), [1, 2, 3, 4] * 12, np.repeat(WAVE, 4))),
        4 * np.array(WAVE),
        {"period": "week"},
    ),
    "january": (
        text(["month", "cumulative"], *down(["2019-11", "2019-12", *MONTHS], [0, 5, *np.add(RISING, 5)])),
        {"2019-11": 0, "2019-12": 5} | monthly(WAVE),
        {},
    ),
}
# These have no choice to follow: the user must type a value or mend the file, or they only explain a skipped table.
WITHOUT_CHOICES = """
    empty damaged not_a_table open_quote spill other_title patients_beside no_table no_rows yearly quarters no_year
    years_do_not_match column_lacks_year given_order mixed_orders nothing_then no_month no_counts same_periods
    no_such_rows no_dengue_patients no_populations scaled_populations bad_population lacks_population two_populations
    population_marks uncalculated not_the_dengue_sheet is_picture is_pdf is_document is_slides is_archive
    reports_across reports_are_onsets no_report_dates nothing_reported too_many_shares shares_of_sums
"""


def test_every_refusal_is_listed():
    causes = {key for key, sentence in catalogue("en", "refusals").items() if sentence.endswith(".")}
    assert causes - {"no_option_helps"} == {*FOLLOWED, *WITHOUT_CHOICES.split()}


@pytest.mark.parametrize("key", FOLLOWED)
def test_following_the_first_remedy_gives_the_right_counts(write, key):
    content, expected, options = FOLLOWED[key]
    path, met = write("a.dat", content), []
    while True:
        try:
            series = read(path, **options)
            break
        except Undecided as refusal:
            met.append(refusal.key)
            assert len(met) < 3
            advice = re.search(r'--[a-z-]+ (?:"[^"]*"|(?!with |or |and |all)[\w=+-]+)(?=[ .,:])', str(refusal))
            value = shlex.split(advice[0])[1] if advice else refusal.choices[0].value
            assert value == refusal.choices[0].value  # The page's first choice is the command line's too.
            options = {**options, refusal.option: value}
    assert met[:1] == [key]
    assert by_month(series) == approx(expected if isinstance(expected, dict) else monthly(expected))


def test_an_option_that_would_not_help_is_not_offered(write):
    with pytest.raises(Refusal, match="no months, weeks or dates that were recognised") as caught:
        read(write("a.csv", text(["Year", "Kuu", "Cases"], *down([2020] * 12, FOREIGN, WAVE))))
    assert "--" not in str(caught.value) and not isinstance(caught.value, Undecided)


def test_unknown_month_names_across_are_not_called_yearly_totals(write):
    with pytest.raises(Refusal, match="that were recognised"):
        read(write("a.csv", text(["Year", *FOREIGN], [2020, *WAVE], [2021, *OTHER])))


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, "<a/>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\xff\xd8\xff\xe0\x00\x10JFIF", "a photo"),
        (b"\x89PNG\r\n\x1a\n", "a photo"),
        (b"\x00\x00\x00\x18ftypheic", "a photo"),
        (b"%PDF-1.7\n", "a PDF"),
        (zipped("[Content_Types].xml", "word/document.xml"), "a Word document"),
        (zipped("ppt/presentation.xml"), "a presentation"),
        (zipped("cases.csv"), "archive"),
    ],
    ids=range(7),
)
def test_a_file_of_another_kind_is_named_for_what_it_is(write, content, words):
    with pytest.raises(InputError, match=f"{words}.*spreadsheet"):
        read(write("cases.xlsx", content))


def test_indonesian_names_places_in_indonesian(write):
    english = re.compile(r"\b(sheet|row|column|and)\b")
    path = write("a.xlsx", workbook(_2020=sheet([*WAVE[:11], "#REF!"]), Malaria=PLAIN))
    said = " ".join(notice.text("id") for notice in CaseFile(path).series("").notices)
    assert "lembar '2020', baris 13, kolom 'cases'" in said and not english.search(said)
    with pytest.raises(Refusal) as caught:
        read(write("b.xlsx", FOLLOWED["two_sheets"][0]))
    assert not english.search(caught.value.text("id"))
