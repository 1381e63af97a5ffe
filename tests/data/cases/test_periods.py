"""Weeks by each system's rules, changes of period, quarters and time zones. All counts here are synthetic."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from denguefit.data.cases.series import CaseSeries, spans_csv
from denguefit.data.tables.refusals import Undecided
from sheets import MONTHS, OTHER, WEEKLY, by_month, down, monthly, read, shared_by_day, text, workbook
from sheets import week_starts as starts
from support import WAVE, keys, tidy

MONDAY, SUNDAY, NUMBERS = "2019-12-30", "2019-12-29", range(1, len(WEEKLY) + 1)  # week 1 of 2020


def spans(first, last, joint=" - "):
    return [joint.join(pair) for pair in down(starts(MONDAY, 0, first), starts(MONDAY, 6, last))]


WEEKS = {
    "Wednesday codes": ({"pe": [f"2020WedW{week}" for week in NUMBERS]}, "2020-01-01"),
    "Saturday codes": ({"pe": [f"2020SatW{week}" for week in NUMBERS]}, "2020-01-04"),
    "six digits": ({"period": [202000 + week for week in NUMBERS]}, SUNDAY),
    "an MMWR year": ({"MMWRyear": [2020] * 22, "MMWRweek": NUMBERS}, SUNDAY),
    "an ISO year": ({"isoyear": [2020] * 22, "week_num": NUMBERS}, MONDAY),
    "a span of numbers": ({"periode": spans("%d/%m/%Y", "%d/%m/%Y", " s/d ")}, MONDAY),
    "a span with months first": ({"week": [f'"{span}"' for span in spans("%b %d", "%b %d, %Y")]}, MONDAY),
    "a span of days": ({"week": spans("%d", "%d %B %Y", "-")}, MONDAY),
    "a span without years": ({"year": [2020] * 22, "dates": spans("%d %b", "%d %b")}, MONDAY),
    "an end before the start": ({"week end": starts(MONDAY, 6), "week start": starts(MONDAY)}, MONDAY),
    "from and to": ({"from": starts(SUNDAY), "to": starts(SUNDAY, 6)}, SUNDAY),
    "starts without years": ({"year": [2020] * 22, "start": starts(MONDAY, 0, "%d-%b")}, MONDAY),
    "Sundays that end the numbered weeks": ({"date": starts(MONDAY, 6), "week": NUMBERS}, MONDAY),
    "Sundays that start the numbered weeks": ({"date": starts(SUNDAY), "week": NUMBERS}, SUNDAY),
    "Saturdays of epidemiological weeks": ({"epi week": starts(SUNDAY, 6)}, SUNDAY),
    "midnights in UTC": ({"date": starts(MONDAY, -1, "%Y-%m-%dT16:00:00.000Z")}, MONDAY),
}


@pytest.mark.parametrize("name", WEEKS)
def test_weeks(write, name):
    columns, first_day = WEEKS[name]
    path = write("a.csv", text([*columns, "cases"], *down(*columns.values(), WEEKLY)))
    assert by_month(read(path)) == approx(shared_by_day(first_day))


def test_week_codes_across_and_fortnights(write):
    path = write("a.csv", text(["Organisation unit", *(f"2020W{week}" for week in NUMBERS)], ["A", *WEEKLY]))
    assert by_month(read(path)) == approx(shared_by_day(MONDAY))
    path = write("a.csv", text(["pe", "value"], *down([f"2020BiW{number}" for number in NUMBERS], WEEKLY)))
    assert by_month(read(path)) == approx(shared_by_day(MONDAY, length=14))


def test_weeks_from_pandas():
    days = pd.Series(np.repeat(WEEKLY, 7), pd.date_range(MONDAY, periods=7 * len(WEEKLY)))
    weeks = days.resample("W").sum()
    for data in (weeks, weeks.to_period()):
        assert by_month(read(data)) == approx(shared_by_day(MONDAY, 7 * np.array(WEEKLY)))
    with pytest.raises(Undecided, match="--weeks ending"):
        read(pd.DataFrame({"date": weeks.index, "cases": weeks.to_numpy()}))


@pytest.mark.parametrize("gaps", [None, "zero"])
def test_months_then_weeks_without_a_word(write, gaps):
    rows = [*down([f"{month}-01" for month in MONTHS], WAVE), *down(starts("2020-12-28"), WEEKLY)]
    series = read(write("a.csv", text(["date", "cases"], *rows)), gaps=gaps)
    assert by_month(series) == approx(shared_by_day("2020-12-28") | monthly(WAVE))


def test_weeks_beside_months_are_not_added(write):
    weeks, months = down(starts("2020-06-01"), WEEKLY), down([f"{month}-01" for month in MONTHS], 10 * np.array(WAVE))
    for content in (
        text(["date", "cases"], *weeks, *months),
        workbook(Mingguan=[["date", "cases"], *weeks], Bulanan=[["date", "cases"], *months]),
    ):
        path = write("a.dat", content)
        assert by_month(read(path)) == monthly(10 * np.array(WAVE))
        assert any(notice.key == "cases.covered_twice" and notice.warning for notice in read(path).notices)
        assert by_month(read(path, repeats="first")) == approx(
            monthly(10 * np.array(WAVE)) | shared_by_day("2020-06-01")
        )


def test_two_kinds_of_week_for_one_region_are_not_added(write):
    rows = [*down(starts(SUNDAY), WEEKLY), *down(starts(MONDAY), WEEKLY)]
    series = read(write("a.csv", text(["week start", "cases"], *rows)), gaps="zero")
    assert by_month(series) == approx(shared_by_day(MONDAY) | shared_by_day(SUNDAY)) and "cases.covered_twice" in keys(
        series
    )


def test_a_year_that_is_known_only_as_a_total_is_not_made_zero(write):
    rows = [[f"{year}-{month[5:]}-01", "Month", count] for year in (2019, 2021) for month, count in down(MONTHS, WAVE)]
    series = read(write("a.csv", text(["date", "T_res", "cases"], *rows, ["2020-01-01", "Year", 500])), gaps="zero")
    assert series.counts == approx(WAVE + [np.nan] * 12 + WAVE, nan_ok=True)


@pytest.mark.parametrize(
    "columns",
    [
        {"period": [f"2020Q{quarter}" for quarter in (1, 2, 3, 4)]},
        {"tahun": [2020] * 4, "triwulan": ["I", "II", "III", "IV"]},
        {
            "start": [f"{month}-01" for month in MONTHS[::3]],
            "end": ["2020-03-31", "2020-06-30", "2020-09-30", "2020-12-31"],
        },
    ],
)
def test_quarters_are_sums(write, columns):
    series = read(write("a.csv", text([*columns, "cases"], *down(*columns.values(), [151, 117, 36, 58]))))
    assert (series.start, series.sums) == ("2020-01", ((0, 3, 151), (3, 6, 117), (6, 9, 36), (9, 12, 58)))


@pytest.mark.parametrize(
    "sums",
    [
        [(0, 2), (5, 8), (23, 24)],
        [(0, 12), (12, 24)],
        [(1, 2), (3, 4), (12, 24)],
        [(at, at + 2) for at in range(1, 24, 3)],
    ],
)
def test_sums_are_written_so_that_they_read_back(write, sums):
    counts = np.array(WAVE + OTHER, dtype=float)
    sums = tuple((first, end, counts[first:end].sum()) for first, end in sums)
    counts[[at for first, end, _ in sums for at in range(first, end)]] = np.nan
    again = read(write("a.csv", spans_csv([CaseSeries("2020-01", counts, sums=sums)])), counts="monthly")
    assert (again.start, again.counts, again.sums) == ("2020-01", approx(counts, nan_ok=True), sums)


def test_a_gap_without_cases_leaves_a_total_where_it_was(write):
    series = read(write("a.csv", tidy([31, 79, "", "", 119, 141])), counts="running", gaps="zero")
    assert series.counts.tolist() == [31, 48, 0, 0, 40, 22]


def test_timestamps_in_utc_are_moved_by_the_offset_that_is_given(write):
    stamps = [datetime.datetime(2020, 1, 1) + datetime.timedelta(hours=5 * step) for step in range(280)]
    path = write(
        "a.csv", text(["record", "onset"], *([f"R{at}", f"{stamp:%Y-%m-%dT%H:%M}Z"] for at, stamp in enumerate(stamps)))
    )
    assert (read(path).counts.tolist(), read(path, utc_offset=7).counts.tolist()) == ([149, 131], [148, 132])
    assert "cases.utc_unknown" in keys(read(path))
