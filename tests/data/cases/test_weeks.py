"""Counts by week and by day, as a file has them. All counts are synthetic, except those of the shared files."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit.core.periods import Periods
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.cases.series import CaseSeries, spans_csv
from sheets import MONTHS, OTHER, WEEKLY, down, patients, read, text, week_starts, workbook
from support import WAVE, command, tidy

MONDAYS = week_starts("2020-01-06")


def weekly(counts=WEEKLY, days=MONDAYS):
    return text(["week start", "cases"], *down(days, counts))


def keys(series):
    return [notice.key.removeprefix("cases.") for notice in series.notices]


def by_label(series):
    return dict(zip(series.periods.labels, series.counts.tolist(), strict=True))


@pytest.mark.parametrize(("heading", "first"), [("iso week", "2020-12-14"), ("epi week", "2020-12-13")])
def test_numbered_weeks_run_through_week_53(write, heading, first):
    rows = down([2020] * 3 + [2021] * 2, [51, 52, 53, 1, 2], WEEKLY[:5])
    series = read(write("a.csv", text(["year", heading, "cases"], *rows)), period="week")
    assert series.periods == Periods.starting("week", first, 5) and series.counts.tolist() == WEEKLY[:5]


def test_a_long_week_stays_long_and_an_absent_one_is_missing(write):
    days = [*week_starts("2020-07-30")[:], *week_starts("2021-01-01")]
    counts = 2 * WEEKLY
    series = read(write("a.csv", weekly(counts[:5] + counts[6:], days[:5] + days[6:])), period="week")
    assert series.periods.labels == tuple(days) and series.periods.lengths.tolist() == [7] * 21 + [8] + [7] * 22
    assert series.counts == approx([*counts[:5], np.nan, *counts[6:]], nan_ok=True)
    assert f"These weeks are missing, and are not fitted: {days[5]}." in [one.text() for one in series.notices]


def test_running_totals_of_two_regions_with_a_gap(write):
    totals = np.cumsum(WEEKLY).tolist()
    rows = [*down("A" * 22, MONDAYS, totals), *down("B" * 22, MONDAYS, [*totals[:3], "", *totals[4:]])]
    series = read(write("a.csv", text(["district", "week start", "cumulative"], *rows)), period="week", region="all")
    assert series.sums == ((3, 5, 2 * (WEEKLY[3] + WEEKLY[4])),)
    assert np.delete(series.counts, [3, 4]).tolist() == (2 * np.delete(WEEKLY, [3, 4])).tolist()


@pytest.mark.parametrize(("weeks", "rule"), [(None, "W-SUN"), ("epidemiological", "W-SAT")])
def test_weeks_from_days_are_those_of_pandas(write, weeks, rule):
    days = pd.Series(np.random.default_rng(2).poisson(9, 60), pd.date_range("2020-01-01", periods=60), name="cases")
    path = write("a.csv", days.rename_axis("date").to_csv())
    sums = days.groupby(days.index.to_period(rule)).agg(["sum", "count"]).query("count == 7")["sum"]
    series = read(path, period="week", weeks=weeks)
    assert by_label(series) == {str(week.start_time.date()): count for week, count in sums.items()}
    (notice,) = [one for one in series.notices if one.key == "cases.incomplete"]
    assert notice.values["cases"] == days.sum() - sums.sum()
    assert read(path, period="day").counts.tolist() == days.tolist()


@pytest.mark.parametrize(("period", "rule"), [("week", "W-SUN"), ("day", "D")])
def test_every_patient_is_counted_in_a_week_or_a_day(write, period, rule):
    days = patients()
    path = write("a.csv", text(["name", "onset"], *((f"Person x{at}", day) for at, day in enumerate(days))))
    counts = pd.Series(1, pd.DatetimeIndex(days)).resample(rule).sum().to_period(rule)
    assert by_label(read(path, period=period)) == {str(one.start_time.date()): count for one, count in counts.items()}
    assert CaseFile(path).frequency == "day" and "days_into_months" in keys(read(path))


def test_days_that_run_across_a_row_for_each_month(write):
    days = pd.Series(np.random.default_rng(3).poisson(5, 91), pd.date_range("2020-01-01", periods=91))
    rows = [[month, *days[month], *[""] * (31 - len(days[month])), days[month].sum()] for month in MONTHS[:3]]
    series = read(write("a.csv", text(["month", *range(1, 32), "Total"], *rows)), period="day")
    assert series.counts.tolist() == days.tolist() and not any(one.warning for one in series.notices)


def test_patients_who_are_dated_by_the_week_have_no_days(write):
    path = write("a.csv", text(["onset"], *down(np.repeat(week_starts("2020-01-04"), WEEKLY))))
    assert by_label(read(path, period="week", counts="rows", weeks="starting"))["2020-01-11"] == WEEKLY[1]
    with pytest.raises(denguefit.InputError, match="weekly, and cannot be split into days. Give --period week"):
        read(path, period="day", counts="rows", weeks="starting")


def test_months_beside_weeks_are_left_out_with_their_sum(write):
    series = read(
        write("a.csv", text(["date", "cases"], *down(MONTHS + week_starts("2021-01-04"), WAVE + WEEKLY))), period="week"
    )
    (notice,) = [one for one in series.notices if one.key == "cases.longer_periods"]
    assert series.counts.tolist() == WEEKLY and notice.warning and notice.values["sum"] == sum(WAVE)


@pytest.mark.parametrize(
    ("first", "last", "kept"),
    [("2020-01-15", datetime.date(2020, 2, 3), slice(1, 5)), ("2020-02", "2020-03", slice(4, 12))],
)
def test_a_date_keeps_the_week_that_holds_it_and_a_month_those_mostly_in_it(write, first, last, kept):
    series = denguefit.read_cases(write("a.csv", weekly()), period="week", from_month=first, to_month=last)
    assert by_label(series) == dict(zip(MONDAYS[kept], WEEKLY[kept], strict=True)) and "shorter" not in keys(series)
    assert series.earlier.tolist() == WEEKLY[: kept.start] and series.all_periods.labels[0] == MONDAYS[0]


def test_a_date_keeps_its_month(write):
    series = denguefit.read_cases(write("a.csv", tidy(WAVE)), from_month="2020-02-29", to_month="2020-04-01")
    assert series.counts.tolist() == WAVE[1:4]


def test_an_unfinished_month_is_known_unless_it_was_not_asked_for(write):
    path = write("a.csv", weekly())  # The last week runs from 1 to 7 June.
    assert read(path).unfinished == (7, WEEKLY[-1]) and read(path, to="2020-06").unfinished == (7, WEEKLY[-1])
    assert read(path, to="2020-05").unfinished is None and read(path, period="week").unfinished is None


@pytest.mark.parametrize("seed", range(12))
def test_weeks_and_months_of_one_file_have_the_same_cases(write, seed):
    random = np.random.default_rng(seed)
    lengths = random.choice([7, 8, 9], random.integers(12, 120), p=[0.96, 0.02, 0.02])
    starts = np.datetime64("2019-01-01") + random.integers(700) + np.cumsum([0, *lengths[:-1]])
    counts = random.poisson(40, len(starts))
    written, kind = (np.cumsum(counts), "running") if seed % 2 else (counts, "monthly")
    path = write("a.csv", weekly(written, starts))
    weeks, months = (read(path, period=period, counts=kind) for period in ("week", "month"))
    left_out = sum(one.values["cases"] for one in months.notices if one.key == "cases.incomplete")
    assert weeks.counts.tolist() == counts.tolist() and months.counts.sum() + left_out == approx(counts.sum())


def test_read_prints_weeks_and_names_the_option_once(write):
    path = write("a.csv", weekly())
    assert command("read", path).stderr.count("--period week") == 1
    result = command("read", path, "--period", "week")
    assert result.stdout.splitlines()[:2] == ["region,period_start,cases", f",2020-01-06,{WEEKLY[0]}"]
    assert "month" not in result.stderr


@pytest.mark.parametrize(("period", "lengths"), [("week", [7, 7, 8, 7, 7, 7, 9, 7, 7]), ("day", [1] * 9)])
def test_spans_of_weeks_and_days_read_back(write, period, lengths):
    calendar = Periods(period, 18262 + np.cumsum([0, *lengths]))
    counts = np.array([5, np.nan, np.nan, np.nan, 3, np.nan, 8, 2, 6])
    series = CaseSeries("2020-01-01", counts, "A", sums=((1, 4, 30.0),), calendar=calendar)
    again = read(write("a.csv", spans_csv([series])), period=period, counts="monthly")
    assert (again.calendar, again.sums) == (calendar, series.sums) and again.counts == approx(counts, nan_ok=True)


@pytest.mark.parametrize("days", [1, 7, 30])
def test_spans_keep_an_unfinished_month(write, days):
    series = CaseSeries("2020-01", np.array(WAVE, dtype=float), "A", unfinished=(days, 100))
    again = read(write("a.csv", spans_csv([series])), counts="monthly")
    assert again.counts.tolist() == WAVE and again.unfinished == (days, approx(100))


def test_a_skipped_sheet_gets_its_sum_and_its_reason_in_each_language(write):
    across = [["area", *MONTHS, "Total"], ["A", *OTHER, sum(OTHER)], ["Total", *OTHER, sum(OTHER)]]
    series = read(write("a.xlsx", workbook(Dengue=[["month", "cases"], *down(MONTHS, WAVE)], Malaria=across)))
    (notice,) = [one for one in series.notices if one.warning]
    assert str(notice).endswith(f"Its counts add up to {sum(OTHER)}. (--sheet)")
    assert "namanya menunjukkan" in notice.text("id", flags=True) and "give" not in notice.text("id", flags=True)


@pytest.mark.parametrize(
    ("name", "options", "first", "total"),
    [
        ("spreadsheets/san-juan-weekly.csv", {}, [4, 5, 4], 46_454),
        ("spreadsheets/minas-gerais-tabnet.csv", {"region": "BELO HORIZONTE"}, [235, 405, 467], 69_471),
        ("spreadsheets/skdr-weekly.xlsx", {}, [0, 1, 0], 9),
    ],
)
def test_real_weekly_files(shared, name, options, first, total):
    series = read(shared / name, period="week", **options)
    assert series.counts[:3].tolist() == first and np.nansum(series.counts) == total


def test_real_weeks_keep_their_lengths_and_their_sums(shared, write):
    path = shared / "spreadsheets" / "san-juan-weekly.csv"
    assert np.isin(read(path, period="week").periods.lengths, (8, 9)).sum() == 23
    table = pd.read_csv(path).query("week_start_date <= '2010-07-16'")
    assert denguefit.read_cases(table).unfinished[1] == approx(664, abs=0.5)
    path = shared / "sri-lanka-weekly-2010-2024.csv"
    whole = CaseFile(path, ReadOptions(period="week", region="all")).series("all")
    assert len(whole.counts) == 781 and whole.counts.sum() == pd.read_csv(path)["cases"].sum()
