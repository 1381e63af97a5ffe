"""Dates and series in runs by week or day, compared with sums over days. All counts and weather are synthetic."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit import InputError
from denguefit.core.periods import Periods, day_number
from denguefit.data.cases.options import ReadOptions
from denguefit.data.covariates import Covariates
from denguefit.model import Description, build_model
from denguefit.solver import Scenario
from denguefit.solver.integrator import Integrator
from denguefit.workflow.report.sbml import to_sbml
from support import command, keys

MODEL = {"reported": "x", "flows": [{"to": "X", "rate": "x"}], "states": {"X": 0}}
DAYS = pd.date_range("2019-11-04", "2021-03-28")
DAILY = pd.Series(np.random.default_rng(0).uniform(1, 9, len(DAYS)).round(2), DAYS)
WEEKLY, MONTHLY = DAILY[::7], DAILY[DAYS.day == 1]
WEEKS = Periods.starting("week", "2020-02-17", 30)


def table(values, heading="week starting", form="%Y-%m-%d"):
    return f"{heading},rain\n" + "".join(f"{day:{form}},{value}\n" for day, value in values.items())


def summed(values, periods, lag=0):
    """Return the sum over each period's days of the value that held `lag` days before."""
    days = pd.DatetimeIndex(np.arange(*periods.dates[[0, -1]]) - lag).as_unit(values.index.unit)
    return np.add.reduceat(values.reindex(days, method="ffill").to_numpy(), periods.edges[:-1] - periods.edges[0])


def counts(description, periods):
    model = build_model(description)
    return Integrator(Scenario(model), model.times_of(periods)).solve().cases


@pytest.fixture
def bound(write):
    def description_with(content, period="week", **entry):
        series = {"x": {"file": str(write("weather.csv", content)), "column": "rain", **entry}}
        description = Description("toy").changed({**MODEL, "series": series}, "toy.toml")
        return Covariates(description, None, ReadOptions(period=period)).bound("")

    return description_with


@pytest.mark.parametrize(
    "unit, expected", [("day", 32), ("week", 32 / 7), ("month", 13 / 29 + 19 / 31), ("year", 32 / 365.25)]
)
def test_a_date_counts_from_the_day_on_which_the_run_starts(unit, expected):
    changes = {**MODEL, "time_unit": unit, "first_month": "2019-01", "parameters": {"x": datetime.date(2020, 3, 20)}}
    description = Description("toy").changed(changes, "toy.toml")
    assert build_model(description.for_periods(WEEKS)).values["x"] == approx(expected)
    assert build_model(description.for_window(WEEKS, WEEKS.span(3, 20))).values["x"] == approx(expected)


@pytest.mark.parametrize("periods", [WEEKS, Periods.starting("day", "2020-02-19", 50)])
@pytest.mark.parametrize(
    "values, content, entry, lag",
    [
        (WEEKLY, table(WEEKLY), {}, 0),
        (WEEKLY, table(WEEKLY), {"lag": 1, "lag_days": 3}, 33),
        (DAILY, table(DAILY, "date"), {"lag_days": 10}, 10),
        (MONTHLY, table(MONTHLY, "month", "%Y-%m"), {"lag_days": 5}, 5),
        (MONTHLY.shift(1, freq="MS"), table(MONTHLY, "month", "%Y-%m"), {"lag": 1}, 0),
    ],
    ids=["weeks", "lagged weeks", "days", "months lagged by days", "months lagged by a month"],
)
def test_weather_acts_on_its_own_days(bound, periods, values, content, entry, lag):
    description = bound(content, periods.frequency, **entry).for_periods(periods)
    assert counts(description, periods) == approx(summed(values, periods, lag))


@pytest.mark.parametrize("unit", ["week", "month", "year"])
def test_a_series_changes_on_the_same_days_in_any_time_unit(bound, unit):
    model = build_model(bound(table(WEEKLY)).changed({"time_unit": unit}, "toy.toml").for_periods(WEEKS))
    edges = model.times_of(WEEKS)
    assert model.series_at(edges[:-1])["x"] == approx(summed(WEEKLY, WEEKS) / 7)
    assert model.series_at(edges[1:] - 1e-6)["x"] == approx(summed(WEEKLY, WEEKS) / 7)


def test_weeks_that_restart_each_january_keep_their_lengths(bound):
    starts = pd.DatetimeIndex([day for year in (2020, 2021) for day in pd.date_range(str(year), periods=52, freq="7D")])
    values = pd.Series(np.arange(104.0), starts)
    periods = Periods("week", np.array([day_number(day.date()) for day in starts[45:60]]))
    assert 9 in periods.lengths
    assert counts(bound(table(values)).for_periods(periods), periods) == approx(summed(values, periods))


def test_a_week_needs_most_of_its_days(bound):
    some = DAILY.drop(pd.date_range("2020-02-24", periods=3))
    assert counts(bound(table(some, "date")).for_periods(WEEKS), WEEKS)[1] == approx(7 * some["2020-02-24":][:4].mean())
    with pytest.raises(InputError, match="no value for 2020-02-24") as refusal:
        build_model(bound(table(some.drop("2020-02-27"), "date")).for_periods(WEEKS))
    assert "tidak ada nilai untuk 2020-02-24" in refusal.value.text("id")


def test_weeks_go_on_with_their_usual_year(bound):
    days = pd.date_range("2017-01-02", "2019-12-29", freq="7D")
    values = pd.Series(np.sin(2 * np.pi * (days.day_of_year + 3) / 365) + days.year - 2016, days)
    model = build_model(bound(table(values)).for_periods(Periods.starting("week", "2019-01-07", 40)))
    later = np.arange(380, 700)
    assert model.series_at(later + 0.5)["x"] == approx(np.sin(2 * np.pi * (later + 7) / 365) + 2, abs=0.08)
    assert not model.series_notices(357) and "2019-12-29. Each later week" in model.series_notices(358)[0].text()


@pytest.mark.parametrize(
    "values, heading, form", [(WEEKLY, "week starting", "%F"), (DAILY, "date", "%F"), (MONTHLY, "month", "%Y-%m")]
)
def test_a_backtest_sees_no_later_weather(bound, values, heading, form):
    seen = WEEKS.span(2, 17)
    is_later = values.index + pd.Timedelta(days=29 if heading == "month" else 0) >= seen.dates[-1]
    own, other = (
        bound(table(one, heading, form), lag_days=10).for_window(WEEKS, seen)
        for one in (values, values + 50 * is_later)
    )
    assert own.content == other.content
    assert counts(own, seen)[:-2] == approx(summed(values, seen, 10)[:-2])


@pytest.mark.parametrize(
    "content, words",
    [
        (table(WEEKLY).replace("rain", "rains"), "maksud Anda 'rains'"),
        (table(WEEKLY) + "2021-03-29,wet\n", "baris .*bukan angka"),
    ],
)
def test_faults_of_a_weather_file_are_told_in_indonesian(bound, content, words):
    with pytest.raises(InputError) as refusal:
        bound(content)
    assert re.search(words, refusal.value.text("id"))


FITTED = """
reported = "a * rain * (1 + b * step(t - onset))"
flows = [{ to = "X", rate = "a * rain" }]
states = { X = 0 }
series = { rain = { file = "weather.csv", lag_days = 3 } }
observations = { X = { level = "2 * X", optional = true } }
[parameters]
a = { value = 50, bounds = [1, 999], fit = true }
b = { value = 0.2, bounds = [0, 2], fit = true }
onset = 2020-05-06
"""


def test_a_weekly_fit_with_weather_is_stored_simulated_and_exported(write, tmp_path):
    periods = Periods.starting("week", "2020-02-17", 50)
    daily = WEEKLY.reindex(DAYS, method="ffill").shift(3)
    expected = summed(100 * daily * np.where(DAYS >= "2020-05-06", 2, 1), periods)
    write("weather.csv", table(WEEKLY))
    cases = write(
        "cases.csv", table(pd.Series(expected.round(), pd.DatetimeIndex(periods.starts))).replace("rain", "cases")
    )
    options = ["--period", "week", "--model", write("toy.toml", FITTED), "--population", 1e7, "--method", "none"]
    assert command("fit", cases, *options, "--out", tmp_path / "out").exit_code == 0
    (tmp_path / "weather.csv").unlink()
    fit = denguefit.load_fit(tmp_path / "out" / "fit.json")
    assert [fit.values["a"], fit.values["b"]] == approx([100, 1], rel=1e-6)

    assert np.diff(denguefit.simulate(fit).to_frame()["reported"][::7]) == approx(expected, rel=1e-6)
    what_if = denguefit.simulate(fit, values={"b": 0}, until=385)
    after = summed(100 * daily, periods.following(5))
    assert np.diff(what_if.to_frame()["reported"][::7]) == approx([*expected, *after], rel=1e-6)
    assert "model.series_ended" not in keys(what_if)

    roadrunner = pytest.importorskip("roadrunner")
    observations = {"X": {"level": "2 * X"}, "wet": {"rate": "rain"}}
    model = build_model(fit.model.description.changed({"observations": observations}, ""), fit.model.constants)
    runner = roadrunner.RoadRunner(to_sbml(Scenario(model.with_values({"a": 100, "b": 1}))).decode())
    runner.integrator.relative_tolerance, runner.integrator.maximum_time_step = 1e-10, 1
    exported = np.array(runner.simulate(0, 2100, 301, ["reported", "wet", "X_", "X"]))
    assert np.diff(exported[:51, 0]) == approx(expected, rel=1e-4)
    own = Integrator(Scenario(model), 7.0 * np.arange(301)).solve()
    assert np.diff(exported[:, 1]) == approx(own.integrals["wet"], rel=1e-3)
    assert exported[:, 2] == approx(2 * exported[:, 3])
