"""Fits of users' own models and files that could go wrong without a word. All counts here are synthetic."""

import json

import numpy as np
import pytest
import scipy.optimize
from pytest import approx

import denguefit
from denguefit.inference.optimize import starts
from support import SIR, STEADY, WAVE, command, keys, model_of, monthly_means, series_of, tidy

GROWTH = """
time_unit = "month"
reported = "I"
flows = [{ to = "I", rate = "growth * I" }]
states = { I = "first" }
[parameters]
growth = { value = 0.05, fit = true }
first = { value = 3000, bounds = [10, 100000], fit = true }
"""
SIS = """
infected = ["I"]
reported = "beta * S * I / (S + I)"
flows = [
  { from = "S", to = "I", rate = "beta * S * I / (S + I)", infection = true },
  { from = "I", to = "S", rate = "gamma * I" },
]
states = { S = "population / 2", I = "population / 2" }
parameters = { beta = { value = 0.3, bounds = [0.05, 2], fit = true }, gamma = 0.2 }
"""


def exponential(growth, months=24):
    return np.diff(5000 * np.exp(growth * np.arange(months + 1))) / growth


@pytest.mark.parametrize(("start", "growth"), [(0.05, -0.0733), (-0.05, 0.02), (1e-6, -0.2), (0, 0.1)])
def test_a_parameter_without_bounds_may_have_either_sign(start, growth):
    model = model_of(GROWTH, parameters={"growth": {"value": start}})
    fit = denguefit.fit(series_of(exponential(growth).round(), 1e9), model, method="none")
    assert fit.converged and fit.values["growth"] == approx(growth, rel=2e-3)
    assert fit.to_frame()["verdict"][0] == "identifiable"


def test_an_interval_without_bounds_may_span_zero():
    counts = exponential(1e-3) + 300 * (-1.0) ** np.arange(24)
    row = denguefit.fit(series_of(counts), model_of(GROWTH), noise="normal", method="gaussian").to_frame().iloc[0]
    curve = lambda t, growth, first: first * np.exp(growth * t) * np.expm1(growth) / growth  # noqa: E731
    values, covariance = scipy.optimize.curve_fit(curve, np.arange(24), counts, [1e-3, 5000])
    assert (row["value"], row["stderr"]) == approx((values[0], np.sqrt(covariance[0, 0])), rel=2e-2)
    assert row["lower"] < 0 < row["upper"]


@pytest.mark.parametrize("entry", [{"bounds": [0, 1e9]}, {"bounds": [-1e12, 1e12]}, {"bounds": [1e-200, 1e200]}])
def test_wide_bounds_play_no_part(entry):
    counts = monthly_means(model_of(SIR, 1e6, parameters={"beta": 0.3}), 12).round()
    model = model_of(SIR, parameters={"beta": {"value": 0.31, **entry}, "first_share": {"fit": False}})
    fit = denguefit.fit(series_of(counts), model, method="none")
    assert fit.converged and fit.values["beta"] == approx(0.3, rel=1e-4)
    assert not {"fit.at_bound", "fit.scattered"} & keys(fit)


def test_wide_bounds_with_a_start_at_zero_play_no_part():
    model = model_of(STEADY, parameters={"a": {"value": 0, "bounds": [0, 1e12]}})
    fit = denguefit.fit(series_of(WAVE), model, noise="poisson", method="none")
    assert fit.values["a"] == approx(np.mean(WAVE), rel=1e-4) and "fit.at_bound" not in keys(fit)


def test_setting_a_fitted_parameter_says_that_it_is_only_a_start():
    assert "only their starts: a." in repr(denguefit.fit(series_of(WAVE), model_of(STEADY), values={"a": 9}, draws=2))


def test_more_cases_than_people_are_refused_only_where_nobody_is_infected_again():
    days = np.diff(model_of(SIS, 1000).month_edges("2020-01", 12))
    series = series_of(0.2 * 500 * days, 1000)  # at rest with beta = 2·gamma
    assert denguefit.fit(series, model_of(SIS, 1000), method="none").values["beta"] == approx(0.4, rel=1e-3)
    for model, counts in ((model_of(SIR), series.counts), (model_of(SIS, 1000), 50 * series.counts)):
        with pytest.raises(denguefit.InputError, match="more cases"):
            denguefit.fit(series_of(counts, 1000), model)


def quarterly(monthly):
    sums = tuple((first, first + 3, float(sum(monthly[first : first + 3]))) for first in range(0, len(monthly), 3))
    return denguefit.CaseSeries("2020-01", np.full(len(monthly), np.nan), population=1e6, sums=sums)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "poisson", "method": "profile"},
        {"noise": "normal", "method": "gaussian"},
        {"target": "cumulative", "method": "bootstrap"},
        {"method": "mcmc", "steps": 60},
    ],
)
def test_quarterly_totals_give_back_their_parameters(options):
    fit = denguefit.fit(quarterly(exponential(-0.05).round()), model_of(GROWTH), draws=20, **options)
    table = fit.to_frame()
    assert table["value"].tolist() == approx([-0.05, 5000], rel=1e-3) and fit.r_squared == approx(1)
    assert (table["lower"] < table["value"]).all() and (table["value"] < table["upper"]).all()
    assert fit.tables()["fitted-sums"]["fitted"].tolist() == approx([count for *_, count in fit.series.sums], rel=1e-3)


@pytest.mark.parametrize(("noise", "size"), [("normal", 50), ("negative-binomial", 0.2)])
def test_sums_give_the_dispersion_of_a_month(noise, size):
    random = np.random.default_rng(0)
    counts = random.normal(500, 50, 900) if noise == "normal" else random.negative_binomial(25, 25 / 525, 900)
    fit = denguefit.fit(quarterly(counts), model_of(STEADY), noise=noise, method="none")
    assert fit.documents()["fit"]["noise"]["size"] == approx(size, rel=0.1)


def test_the_sum_across_a_missing_total_is_fitted_drawn_and_stored(write, tmp_path):
    totals = [*np.cumsum(WAVE)]
    totals[2] = totals[3] = ""
    path, model = write("a.csv", tidy(totals)), write("steady.toml", STEADY)
    options = ["--model", model, "--counts", "running", "--noise", "poisson", "--draws", 20]
    assert command("fit", path, *options, "--out", tmp_path / "out").exit_code == 0
    fit = denguefit.load_fit(tmp_path / "out" / "fit.json")
    assert fit.series.sums == ((2, 5, sum(WAVE[2:5])),) and fit.values["a"] == approx(np.mean(WAVE), rel=1e-4)
    (line,) = [one for one in fit.figures()["fit"].axes[0].collections if "as a sum" in one.get_label()]
    assert line.get_segments()[0][:, 1] == approx(np.mean(WAVE[2:5]))

    content = fit.documents()["fit"]
    assert content["format"] == 3
    content["data"]["sums"] = [[2, 13, 5]]
    with pytest.raises(denguefit.InputError, match="data.sums"):
        denguefit.load_fit(write("fit.json", json.dumps(content)))


def test_chains_that_have_not_mixed_are_not_converged():
    fit = denguefit.fit(series_of(WAVE), "hospitalization", method="mcmc", steps=20, draws=5, starts=2)
    assert "fit.chains_poor" in keys(fit) and not fit.converged and not fit.documents()["fit"]["converged"]


def test_dispersions_that_did_not_settle_are_not_converged(monkeypatch):
    monkeypatch.setattr(starts, "_DISPERSION_ROUNDS", 1)
    fit = denguefit.fit(series_of(WAVE), model_of(STEADY), method="none")
    assert "fit.unsettled" in keys(fit) and not fit.converged


def test_a_curve_far_worse_than_the_mean_exits_1(write, tmp_path):
    model = write("steady.toml", STEADY.replace("[0, 1e7]", "[49, 1e7]"))
    result = command("fit", write("a.csv", tidy(WAVE)), "--model", model, "--method", "none", "--out", tmp_path / "out")
    assert result.exit_code == 1 and "than their plain mean" in result.stderr


def test_a_fit_of_format_1_keeps_its_keys_but_not_a_wrong_verdict(root, write):
    stored = json.loads((root / "tests" / "compatibility" / "format-1" / "fit.json").read_bytes()) | {"r_squared": -359}
    fit = denguefit.load_fit(write("fit.json", json.dumps(stored)))
    assert fit.documents()["fit"] == stored and not fit.converged and "fit.worse_than_mean" in keys(fit)


def test_a_run_of_zeros_after_large_counts_does_not_drive_the_curve_away():
    counts = [150, *[0] * 11, *(2 * count for count in WAVE), *WAVE]
    fit = denguefit.fit(series_of(counts, 3e6), starts=4, method="none")
    assert fit.converged and fit.r_squared > 0.5 and {"fit.normal_instead", "fit.zeros"} <= keys(fit)


def test_a_few_scattered_cases_are_not_fitted_by_a_wild_drift():
    counts = np.zeros(48)
    counts[[4, 6, 19, 27, 40, 45, 47]] = 6, 2, 2, 6, 3, 2, 1
    fit = denguefit.fit(series_of(counts, 2.8e5), starts=4, method="none")
    assert fit.converged and fit.r_squared > 0 and "fit.poisson_instead" in keys(fit)
    assert fit.documents()["fit"]["noise"]["drift_sizes"]["beta"] < 1


def test_north_sulawesi(shared):
    path = shared / "indonesia-provinces-2010-2023.csv"
    given = {"populations": shared / "indonesia-populations.csv", "from_month": "2015-01", "to_month": "2017-12"}
    fit = denguefit.fit(path, region="Sulawesi Utara", method="none", **given)
    assert fit.converged and fit.r_squared > 0.5
