"""Cases that are known only over several months, and the months before a series. All counts here are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from sheets import MONTHS, OTHER, down, text
from support import WAVE, command, keys, tidy

TRUE = np.array(WAVE + OTHER)
RUNNING, TO_DATE = np.cumsum(TRUE), np.cumsum(TRUE.reshape(2, 12), axis=1).ravel()


def blanked(totals, *places):
    return ["" if place in places else total for place, total in enumerate(totals)]


def assert_true(series, true):
    first = 12 * (int(series.start[:4]) - 2020) + int(series.start[5:]) - 1
    true = true[first : first + len(series.counts)]
    is_known = ~np.isnan(series.counts)
    assert series.counts[is_known] == approx(true[is_known])
    for first, end, count in series.sums:
        assert count == approx(true[first:end].sum()) and not is_known[first:end].any()


def test_a_total_after_missing_ones_gives_their_sum(write):
    path = write("a.csv", tidy(blanked(RUNNING, 3, 4, 22)))
    series = denguefit.read_cases(path, counts="running")
    assert series.sums == ((3, 6, 117), (22, 24, 15)) and "cases.missing" not in keys(series)
    result = command("read", path, "--counts", "running")
    assert "2020-04 – 2020-06 (117)" in result.stderr
    assert ",2020-06,\n" in result.stdout and result.stdout.endswith("2021-10,1\n")
    assert denguefit.read_cases(path, counts="running", from_month="2020-05", to_month="2021-11").sums == ()


def test_a_first_total_for_the_year_reaches_back_to_january(write):
    lines = tidy(blanked(TO_DATE, 11, 12)).splitlines()
    series = denguefit.read_cases(write("a.csv", "\n".join(lines[:1] + lines[3:])), counts="year-to-date")
    assert (series.start, series.sums) == ("2020-01", ((0, 3, 151), (12, 14, 10)))
    assert [notice.values["months"] for notice in series.notices if notice.key == "cases.missing"] == ["2020-12"]


@pytest.mark.parametrize(("totals", "kind"), [(RUNNING, "running"), (TO_DATE, "year-to-date"), (TO_DATE, "cumulative")])
def test_totals_for_each_quarter(write, totals, kind):
    series = denguefit.read_cases(write("a.csv", "\n".join(tidy(totals).splitlines()[::3])), counts=kind)
    assert (series.start, len(series.counts), len(series.sums)) == ("2020-01", 24, 8)
    assert_true(series, TRUE)


def test_added_regions_share_the_edges_of_their_sums(write):
    columns = blanked(np.cumsum(WAVE), 2, 7), blanked(np.cumsum(OTHER), 3, 11)
    path = write("a.csv", text(["month", "Kota", "Desa"], *down(MONTHS, *columns)))
    series = denguefit.read_cases(path, region="all", counts="running")
    assert [one[:2] for one in series.sums] == [(2, 5), (7, 9)]
    assert_true(series, np.add(WAVE, OTHER))


def test_weekly_totals_give_sums_of_whole_months(write):
    counts = np.random.default_rng(0).integers(20, 99, 30)
    days = pd.Series(np.repeat(counts / 7, 7), pd.date_range("2019-12-30", periods=210))
    rows = down(days.index[::7].date, blanked(np.cumsum(counts), 6, 13))
    series = denguefit.read_cases(write("a.csv", text(["week start", "cases"], *rows)), counts="running")
    assert [one[:2] for one in series.sums] == [(1, 2), (2, 4)]
    assert_true(series, days.resample("MS").sum().to_numpy()[1:])


def test_earlier_months_are_kept_apart(write):
    path = write("a.csv", tidy(blanked(TRUE, 0, 11)))
    assert denguefit.read_cases(path, year=2021).earlier == approx([*WAVE[1:11], np.nan], nan_ok=True)
    assert denguefit.read_cases(path, from_month="2020-04", to_month="2020-06").earlier.tolist() == WAVE[1:3]
    assert len(denguefit.read_cases(path).earlier) == 0
