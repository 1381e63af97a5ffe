"""Reading a model's series. All values are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import denguefit
from denguefit import InputError
from denguefit.core.months import month_number
from denguefit.core.periods import Periods
from denguefit.data.cases.options import ReadOptions
from denguefit.data.covariates import Covariates
from denguefit.model import Description, build_model
from support import command

MODEL = {"time_unit": "month", "reported": "x", "flows": [{"to": "X", "rate": "x"}], "states": {"X": 0}}
TWO_YEARS = "month,rain\n" + "".join(f"{2020 + at // 12}-{at % 12 + 1:02d},{at}\n" for at in range(24))


@pytest.fixture
def read(write):
    def model_with(content, first="2020-01", last="2020-03", region="", **entry):
        series = {"x": {"file": str(write("weather.csv", content)), "column": "rain", **entry}}
        description = Description("toy").changed({**MODEL, "series": series}, "toy.toml")
        return build_model(
            Covariates(description, None, ReadOptions())
            .bound(region)
            .for_periods(Periods.months(first, month_number(last) - month_number(first) + 1))
        )

    return model_with


def values(model, count):
    return model.series_at(np.arange(count) + 0.5)["x"].tolist()


def test_earlier_months_serve_the_lag_and_later_ones_take_their_mean(read):
    model = read(TWO_YEARS, "2021-09", "2021-12", lag=2)
    assert values(model, 9) == [18, 19, 20, 21, 22, 23, 6, 7, 8]
    assert model.values["x"] == 19.5
    assert (model.series_notices(6), model.series_notices(6.5)[0].values["month"]) == ([], "2021-12")


def test_a_lag_that_reaches_before_the_file_names_the_month_to_start_from(read):
    with pytest.raises(InputError, match="series.x: it has no value for 2019-11, 2019-12.*--from 2020-03"):
        read(TWO_YEARS, lag=2)


@pytest.mark.parametrize("cell", ["", "-", "NA", "-999", "8888"])
def test_a_gap_is_refused_by_month(read, cell):
    with pytest.raises(InputError, match="no value for 2020-02. .*fill"):
        read(TWO_YEARS.replace("2020-02,1", f"2020-02,{cell}"))


@pytest.mark.parametrize(("fill", "expected"), [("interpolate", 1), ("previous", 0), ("mean", 13)])
def test_a_gap_is_filled_as_asked(read, fill, expected):
    model = read(TWO_YEARS.replace("2020-02,1\n", ""), fill=fill)
    assert values(model, 3) == [0, expected, 2] and model.notices[0].values["months"] == "2020-02"


@pytest.mark.parametrize("step", [1, 7])
def test_days_and_weeks_are_averaged_by_day(read, step):
    days = pd.date_range("2019-12-30", periods=112)
    daily = pd.Series(np.repeat(np.random.default_rng(0).normal(size=112 // step).round(3), step), days)
    content = "week starting,rain\n" if step == 7 else "date,rain\n"
    content += "".join(f"{day:%Y-%m-%d},{value}\n" for day, value in daily[::step].items())
    assert values(read(content), 3) == approx(daily["2020-01":"2020-03"].resample("MS").mean().tolist())
    lines = content.splitlines(keepends=True)
    with pytest.raises(InputError, match="no value for 2020-02"):
        read("".join(lines[: 1 + 42 // step] + lines[1 + 49 // step :]))


def test_decimal_commas_and_regions(read):
    rows = [
        f"{name};2020;{month};{value}"
        for name, own in (("Bali", ["-1,5", "0,250", "1.200,5"]), ("Aceh", "789"))
        for month, value in zip(("Jan", "Feb", "Mar"), own, strict=True)
    ]
    content = "\n".join(["provinsi;tahun;bulan;rain", *rows])
    assert values(read(content, region="bali"), 3) == [-1.5, 0.25, 1200.5]
    with pytest.raises(InputError, match="several regions, but not for 'Riau'"):
        read(content, region="Riau")
    with pytest.raises(InputError, match="row 2 and .*row 5: both give 'rain'"):
        read(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TWO_YEARS.replace(",1\n", ",wet\n"), "row 3, column 'rain': 'wet' is not a number"),
        (TWO_YEARS.replace("rain", "rains"), "column 'rain'.*rains"),
    ],
)
def test_faults_are_placed(read, content, words):
    with pytest.raises(InputError, match=f"toy.toml: series.x: weather.csv.*{words}"):
        read(content)


def test_a_loaded_model_finds_its_file_beside_it(write):
    write("weather.csv", TWO_YEARS)
    text = 'time_unit = "month"\nreported = "x"\nflows = [{ to = "X", rate = "x" }]\nstates = { X = 0 }\n'
    model = denguefit.load_model(
        write("toy.toml", text + 'series.x = { file = "weather.csv", column = "rain", lag = 1 }')
    )
    assert denguefit.simulate(model, until=5).to_frame()["X"].iloc[-1] == approx(0 + 1 + 2 + 3 + 4)


def test_each_region_of_a_batch_has_its_own_series(write, tmp_path):
    rain = {"North": np.arange(1, 9), "South": np.arange(8, 0, -1)}
    rows = [
        f"{name},2020-{at + 1:02d},{20 * value},{value},90000" for name in rain for at, value in enumerate(rain[name])
    ]
    cases = write("cases.csv", "\n".join(["region,month,cases,rainfall,population", *rows]))
    text = 'time_unit = "month"\nreported = "a * x"\nflows = [{ to = "X", rate = "a * x" }]\nstates = { X = 0 }\n'
    model = write(
        "toy.toml", text + 'series.x.column = "rainfall"\nparameters.a = { value = 5, bounds = [1, 99], fit = true }'
    )
    command(
        "batch", cases, "--model", model, "--method", "none", "--stages", "fit", "--jobs", 1, "--out", tmp_path / "out"
    )
    fits = [denguefit.load_fit(path) for path in (tmp_path / "out").rglob("fit.json")]
    assert [fit.values["a"] for fit in fits] == approx([20, 20], rel=1e-4)


@pytest.mark.parametrize("code", ["-99.99", "-99.9", "999", "-32768", "9999.99", "1e20", "-9.99"])
def test_a_code_among_temperatures_is_a_gap(read, code):
    with pytest.raises(InputError, match="no value for 2020-02"):
        read(f"month,rain\n2020-01,26.1\n2020-02,{code}\n2020-03,27.4\n")


def test_a_value_that_only_looks_like_a_code_is_kept(read):
    assert values(read("month,rain\n2020-01,81\n2020-02,99.9\n2020-03,92\n"), 3) == [81, 99.9, 92]


def test_numbers_are_spelled_as_in_a_case_file(read):
    assert values(read("month;rain\n2020-01;1 137,4\n2020-02;１２，５\n2020-03;−3\n"), 3) == [1137.4, 12.5, -3]


def test_steady_rain_stays_level_where_monthly_totals_give_way_to_weekly_ones(root, read):
    content = (root / "tests" / "data" / "faults" / "rain-totals.csv").read_text()
    model = read(content, "2021-01", "2021-12", column="rainfall total")
    assert values(model, 12) == approx(10 * pd.period_range("2021-01", "2021-12", freq="M").days_in_month)
    with pytest.raises(InputError, match="Put 'total' in its heading"):
        read(content.replace("rainfall total", "rain"), "2021-01", "2021-12")
