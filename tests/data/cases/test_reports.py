"""Reading dates of report, `as_of` and stated completeness. All the data are synthetic."""

import datetime

import numpy as np
import pandas as pd
import pytest

import denguefit
from denguefit import InputError
from denguefit.data.cases.series import between

REPORTED = {"report_date_column": "report"}


@pytest.fixture(scope="module")
def patients():
    generator = np.random.default_rng(3)
    onsets = pd.Timestamp("2019-01-07") + pd.to_timedelta(np.sort(generator.integers(0, 500, 3000)), "D")
    reports = onsets + pd.to_timedelta(generator.integers(0, 20, 3000), "D")
    return pd.DataFrame({"district": generator.choice(["North", "South"], 3000), "report": reports, "onset": onsets})


def tabulated(patients):
    return patients.groupby(["district", "onset", "report"]).size().rename("cases").reset_index()


def known(series):
    completeness = series.completeness
    return series.periods.starts, series.counts.tolist(), completeness.shares.tolist(), completeness.deviations.tolist()


@pytest.mark.parametrize("layout", [lambda rows: rows, tabulated])
@pytest.mark.parametrize(("period", "rule"), [("month", "M"), ("week", "W"), ("day", "D")])
@pytest.mark.parametrize("region", ["North", "all"])
def test_counts_are_those_reported_by_then(patients, layout, period, rule, region):
    options = {**REPORTED, "period": period, "region": region, "as_of": "2020-02-12"}
    series = denguefit.read_cases(layout(patients), **options)
    seen = patients[patients["report"] <= "2020-02-12"]
    own = seen if region == "all" else seen[seen["district"] == region]
    periods = pd.period_range(series.start, "2020-02-12", freq=rule)
    assert (
        series.counts.tolist() == own["onset"].dt.to_period(rule).value_counts().reindex(periods, fill_value=0).tolist()
    )
    without_later = denguefit.read_cases(layout(seen), **options)
    assert known(series) == known(without_later)
    assert list(map(str, series.notices)) == list(map(str, without_later.notices))


@pytest.mark.parametrize(("period", "as_of"), [("month", "2020-01-31"), ("week", "2020-02-09")])
def test_a_part_of_the_series_is_as_it_was_read_then(patients, period, as_of):
    options = {**REPORTED, "period": period, "region": "South"}
    then = denguefit.read_cases(patients, as_of=as_of, **options)
    assert known(between(denguefit.read_cases(patients, **options), 0, len(then.counts))) == known(then)


def test_a_month_under_way_is_as_incomplete_as_earlier_ones_were_on_that_day(patients):
    # Delays are even over 0 to 19 days, so by the 20th a month has had 10.5 days' cases reported.
    series = denguefit.read_cases(patients, region="all", as_of="2020-04-20", **REPORTED)
    assert series.completeness.shares[-1] == pytest.approx(10.5 / 30.4, abs=0.03)


def table(*rows):
    usual = [(f"2020-{month:02}", f"2020-{month + delay:02}", 10) for month in range(1, 7) for delay in (0, 1)]
    return pd.DataFrame([*usual, *rows], columns=["month", "report", "cases"])


def test_the_series_runs_through_the_latest_report_or_as_of():
    series = denguefit.read_cases(table(), **REPORTED)
    assert series.counts.tolist() == [20] * 6 + [0]
    assert series.completeness.shares.tolist() == [0.5]
    later = denguefit.read_cases(table(), as_of="2020-10-05", **REPORTED)
    assert later.counts.tolist() == [20] * 6 + [0] * 4
    assert "nowcast.silence" in [notice.key for notice in later.notices]
    assert denguefit.read_cases(table(), to_month="2020-04", **REPORTED).completeness.shares.tolist() == [1]


def test_a_report_dated_by_its_month_is_not_seen_before_that_ends():
    assert denguefit.read_cases(table(), as_of="2020-04-15", **REPORTED).counts.tolist() == [20, 20, 10, 0]


def test_a_first_month_alone_is_not_called_complete():
    series = denguefit.read_cases(table(), as_of="2020-01-31", **REPORTED)
    assert series.completeness is None
    assert "nowcast.no_history" in [notice.key for notice in series.notices]


def test_numbered_weeks():
    rows = [
        (f"2020-W{week:02}", f"2020-W{week + delay:02}", 3 + 6 * delay) for week in range(1, 20) for delay in (0, 1)
    ]
    frame = pd.DataFrame(rows, columns=["week", "report", "cases"])
    series = denguefit.read_cases(frame, period="week", as_of="2020-03-08", **REPORTED)
    assert series.counts.tolist() == [12] * 9 + [3]
    assert series.completeness.shares == pytest.approx([0.25])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            ("2020-05", "2020-03", 4),
            "row 14, column 'report': the report of 2020-03-31 comes before the onset, 2020-05",
        ),
        (("2020-05", "soon", 4), "row 14, column 'report': the date of report is blank or cannot be read"),
        (("2020-05", "2099-06", 4), "2099-06-30, has not come yet"),
    ],
)
def test_impossible_reports_are_refused_or_left_out(row, cause):
    with pytest.raises(InputError, match=cause):
        denguefit.read_cases(table(row), **REPORTED)
    series = denguefit.read_cases(table(row), unreadable="missing", **REPORTED)
    assert series.counts.sum() == 120
    assert any("(rows: 1; cases: 4)" in str(notice) for notice in series.notices)


@pytest.mark.parametrize(("period", "rule"), [("month", "M"), ("week", "W")])
def test_a_report_may_be_named_by_the_first_day_of_its_period(patients, period, rule):
    named = patients.assign(report=patients["report"].dt.to_period(rule).dt.start_time)
    options = {**REPORTED, "period": period, "region": "all", "as_of": "2020-03-01" if rule == "W" else "2020-02-29"}
    assert known(denguefit.read_cases(named, **options)) == known(denguefit.read_cases(patients, **options))


def test_a_report_without_a_number_is_pointed_out():
    series = denguefit.read_cases(table(("2020-02", "2020-05", "n/a")), **REPORTED)
    assert any("row 14: reports that give no number" in str(notice) for notice in series.notices)


def test_totals_so_far_are_not_added_up():
    rows = [(f"2019-{month:02}", f"2020-{report:02}", 9 + report) for month in range(1, 13) for report in range(1, 6)]
    with pytest.raises(InputError, match="look like totals so far"):
        denguefit.read_cases(pd.DataFrame(rows, columns=["month", "report", "cases"]), **REPORTED)


def monthly(counts, first="2020-01"):
    return pd.DataFrame({"month": pd.period_range(first, periods=len(counts), freq="M").astype(str), "cases": counts})


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (table(), {"report_date_column": "cases"}, "'cases' has no dates of report"),
        (table(), {"report_date_column": "reprot"}, "Did you mean 'report'"),
        (table(), {**REPORTED, "date_column": "report"}, "both for the dates of onset and"),
        (table(), {**REPORTED, "completeness": [0.5]}, "both give the completeness"),
        (table(), {**REPORTED, "counts": "cumulative"}, "remove --counts cumulative"),
        (table(), {**REPORTED, "as_of": "2019-01-01"}, "nothing had been reported by 2019-01-01"),
        (table(), {"as_of": "10/02/2019"}, "YYYY-MM-DD"),
        (table(), {"as_of": "2020-02-01", "from_month": "2020-03"}, "is after --as-of"),
        (monthly([5, 9, 4]), {"completeness": [0]}, "above 0 and at most 1"),
        (monthly([5, 9, 4]), {"completeness": [50]}, "above 0 and at most 1"),
        (monthly([5, 9, 4]), {"completeness": [float("nan")]}, "above 0 and at most 1"),
        (monthly([5, 9, 4]), {"completeness": "half"}, "numbers with commas"),
        (monthly([5, 9, 4]), {"completeness": [0.5] * 4}, "4 shares of completeness, but only 3 months"),
    ],
)
def test_refusals_name_their_cause(source, options, cause):
    with pytest.raises(InputError, match=cause):
        denguefit.read_cases(source, **options)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"as_of": "2020-03-31"}, 3),
        ({"as_of": "2020-03"}, 3),
        ({"as_of": datetime.date(2020, 3, 10)}, 2),
        ({"as_of": "2020-03-10", "completeness": 0.5}, 2),
        ({"as_of": "2020-05-10", "completeness": 0.5}, 5),
    ],
)
def test_as_of_cuts_a_file_without_dates_of_report(options, kept):
    counts = [5, 9, 4, 8, 2]
    assert denguefit.read_cases(monthly(counts), **options).counts.tolist() == counts[:kept]


@pytest.mark.parametrize("options", [{}, {"gaps": "zero"}, {"counts": "running"}])
def test_months_that_have_not_ended_are_not_zeros(options):
    counts = np.array([5, 9, 4, 8, 0, 0, 0, 0, 0])
    first = pd.Period(datetime.date.today(), "M") - 5
    series = denguefit.read_cases(monthly(counts.cumsum() if "counts" in options else counts, first), **options)
    assert series.counts[-3:].tolist() == [4, 8, 0]
    assert series.months[-1] == str(first + 4)


def test_as_of_in_the_future_adds_no_zeros_past_today():
    series = denguefit.read_cases(table(), as_of="2200-01-01", **REPORTED)
    assert series.months[-1] == datetime.date.today().isoformat()[:7]
