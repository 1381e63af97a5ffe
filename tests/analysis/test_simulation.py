"""What `simulate` says of fade-outs, and how it treats values that are set after a fit. The counts are synthetic."""

import json

import numpy as np
import pytest
from pytest import approx

import denguefit
from support import model_of

SIR = """
time_unit = "year"
infected = ["I"]
reported = "beta * S * I / N"
flows = [
  { to = "S", rate = "mu * N" },
  { from = "S", to = "I", rate = "beta * S * I / N", infection = true },
  { from = "I", to = "R", rate = "52 * I" },
  { from = "S", rate = "mu * S" }, { from = "I", rate = "mu * I" }, { from = "R", rate = "mu * R" },
]
[states]
S = "N - I"
I = "1e-5 * N"
R = 0
[parameters]
N = 1e6
beta = 104
mu = 0.0154
"""
DECAY = """
reported = "X"
flows = [{ from = "X", rate = "k * X" }]
[states]
X = "seed"
[parameters]
k = 0.002
seed = { value = 20, bounds = [1, 1000], fit = true }
"""


def said(result):
    return {notice.key: notice for notice in result.notices}


def test_a_fade_out_is_the_same_in_people_and_in_shares():
    people, shares = (
        said(denguefit.simulate(model_of(f"population = 1e6\n{SIR}"), until=100, values={"N": size}))["model.fade_out"]
        for size in (1e6, 1)
    )
    assert people.warning and people.values == approx(shares.values)
    assert people.values["since"] < 1 and 60 < people.values["until"] < 66.5
    assert "died out" in people.text() and "padam" in people.text("id")


@pytest.mark.parametrize("size", [1e6, 1])
def test_an_endemic_infection_is_no_fade_out(size):
    assert not denguefit.simulate(model_of(SIR), until=30, values={"N": size, "mu": 3}).notices


def test_an_outbreak_that_simply_ends_is_noted_without_a_warning():
    (notice,) = denguefit.simulate(model_of(SIR), until=3, values={"mu": 0}).notices
    assert notice.key == "model.died_out" and not notice.warning


def test_a_sweep_names_the_values_that_fade_out():
    result = denguefit.simulate(model_of(SIR), until=100, values={"mu": 3}, sweeps={"mu": [0.02, 4]})
    assert said(result)["model.fade_out_variants"].values == {"names": "mu = 0.02"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Return the fit.json of a decay from 100, fitted to the 365 days of 2021."""
    folder = tmp_path_factory.mktemp("decay")
    edges = model_of(DECAY).month_edges("2021-01", 12)
    counts = -np.diff(100 / 0.002 * np.exp(-0.002 * edges))
    rows = [f"2021-{month:02d},{count:.0f}" for month, count in enumerate(counts, 1)]
    (folder / "cases.csv").write_text("\n".join(["month,cases", *rows]))
    fit = denguefit.fit(folder / "cases.csv", model=model_of(DECAY), population=1e6, method="none")
    (folder / "fit.json").write_text(json.dumps(fit.documents()["fit"]), encoding="utf-8")
    return folder / "fit.json"


def test_a_set_value_acts_from_the_end_of_the_data_on(saved):
    result = denguefit.simulate(saved, values={"k": 0.01})
    table = result.to_frame()
    times = table["time"].to_numpy()
    expected = 100 * np.exp(-0.002 * np.minimum(times, 365) - 0.01 * np.maximum(times - 365, 0))
    assert times[-1] == approx(365 + 365.25) and table["X"].to_numpy() == approx(expected, rel=1e-3)
    assert table[:366].to_numpy() == approx(denguefit.simulate(saved).to_frame().to_numpy(), rel=1e-9)
    total = (100 - expected[365]) / 0.002 + (expected[365] - expected[-1]) / 0.01
    assert table["reported"].iloc[-1] == approx(total, rel=1e-3)
    assert said(result)["model.what_if"].values == {"names": "k", "start": 365}


def test_a_set_state_replaces_the_state_at_the_end_of_the_data(saved):
    path = denguefit.simulate(saved, values={"X": 7}, until=400).to_frame()["X"]
    assert path[[0, 400]].tolist() == approx([100, 7 * np.exp(-0.002 * 35)], rel=1e-3)


@pytest.mark.parametrize(
    ("values", "until", "key"),
    [({"seed": 5}, 500, "model.what_if_past_only"), ({"k": 0.01}, 300, "model.what_if_unreached")],
)
def test_a_change_that_cannot_act_is_warned_of(saved, values, until, key):
    result = denguefit.simulate(saved, values=values, until=until)
    assert said(result)[key].warning and "model.what_if" not in said(result)
    assert result.to_frame().to_numpy() == approx(denguefit.simulate(saved, until=until).to_frame().to_numpy())


def test_a_sweep_says_that_it_runs_the_fitted_months_again(saved):
    result = denguefit.simulate(saved, sweeps={"seed": [5]})
    assert result.tables()["sweeps"]["X"].iloc[0] == 5 and "model.past_rerun" in said(result)
