"""Regions that share parameters, against SciPy's joint optimum and closed forms. All counts are synthetic."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from pytest import approx

import denguefit
from support import STEADY, command

MODEL = STEADY.replace('"a * b"', '"a * exp(b * t)"').replace(
    "b = 1", "b = { value = 0.02, bounds = [-0.5, 0.5], fit = true }"
)
LEVELS = {"North": 20, "East": 150, "South": 600}


def means(level, growth):
    return level * np.diff(np.exp(growth * np.arange(13))) / growth


COUNTS = {name: np.random.default_rng(level).poisson(means(level, 0.08)) for name, level in LEVELS.items()}


@pytest.fixture
def batch(write, tmp_path):
    def run(*options, model=MODEL, counts=COUNTS):
        rows = [f"{name},1000000,2020-{at:02d},{count}" for name in counts for at, count in enumerate(counts[name], 1)]
        cases = write("cases.csv", "\n".join(["region,population,month,cases", *rows]))
        common = ["--model", write("m.toml", model), "--counts", "monthly", "--noise", "poisson", "--stages", "fit"]
        return command("batch", cases, *common, "--jobs", 1, "--out", tmp_path / "out", *options)

    return run


def joint_optimum(prior_precision=0):
    """Return the shared growth and its standard error, from the profile in which each level has a closed form."""

    def profile(growth):
        fitted = {name: means(1, growth) * counts.sum() / means(1, growth).sum() for name, counts in COUNTS.items()}
        return prior_precision * growth**2 / 2 - sum(COUNTS[name] @ np.log(fitted[name]) for name in COUNTS)

    best = scipy.optimize.minimize_scalar(profile, bounds=(0.01, 0.2), options={"xatol": 1e-10}).x
    return best, ((profile(best + 1e-3) - 2 * profile(best) + profile(best - 1e-3)) / 1e-6) ** -0.5


def test_regions_share_the_joint_optimum_and_its_draws(batch, tmp_path):
    result = batch("--shared", "b")
    assert result.exit_code == 0, result.stderr
    shared, (growth, error) = pd.read_csv(tmp_path / "out" / "shared.csv"), joint_optimum()
    assert list(shared) == list(pd.read_csv(tmp_path / "out" / "north" / "parameters.csv"))
    assert shared["value"][0] == approx(growth, abs=0.02 * error) and shared["stderr"][0] == approx(error, rel=0.01)

    fits = {name: denguefit.load_fit(tmp_path / "out" / name.lower() / "fit.json") for name in LEVELS}
    draws = {name: fit.documents()["fit"]["draws"]["values"] for name, fit in fits.items()}
    assert draws["North"]["b"] == draws["East"]["b"] == draws["South"]["b"] and np.std(draws["East"]["b"]) == approx(
        error, rel=0.1
    )
    for name, fit in fits.items():
        assert fit.values == approx({"a": COUNTS[name].sum() / means(1, growth).sum(), "b": growth}, rel=1e-3)
    # The level's variance is its Poisson variance, and that which it inherits from the growth.
    slope = np.log(means(1, growth + 1e-6).sum() / means(1, growth).sum()) / 1e-6
    expected = np.sqrt(1 / COUNTS["South"].sum() + (slope * error) ** 2)
    assert np.log(draws["South"]["a"]).std() == approx(expected, rel=0.15)
    assert fits["South"].to_frame().set_index("parameter")["stderr"]["a"] == approx(
        expected * fits["South"].values["a"], rel=0.15
    )
    assert len(denguefit.forecast(fits["North"]).to_frame()) == 3


def test_the_prior_of_a_shared_parameter_counts_once(batch, tmp_path):
    model = MODEL.replace("[-0.5, 0.5],", '[-0.5, 0.5], prior = { distribution = "normal", mean = 0, sd = 0.005 },')
    batch("--shared", "b", "--method", "none", model=model)
    growth, error = joint_optimum(0.005**-2)
    assert pd.read_csv(tmp_path / "out" / "shared.csv")["value"][0] == approx(growth, abs=0.02 * error)


def test_a_region_that_cannot_be_fitted_takes_no_part_and_a_change_reaches_all(batch, tmp_path):
    batch("--shared", "b", "--method", "none", counts={**COUNTS, "West": [0] * 12})
    regions = pd.read_csv(tmp_path / "out" / "regions.csv").set_index("region")["status"]
    assert "all counts are zero" in regions["West"] and regions["North"] == "ok"
    assert denguefit.load_fit(tmp_path / "out" / "north" / "fit.json").values["b"] == approx(
        joint_optimum()[0], rel=1e-3
    )
    batch("--shared", "b", "--method", "none", counts={**COUNTS, "West": [900] * 12})
    assert denguefit.load_fit(tmp_path / "out" / "north" / "fit.json").values["b"] < 0.06


@pytest.mark.parametrize(("names", "cause"), [("bb", "Did you mean 'b'"), ("c", "fit = true")])
def test_only_a_parameter_that_can_be_fitted_can_be_shared(names, cause, batch):
    result = batch("--shared", names, model=MODEL + "c = 1")
    assert result.exit_code == 2 and cause in result.stderr
