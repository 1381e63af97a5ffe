"""What each column and row is taken for, and what is asked where that is in doubt. All counts here are synthetic."""

import pickle
import re
import shlex

import numpy as np
import pytest
from pytest import approx

from denguefit.core.messages import LANGUAGES, catalogue
from denguefit.data.tables.refusals import Undecided
from sheets import (
    BOTH,
    MONTHS,
    NAMES,
    OTHER,
    by_month,
    down,
    everything,
    monthly,
    read,
    text,
    workbook,
)
from support import WAVE, command, keys, tidy

NEARLY = [count + count % 3 for count in WAVE]


def two(heading, one, other, second=OTHER):
    return text(["month", heading, "cases"], *down(MONTHS * 2, [one] * 12 + [other] * 12, WAVE + second))


def beside(*columns, headings):
    return text(["month", *headings], *down(MONTHS, *columns))


def plain(counts):
    return [["month", "cases"], *down(MONTHS, counts)]


READ = {
    "age bands": (two("kelompok", "<15 th", ">= 15 th"), {}, BOTH),
    "ages in words": (two("group", "Anak", "Dewasa"), {}, BOTH),
    "origins": (two("tipo", "Autóctono", "Importado"), {}, BOTH),
    "serotypes": (two("virus", "DENV-1", "DENV-2"), {}, BOTH),
    "clinics": (two("clinic", "St Anne", "Harbour"), {}, BOTH),
    "one clinic": (two("clinic", "St Anne", "Harbour"), {"region": "Harbour"}, OTHER),
    "age bands across": (beside(WAVE, OTHER, headings=["0-14", "15+"]), {}, BOTH),
    "origins across": (beside(WAVE, OTHER, headings=["Local cases", "Imported cases"]), {}, BOTH),
    "a code beside the counts": (beside([3201] * 12, WAVE, headings=["wil", "laporan"]), {}, WAVE),
    "row numbers beside the counts": (beside(range(1, 13), WAVE, headings=["urut", "laporan"]), {}, WAVE),
    "searches beside the cases": (beside(OTHER, WAVE, headings=["dengue searches", "kasus"]), {}, WAVE),
    "a remark that mentions dengue": (beside(WAVE, ["KLB DBD"] + [""] * 11, headings=["kasus", "info"]), {}, WAVE),
    "a remark on every row": (beside(WAVE, ["ok", "dengue drive held"] * 6, headings=["cases", "x"]), {}, WAVE),
    "a definition that changes": (
        beside(WAVE, ["Suspected cases"] * 6 + ["Confirmed cases"] * 6, headings=["cases", "type"]),
        {},
        WAVE,
    ),
    "a pasted copy": (text(*plain(WAVE), *plain(WAVE)[1:]), {}, WAVE),
    "an empty form under the rows": (text(*plain(WAVE), *plain([""] * 12)[1:]), {}, WAVE),
    "a month written once": (
        text(
            ["bulan", "kecamatan", "kasus"],
            *(row for m, a, b in down(MONTHS, WAVE, OTHER) for row in ([m, "A", a], ["", "B", b])),
        ),
        {"region": "all"},
        BOTH,
    ),
    "weeks of the month down": (
        text(
            ["tahun", "bulan", "minggu", "kasus"],
            *([2020, m, w, [a, b, 0, 0][w - 1]] for m, a, b in down(NAMES, WAVE, OTHER) for w in (1, 2, 3, 4)),
        ),
        {},
        BOTH,
    ),
    "cases whose district is not known": (
        text(
            ["province", "district", "month", "cases"],
            *down(["P"] * 24, ["A"] * 12 + ["NA"] * 12, MONTHS * 2, WAVE + OTHER),
        ),
        {"region": "P"},
        BOTH,
    ),
    "a whole beside some of its parts": (
        text(
            ["country", "state", "month", "cases"],
            *down(["C"] * 24, ["NA"] * 12 + ["A"] * 12, MONTHS * 2, BOTH + OTHER),
        ),
        {"region": "all"},
        BOTH,
    ),
    "junk in a year not asked for": (tidy(WAVE + ["see note", -4]) + "2021-01,5\n", {"year": 2020}, WAVE),
    "a summary of the regions' sheets": (
        workbook(
            Rekap=[["kecamatan", "month", "cases"], *down(["A"] * 12 + ["B"] * 12, MONTHS * 2, WAVE + OTHER)],
            A=plain(WAVE),
            B=plain(OTHER),
        ),
        {"region": "all"},
        BOTH,
    ),
    "a sheet of their sum": (workbook(Rekap=plain(BOTH), A=plain(WAVE), B=plain(OTHER)), {"region": "all"}, BOTH),
    "a sheet for each month, with days across": (
        workbook(
            **{
                name: [
                    ["DBD tahun 2020"],
                    ["No", "Desa", *range(1, 32), "Jumlah"],
                    [1, "A", a, *[""] * 29, b, a + b],
                    [2, "B", *[1] * 31, 31],
                ]
                for name, a, b in down(NAMES, WAVE, OTHER)
            }
        ),
        {"region": "A"},
        BOTH,
    ),
    "a sheet for each month, with weeks across": (
        workbook(
            **{
                f"{name} 20": [["Desa", *(f"Minggu {week}" for week in (1, 2, 3, 4))], ["A", a, 0, b, 0]]
                for name, a, b in down(NAMES, WAVE, OTHER)
            }
        ),
        {},
        BOTH,
    ),
    "a sheet for each month, with days down": (
        workbook(
            **{
                month: [["Tanggal", "Kasus"], *([day, a * (day == 2)] for day in range(1, 32))]
                for month, a in down(MONTHS, WAVE)
            }
        ),
        {},
        WAVE,
    ),
    "a block for each month": (
        text(
            *(
                row
                for name, a, b in down(NAMES, WAVE, OTHER)
                for row in ([f"Bulan: {name} 2020"], ["Desa", "Kasus"], ["A", a], ["B", b], ["Jumlah", a + b])
            )
        ),
        {"region": "all"},
        BOTH,
    ),
    "a DHIS2 pivot table with periods across": (
        text(
            [
                "organisationunitid",
                "organisationunitname",
                "organisationunitcode",
                *(f"Dengue cases {name} 2020" for name in NAMES),
            ],
            ["Qx7Lm2Pz0a0", "A", "OU_1", *WAVE],
            ["Qx7Lm2Pz0a1", "B", "OU_2", *OTHER],
        ),
        {"region": "OU_2"},
        OTHER,
    ),
    "months as numbers under any heading": (text(["kala", "cases"], *down(range(202001, 202013), WAVE)), {}, WAVE),
    "a column of years that is named": (
        text(["year", "report", "month", "cases"], *down([1999] * 12, [2020] * 12, NAMES, WAVE)),
        {"year_column": "report"},
        WAVE,
    ),
    "a header that is named": (text(["Feb 2019", 3], ["Mar 2019", 4], *plain(WAVE)), {"header_row": 3}, WAVE),
    "a region that equals two others by chance": (
        beside(WAVE, OTHER, BOTH, headings=["Kota A", "Kota B", "Kota C"]),
        {"region": "all", "subtotals": "labelled"},
        2 * np.array(BOTH),
    ),
}


@pytest.mark.parametrize("name", READ)
def test_read(write, name):
    content, options, expected = READ[name]
    assert by_month(read(write("a.dat", content), **options)) == monthly(expected)


@pytest.mark.parametrize(
    ("content", "key", "name"),
    [
        (text(*down(MONTHS, WAVE)), "guessed_cases", "column 2"),
        (beside(WAVE, headings=["laporan"]), "guessed_cases", "laporan"),
        (beside(WAVE, headings=["dengue rash"]), "guessed_cases", "dengue rash"),
        (beside(WAVE, OTHER, headings=["fever", "rash"]), "guessed_across", "fever"),
        (two("nama", "Sukamaju", "Mekarsari"), "guessed_regions", "nama"),
    ],
)
def test_a_role_without_evidence_comes_with_a_warning(write, content, key, name):
    notices = read(write("a.csv", content), region="all").notices
    assert [name in notice.text() for notice in notices if notice.key == f"cases.{key}" and notice.warning] == [True]


FRACTIONS = np.divide(WAVE, 8)
# The file, the option that is asked about, the value that is right, and the counts that it gives.
ASKED = {
    "rates": (beside(FRACTIONS, headings=["x1"]), "column", "x1", FRACTIONS),
    "two counts": (beside(WAVE, OTHER, headings=["Suspected", "Confirmed"]), "column", "Confirmed", OTHER),
    "the same heading twice": (beside(WAVE, OTHER, headings=["cases", "cases"]), "column", "column 3", OTHER),
    "classes across": (
        beside(WAVE, OTHER, headings=["Dengue", "Dengue grave"]),
        "column",
        "Dengue + Dengue grave",
        BOTH,
    ),
    "classes down": (two("disease", "Dengue", "Severe dengue"), "where", "disease=Dengue + Severe dengue", BOTH),
    "definitions": (two("x", "Suspected", "Confirmed"), "where", "x=Confirmed", OTHER),
    "sources": (two("sumber", "Dinkes", "BPS"), "where", "sumber=Dinkes", WAVE),
    "sources without a heading for them": (two("x", "MoH", "WHO", NEARLY), "where", "x=WHO", NEARLY),
    "data elements": (two("dx", "Hk3Vb8Rt1Ya", "Zp9Qw2Er5Tb"), "where", "dx=Zp9Qw2Er5Tb", OTHER),
    "unlabelled parts": (text(*plain(WAVE), *plain(OTHER)[1:]), "repeats", "add", BOTH),
    "corrections": (text(*plain(WAVE), *plain(NEARLY)[1:]), "repeats", "last", NEARLY),
    "one row twice": (tidy(WAVE) + "2020-01,31\n", "repeats", "first", WAVE),
    "versions in sheets": (workbook(Draft=plain(OTHER), Final=plain(WAVE)), "repeats", "last", WAVE),
    "codes without a heading": (two("k", 7, 9), "region_column", "k", None),
    "two columns of years": (
        text(["a", "b", "month", "cases"], *down([2019] * 12, [2020] * 12, NAMES, WAVE)),
        "year_column",
        "b",
        WAVE,
    ),
    "two years in the title": (text(["2019 or 2020"], ["Area", *NAMES], ["A", *WAVE]), "year", "2020", WAVE),
    "a count that is none": (tidy([*WAVE, "x4"]), "unreadable", "missing", WAVE),
    "a date that is none": (tidy(WAVE) + "soon,4\n", "unreadable", "missing", WAVE),
    "totals": (tidy(np.cumsum(WAVE)), "counts", "cumulative", WAVE),
    "thousands": (tidy([f"{count}.000" for count in WAVE]), "decimal", "point", WAVE),
    "regions": (two("district", "A", "B"), "region", "all", BOTH),
    "midnights in a spreadsheet": (
        text(
            ["date", "cases"],
            *down([f"{np.datetime64(month) - np.timedelta64(1, 'D')} 17:00:00" for month in MONTHS], WAVE),
        ),
        "utc_offset",
        "7",
        WAVE,
    ),
    "one date for each patient": (
        text(["date"], *down([f"{month}-05" for month in MONTHS])),
        "counts",
        "rows",
        [1] * 12,
    ),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_question_is_settled_by_its_choices_and_by_its_advice(write, name):
    content, option, value, expected = ASKED[name]
    path = write("a.dat", content)
    with pytest.raises(Undecided) as caught:
        read(path)
    asked = pickle.loads(pickle.dumps(caught.value))
    assert asked.option == option and value in [choice.value for choice in asked.choices]
    for language in LANGUAGES:
        said = [asked.text(language), asked.question(language), *(choice.label(language) for choice in asked.choices)]
        assert all(said) and "--" not in "".join(said)
    if expected is None:
        assert [counts for _, counts in everything(path, **{option: value}).values()] == [WAVE, OTHER]
        return
    assert by_month(read(path, **{option: value})) == approx(monthly(expected))
    flag = f"--{option.replace('_', '-')}"
    advised = [shlex.split(advice)[1] for advice in re.findall(rf'{flag} (?:"[^"]*"|[\w=+-]+)', str(asked))]
    assert value in advised or name in ("rates", "data elements")  # nothing speaks for one of their choices


def test_parts_are_not_advised_to_be_dropped_nor_versions_to_be_added(write):
    for name, wrong in (("unlabelled parts", "--repeats (first|last)"), ("corrections", "--repeats add")):
        assert not re.search(wrong, command("read", write("a.csv", ASKED[name][0])).stderr)


def test_a_region_that_could_be_two_is_asked_about(write):
    rows = down(["Kota"] * 24, ["Kota"] * 12 + ["Desa"] * 12, MONTHS * 2, WAVE + OTHER)
    path = write("a.csv", text(["province", "district", "month", "cases"], *rows))
    with pytest.raises(Undecided) as caught:
        read(path, region="Kota")
    assert [read(path, region=choice.value).counts.tolist() for choice in caught.value.choices] == [WAVE, BOTH]


def test_a_column_that_is_renamed_between_sheets(write):
    sheets = {
        f"_{year}": [["Bulan", heading, "Tersangka"], *down(NAMES, counts, BOTH)]
        for year, heading, counts in ((2020, "Lab", WAVE), (2021, "NS1", OTHER))
    }
    path = write("a.xlsx", workbook(**sheets))
    guessed, told = read(path, column="Lab"), read(path, column="Lab | NS1")
    assert guessed.counts.tolist() == told.counts.tolist() == WAVE + OTHER
    assert "cases.renamed" in keys(guessed) - keys(told)


def test_an_error_cell_is_never_zero(write):
    content = two("sex", "F", "M", [*OTHER[:4], "#REF!", *OTHER[5:]])
    series = read(write("a.csv", content), gaps="zero")
    assert by_month(series) == {month: count for month, count in monthly(BOTH).items() if month != "2020-05"}
    assert any("C18" in str(notice) and notice.warning for notice in series.notices)


def test_going_on_without_a_date_leaves_its_month_missing_and_not_smaller(write):
    series = read(write("a.csv", two("sex", "F", "M").replace("2020-03,M", "late,M")), unreadable="missing")
    assert by_month(series) == {month: count for month, count in monthly(BOTH).items() if month != "2020-03"}


def test_no_sentence_names_a_flag():
    for language in LANGUAGES:
        sentences = catalogue(language, "cases") | catalogue(language, "refusals")
        assert [key for key, sentence in sentences.items() if "--" in sentence and not key.endswith("_flags")] == []
