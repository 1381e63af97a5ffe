"""Every count is used, shown to be a total, or reported with its sum. All counts here are synthetic."""

import random

import numpy as np
import pytest
from pytest import approx

from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.data.tables.vocabulary import vocabulary
from sheets import BOTH, MONTHS, NAMES, OTHER, down, read, text, workbook
from support import WAVE, command, keys

WORDS = sorted({word.lstrip("=") for phrases in vocabulary()["roles"].values() for word in phrases.split("|")})
PLACES = ["Pedra", "Lembah", "Riverton", "Sauzal"]
COUNTS = np.random.default_rng(3).integers(3, 60, (4, 12)) * [[1], [2], [1], [3]]
LAYOUTS = {
    "long": lambda names: [
        ["district", "month", "cases"],
        *([name, month, count] for name, own in zip(names, COUNTS, strict=True) for month, count in down(MONTHS, own)),
    ],
    "months across": lambda names: [["district", *MONTHS], *([name, *own] for name, own in down(names, COUNTS))],
    "two months across": lambda names: [
        ["district", *MONTHS[:2]],
        *([name, own[0], own[1:].sum()] for name, own in down(names, COUNTS)),
    ],
    "regions across": lambda names: [["month", *names], *down(MONTHS, *COUNTS)],
}


def opened(rows, **options):
    return CaseFile(
        FileInMemory("a.csv", text(*rows).encode()),
        ReadOptions(counts="monthly" if len(rows[0]) == 3 else None, **options),
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_renaming_a_region_with_the_vocabularys_words_never_changes_the_total(layout):
    pick = random.Random(layout)
    for word in pick.sample(WORDS, 150):
        names = list(PLACES)
        at = pick.randrange(len(names))
        names[at] = pick.choice(["{name} {word}", "{word} {name}", "San {word} {name}"]).format(
            name=names[at], word=word.title()
        )
        assert opened(LAYOUTS[layout](names), region="all").series("all").counts.sum() == COUNTS.sum(), names


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "name", ["RSUD Ir. Soekarno", "Klinik 100% Sehat", "Total Wine Hill", "Fuente de Oro", "Kota Baru"]
)
def test_names_that_hold_a_word_for_a_rate_a_total_or_a_note(layout, name):
    assert name in opened(LAYOUTS[layout]([name, *PLACES[1:]])).chosen


def test_what_is_left_out_is_named_with_its_sum():
    rows = [["area", *MONTHS], ["A", *WAVE], ["B", *OTHER], ["Java subtotal", *BOTH], ["IR Java", *np.divide(BOTH, 8)]]
    file = opened(rows)
    assert list(file.chosen) == ["A", "B"]
    reasons = {name: (notice.values["sum"], notice.warning) for name, notice in file.left_out.items()}
    assert reasons == {"Java subtotal": (sum(BOTH), False), "IR Java": (sum(BOTH) / 8, True)}


def test_a_total_that_the_numbers_do_not_bear_out_is_a_warning():
    file = opened([["area", *MONTHS], ["A", *WAVE], ["B", *OTHER], ["Total", *np.multiply(WAVE, 3)]])
    assert file.left_out["Total"].warning and file.left_out["Total"] in file.notices


def test_columns_that_may_hold_cases_are_not_dropped_in_silence():
    file = opened([["month", "Bogor", "Depok", "Bogor deaths"], *down(MONTHS, WAVE, BOTH, OTHER)])
    (notice,) = [notice for notice in file.notices if notice.key == "cases.left_out_columns"]
    assert list(file.chosen) == ["Bogor", "Depok"] and f"'Bogor deaths' ({sum(OTHER)})" in notice.text()


def test_a_sum_names_the_region_that_makes_its_months_missing():
    series = opened([["area", *MONTHS], ["A", *WAVE], ["B", "", "", *OTHER[2:]]], region="all").series("all")
    (notice,) = [notice for notice in series.notices if notice.key == "cases.lacking_regions"]
    assert series.counts.tolist() == BOTH[2:] and notice.values == {
        "names": "B",
        "cases": sum(WAVE[:2]),
        "period": "month",
    }


@pytest.mark.parametrize(
    ("name", "options", "first", "total"),
    [
        ("hospitals.csv", {"region": "all"}, [61, 77, 57], 223),
        ("town-with-novos.csv", {"region": "all"}, [44, 56, 78], 1386),
        ("sparse-weeks.csv", {"region": "Llanura", "to": "2021-04"}, [49, 17, 65], 131),
        ("late-province.csv", {"region": "all"}, [17, 14, 8], 597),
        ("area-named-twice.csv", {"region": "Eastmark"}, [14, 9, 6], 417),
        ("unicode-2021.xls", {"region": "Song Lam"}, [14, 9, 6], 417),
        ("tcvn3-2021.xls", {"region": "Song Lam"}, [14, 9, 6], 417),
        ("tcvn3-2021.xls", {"region": "Đồi Tre", "sheet": "SXH"}, [3, 5, 2], 180),
        ("months-run-on.csv", {}, [14, 9, 6], 1014),
        ("chinese-headings.csv", {"region": "青石縣"}, [29, 19, 13], 1716),
        ("week-53-next-year.csv", {"from": "2025-12", "to": "2026-01"}, [1214.2857, 1240], 2454.2857),
    ],
)
def test_files_that_were_once_misread(root, name, options, first, total):
    counts = read(root / "tests" / "data" / "faults" / name, **options).counts
    assert [*counts[:3], counts.sum()] == approx([*first, total])


def test_a_week_one_that_is_labelled_with_the_old_year(write):
    weeks = [(2024, week) for week in range(40, 53)] + [(2024, 1)] + [(2025, week) for week in range(2, 10)]
    series = read(write("a.csv", text(["year", "iso week", "cases"], *[(*week, 70) for week in weeks])))
    assert (series.start, series.counts.tolist()) == ("2024-10", approx([310, 300, 310, 310, 280]))


def test_months_that_are_numbered_on_from_july(write):
    rows = down([2020] * 6 + [2021] * 12 + [2022] * 6, range(1, 25), WAVE + OTHER)
    series = read(write("a.csv", text(["Year", "Month", "Cases"], *rows)))
    assert (series.start, series.counts.tolist()) == ("2020-07", WAVE + OTHER)


@pytest.mark.parametrize("month", ["Th¸ng", "Thaùng"])
def test_old_vietnamese_fonts_in_a_text_file(write, month):
    place = "§µ N½ng" if month == "Th¸ng" else "Ñaø Naüng"
    rows = [["", *(f"{month} {number}" for number in range(1, 13))], [place, *WAVE], ["Vinh", *OTHER]]
    series = read(write("2020.csv", text(*rows).encode("latin-1")), region="da nang")
    assert (series.region, series.counts.tolist()) == ("Đà Nẵng", WAVE)


@pytest.mark.parametrize("heading", ["ISO", "unit", "x"])
def test_regions_that_are_numbers(write, heading):
    rows = down([10] * 12 + [20] * 11, MONTHS + MONTHS[:11], WAVE + OTHER[:11])
    long = write("long.csv", text([heading, "month", "cases"], *rows))
    wide = write("wide.csv", text([heading, *MONTHS], [20, *OTHER], [10, *WAVE]))
    assert read(long, region="10").counts.tolist() == read(wide, region="10").counts.tolist() == WAVE


def test_formulas_that_were_never_calculated_are_not_zero(root, write):
    series = read(root / "tests" / "data" / "faults" / "uncalculated-formulas.xlsx")
    assert np.isnan(series.counts).nonzero()[0].tolist() == [4, 5] and "cases.uncalculated_cell" in keys(series)
    path = write("a.xlsx", workbook(a=[["month", "cases"], *down(MONTHS, ["=40+17"] * 12)]))
    assert "row 2, column 2: it has a formula that was never calculated" in command("read", path).stderr


def test_dashes_in_the_months_to_come_are_no_zeros(write):
    rows = [["Area", *NAMES], ["A", *WAVE[:9], *"---"], ["B", "-", *OTHER[1:9], *"---"]]
    path = write("2020.csv", text(*rows, ["Total", WAVE[0], *BOTH[1:9], 0, 0, 0]))
    series = read(path, region="B")
    assert series.counts.tolist() == [0, *OTHER[1:9]] and "cases.trailing_dashes" in keys(series)
    assert read(path, region="A", gaps="zero").counts.tolist() == [*WAVE[:9], 0, 0, 0]


def test_dashes_after_few_cases_stay_zero_with_a_warning(write):
    series = read(write("2020.csv", text(["Area", *NAMES], ["A", 9, 4, "-", 7, 3, 1, "-", 2, 1, 1, "-", "-"])))
    assert series.counts[-2:].tolist() == [0, 0] and "cases.trailing_zeros" in keys(series)


def test_a_file_gives_its_own_weeks_and_its_other_columns():
    days = np.datetime64("2020-01-06") + 7 * np.arange(12)
    file = opened([["week starting", "cases", "deaths"], *down(days, WAVE, OTHER)])
    ((periods, cases),) = file.own_periods("")
    ((_, deaths),) = file.with_column("deaths").own_periods("")
    assert (periods.frequency, periods.labels) == ("week", tuple(map(str, days)))
    assert (cases.counts.tolist(), deaths.counts.tolist()) == (WAVE, OTHER)


def test_names_under_a_heading_that_does_not_say_what_they_are():
    def named(name):
        return opened([["name", *MONTHS], ["Pedra", *WAVE], [name, *OTHER]])

    assert list(named("Death Valley").chosen) == ["Pedra", "Death Valley"]
    file = named("Lembah Dengue")
    assert {name: file.series(name).counts.tolist() for name in file.chosen} == {"Pedra": WAVE, "Lembah Dengue": OTHER}
    assert list(named("Suspek Dengue").chosen) == [""]
