"""Forecasts, backtests and plans from weekly and daily counts. All the counts are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit import CaseSeries
from denguefit.core.periods import Periods, day_number
from denguefit.core.presentation.drawing import render
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.forecasting.baseline import Baseline
from denguefit.forecasting.dates import middle_days, summed_over
from denguefit.forecasting.naive import naive_quantiles
from denguefit.forecasting.outbreaks import thresholds
from denguefit.inference.comparison.scoring import QUANTILES
from support import STEADY, command, keys, model_of

DRIFTING = {"parameters": {"a": {"value": 50, "bounds": [1, 1e7], "fit": True, "drift": True}}}
QUICK = {"method": "none", "starts": 1}


def series_in(periods, counts):
    return CaseSeries(periods.labels[0], np.array(counts, dtype=float), population=1e6, calendar=periods)


def weekly(counts, first="2018-01-01"):
    return series_in(Periods.starting("week", first, len(counts)), counts)


def seasonal_means(periods, daily=20):
    return daily * periods.lengths * np.exp(0.8 * np.sin(2 * np.pi * middle_days(periods) / 365.25))


def test_a_weekly_forecast_has_dates_and_speaks_of_weeks():
    counts = np.random.default_rng(0).poisson(70, 110)
    forecast = denguefit.forecast(weekly(counts), model=model_of(STEADY), noise="poisson", periods=52, draws=200)
    table = forecast.to_frame()
    assert table.columns[0] == "period_start" and "month" not in table
    assert table["period_start"][:2].tolist() == ["2020-02-10", "2020-02-17"]
    assert table["total_median"].iloc[-1] == approx(52 * counts.mean(), rel=0.01)
    assert "the week from 10 February 2020" in forecast.summary()[0]
    assert "52 weeks to 7 February 2021" in forecast.summary()[1] and "52 minggu" in forecast.summary("id")[1]


@pytest.mark.parametrize(
    ("options", "message"), [({"months": 3}, "these counts are weekly"), ({"periods": 53}, "at most 52")]
)
@pytest.mark.parametrize("stage", [denguefit.forecast, denguefit.backtest])
def test_a_horizon_that_does_not_suit_weeks_is_refused(stage, options, message):
    with pytest.raises(denguefit.InputError, match=message):
        stage(weekly([5] * 20), model=model_of(STEADY), **QUICK, **options)


def test_periods_are_months_for_monthly_counts(western):
    assert denguefit.forecast(western, periods=2).to_frame().equals(denguefit.forecast(western, months=2).to_frame())
    with pytest.raises(denguefit.InputError, match="Give only one"):
        denguefit.forecast(western, periods=2, months=5)


def test_the_same_time_of_year_is_found_by_date():
    # Counting 52 weeks back each year would be three weeks out after these 20 years.
    periods = Periods.starting("week", "2000-01-03", 1045)
    holds_new_year = np.diff((periods.dates - 1).astype("datetime64[Y]")).astype(bool)
    series = series_in(periods.span(0, 1043), 100 * holds_new_year[:1043])
    assert (
        holds_new_year[1043] and thresholds(series, 5, None)[0] > 100 and (thresholds(series, 5, None)[2:] == 4).all()
    )
    gapped = replace(series, counts=np.where(np.arange(1043) < 150, np.arange(1043), np.nan))
    source = round(naive_quantiles(gapped, 10, "last-year")[3])
    assert periods.span(0, 1053).labels[-1] == "2020-03-02" and periods.labels[source] == "2002-03-04"


def test_a_long_week_is_not_taken_for_a_rise():
    edges = day_number("2015-01-01") + np.cumsum([0, *[7] * 59, 9])
    periods = Periods("week", edges)
    paths = Baseline(1000.0 * periods.lengths, periods).paths(500, 1, 0)
    assert np.median(paths) == approx(7000, rel=0.01)


def test_the_baseline_learns_the_season_and_the_days_of_the_week():
    weeks = Periods.starting("week", "2010-01-04", 364)
    counts = np.random.default_rng(0).poisson(seasonal_means(weeks)).astype(float)
    medians = np.median(Baseline(counts[:312], weeks).paths(500, 52, 0), axis=0)
    assert medians == approx(seasonal_means(weeks)[312:], rel=0.15)
    means = np.tile([150, 110, 100, 100, 90, 40, 20], 22)
    counts = np.random.default_rng(0).poisson(means[:140]).astype(float)
    medians = np.median(Baseline(counts, Periods.starting("day", "2020-01-06", 140)).paths(200, 14, 0), axis=0)
    assert medians == approx(means[140:], rel=0.2)


@settings(max_examples=10)
@given(st.lists(st.sampled_from([np.nan, 0, 0, 1, 7, 300, 1e7]), min_size=1, max_size=60).filter(np.nansum))
def test_any_weekly_counts_give_paths_and_more_weeks_change_none(counts):
    baseline = Baseline(np.array(counts, dtype=float), weekly(counts).periods)
    paths = baseline.paths(100, 60, 3)
    assert np.isfinite(paths).all() and paths.min() >= 0 and np.array_equal(paths[:, :3], baseline.paths(100, 3, 3))


def test_sums_share_out_a_week_that_straddles_two_months():
    weeks = Periods.starting("week", "2021-01-25", 10)
    counts = np.array([0, 7, 7, 7, 14, 7, 7, 7, 7, 70.0])
    assert summed_over(counts, weeks, Periods.months("2021-01", 4)) == approx([np.nan, 35, 58, np.nan], nan_ok=True)


def test_a_weekly_backtest_sees_nothing_after_its_origin():
    def tested(counts):
        return denguefit.backtest(weekly(counts), model=model_of(STEADY, **DRIFTING), window=70, every=6, **QUICK)

    counts = np.random.default_rng(0).poisson(seasonal_means(Periods.starting("week", "2018-01-01", 80)))
    honest, changed = tested(counts), tested(np.where(np.arange(80) >= 70, 9 * counts, counts))
    table, columns = honest.to_frame(), list(QUANTILES)
    assert table[columns][:12].equals(changed.to_frame()[columns][:12])
    assert not table[columns][12:].equals(changed.to_frame()[columns][12:])
    assert table["method"][:3].tolist() == ["model", "last-week", "last-year"] and table["horizon"].max() == 4
    assert table.loc[0, ["origin", "period_start", "observed"]].tolist() == ["2019-04-29", "2019-05-06", counts[70]]
    assert table["median"][1:3].tolist() == [counts[69], counts[18]]
    assert render(honest.figures()["backtest"], "png")


def test_a_few_weeks_of_days_can_be_forecast_and_backtested():
    series = series_in(Periods.starting("day", "2020-03-02", 50), np.random.default_rng(0).poisson(30, 50))
    tested = denguefit.backtest(series, model=model_of(STEADY), window=28, every=10, periods=5, **QUICK)
    assert set(tested.to_frame()["method"]) == {"model", "last-day", "last-week"} and tested.relative_score < 1
    forecast = denguefit.forecast(series, model=model_of(STEADY, **DRIFTING), **QUICK)
    assert forecast.to_frame()["median"].tolist() == approx([30] * 14, rel=0.25)
    assert "for 21 April 2020" in forecast.summary()[0] and "forecast.no_threshold" in keys(forecast)


def test_a_changed_factor_scales_a_weekly_forecast():
    fit = denguefit.fit(weekly(np.random.default_rng(0).poisson(500, 60)), model_of(STEADY, **DRIFTING), **QUICK)
    before, after = denguefit.forecast(fit), denguefit.forecast(fit, values={"b": 3})
    assert after.to_frame()["median"].tolist() == approx(3 * before.to_frame()["median"], rel=0.01)


def test_the_command_refuses_months_before_it_fits_weeks(write, tmp_path):
    rows = [f"{start},5" for start in Periods.starting("week", "2020-01-06", 30).starts]
    file, out = write("weeks.csv", "\n".join(["week_start,cases", *rows])), tmp_path / "out"
    result = command("run", file, "--population", 1e6, "--period", "week", "--months", 3, "--out", out)
    assert result.exit_code == 2 and "Use --periods" in result.output and not (out / "fit.json").exists()


def test_counts_that_await_reports_score_no_forecast():
    series = replace(weekly([50] * 21 + [49, 30, 10]), completeness=Completeness.stated([0.98, 0.6, 0.2]))
    table = denguefit.backtest(series, model=model_of(STEADY), window=20, periods=3, **QUICK).to_frame()
    assert table.query("method == 'model'")["observed"].tolist() == approx([50, 49, np.nan], nan_ok=True)
