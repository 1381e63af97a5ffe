import json

import jsonschema
import numpy as np
import pytest
import scipy.optimize
from pytest import approx
from scipy.special import xlogy

import denguefit
from denguefit import InputError
from denguefit.inference.storage.writing import fit_schema
from support import SIR, STEADY, WAVE, keys, model_of, monthly_means, series_of, tidy

SLOW = {"beta": 0.29, "first_share": 2e-4}


def outbreak(population=1e6):
    return monthly_means(model_of(SIR, population, parameters=SLOW), 12)


@pytest.mark.parametrize("options", [{}, {"noise": "poisson"}, {"noise": "normal"}, {"target": "cumulative"}])
def test_known_parameters_are_recovered_from_synthetic_counts(options):
    fit = denguefit.fit(series_of(outbreak()), model_of(SIR), method="none", **options)
    assert fit.converged and fit.r_squared == approx(1)
    assert {name: fit.values[name] for name in SLOW} == approx(SLOW, rel=1e-4)


def test_a_season_is_recovered_whatever_month_the_series_starts_in():
    truth = model_of(STEADY, time_unit="day", reported="a * exp(0.5 * sin(2 * pi * (t + 181) / 365.25))")
    series = series_of(monthly_means(truth, 24, "2021-07"), start="2021-07")
    fit = denguefit.fit(
        series, model_of(STEADY, time_unit="day", parameters={"a": {"seasonal": True}}), noise="poisson", method="none"
    )
    assert fit.documents()["fit"]["forcing"]["coefficients"][0] == approx([0.5, 0, 0, 0], abs=1e-3)


@pytest.mark.parametrize("population", [1e3, 1e9])
def test_r0_does_not_depend_on_scale(population):
    assert denguefit.fit(
        series_of(outbreak(population), population), model_of(SIR), noise="normal", method="none"
    ).r0 == approx(1.16, rel=1e-5)


def test_estimates_and_errors_agree_with_scipy():
    counts = outbreak() + np.random.default_rng(0).normal(0, 300, 12).clip(-200)

    def curve(_, beta, first_share):
        return monthly_means(model_of(SIR, 1e6).with_values({"beta": beta, "first_share": first_share}), 12)

    values, covariance = scipy.optimize.curve_fit(curve, np.arange(12), counts, list(SLOW.values()))
    fit = denguefit.fit(series_of(counts), model_of(SIR), noise="normal", method="none")
    table = fit.to_frame()[:2]
    assert table["value"].tolist() == approx(values, rel=1e-5)
    assert table["stderr"].tolist() == approx(np.sqrt(covariance.diagonal()), rel=2e-3)
    assert fit.objective == approx(np.sum((counts - curve(0, *values)) ** 2), rel=1e-6)


def test_a_missing_month_does_not_double_the_next(write):
    path = write("cases.csv", "month,cases\n2020-04,300\n2020-01,310\n2020-02,290\n2020-06,300\n2020-05,310\n")
    for target in ("monthly", "cumulative"):
        fit = denguefit.fit(path, model_of(STEADY, time_unit="day"), target=target, method="none")
        assert fit.tables()["fitted"]["fitted"].tolist() == approx([310, 290, 310, 300, 310, 300], rel=1e-5)


def test_the_objective_is_the_deviance():
    fit = denguefit.fit(series_of(WAVE), model_of(STEADY), noise="poisson", method="none")
    assert fit.objective == approx(2 * xlogy(WAVE, np.array(WAVE) / np.mean(WAVE)).sum())
    assert {"fit.overdispersed", "fit.autocorrelated"} <= keys(fit)


def test_the_dispersion_is_estimated_and_an_outlier_is_named():
    counts = np.random.default_rng(3).negative_binomial(25, 25 / 525, 240).astype(float)
    fit = denguefit.fit(series_of(counts), model_of(STEADY), method="none")
    assert fit.documents()["fit"]["noise"]["size"] == approx(0.2, rel=0.12)
    assert not {"fit.outliers", "fit.autocorrelated", "fit.scattered"} & keys(fit)
    counts[14] *= 4
    assert "far from the fit: 2021-03." in repr(denguefit.fit(series_of(counts), model_of(STEADY), method="none"))


def test_tiny_means_leave_the_objective_finite():
    model = model_of(SIR, parameters={"beta": {"value": 0.125, "fit": False}})
    fit = denguefit.fit(series_of([0] * 110 + [1] + [0] * 9), model, draws=10)
    assert np.isfinite(fit.objective) and np.isfinite(fit.tables()["fitted"]["fitted"]).all()


def test_a_start_on_a_bound_leaves_it_and_an_estimate_on_one_is_flagged():
    fit = denguefit.fit(
        series_of(WAVE), model_of(STEADY, parameters={"a": {"value": 1, "bounds": [1, 99]}}), starts=1, method="none"
    )
    assert fit.values["a"] == approx(np.mean(WAVE), rel=1e-4)
    fit = denguefit.fit(
        series_of(WAVE), model_of(STEADY, parameters={"a": {"value": 1, "bounds": [1, 25]}}), method="none"
    )
    assert (fit.values["a"], fit.to_frame()["verdict"][0]) == (approx(25), "at bound")


def test_at_the_evaluation_limit_the_values_and_the_objective_still_agree():
    fit = denguefit.fit(
        series_of(outbreak()), model_of(SIR), noise="normal", max_evaluations=5, starts=1, method="none"
    )
    assert not fit.converged and "fit.not_converged" in keys(fit)
    assert 0.05 <= fit.values["beta"] <= 3
    assert fit.objective == approx(np.sum((monthly_means(fit.model, 12) - outbreak()) ** 2), rel=1e-6)


def test_a_start_that_cannot_be_solved_fails_alone():
    model = model_of(STEADY, reported="sqrt(a - 100)", parameters={"a": {"bounds": [1, 1e4]}})
    fit = denguefit.fit(series_of(WAVE), model, method="none")
    assert fit.converged and fit.values["a"] == approx(100 + np.mean(WAVE) ** 2, rel=1e-3)
    assert "fit.starts_failed" in keys(fit)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([0] * 12, {}, "all counts are zero"),
        ([5, 9, 4], {}, "too few months"),
        (WAVE, {"population": 100}, "more cases .* than people"),
        (WAVE, {"values": {"beta": 9}}, "beta.*outside its bounds"),
        (WAVE, {"values": {"betta": 1}}, "Did you mean 'beta'"),
        (WAVE, {"drawz": 1}, "Did you mean 'draws'"),
        (WAVE[:8], {"model": "hospitalization"}, "8 counts cannot determine 11"),
        (WAVE, {"target": "cumulative", "noise": "poisson"}, "needs normal noise"),
    ],
)
def test_what_cannot_be_fitted_is_refused(counts, options, message):
    with pytest.raises(InputError, match=message):
        denguefit.fit(series_of(counts), **options)


def test_a_papers_population_is_not_borrowed():
    with pytest.raises(InputError, match="--population"):
        denguefit.fit(series_of(WAVE, None))


@pytest.mark.parametrize("name", ["hospitalization", "vaccination", "logistic", "seir", "direct-contact"])
def test_every_built_in_model_can_be_fitted(western, name):
    fit = denguefit.fit(western.series, name, method="none")
    assert fit.tables()["fitted"]["fitted"].sum() == approx(75_065, rel=0.25) and "fit.not_converged" not in keys(fit)
    # A model with neither season nor drift may settle further from the counts than their mean is, and must say so.
    assert fit.converged == (fit.r_squared > -0.1) == ("fit.worse_than_mean" not in keys(fit))


def test_east_java(east_java, write):
    fit = denguefit.fit(east_java(), method="none")
    assert fit.converged and fit.r_squared >= 0.8
    assert fit.tables()["fitted"]["fitted"].sum() == approx(35_413, rel=0.05)
    totals = write("totals.csv", tidy(fit.series.counts.reshape(3, 12).cumsum(axis=1).ravel(), 2018))
    assert denguefit.fit(totals, population=40_045_698, method="none").values == fit.values
    assert denguefit.fit(east_java("2010-01", "2023-12"), method="none").r_squared >= 0.88


def test_no_province_needs_tuning(shared):
    from denguefit.data.cases.reader import CaseFile

    cases, populations = shared / "indonesia-provinces-2010-2023.csv", shared / "indonesia-populations.csv"
    given = {"populations": populations, "from_month": "2018-01", "to_month": "2020-12", "method": "none"}
    fits = [denguefit.fit(cases, region=region, **given) for region in CaseFile(cases).chosen]
    assert sum(fit.converged for fit in fits) == 34
    assert np.median([fit.r_squared for fit in fits]) >= 0.88


def test_a_saved_fit_comes_back_whole_and_meets_its_schema(western, tmp_path, root):
    denguefit.save_fit(western, tmp_path / "fit.json")
    loaded = denguefit.load_fit(tmp_path / "fit.json")
    assert loaded.documents() == western.documents() and repr(loaded) == repr(western)
    assert denguefit.forecast(loaded).to_frame().equals(denguefit.forecast(western).to_frame())
    schema = json.loads((root / "docs" / "fit.schema.json").read_text("utf-8"))
    jsonschema.validate(json.loads((tmp_path / "fit.json").read_bytes()), schema)
    assert schema == fit_schema()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda fit: fit.update(format=4), "newer denguefit"),
        (lambda fit: fit["model"].update(extends="other.toml"), "model.extends: there is no such key"),
        (lambda fit: fit["model"].update(reported="open('x')"), "not a function"),
        (lambda fit: fit["forcing"]["coefficients"][0].pop(), "forcing.coefficients"),
        (lambda fit: fit["draws"]["final_states"][3].pop(), "draws.final_states"),
        (lambda fit: fit.pop("final_state"), "final_state: this key is missing"),
    ],
)
def test_a_damaged_fit_is_refused(western, write, damage, message):
    content = western.documents()["fit"]
    damage(content)
    with pytest.raises(InputError, match=message):
        denguefit.load_fit(write("fit.json", json.dumps(content)))


def test_a_value_set_after_the_fit_is_used_and_told_of(western):
    assert denguefit.analyze(western, values={"alpha_h": 0.125}).r0 == approx(western.r0 / 2)
    own = denguefit.forecast(western).to_frame()
    nudged = denguefit.forecast(western, values={"beta": western.values["beta"] * (1 + 1e-9)})
    assert nudged.to_frame()["upper"].tolist() == approx(own["upper"].tolist(), rel=0.05) and "fit.changed" in keys(
        nudged
    )
    assert "fit.changed" not in keys(denguefit.analyze(western, values={"alpha_h": 0.5}))
    with pytest.raises(InputError, match="its own model and data"):
        denguefit.analyze(western, population=5)
