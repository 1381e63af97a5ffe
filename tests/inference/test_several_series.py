"""Fits to several observed series at once, against closed forms and SciPy. All data are synthetic."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.optimize
import scipy.stats
from pytest import approx

import denguefit
from denguefit.core.periods import Periods
from denguefit.data.observations.measured import Measured
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.problem import Descent, Problem
from denguefit.inference.options import FitOptions
from denguefit.inference.scaling import model_for
from support import SIR, STEADY, WAVE, command, keys, model_of, series_of, tidy

MONTHS, WEEKS = Periods.months("2020-01", 8), Periods.starting("week", "2020-01-08", 25)
OBSERVATIONS = {
    "ill": {"level": "I", "noise": "log-normal", "dispersion": 0.1},
    "immune": {"level": "R / population", "noise": "binomial"},
}


def by_scipy(beta, gamma, share):
    """Return the monthly cases, the ill at each week's end and the immune share at the end, from SciPy's solver."""

    def rates(_, x):
        infections = beta * x[0] * x[1] / 1e5
        return [-infections, infections - gamma * x[1], gamma * x[1]]

    path = scipy.integrate.solve_ivp(
        rates, (0, 245), [1e5 - 10, 10, 0], "DOP853", rtol=1e-11, atol=1e-10, dense_output=True
    ).sol
    months, weeks = MONTHS.edges - MONTHS.edges[0], WEEKS.edges[1:] - MONTHS.edges[0]
    return -share * np.diff(path(months)[0]), path(weeks)[1], path(months[-1:])[2] / 1e5


@pytest.fixture(scope="module")
def three_series():
    """Monthly cases with a gap, weekly levels with another gap, and one survey."""
    random, (cases, ill, immune) = np.random.default_rng(3), by_scipy(0.2, 0.1, 0.3)
    counts, seen = random.poisson(cases).astype(float), np.delete(np.arange(25), [4, 5])
    counts[2] = np.nan
    levels = Measured("ill", WEEKS.edges[seen], WEEKS.edges[seen + 1], random.lognormal(np.log(ill), 0.1)[seen])
    survey = Measured(
        "immune", MONTHS.edges[-2:-1], MONTHS.edges[-1:], 1.0 * random.binomial(400, immune), np.array([400.0])
    )
    parameters = {name: {"value": 0.15, "bounds": [0.01, 1], "fit": True} for name in ("gamma", "share")}
    parameters |= {"beta": {"value": 0.25}, "first_share": {"fit": False, "bounds": []}}
    model = model_of(SIR, reported="share * new_cases", parameters=parameters, observations=OBSERVATIONS)
    series = replace(series_of(counts, 1e5), others=(levels, survey))
    return series, seen, denguefit.fit(series, model, noise="poisson", draws=60)


def test_series_of_different_periods_reach_scipys_maximum_likelihood(three_series):
    series, seen, fit = three_series
    levels, survey = series.others

    def misfit(logarithms):
        cases, ill, immune = by_scipy(*np.exp(logarithms))
        total = np.nansum(scipy.stats.poisson.logpmf(series.counts, cases))
        total += scipy.stats.lognorm.logpdf(levels.values, 0.1, scale=ill[seen]).sum()
        return -total - scipy.stats.binom.logpmf(survey.values, 400, immune).sum()

    found = np.log([fit.values[name] for name in ("beta", "gamma", "share")])
    assert fit.converged and fit.documents()["fit"]["log_likelihood"] == approx(-misfit(found), abs=1e-4)
    assert (
        scipy.optimize.minimize(misfit, found, method="Nelder-Mead", options={"maxfev": 60}).fun > misfit(found) - 1e-5
    )
    assert np.exp(found) == approx([0.2, 0.1, 0.3], rel=0.05) and "fit.series_conflict" not in keys(fit)


def test_such_a_fit_is_stored_whole_and_has_a_row_for_each_observation(three_series, tmp_path):
    _, seen, fit = three_series
    table = fit.tables()["fitted-observations"]
    assert table.groupby("observation").size().to_dict() == {"cases": 7, "ill": 23, "immune": 1}
    expected = by_scipy(*(fit.values[name] for name in ("beta", "gamma", "share")))[1][seen]
    assert table.query("observation == 'ill'")["fitted"].tolist() == approx(expected, rel=1e-6)
    assert table["observed"].between(table["lower"], table["upper"]).mean() > 0.85
    denguefit.save_fit(fit, tmp_path / "fit.json")
    again = denguefit.load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(again.tables()["fitted-observations"], table)
    assert denguefit.fit(again, method="none").values == approx(fit.values, rel=1e-5)


@pytest.mark.parametrize(
    "damage",
    [
        lambda fit: fit["data"]["others"][0]["values"].pop(),
        lambda fit: fit["data"]["others"][0].update(observable="nothing"),
        lambda fit: fit["data"]["others"][1].update(last_days=["2031-01-01"]),
        lambda fit: fit["observations"].pop(),
        lambda fit: fit["observations"][1].update(noise="nothing"),
    ],
)
def test_a_damaged_fit_is_refused(damage, three_series, write):
    document = three_series[2].documents()["fit"]
    damage(document)
    with pytest.raises(denguefit.InputError, match="does not match"):
        denguefit.load_fit(write("fit.json", json.dumps(document)))


@pytest.mark.parametrize(("factor", "conflicts"), [(1, False), (2, True)])
def test_series_that_contradict_one_another_are_named(factor, conflicts):
    random = np.random.default_rng(0)
    counts, again = random.poisson(50, 8), random.poisson(50 * factor, 8).astype(float)
    model = model_of(STEADY, 1e6, observations={"again": {"rate": "a"}})
    series = replace(series_of(counts), others=(Measured("again", MONTHS.edges[:-1], MONTHS.edges[1:], again),))
    assert ("fit.series_conflict" in keys(denguefit.fit(series, model, method="none"))) == conflicts


def test_the_jacobian_of_a_long_fit_carries_each_series_across_segments():
    periods, random = Periods.months("2010-01", 130), np.random.default_rng(1)
    counts = random.poisson(20 * np.resize(WAVE, 130)).astype(float)
    edges = periods.edges[1::5]
    deaths = Measured("deaths", edges[:-1], edges[1:], random.poisson(15, len(edges) - 1).astype(float))
    series = replace(series_of(counts, 5e6, "2010-01"), others=(deaths,))
    problem = Problem(series, model_for(series, denguefit.load_model("provincial").description), FitOptions())
    descent = Descent(problem, problem.blocks.ranges[1], 1e-11)
    laplace = LaplaceApproximation(descent, descent.descend(descent.lead(problem.unknowns.start), 1e-4).point)
    direction = random.standard_normal(problem.unknowns.count)
    up, down = (LaplaceApproximation(descent, laplace.point + side * 1e-6 * direction).fitted for side in (1, -1))
    assert descent.segments.count > 2
    assert laplace.jacobian @ direction / laplace.fitted == approx((up - down) / 2e-6 / laplace.fitted, abs=1e-2)


@pytest.mark.parametrize("language", ["en", "id"])
def test_the_default_model_estimates_the_fatality_from_deaths(language, write, tmp_path):
    counts = 40 * np.array(3 * WAVE)
    deaths = np.random.default_rng(0).poisson(0.012 * counts)
    cases = write(
        "cases.csv",
        tidy([f"{one},{other}" for one, other in zip(counts, deaths, strict=True)], heading="month,cases,Meninggal"),
    )
    options = [
        "--population",
        8e6,
        "--observe",
        "deaths=Meninggal",
        "--draws",
        30,
        "--starts",
        2,
        "--language",
        language,
    ]
    result = command("fit", cases, *options, "--out", tmp_path)
    assert result.exit_code == 0, result.stderr
    row = pd.read_csv(tmp_path / "parameters.csv").set_index("parameter").loc["fatality"]
    assert (
        row["fitted"]
        and row["value"] == approx(deaths.sum() / counts.sum(), rel=0.05)
        and row["lower"] < 0.012 < row["upper"]
    )
    assert (tmp_path / "figures" / "fit-observations.png").exists() and {"en": "deaths", "id": "kematian"}[
        language
    ] in result.stdout


def with_one_more(observable, out_of=None):
    again = Measured("x", MONTHS.edges[:-1], MONTHS.edges[1:], np.array(WAVE[:8], dtype=float), out_of)
    return replace(series_of(WAVE[:8]), others=(again,)), model_of(STEADY, 1e6, observations={"x": observable})


@pytest.mark.parametrize(
    ("observable", "out_of", "cause"),
    [
        ({"level": "2 + X", "noise": "binomial"}, np.full(8, 100.0), "divide it by the population"),
        ({"level": "log(-1 - X)", "noise": "normal"}, None, "x is not a number"),
        ({"rate": "a", "noise": "poisson", "dispersion": 2}, None, "has no dispersion"),
    ],
)
def test_an_observable_that_cannot_be_a_mean_is_refused_by_name(observable, out_of, cause):
    with pytest.raises(denguefit.InputError, match=f"observations.x.*{cause}"):
        denguefit.fit(*with_one_more(observable, out_of), method="none")


def test_a_series_that_the_fit_could_not_use_is_named():
    assert "fit.observable_negative" in keys(denguefit.fit(*with_one_more({"rate": "-a"}), method="none"))
