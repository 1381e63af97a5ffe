"""Synthetic surveys and tables of ages, as people type them."""

import datetime
import math
import pickle

import pandas as pd
import pytest
from pytest import approx

from data.serology.test_immunity import immunity_of, keys, survey
from denguefit.core.errors import InputError
from denguefit.data.serology.age_groups import read_age_groups
from denguefit.data.serology.population import read_ages
from denguefit.data.serology.survey import read_survey
from denguefit.data.serology.writing import tidy_csv
from denguefit.data.tables.spreadsheet import FileInMemory
from sheets import down, text, workbook

GROUPS, TESTED, POSITIVE = ["<1", "1-4", "5-9", "10-14", "15+"], [40, 200, 1200, 80, 50], [2, 61, 750, 66, 49]
SPANS = [(0, 1), (1, 5), (5, 10), (10, 15), (15, math.inf)]
PERCENT = [100 * positive / tested for positive, tested in zip(POSITIVE, TESTED, strict=True)]
HEADER = ["age", "tested", "positive"]


def file(content):
    return FileInMemory("survey.csv", content if isinstance(content, bytes) else content.encode())


def with_header(header, *columns, separator=","):
    return text(header.split("|"), *down(*columns or (GROUPS, TESTED, POSITIVE)), separator=separator)


def with_ages(labels):
    return with_header("age|tested|positive", labels.split("|"), TESTED, POSITIVE, separator=";")


FORMS = [
    with_header("age|tested|positive"),
    with_header("Age group (years)|N|IgG+"),
    with_header("age_group|n_tested|n_pos"),
    with_header("AgeGroup|Total|No. seropositive"),
    with_header("Kelompok Umur (tahun)|Jumlah diperiksa|Jumlah positif"),
    with_header("Grupo de edad|Muestras|Positivos").encode("cp1252"),
    with_header("Faixa etária|Testados|Soropositivos").encode("utf-16"),
    with_header("Nhóm tuổi|Số mẫu|Dương tính"),
    with_header("กลุ่มอายุ|จำนวนตรวจ|ผลบวก"),
    with_header("age|positive|negative", GROUPS, POSITIVE, [38, 139, 450, 14, 1]),
    with_header("age|n|% positive", GROUPS, TESTED, PERCENT),
    with_header("age|n|positive", GROUPS, TESTED, [f"{value}%" for value in PERCENT]),
    with_header("age|n|seroprevalence", GROUPS, TESTED, [value / 100 for value in PERCENT]),
    with_header("age|n|Prevalence (95% CI)", GROUPS, TESTED, [f"{value} (1-99)" for value in PERCENT]),
    with_header("age|n|prevalence|prevalence_lower|95% CI", GROUPS, TESTED, PERCENT, [1] * 5, ["1-99"] * 5),
    with_header("age|N|Positive n (%)", GROUPS, TESTED, [f"{count} (9.9)" for count in POSITIVE]),
    with_header("No.|age|tested|IgM positive|IgG positive|%", range(5), GROUPS, TESTED, [1] * 5, POSITIVE, PERCENT),
    with_header("age|tested|positive|remark", GROUPS, TESTED, POSITIVE, ["cord blood", "", "school", "", ""]),
    with_header("age_min|age_max|tested|positive", [0, 1, 5, 10, 15], [0, 4, 9, 14, ""], TESTED, POSITIVE),
    with_header("age from|age to|tested|positive", [0, 1, 5, 10, 15], [1, 5, 10, 15, ""], TESTED, POSITIVE),
    with_header(
        "Usia|Sampel|Persen positif",
        GROUPS,
        [40, 200, "1.200", 80, 50],
        [str(value).replace(".", ",") for value in PERCENT],
        separator=";",
    ),
    "Seroprevalence by age, number tested and positive\n\n"
    + with_header("age|tested|positive")
    + "Unknown,5,2\n20,0,0\nTotal,1575,930\n\nSource: synthetic\n",
    text(["Umur", "Diperiksa", "Positif", ""], ["", "", "n", "%"], *down(GROUPS, TESTED, POSITIVE, PERCENT)),
    with_ages("< 1 th|1 - 4 th|5 s/d 9 tahun|10–14|15 tahun ke atas"),
    with_ages("under 1|1 to 4 years|5 to 9|10 to 14|15 and over"),
    with_ages("menor de 1 año|de 1 a 4 años|5 a 9|10 a 14|15 y más"),
    with_ages("0-11 months|12-59 bulan|5-9|10-14|>14"),
    with_ages("0|1-4|5-9|10-14|>15"),
    with_ages("0-1|1-5|5-10|10-15|≥15"),
    with_ages("[0, 1)|[1, 5)|5-<10|10 - <15|>=15"),
    with_ages("<1|4-Jan|9-May|Oct-14|15+"),
    with_ages("<1|01-Apr|05-Sep|Okt-14|15+"),
    with_ages("<1|1/4/2024|5/9/2024|10/14/2024|15+"),
    workbook(
        notes=[["Synthetic"]],
        data=[
            ["age", "tested", "% positive"],
            *down(
                ["<1", datetime.date(2024, 4, 1), datetime.date(2024, 9, 5), datetime.date(2014, 10, 1), "15+"],
                TESTED,
                [value / 100 for value in PERCENT],
            ),
        ],
    ),
]


@pytest.mark.parametrize("content", FORMS, ids=range(len(FORMS)))
def test_forms_of_one_survey(content):
    table = read_survey(file(content))
    for rows in (table.rows, read_survey(file(tidy_csv(table))).rows):
        found = [((row.low, row.high), row.values["tested"], row.values["positive"]) for row in rows]
        assert found == down(SPANS, TESTED, POSITIVE)


def test_what_was_guessed_is_told():
    assert {"dates", "fractions", "open_group"} <= keys(immunity_of(serology=file(FORMS[-1])))


def test_months_and_inclusive_ends():
    groups, _ = read_age_groups(dict.fromkeys(["6 bulan - 2 tahun", "≤4", "7.0"], ""), False, "")
    assert list(groups.values()) == [(0.5, 3), (0, 5), (7, 8)]
    assert read_age_groups({"12-23": ""}, True, "")[0] == {"12-23": (1, 2)}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([HEADER, [1, 10, 2], [2, 10, 11]], r"row 3: more are positive \(11\) than were tested \(10\)"),
        ([HEADER, [1, 10, 10], [2, 10, 10]], "everybody is positive"),
        ([HEADER, [0, 100, 99], [2, 10, 10]], "nearly everybody"),
        ([HEADER, [1, 10, 0]], "nobody is positive"),
        ([HEADER, [1, 10, ""], [2, 10, 1]], "row 2: a number is missing"),
        ([HEADER, [1, 10, -1]], "row 2: '-1'"),
        ([HEADER, [1, "ten", 1]], "row 2: 'ten'"),
        ([HEADER, [1, 100, 45.5]], "put % in its heading"),
        ([HEADER, [1, 100, 45, 5]], "more cells"),
        ([HEADER, ["", 10, 1]], "no age"),
        *(([HEADER, [age, 10, 1]], "not an age") for age in ("child", "9-5", 2.5, -3, 45421, "<0")),
        ([HEADER, ["2014-10-01", 10, 1]], "into the date"),
        ([HEADER, ["1-4", 10, 1], ["5-9", 10, 4], ["1-9", 20, 5]], "overlaps"),
        ([HEADER, [1, 10, 1], [1, 12, 4]], "overlaps"),
        ([["age", "n", "%"], [1, 10, 120]], "more than everybody"),
        ([["age", "% positive"], [1, 20]], "how many were tested"),
        ([[*HEADER, "positive 2019"], [1, 10, 1, 2]], "same kind"),
        ([[*HEADER, "serotype"], [1, 10, 1, "DENV-1"], [1, 10, 2, "DENV-2"]], "several times"),
        ([["month", "cases"], ["2020-01", 3]], "no survey"),
        ([HEADER], "no survey"),
    ],
)
def test_surveys_that_are_refused(rows, cause):
    with pytest.raises(InputError, match=f"^survey.csv.*{cause}") as refused:
        immunity_of(serology=file(text(*rows)))
    error = pickle.loads(pickle.dumps(refused.value))
    assert error.text("id") != error.text("en") and " row " not in error.text("id")


def test_a_survey_of_several_regions():
    both = pd.concat([survey(0.05, province="51 BALI"), survey(0.2, province="Aceh"), survey(0.1, province="Total")])
    assert immunity_of("Bali", serology=both).force_of_infection == approx(0.05, rel=0.01)
    assert sum(row.tested for row in immunity_of("all", serology=both).survey) == 2 * 18 * 200
    assert immunity_of("Riau", ["Riau", "Aceh"], serology=both) is None
    for region, batch in [("Riau", ()), ("", ()), ("Riau", ["Riau", "Jambi"])]:
        with pytest.raises(InputError, match="column 'province'.*Aceh"):
            immunity_of(region, batch, serology=both)


def test_sites_are_pooled_aloud_unless_they_are_the_regions():
    sites = pd.concat([survey(0.1, site="A"), survey(0.1, site="B")])
    assert "pooled" in keys(immunity_of("Bali", serology=sites)) - keys(immunity_of("A", serology=sites))
    assert "shared" in keys(immunity_of("Bali", ["Bali", "Aceh"], serology=sites))
    assert immunity_of("Bali", ["Bali", "A"], serology=sites) is None
    with pytest.raises(InputError, match="no rows for 'Bali'"):
        immunity_of("Bali", serology=sites.rename(columns={"site": "name"}))


def test_merged_labels_sexes_and_sheets():
    rows = [["Bali", "L", 1, 10, 1], ["", "P", 1, 20, 3], ["", "Total", 1, 30, 4], ["Aceh", "L", 1, 10, 5]]
    (row,) = immunity_of("Bali", serology=file(text(["Provinsi", "Jenis kelamin", *HEADER], *rows))).survey
    assert (row.tested, row.positive) == (30, 4)
    book = workbook(Bali=[HEADER, [1, 10, 1]], Aceh=[HEADER, [1, 10, 5]])
    assert immunity_of("Aceh", serology=file(book)).survey[0].positive == 5


WIDE = ["0-14", "15-64", "65+"]


@pytest.mark.parametrize(
    "content",
    [
        with_header("age|people", WIDE, [2500, 7000, 500]),
        with_header("age|share", WIDE, [0.25, 0.7, 0.05]),
        with_header("Umur|%", WIDE, ["25,0", "70,0", "5,0"], separator=";"),
        with_header("Umur|Laki-laki|Perempuan", WIDE, ["1.000", "4.000", 100], ["1.500", "3.000", 400]),
        with_header("Umur|L|P|L+P|Rasio jenis kelamin", WIDE, [1] * 3, [1] * 3, [25, 70, 5], [99] * 3),
        with_header("age|Bali", [*WIDE, "Total"], [25, 70, 5, 100]),
        with_header("year|age|population", [2010] * 3 + [2020] * 3, WIDE * 2, [1, 1, 1, 25, 70, 5]),
        with_header("region|age|population", ["Aceh"] * 3 + ["Bali"] * 3, WIDE * 2, [1, 1, 1, 25, 70, 5]),
        with_header("country|age|population", ["Indonesia"] * 3, WIDE, [25, 70, 5]),
    ],
)
def test_forms_of_one_population(content):
    for source in (content, tidy_csv(read_ages(file(content)))):
        ages = immunity_of("Bali", force_of_infection=0.1, ages=file(source)).ages
        assert [(group.low, group.high) for group in ages] == [(0, 15), (15, 65), (65, 81)]
        assert [group.share for group in ages] == approx([0.25, 0.7, 0.05])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_header("age|people", ["0-4", "10+"], [1, 1]), "from 5 up to 10"),
        (with_header("age|people", ["1-4", "5+"], [1, 1]), "from 0 up to 1"),
        (with_header("age|people", ["0-4", "5-18"], [1, 1]), "stop at 5-18"),
        (with_header("age|people", WIDE, [1, "", 1]), "missing"),
        (with_header("age|Bali|Aceh", WIDE, [1] * 3, [2] * 3), "any of 'Bali', 'Aceh'"),
        (FORMS[0], "no population by age"),
    ],
)
def test_populations_that_are_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        immunity_of(force_of_infection=0.1, ages=file(content))
