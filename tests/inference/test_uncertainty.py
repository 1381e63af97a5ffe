import runpy

import numpy as np
import pytest
import scipy.stats
from pytest import approx

import denguefit
from denguefit.inference.uncertainty.chain_diagnostics import diagnose, effective_size
from support import SIR, STEADY, WAVE, keys, model_of, monthly_means, series_of

METHODS = ["gaussian", "bootstrap", "profile", "mcmc"]
PRODUCT = {"a": {"bounds": [1, 1e4]}, "b": {"value": 1, "bounds": [0.01, 100], "fit": True}}


def ends(fit):
    return fit.to_frame().loc[0, ["lower", "upper"]].to_numpy(dtype=float)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1, 1000])
def test_every_method_gives_students_interval_for_a_mean(method, scale):
    counts = scale * np.array(WAVE)
    fit = denguefit.fit(
        series_of(counts, 1e9),
        model_of(STEADY),
        noise="normal",
        method=method,
        draws=4000 if method == "bootstrap" else 50,
        steps=400,
    )
    reach = scipy.stats.t.ppf(0.975, 11) * scipy.stats.sem(counts)
    assert ends(fit) - counts.mean() == approx([-reach, reach], rel=0.06 if method in ("bootstrap", "mcmc") else 0.02)
    assert "fit.chains_poor" not in keys(fit)


def test_the_profile_of_a_poisson_mean_is_the_likelihood_ratio_interval():
    counts = np.array([1, 0, 2, 1, 0, 0, 3, 0])
    means = ends(
        denguefit.fit(
            series_of(counts),
            model_of(STEADY, parameters={"a": {"bounds": [1e-3, 1e3]}}),
            noise="poisson",
            method="profile",
        )
    )
    assert 2 * (8 * means - 7 - 7 * np.log(8 * means / 7)) == approx([scipy.stats.chi2.ppf(0.95, 1)] * 2, rel=3e-3)


def test_the_prediction_band_of_a_mean():
    table = denguefit.fit(
        series_of(np.add(WAVE, 100)), model_of(STEADY), noise="normal", method="gaussian", draws=2000
    ).tables()["fitted"]
    reach = scipy.stats.t.ppf(0.975, 11) * np.std(WAVE, ddof=1) * np.sqrt(1 + 1 / 12)
    assert (table["upper"] - table["lower"]).mean() == approx(2 * reach, rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_a_product_is_not_identifiable(method):
    fit = denguefit.fit(series_of(WAVE), model_of(STEADY, parameters=PRODUCT), method=method, draws=40, steps=100)
    table = fit.to_frame()
    assert set(table["verdict"]) == {"not identifiable"} and table[["stderr", "lower", "upper"]].isna().all(axis=None)
    assert fit.documents()["fit"]["combinations"] == ["a·b"]
    drawn = fit.documents()["fit"]["draws"]["values"]
    assert np.std(np.log(drawn["a"])) > 3 * np.std(np.log(np.multiply(drawn["a"], drawn["b"])))


def noisy_outbreak():
    means = monthly_means(model_of(SIR, 1e6, parameters={"beta": 0.29}), 12)
    return series_of(np.random.default_rng(1).negative_binomial(50, 50 / (50 + means)))


def test_the_profile_of_r0_is_that_of_the_parameter_that_it_is_proportional_to():
    fit = denguefit.fit(noisy_outbreak(), model_of(SIR), method="profile", draws=10)
    assert fit.r0_noise_interval == fit.r0_interval == approx(ends(fit) / 0.25, rel=1e-4)


def test_a_profile_that_beats_the_fit_is_reported():
    early = {"noise": "poisson", "values": {"beta": 0.28}, "starts": 1, "max_evaluations": 1}
    stopped, fit = (
        denguefit.fit(noisy_outbreak(), model_of(SIR), method=method, **early) for method in ("none", "profile")
    )
    assert fit.objective < stopped.objective / 2 and "fit.profile_better" in keys(fit)


def test_the_headline_interval_draws_the_assumed_values():
    fit = denguefit.fit(noisy_outbreak(), model_of(SIR, parameters={"gamma": {"bounds": [0.1, 0.5]}}))
    refits = [
        denguefit.fit(noisy_outbreak(), model_of(SIR), values={"gamma": gamma}, method="none").r0
        for gamma in (0.49, 0.11)
    ]
    assert fit.r0_interval == approx(refits, rel=0.03)
    assert np.ptp(fit.r0_interval) > 5 * np.ptp(fit.r0_noise_interval)


def test_refits_far_from_the_assumed_value_do_not_stick(write):
    counts = series_of(4 * np.array(WAVE + WAVE[3:] + WAVE[:3]), 8e5)
    model = write("own.toml", 'extends = "provincial"\nparameters.susceptible_share = 0.3')
    draws = denguefit.fit(counts, model).documents()["fit"]["draws"]
    assert len(draws["r0"]) == 200
    # Cases neither take off nor die out, so the reproduction number among the susceptible is near 1.
    assert np.max(np.square(draws["r0"]) * draws["values"]["susceptible_share"]) < 2


def test_an_assumed_value_that_is_set_is_taken_as_known():
    fit = denguefit.fit(
        noisy_outbreak(), model_of(SIR, parameters={"gamma": {"bounds": [0.1, 0.5]}}), values={"gamma": 0.1}, draws=20
    )
    assert fit.r0_interval == fit.r0_noise_interval and "fit.held" in keys(fit)


def test_the_effective_reproduction_number_is_r0_times_the_susceptible_share():
    fit = denguefit.fit(noisy_outbreak(), model_of(SIR), method="none")
    path = denguefit.simulate(fit).to_frame()
    edges = fit.model.month_edges("2020-01", 12)
    shares = scipy.interpolate.CubicSpline(path["time"], path["S"])((edges[1:] + edges[:-1]) / 2) / 1e6
    assert fit.tables()["fitted"]["effective_r"].tolist() == approx(fit.r0 * shares, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_alone_fixes_the_draws(method):
    def draws(seed, jobs):
        return denguefit.fit(
            noisy_outbreak(), model_of(SIR), method=method, draws=30, steps=20, seed=seed, jobs=jobs
        ).documents()["fit"]["draws"]

    assert draws(0, 1) == draws(0, 3) != draws(1, 1)


def test_chains_go_on_until_they_have_mixed():
    # In 20 steps, 32 chains end fewer than 400 paths after their warm-up.
    fit = denguefit.fit(series_of(WAVE), model_of(STEADY), noise="normal", method="mcmc", steps=20, draws=5)
    assert fit.converged and fit.documents()["fit"]["diagnostics"]["effective_size"] >= 400


def test_chains_that_drift_together_fail():
    noise = np.random.default_rng(0).normal(size=(1000, 4, 1))
    worst, (notice,) = diagnose(noise + np.linspace(0, 10, 1000)[:, None, None])
    assert worst["r_hat"] > 1.5 and notice.warning
    assert not diagnose(noise)[1][0].warning


def test_the_effective_size_of_an_autoregression():
    chains = scipy.signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(20_000, 4, 1)), axis=0)
    assert effective_size(chains)[0] == approx(80_000 * 0.2 / 1.8, rel=0.1)


def test_the_cumulative_targets_bootstrap_draws_monthly_counts():
    counts = np.random.default_rng(0).poisson(400, 48)
    fit = denguefit.fit(series_of(counts), model_of(STEADY), target="cumulative", draws=1000)
    # The slope of a line through a random walk's points has 6/5 of the variance of its mean step.
    assert np.ptp(ends(fit)) == approx(2 * 1.96 * np.sqrt(1.2 * 400 / 48), rel=0.2)


def test_two_factors_of_r0_on_east_java(east_java, write):
    fit = denguefit.fit(
        east_java(), write("own.toml", 'extends = "provincial"\nparameters.alpha_h.fit = true'), draws=40
    )
    assert fit.to_frame().set_index("parameter")["verdict"][["beta", "alpha_h"]].tolist() == ["not identifiable"] * 2
    assert "beta²·alpha_h" in repr(fit)
    assert 1 < fit.r0_noise_interval[0] < fit.r0 < fit.r0_noise_interval[1] < 1.5
    by_share = fit.tables()["r0-by-share"]["r0"]
    assert by_share.iloc[[0, 3]].tolist() == approx([1.8, 1.3], abs=0.06)


def test_fitting_as_the_paper_does_warns(root):
    fit = denguefit.fit(root / "configs" / "khan-fatmawati-2021-fit.toml", draws=20)
    assert {"fit.not_identifiable", "fit.cumulative", "fit.few_months"} <= keys(fit)


def test_intervals_hold_the_truth_in_a_small_calibration(root):
    study = runpy.run_path(str(root / "benchmarks" / "calibration.py"))
    r0, counts = np.mean([study["trial"]("gaussian", "month", seed)[:2] for seed in range(12)], axis=0)
    assert r0 >= 10 / 12 and 0.9 < counts < 0.99
