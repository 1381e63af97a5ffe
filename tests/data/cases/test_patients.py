"""Lists with a row for each patient. The patients are synthetic."""

import datetime

import pytest

from sheets import MONTHS, NAMES, OTHER, by_month, down, monthly, patients, read, text, workbook
from support import WAVE, command, keys

HEADER = ["No", "Nama", "Tgl lahir", "Umur", "JK", "Alamat", "Kecamatan", "Tgl masuk", "Tgl sakit", "Diagnosa", "Hasil"]


def row(at, day, diagnosis="DBD"):
    born, later = f"{13 + at % 9}/{13 - at % 2 * 9}/1961", day and day + datetime.timedelta(20)
    person = [at + 1, f"Secret {chr(65 + at % 26)}{at}", born, 7770 + at % 9, "LP"[at % 2], f"Secret street {at}"]
    return [*person, "Kota" if at % 3 else "Desa", later, day, f"{diagnosis} secret", "secret"]


ROWS = [row(at, day) for at, day in enumerate(patients())]


def test_patients_are_counted_by_onset_and_region(write):
    path = write(
        "a.csv", text(["Register DBD"], HEADER, *ROWS, row(99, patients()[0], "Malaria"), ["Jumlah", len(ROWS)])
    )
    whole, town, village = (read(path, region=region) for region in ("all", "Kota", "Desa"))
    assert by_month(whole) == monthly(OTHER) and (town.counts + village.counts).tolist() == OTHER
    assert village.counts.sum() == len(ROWS[::3]) and not any(notice.warning for notice in whole.notices)
    assert "2020-05" not in by_month(read(path, region="all", gaps="missing"))
    assert read(path, region="all", date_column="Tgl masuk").counts.tolist() != OTHER


def test_patients_without_a_date_or_a_region(write):
    nowhere = [*ROWS[0][:6], "", *ROWS[0][7:]]
    series = read(write("a.csv", text(HEADER, row(98, ""), nowhere, *ROWS[1:])), region="all")
    assert series.counts.tolist() == OTHER and "cases.patients_undated" in keys(series)


def test_a_list_for_each_month_and_a_list_beside_its_counts(write):
    sheets = {name: [HEADER, *(one for one in ROWS if one[8].month == month)] for month, name in enumerate(NAMES, 1)}
    assert read(write("a.xlsx", workbook(**sheets)), region="all").counts.tolist() == OTHER
    path = write("b.xlsx", workbook(Pasien=[HEADER, *ROWS], Rekap=[["month", "cases"], *down(MONTHS, WAVE)]))
    assert read(path).counts.tolist() == WAVE and read(path, sheet="Pasien", region="all").counts.tolist() == OTHER


def test_a_list_that_stops_within_a_month_is_told_of(write):
    days = [day for day in patients([60, 60, 60]) if day < datetime.date(2020, 3, 12)]
    assert "cases.patients_unfinished" in keys(
        read(write("a.csv", text(["onset", "cases"], *([day, 1] for day in days))))
    )


LISTS = {
    "whole": [HEADER, *ROWS],
    "no header": ROWS,
    "shifted cells": [HEADER, *ROWS[:5], ["", *ROWS[5]], ROWS[6][7:] + ROWS[6][:7], *ROWS[7:]],
    "no date at first": [HEADER, [*ROWS[0][:2], "", "", *ROWS[0][4:7], "", "", *ROWS[0][9:]], *ROWS[1:]],
    "unknown headings": [[f"v{at}" for at in range(len(HEADER))], *ROWS],
    "another disease": [HEADER, *(row(at, day, "Malaria") for at, day in enumerate(patients()))],
}


@pytest.mark.parametrize("name", LISTS)
def test_no_cell_but_dates_and_regions_is_ever_shown(write, name):
    path = write("a.csv", text(*LISTS[name]))
    for options in (
        [],
        ["--region", "Nowhere"],
        ["--where", "2=x"],
        ["--where", "zz=x"],
        ["--date-column", "zz"],
        ["--column", "zz"],
    ):
        result = command("read", path, *options)
        shown = (result.stdout + result.stderr).lower()
        assert shown and not any(word in shown for word in ("secret", "777", "1961")), (options, shown)
