import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit.core.periods import Periods
from denguefit.interfaces.chap import forecasts
from denguefit.interfaces.chap.time_periods import parse_period
from denguefit.interfaces.chap.zeros import without_false_zeros
from support import WAVE, command

HEADING = ",time_period,rainfall,disease_cases,population,location\n"
FUTURE = "time_period,location\n2022-01,A\n"


def rows(location, counts, population=500000):
    return "".join(
        f"{at},{2020 + at // 12}-{at % 12 + 1:02d},3.5,{count},{population},{location}\n"
        for at, count in enumerate(counts)
    )


@pytest.fixture
def predicted(write, tmp_path, root, monkeypatch):
    """Return a function that trains and predicts with the MLproject's own commands."""
    monkeypatch.chdir(tmp_path)
    train, predict = re.findall('command: "denguefit (.*)"', (root / "MLproject").read_text("utf-8"))

    def run(historic, future):
        files = {"model": "model", "out_file": "out.csv", "future_data": write("future.csv", future).name}
        files |= {"train_data": write("train.csv", HEADING + rows("A", WAVE)).name}
        files |= {"historic_data": write("historic.csv", historic).name}
        assert command(*shlex.split(train.format(**files))).exit_code == 0
        return command(*shlex.split(predict.format(**files)))

    return run


def samples():
    return pd.read_csv("out.csv", dtype={"time_period": str}, keep_default_na=False).set_index(
        ["location", "time_period"]
    )


def test_every_row_is_answered_with_paths_from_months_that_train_never_saw(predicted):
    counts = np.random.default_rng(0).poisson(np.append(WAVE, 6 * np.array(WAVE)))
    historic = (
        HEADING + rows("A", counts) + rows("NA", [40, "", 44, 38]) + rows("=C", [0] * 24) + rows("D", WAVE * 2, "")
    )
    asked = [(place, month) for month in ("2022-02", "2022-01") for place in ("NA", "A", "=C", "D", "new")]
    result = predicted(historic, "location,time_period\n" + "".join(f"{place},{month}\n" for place, month in asked))
    table = samples()
    assert result.exit_code == 0 and table.index.tolist() == asked and table.notna().all(axis=None)
    assert list(table) == [f"sample_{number}" for number in range(1000)]
    assert re.findall(r"Warning: (\S+) has", result.stderr) == ["NA", "=C", "D", "new"]

    own = denguefit.forecast(denguefit.CaseSeries("2020-01", counts * 1.0, population=5e5), starts=3, draws=40)
    paths = table.loc["A"].sort_index().T
    assert (
        paths.median().tolist() == approx(own.to_frame()["median"][:2], rel=0.1) and paths.median().min() > 2 * WAVE[1]
    )
    assert paths.corr("spearman").iloc[0, 1] > 0.4
    medians = table.median(axis=1)
    assert medians["D", "2022-02"] == approx(WAVE[1], rel=0.25) and medians["=C", "2022-02"] == 0
    assert 20 < medians["NA", "2022-01"] < 80


def test_a_failed_fit_gets_the_historys_forecast_and_no_later_count_is_seen(predicted, monkeypatch):
    def fail(*_):
        raise denguefit.SolverError("no solution")

    monkeypatch.setattr(forecasts, "open_study", fail)
    result = predicted(HEADING + rows("A", [*WAVE * 2, 9000]), "time_period,location\n202201,A\n")
    assert "history alone. The reason: no solution" in result.stderr
    assert samples().loc["A", "202201"].median() == approx(WAVE[0], rel=0.25)


SEASON = np.array([320, 345, 330, 250, 190, 150, 115, 95, 110, 140, 200, 275])  # synthetic


@pytest.mark.parametrize("zeros", [1, 4, 14])
def test_zeros_where_many_cases_are_usual_are_missing_reports(predicted, zeros):
    counts = np.random.default_rng(1).poisson(np.tile(SEASON, 4))
    counts[-zeros:] = 0
    result = predicted(HEADING + rows("A", counts, 1_000_000), "time_period,location\n2024-01,A\n")
    assert samples().loc["A", "2024-01"].median() == approx(SEASON[0], rel=0.2)
    for said in (result.stderr, Path("out.warnings.txt").read_text("utf-8")):
        assert "2023-12. They are taken as missing reports" in " ".join(said.split())


@pytest.mark.parametrize(
    "counts",
    [
        [*SEASON, *SEASON, 300, 120, 30, 6, 1, 0, 0, 0],  # an outbreak that fades away
        [0, 0, 40, 300, 500, 200, 30, 0, 0, 0, 0, 0] * 3,  # a season without transmission
        [2, 0, 1, 3, 0, 0, 4, 1, 0, 2, 0, 0] * 3,  # a small place
        [0, 0, 0, *SEASON],
    ],
)
def test_zeros_that_are_plausible_stay(counts):
    series, warnings = without_false_zeros(denguefit.CaseSeries("2020-01", np.array(counts, float)))
    assert series.counts.tolist() == counts and not warnings


def test_a_location_that_stopped_reporting_long_ago_is_answered(predicted):
    result = predicted(HEADING + rows("A", [*[50] * 24, *[""] * 132]), "time_period,location\n2033-01,A\n")
    assert result.exit_code == 0 and "A has no count after 2021-12" in result.stderr
    assert samples().loc["A", "2033-01"].median() == approx(50, rel=0.25)


def test_a_location_without_counts_gets_the_others_incidence_and_a_warning_on_disk(predicted):
    historic = HEADING + rows("A", [100] * 24, 100_000) + rows("B", [1200] * 24, 400_000) + rows("C", [""] * 24, 50_000)
    predicted(historic, "time_period,location\n2022-01,C\n")
    assert samples().loc["C", "2022-01"].quantile([0.25, 0.75]).tolist() == approx([50, 150], rel=0.2)
    assert "C has no count" in Path("out.warnings.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "start"),
    [
        *((text, "2019-12-30") for text in ("2020W01", "2020W1", "2020-W01", "2019-12-30/2020-01-05")),
        *((text, "2020-01-05") for text in ("2020-S01", "2020SunW1")),
        ("2020-W53", "2020-12-28"),
        ("2021W01", "2021-01-04"),
    ],
)
def test_weeks_start_on_the_days_that_chap_core_gives_them(text, start):
    assert parse_period(text, "here").label == start


MONDAYS = pd.date_range("2018-01-01", periods=160, freq="7D")  # the 157th is that of 2020-W53
WEEKLY_SEASON = 100 * np.exp(np.sin(2 * np.pi * MONDAYS.day_of_year.to_numpy() / 365.25))  # synthetic


def weekly_rows(location, counts):
    """Return rows as `chap eval` writes them. A count of None has no row."""
    weeks = MONDAYS.to_period("W")
    return "".join(
        f"0,{weeks[at]},3.5,{count},1e6,{location}\n" for at, count in enumerate(counts) if count is not None
    )


def test_weeks_are_forecast_through_week_53_whatever_is_missing(predicted):
    counts = np.random.default_rng(2).poisson(WEEKLY_SEASON[:155]).tolist()
    historic = HEADING + weekly_rows("A", [*counts[:80], None, "", *counts[82:150], 0, 0, 0, 0, 0])
    historic += weekly_rows("stale", counts[:100]) + weekly_rows("short", counts[:8]) + weekly_rows("new", [""])
    weeks = ["2020-W52", "2020-W53", "2021W1", "2021-01-11/2021-01-17"]
    asked = [(place, week) for place in ("A", "stale", "short", "new") for week in weeks]
    result = predicted(historic, "location,time_period\n" + "".join(f"{place},{week}\n" for place, week in asked))
    table = samples()
    assert result.exit_code == 0 and table.index.tolist() == asked and table.notna().all(axis=None)
    assert table.loc["A"].median(axis=1).tolist() == approx(WEEKLY_SEASON[155:159], rel=0.25)
    assert table.loc["stale"].median(axis=1).tolist() == approx(WEEKLY_SEASON[155:159], rel=0.4)
    warnings = Path("out.warnings.txt").read_text("utf-8").splitlines()
    assert len(warnings) == 4 and "2020-11-16 – 2020-12-14. They are taken as missing" in warnings[0]
    assert "stale has no count after 2019-11-25" in warnings[1] and "new has no count" in warnings[3]


@pytest.mark.parametrize(
    "counts",
    [
        np.random.default_rng(3).poisson(WEEKLY_SEASON / 100),  # a small place
        np.where(WEEKLY_SEASON > 100, WEEKLY_SEASON - 100, 0).round(),  # a season without transmission
        [0, 0, 1, *[0] * 45],  # one imported case
    ],
)
def test_weekly_zeros_that_are_plausible_stay(counts):
    calendar = Periods.starting("week", "2018-01-01", len(counts))
    assert not without_false_zeros(denguefit.CaseSeries("2018-01-01", np.array(counts, float), calendar=calendar))[1]


def test_the_mlproject_brings_its_environment_and_suits_chap_before_2_2(root):
    keys = dict(re.findall(r"(?m)^(\w+): (.+)", (root / "MLproject").read_text("utf-8")))
    assert "denguefit" in tomllib.loads((root / keys["uv_env"]).read_text("utf-8"))["project"]["scripts"]
    assert [key for key in keys if "prediction" in key] == ["min_prediction_length", "max_prediction_length"]


@pytest.mark.parametrize(
    ("historic", "future", "said"),
    [
        (f"{HEADING}0,2020W01,1,5,100,A\n", FUTURE, "future.csv: line 2: '2022-01' is a month, but .* a week"),
        (f"{HEADING}0,2020W01,1,5,100,A\n1,2020-S02,1,5,100,A\n", FUTURE, "line 3: .* Sunday, but .* Monday"),
        (f"{HEADING}0,2020W1,1,5,100,A\n1,2020-W01,1,5,100,A\n", FUTURE, "A has two rows for 2020-W01"),
        (f"{HEADING}0,2021-W53,1,5,100,A\n", FUTURE, "2021 has no ISO week 53"),
        (f"{HEADING}0,2020-01-01/2020-01-31,1,5,100,A\n", FUTURE, "nor a week of seven days"),
        (f"{HEADING}0,2020-02-30/2020-03-07,1,5,100,A\n", FUTURE, "nor a week of seven days"),
        (f"{HEADING}0,2020W01,1,5,100,A\n", "time_period,location\n2222W01,A\n", "weeks ahead is past the limit"),
        (HEADING + rows("A", [3, -1]), FUTURE, "line 3: disease_cases: '-1' is not a count"),
        (HEADING + rows("A", ["", ""]), FUTURE, "no location has a count before 2022-01"),
        (HEADING + rows("A", [3]) * 2, FUTURE, "A has two rows for 2020-01"),
        ("time_period,location\n", FUTURE, "no column 'disease_cases'"),
        (HEADING + rows("A", [3]), "time_period,location\n", "future.csv: it has no rows"),
        (HEADING + rows("A", [3]), "time_period,location\n2022-13,A\n", "'2022-13' is not a month"),
        (HEADING + rows("A", [3]), "time_period,location\n2222-01,A\n", "months ahead is past the limit"),
    ],
)
def test_refusals(predicted, tmp_path, historic, future, said):
    result = predicted(historic, future)
    assert result.exit_code == 2 and re.search(said, result.stderr) and not (tmp_path / "out.csv").exists()


def test_arguments_in_the_wrong_order_lose_no_file(write):
    data = write("data.csv", HEADING + rows("A", WAVE))
    assert "an input too" in command("chap", "train", data, data).stderr
    assert "not written by" in command("chap", "predict", data, data, data, data).stderr
    assert data.read_text("utf-8").startswith(HEADING)
