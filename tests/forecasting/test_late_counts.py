"""Forecasts and plans after last counts that are incomplete, or that may be. All series but Bali's are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.core.periods import Periods
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.series import CaseSeries, between
from denguefit.forecasting.doubt import WARNING, chance_unreported, doubted_periods, with_doubt
from denguefit.forecasting.outbreaks import thresholds
from denguefit.forecasting.projection.projection import Projection
from denguefit.inference.fit import estimate_of
from denguefit.solver.integrator import Integrator
from denguefit.workflow.sources import open_study
from support import STEADY, WAVE, command, keys, model_of, series_of, tidy

DRIFTING = {"parameters": {"a": {"value": 50, "bounds": [1, 1e7], "fit": True, "drift": True}}}
QUICK = "--population", 1e6, "--method", "none", "--starts", 1


def months(seed=0, size=10, count=36):
    random = np.random.default_rng(seed)
    return random.poisson(size * np.resize(WAVE, count) * random.lognormal(0, 0.2, count)).astype(float)


def dated(frequency, counts):
    calendar = Periods.starting(frequency, "2020-01-06", len(counts))
    return CaseSeries("2020-01-06", np.array(counts, dtype=float), population=1e6, calendar=calendar)


def fitted(series):
    return denguefit.fit(series, model_of(STEADY, **DRIFTING), method="none", starts=1)


def halved(series):
    counts = np.append(series.counts[:-1], series.counts[-1] // 2)
    return replace(series, counts=counts, completeness=Completeness.stated([0.5]))


def assert_nearly_the_same_and_no_narrower(half, whole):
    assert half["median"].tolist() == approx(whole["median"].tolist(), rel=0.12)
    assert half["upper"][0] / half["lower"][0] >= whole["upper"][0] / whole["lower"][0]


@pytest.mark.parametrize(
    "series",
    [series_of(months()), series_of(months(1, 100, 39)), series_of(months(2, 3, 10)), dated("week", months(3, 5, 39))],
)
def test_a_half_that_is_known_to_be_one_gives_the_forecast_of_the_whole(series):
    half, whole = (denguefit.forecast(fitted(one)).to_frame() for one in (halved(series), series))
    assert_nearly_the_same_and_no_narrower(half, whole)


def test_the_command_takes_the_completeness(tmp_path):
    def forecast(name, counts, *flags):
        (tmp_path / f"{name}.csv").write_text(tidy(counts.astype(int)))
        command("forecast", tmp_path / f"{name}.csv", *QUICK, *flags, "--out", tmp_path / name)
        return pd.read_csv(tmp_path / name / "forecast.csv")

    whole = forecast("whole", months(count=27))
    half = forecast("half", halved(series_of(months(count=27))).counts, "--completeness", 0.5)
    assert_nearly_the_same_and_no_narrower(half, whole)
    assert denguefit.forecast(tmp_path / "half" / "fit.json").to_frame()["median"].tolist() == half["median"].tolist()


def test_a_threshold_reads_no_partial_count_as_final():
    whole = series_of(np.append(months()[:-1], 400))
    assert thresholds(halved(whole), 12, None) == approx(thresholds(whole, 12, None))
    zero, missing = (series_of(np.append(months()[:-1], last)) for last in (0, np.nan))
    assert thresholds(with_doubt(zero), 12, None) == approx(thresholds(missing, 12, None))


def test_the_plan_expects_the_year_of_the_whole_count():
    def year(series):
        scenario, _ = Projection(estimate_of(fitted(series)), 0, 1).over(12)
        return Integrator(scenario, np.array([0.0, 3])).solve().cases[0]

    assert year(halved(series_of(months()))) == approx(year(series_of(months())), rel=0.1)


WORKDAYS = [40, 42, 38, 41, 39, 0, 0] * 8


@pytest.mark.parametrize(
    ("series", "doubted"),
    [
        (series_of([*months(), 0]), 1),
        (series_of([*months(), 20]), 1),
        (series_of([*months(), 0, 0, 0, 0]), 4),
        (series_of([*months(), 0, np.nan]), 2),
        (series_of([*months(), 60, 0]), 2),
        (series_of([*months(), 300]), 0),
        (series_of([*months(), np.nan]), 0),
        (series_of([0, 30, 157, 420, 254, 99, 18, 0]), 0),  # Yap, from Funk et al. 2016
        (series_of([0, 7, 148, 0]), 0),  # Fais, from the same paper
        (series_of([0] * 10 + [7, 148, 0]), 0),
        (series_of([2, 0, 5, 1, 3, 4, 2, 6, 3, 0]), 0),
        (series_of([0] * 20), 0),
        (dated("week", [50, 60] * 15 + [12, 0]), 2),
        (dated("week", [1, 2, 1, 1, 9, 29, 15, 9, 15, 19, 6, 1, 0, 0, 0]), 0),
        (dated("day", WORKDAYS), 0),
        (dated("day", [*WORKDAYS, 41, 0, 0]), 2),
    ],
)
def test_which_endings_are_doubted(series, doubted):
    assert doubted_periods(series) == doubted
    assert (WARNING in keys(with_doubt(series))) == bool(doubted)


@settings(max_examples=150)
@given(st.sampled_from(["month", "week", "day"]), st.lists(st.sampled_from([0, 1, 2.5, 40, 1e7, np.nan]), min_size=1))
def test_a_doubt_leaves_enough_to_fit_and_is_said_once(frequency, counts):
    counts = [30] * (len(counts) % 9) + counts
    series = with_doubt(with_doubt(series_of(counts) if frequency == "month" else dated(frequency, counts)))
    assert len(series.notices) == bool(series.doubted)
    if series.doubted:
        assert np.isfinite(series.counts[: -series.doubted]).sum() >= 6 and 0.5 <= chance_unreported(series) <= 0.9


def test_evidence_ends_the_doubt_and_each_origin_has_its_own():
    study = open_study(
        series_of([*months(), 0, *months()[1:6], 0]),
        {"model": model_of(STEADY, **DRIFTING), "fit": {"starts": 1}, "uncertainty": {"method": "none"}},
    )
    final = replace(study, series=replace(study.series, completeness=Completeness.stated([1]))).series
    assert study.series.doubted == 1 and final.doubted == 0 and not final.notices
    at_zero, before = (study.project(between(study.series, 0, end)).series for end in (37, 36))
    assert at_zero.doubted == 1 and before.doubted == 0 and not before.notices


def test_the_forecast_allows_for_both_readings():
    zero = series_of([*months(), 0])
    doubted, missing, final = (
        denguefit.forecast(fitted(one))
        for one in (zero, series_of([*months(), np.nan]), replace(zero, completeness=Completeness.stated([1])))
    )
    assert "forecast.both_readings" in keys(doubted) and "forecast.both_readings" not in keys(final)
    for level in (100, 500):
        both, without, taken = ((one.paths[:, 0] < level).mean() for one in (doubted, missing, final))
        assert both == approx(0.9 * without + 0.1 * taken, abs=0.03)
    assert doubted.to_frame()["lower"][0] < missing.to_frame()["lower"][0]


def test_bali_is_not_said_to_be_falling(shared, tmp_path):
    window = "--region", "Bali", "--from", "2018-01", "--to", "2019-12"
    run = command("forecast", shared / "indonesia-provinces-2010-2023.csv", *window, *QUICK, "--out", tmp_path)
    assert "--completeness" in run.output and "present trend is unknown" in run.output
    assert "falling" not in run.output + (tmp_path / "report.html").read_text("utf-8")
    january = pd.read_csv(tmp_path / "forecast.csv").iloc[0]
    assert january["lower"] < 96 < january["median"] and january["upper"] > 800  # November had 96, and January 800.
