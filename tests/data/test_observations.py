"""Series other than the cases, and how they are bound to a model's observables. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit.core.errors import InputError
from denguefit.data.cases.series import between
from denguefit.data.observations.options import parse_bindings
from denguefit.workflow.sources import open_study
from sheets import MONTHS, OTHER, WEEKLY, down, text, week_starts
from support import STEADY, WAVE, command, tidy

WITHOUT_CASES = STEADY.replace('reported = "a * b"', "")
RATE = 'y = { rate = "b", noise = "poisson" }'
LEVEL = 'y = { level = "X", noise = "normal" }'
SURVEY = 'y = { level = "X / (X + 1000)", noise = "binomial" }'
TESTED = {"file": "y.csv", "column": "positive", "out_of": "tested"}


def beside(values, heading="y", counts=WAVE, periods=MONTHS):
    return text(["period", "cases", heading], *down(periods, counts, values))


@pytest.fixture
def opened(write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def series(observable, cases, other="", model=STEADY, **data):
        write("y.csv", other)
        options = {"model": write("m.toml", f"{model}\n[observations]\n{observable}"), "data": data}
        return open_study(write("cases.csv", cases), options).series

    return series


def rows(series):
    """Return the first day, the last day and the value of each observation of the only other series."""
    (one,) = series.others
    firsts, lasts = (
        np.datetime_as_string(days.astype("datetime64[D]")).tolist() for days in (one.firsts, one.ends - 1)
    )
    return list(zip(firsts, lasts, one.values.tolist(), strict=True))


def test_a_column_with_the_observables_name_is_bound_unless_that_is_optional(opened):
    series = opened(RATE, beside(["", *OTHER[1:]]))
    assert series.counts.tolist() == WAVE and rows(series)[0] == ("2020-02-01", "2020-02-29", OTHER[1])
    assert opened(RATE.replace("}", ", optional = true }"), beside(OTHER)).others == ()
    assert [value for *_, value in rows(between(series, 2, 5))] == OTHER[2:5]


def test_a_count_follows_the_cases_running_totals_and_a_level_does_not(opened):
    totals = [0, 0, 1, 1, "", 3, 3, 3, 3, 3, 3, 4]
    cases = beside(totals, counts=np.cumsum(WAVE))
    counted = rows(opened(RATE, cases, counts="running"))
    assert ("2020-05-01", "2020-06-30", 2) in counted and sum(value for *_, value in counted) == 4
    assert opened(LEVEL, cases, counts="running").others[0].values.tolist() == [one for one in totals if one != ""]


def test_a_weekly_count_is_shared_among_months_and_a_level_keeps_its_weeks(opened):
    cases = beside(WEEKLY, counts=WEEKLY, periods=week_starts("2020-01-06"))
    series = opened(RATE, cases)
    assert series.others[0].values.tolist() == series.counts.tolist()
    signed = [-1.5, *WEEKLY[1:]]
    series = opened(LEVEL, beside(signed, counts=WEEKLY, periods=week_starts("2020-01-06")), period="week")
    assert rows(series)[0] == ("2020-01-06", "2020-01-12", -1.5) and series.others[0].values.tolist() == signed


@pytest.mark.parametrize(
    ("observable", "periods", "first"),
    [
        (RATE, [2020, 2021, 2022], ("2020-01-01", "2020-12-31")),
        (RATE, ["2020-01-01", "2021-01-01", "2022-01-01"], ("2020-01-01", "2020-12-31")),
        (RATE, ["2020Q1", "2020Q2", "2020Q4"], ("2020-01-01", "2020-03-31")),
        (RATE, ["2020-W02", "2020-W03", "2020-W04"], ("2020-01-06", "2020-01-12")),
        (LEVEL, [2020, 2021, 2022], ("2020-01-01", "2020-12-31")),
        (LEVEL, ["2020Q1", "2020Q2", "2020Q4"], ("2020-01-01", "2020-03-31")),
        (LEVEL, ["2020-02-01", "2020-03-01", "2020-04-01"], ("2020-02-01", "2020-02-29")),
        (LEVEL, ["2020-02-10", "2020-05-01", "2020-11-19"], ("2020-02-10", "2020-02-10")),
    ],
)
def test_another_file_keeps_its_own_periods(opened, observable, periods, first):
    other = text(["year" if periods[0] == 2020 else "date", "number"], *down(periods, [8, 3, 5]))
    found = rows(opened(observable, tidy(WAVE), other, observations={"y": "y.csv"}))
    assert found[0] == (*first, 8) and [value for *_, value in found] == [8, 3, 5]


def test_the_series_grows_to_hold_a_survey_unless_a_window_is_given(opened):
    other = "date,positive,tested\n2019-11-20,5,50\n2020-06-03,0,0\n2020-08-15,20,60\n2021-01-04,30,70\n"
    series = opened(SURVEY, tidy(WAVE), other, observations={"y": TESTED})
    assert series.start == "2019-11" and series.counts == approx([np.nan, np.nan, *WAVE, np.nan], nan_ok=True)
    assert series.others[0].out_of.tolist() == [50, 60, 70] and "measured.extended" in [
        one.key for one in series.notices
    ]
    series = opened(SURVEY, tidy(WAVE), other, observations={"y": TESTED}, **{"from": "2020-03", "to": "2020-12"})
    assert rows(series) == [("2020-08-15", "2020-08-15", 20)] and series.counts.tolist() == WAVE[2:]


def test_a_weekly_series_grows_by_whole_weeks(opened):
    cases = text(["week start", "cases"], *down(week_starts("2020-01-06"), WEEKLY))
    series = opened(LEVEL, cases, "date,y\n2019-12-29,4\n2020-06-08,2\n", observations={"y": "y.csv"}, period="week")
    assert series.periods.labels[::24] == ("2019-12-23", "2020-06-08") and series.counts[2:-1].tolist() == WEEKLY


@pytest.mark.parametrize("observable", [RATE, LEVEL])
def test_a_model_without_cases_needs_no_column_of_them(opened, observable):
    series = opened(observable, "year,y\n2018,5\n2019,9\n2020,4\n", model=WITHOUT_CASES)
    assert (series.start, len(series.counts)) == ("2018-01", 36) and np.isnan(series.counts).all()
    days = week_starts("2020-01-08")
    series = opened(observable, text(["week start", "y"], *down(days, WEEKLY)), model=WITHOUT_CASES, period="week")
    assert series.periods.labels == tuple(days) and series.others[0].values.tolist() == WEEKLY


@pytest.mark.parametrize(
    ("observable", "cases", "other", "bindings", "cause"),
    [
        (RATE, tidy(WAVE), "", {}, "no data for it.*--observe y=COLUMN"),
        (RATE, beside(OTHER), "", {"z": "y"}, "no such observable. It has: cases, y"),
        (RATE, beside(OTHER, "died"), "", {"y": "dies"}, "Did you mean 'died'"),
        (RATE, beside([-2, *OTHER[1:]]), "", {}, "row 2.*negative"),
        (RATE, text(["month", "y"], *down(MONTHS, WAVE)), "", {}, "also taken for the cases"),
        (RATE, beside(OTHER), "", {"y": {"out_of": "cases"}}, "out_of is for binomial noise"),
        (SURVEY, beside(OTHER), "", {}, "needs the number tested"),
        (
            SURVEY,
            tidy(WAVE),
            "date,positive,tested\n2020-03-04,51,50\n",
            {"y": TESTED},
            r"row 2: .*more positives \(51",
        ),
        (SURVEY, tidy(WAVE), "date,positive,tested\n2020-03-04,0.4,50\n", {"y": TESTED}, "not whole numbers"),
        (LEVEL.replace('"normal', '"log-normal'), beside(OTHER), "", {}, "row 6: log-normal noise"),
        (LEVEL, beside(["4o", *OTHER[1:]]), "", {}, "'4o' is not a number"),
        (LEVEL, beside([""] * 12), "", {}, "no data for 'y'"),
        (LEVEL, tidy(WAVE), "month,y\n2020-01,3\n2020-02,3\n2020-01,4\n", {"y": "y.csv"}, "never added up"),
    ],
)
def test_bad_input_is_refused_with_its_cause(opened, observable, cases, other, bindings, cause):
    with pytest.raises(denguefit.InputError, match=cause):
        opened(observable, cases, other, observations=bindings)


def test_flags_are_laid_over_a_config_whose_files_are_beside_it(write, tmp_path):
    write("cases.csv", beside(OTHER, "Meninggal"))
    write("y.csv", "date,positive,tested,again\n2020-03-04,5,50,60\n")
    observations = SURVEY + '\ndeaths = { rate = "b" }'
    model = write("m.toml", f"{STEADY}\n[observations]\n{observations}")
    data = 'file = "cases.csv"\ncolumn = "Meninggal"\ndeaths_column = "cases"\n'
    data += 'observations.y = { file = "y.csv", column = "positive" }'
    config = write("config.toml", f'model = "{model.name}"\n[data]\n{data}')
    flags = ["--observe", "y.out_of=tested", "--observe", "cases=cases", "--observe", "deaths=Meninggal"]
    result = command("fit", config, *flags, "--method", "none", "--out", tmp_path / "out")
    series = denguefit.load_fit(tmp_path / "out" / "fit.json").series
    found = {one.observable: one.values.tolist() for one in series.others}
    assert series.counts.tolist() == WAVE and found == {"y": [5], "deaths": OTHER}, result.stderr
    assert str(tmp_path) not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_deaths_are_read_for_the_default_model_from_a_wide_table(write):
    header = [["Area", *np.repeat(MONTHS, 2)], ["", *["Kasus", "Meninggal"] * 12]]
    body = [[name, *np.column_stack([WAVE, deaths]).ravel()] for name, deaths in (("A", OTHER), ("B", OTHER[::-1]))]
    series = denguefit.read_cases(write("a.csv", text(*header, *body)), region="B", deaths_column="Meninggal")
    assert series.counts.tolist() == WAVE and series.others[0].values.tolist() == OTHER[::-1]


def test_each_region_of_a_batch_gets_its_own_observations(write, tmp_path):
    regions = ["North"] * 12 + ["South"] * 12
    cases = write(
        "a.csv", text(["region", "population", "month", "cases"], *down(regions, [9e6] * 24, MONTHS * 2, WAVE * 2))
    )
    model = write("m.toml", f"{STEADY}\n[observations]\n{RATE}")

    def batch(other):
        flags = ["--observe", f"y={write('y.csv', other)}", "--stages", "fit", "--method", "none", "--jobs", 1]
        command("batch", cases, "--model", model, *flags, "--out", tmp_path / "out")
        return pd.read_csv(tmp_path / "out" / "regions.csv")["status"].tolist()

    def values(region):
        return denguefit.load_fit(tmp_path / "out" / region / "fit.json").series.others[0].values.tolist()

    assert all("cannot serve several regions" in status for status in batch("year,y\n2020,7\n"))
    assert "no region 'South'" in batch("region,year,y\nNorth,2020,7\nWest,2020,9\n")[1] and values("north") == [7]
    batch("region,year,y\nNorth,2020,8\nSouth,2020,9\n")
    assert (values("north"), values("south")) == ([8], [9])


def test_one_column_that_is_bound_twice_is_warned_of(opened):
    def pairs(series):
        return [notice.text().split(" have")[0] for notice in series.notices if notice.key == "measured.same_numbers"]

    both = f"{RATE}\n{RATE.replace('y', 'z')}"
    assert pairs(opened(both, beside(OTHER), observations={"z": "y"})) == ["'y' and 'z'"]
    assert pairs(opened(RATE, beside(WAVE))) == ["'cases' and 'y'"]
    assert pairs(opened(RATE, beside(OTHER))) == []


def test_slips_in_a_surveys_binding_are_named(opened):
    with pytest.raises(InputError, match=r"no option 'outof'\. Did you mean 'out_of'"):
        parse_bindings(["y.outof=tested"])
    with pytest.raises(InputError, match="'column' and 'out_of' are the same"):
        opened(SURVEY, beside(OTHER), observations={"y": {"column": "y", "out_of": "y"}})
