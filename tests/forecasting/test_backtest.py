"""What a backtest scores and says, and the baseline's intervals by calendar month. All counts are synthetic."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit.core.periods import Periods
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.delays.triangle import Delays
from denguefit.data.cases.series import with_delays
from denguefit.forecasting.backtest import backtest_forecasts
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.options import BacktestOptions, ForecastOptions
from support import STEADY, WAVE, command, keys, series_of, tidy


def backtest_of(series, seen=None, **options):
    """Backtest a forecast that is always 20 to 60, and add what each origin saw to the list `seen`."""

    def project(part):
        if seen is not None:
            seen.append(part)
        return SimpleNamespace(converged=True, paths=lambda ahead: np.tile(np.linspace(19, 61, 200), (ahead, 1)).T)

    return backtest_forecasts(BacktestOptions(**options), ForecastOptions(), series=series, project=project, jobs=1)


def with_wild_month(random, month, years):
    """Return counts from January on, whose logarithm takes steps of 0.15, but of 0.6 into that month (0 is January)."""
    steps = random.normal(0, np.where(np.arange(12 * years) % 12 == month, 0.6, 0.15))
    excess = np.convolve(steps, 0.8 ** np.arange(24))[: len(steps)]
    return random.poisson(20 * np.tile(WAVE, years) * np.exp(excess)).astype(float)


@pytest.mark.parametrize("wild", [0, 6])
def test_the_baseline_learns_which_calendar_month_is_hard_to_foretell(wild):
    random, held, widths = np.random.default_rng(wild), [], []
    for _ in range(12):
        counts = with_wild_month(random, wild, 14)
        baseline, done = Baseline(counts[3:4], Periods.months("2001-04", 1)), 4
        for now in sorted([*range(108 + wild, 168, 12), *range(111 + wild, 168, 12)]):
            baseline.extend(counts[done:now])
            lower, upper = np.quantile(baseline.paths(300, 1, 0), [0.025, 0.975])
            held.append(lower <= counts[now] <= upper)
            widths.append(np.log(upper / lower))
            done = now
    assert np.mean(held[::2]) > 0.8 and np.mean(held[1::2]) > 0.88
    assert np.median(widths[::2]) > 2 * np.median(widths[1::2])


def test_a_baseline_that_is_extended_is_one_that_saw_all_at_once():
    counts = with_wild_month(np.random.default_rng(0), 4, 4)
    extended = Baseline(counts[:17])
    extended.extend(counts[17:])
    assert np.array_equal(extended.paths(100, 6, 0), Baseline(counts).paths(100, 6, 0))


def test_coverage_is_counted_by_the_month_that_was_forecast():
    table = backtest_of(series_of(4 * WAVE), window=24, every=1, periods=2).tables()["backtest-months"]
    for horizon, forecasts in (("all", [3] + [4] * 11), ("1", [2] * 12), ("2", [1] + [2] * 11)):
        rows = table[table["horizon"] == horizon]
        assert rows["calendar_month"].tolist() == list(range(1, 13)) and rows["forecasts"].tolist() == forecasts
        assert rows["coverage"].tolist() == [20 < count < 60 for count in WAVE]


def test_a_week_counts_in_the_month_that_holds_its_middle():
    weeks = Periods.starting("week", "2020-01-08", 17)  # The last of these lasts from 29 April to 5 May.
    series = denguefit.CaseSeries("2020-01-08", np.arange(20.0, 37), calendar=weeks)
    table = backtest_of(series, window=15, every=1, periods=1).tables()["backtest-months"]
    assert table[table["horizon"] == "1"][["calendar_month", "forecasts"]].to_numpy().tolist() == [[4, 1], [5, 1]]


@pytest.mark.parametrize(("months", "has_verdict"), [(31, False), (32, True)])
def test_no_verdict_is_passed_on_fewer_than_eight_origins(months, has_verdict):
    tested = backtest_of(series_of(900 + np.arange(months) % 5), window=24, every=1)
    assert tested.relative_score > 10 and ("forecast.worse" in keys(tested)) == has_verdict
    assert ("cannot say" in " ".join(tested.summary())) != has_verdict


def test_an_origin_sees_what_had_been_reported_and_is_scored_on_what_came():
    series = series_of(np.zeros(30))
    edges = series.periods.span(0, 31).edges
    # Each month has 10 cases that are reported within it, and 30 that are reported in the next.
    onsets, reports = np.tile(edges[:30], 2), np.append(edges[:30], edges[1:31]) + 5
    delays = Delays.of(onsets, reports, np.repeat([10, 30], 30), edges[31]).until(edges[30] - 1)
    seen = []
    tested = backtest_of(with_delays(series, delays), seen, window=24, every=3)
    assert [part.counts[-2:].tolist() for part in seen] == [[40, 10]] * 2
    table = tested.to_frame()
    assert table[table["method"] == "model"]["observed"].tolist() == approx([40] * 5 + [np.nan], nan_ok=True)
    assert set(table[table["method"] == "last-month"]["median"]) == {40}
    assert "backtest.incomplete" in keys(tested)


@pytest.mark.parametrize("unsure", [{"doubted": 2}, {"completeness": Completeness.stated([0.99, 0.8, 0.5])}])
def test_counts_that_are_incomplete_or_doubted_are_not_scored(unsure):
    tested = backtest_of(replace(series_of(3 * WAVE), **unsure), window=24, every=3)
    assert tested.tables()["backtest-scores"]["forecasts"][0] == 10
    assert any("not scored" in str(notice) and "2022-11, 2022-12." in str(notice) for notice in tested.notices)


@pytest.mark.parametrize(("language", "said"), [("en", "calendar month that was"), ("id", "menurut bulan kalender")])
def test_the_command_writes_the_coverage_by_month(write, tmp_path, language, said):
    cases, model = write("cases.csv", tidy(3 * WAVE)), write("steady.toml", STEADY)
    options = ["--window", "30", "--every", "3", "--starts", "1", "--method", "none", "--language", language]
    assert command("backtest", cases, "--model", model, *options, "--out", tmp_path / "out").exit_code == 0
    table = pd.read_csv(tmp_path / "out" / "backtest-months.csv")
    assert table[table["horizon"] == "all"]["calendar_month"].tolist() == [7, 8, 9, 10, 11, 12]
    assert said in (tmp_path / "out" / "report.html").read_text("utf-8")
