"""The susceptible and the reported share: from evidence, as a fit implies them, and when they are set."""

import json

import numpy as np
import pandas as pd
import pytest
import tomli_w
from pytest import approx

import denguefit
from support import SIR, WAVE, command, keys, model_of, monthly_means, series_of, tidy

QUICK = {"starts": 2, "method": "none"}
# A model of a user's own, in which a tenth of infections are reported.
OWN = {
    "reported": "seen * new_cases",
    "states": {"S": "free * population - I", "R": "(1 - free) * population"},
    "parameters": {"seen": 0.1, "free": {"value": 0.9, "bounds": [0.8, 1], "role": "susceptible-share"}},
}


def own_counts():
    return series_of(monthly_means(model_of(SIR, 1e6, **OWN).with_values({"beta": 0.33}), 12).round())


@pytest.mark.parametrize(
    ("force", "infections", "share"), [(0.04338, 4, 0.736675), (0.30022, 4, 0.235481), (0.30022, 2, 0.124455)]
)
def test_the_same_counts_give_the_r0_of_pulung_or_of_kendari(western, force, infections, share):
    fit = denguefit.fit(western.series, force_of_infection=force, infections=infections, **QUICK)
    assert fit.converged and fit.values["susceptible_share"] == approx(share, rel=1e-4)
    assert denguefit.analyze(fit).person_to_person == approx(1 / share, rel=0.15)
    stored, yearly = fit.documents()["fit"], force * share * 6.1e6
    assert (
        stored["reported_share"]
        == approx(stored["immunity"]["reported_share"])
        == approx(75_065 / 3 / yearly, rel=1e-4)
    )
    # Immunity is lost as fast as those infections give it.
    lost = (1 / fit.values["immunity_years"] + 1 / fit.values["life_years"]) * (1 - share) * 6.1e6
    assert lost == approx(yearly, rel=1e-4) and "assumed" not in fit.summary()[1]


def test_the_evidence_takes_the_place_of_the_assumed_range_in_any_model(tmp_path):
    force = {"value": 0.13987, "between": [0.12, 0.16]}
    fit = denguefit.fit(own_counts(), model_of(SIR, **OWN), force_of_infection=force, draws=100, starts=4)
    drawn, ends = fit.documents()["fit"]["draws"]["values"]["free"], fit.tables()["immunity"].iloc[0]
    assert fit.values["free"] == approx(0.429285, rel=1e-4) and "model.outside_bounds" not in keys(fit)
    assert np.quantile(drawn, [0.025, 0.975]) == approx(
        ends[["susceptible_share_lower", "susceptible_share_upper"]].tolist(), rel=0.02
    )
    assert fit.r0_interval[1] / fit.r0_interval[0] == approx(
        ends["person_r0_upper"] / ends["person_r0_lower"], rel=0.06
    )

    denguefit.save_fit(fit, tmp_path / "fit.json")
    again = denguefit.fit(tmp_path / "fit.json", **QUICK)
    assert again.documents()["fit"]["immunity"] == fit.documents()["fit"]["immunity"] and again.r0 == approx(
        fit.r0, rel=1e-3
    )
    overruled = denguefit.fit(tmp_path / "fit.json", values={"free": 0.9}, **QUICK)
    assert "fit.evidence_unused" in keys(overruled) and overruled.documents()["fit"]["immunity"] is None


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        ("1 / 10", 500),
        ("12 * mean_cases * immune / (365 * (1 - free) * population)", 365 * 0.570715 / (0.13987 * 0.429285)),
        ("12 * mean_cases * 3650 / (immune * (1 - free) * population)", 3650 * 0.13987 * 0.429285 / 0.570715),
    ],
)
def test_evidence_moves_the_length_of_immunity_only_as_the_reported_share_follows_it(share, expected):
    changes = {
        **OWN,
        "mean_cases": 100,
        "definitions": {"seen": {"value": share, "role": "reported-share"}},
        "parameters": {"free": OWN["parameters"]["free"], "immune": {"value": 500, "role": "immunity-length"}},
        "flows": [{"from": "R", "to": "S", "rate": "R / immune"}],
    }
    fit = denguefit.fit(own_counts(), model_of(SIR, **changes), force_of_infection=0.13987, **QUICK)
    assert fit.values["immune"] == approx(expected, rel=1e-4)


def test_evidence_needs_a_share_to_set_and_cases():
    with pytest.raises(denguefit.InputError, match="susceptible-share"):
        denguefit.fit(series_of(WAVE), model_of(SIR), force_of_infection=0.1)
    with pytest.raises(denguefit.InputError, match="there are no cases"):
        denguefit.analyze("seir", force_of_infection=0.1)


def test_without_evidence_the_summary_leads_with_what_the_counts_tell(western):
    season, r0, share = western.summary()[:3]
    assert "may peak in May" in season and "effective R was" in season and "assumed" in r0 and "survey" in r0
    assert "1 in 11 " in share and western.documents()["fit"]["immunity"] is None
    assert western.documents()["fit"]["reported_share"] == approx(75_065 / 3 / ((1 / 71 + 1 / 10) * 0.4 * 6.1e6))


def test_a_model_without_the_role_has_its_reported_share_measured():
    fit = denguefit.fit(own_counts(), model_of(SIR, **OWN), **QUICK)
    assert fit.documents()["fit"]["reported_share"] == approx(0.1) and "1 in 10 infections" in repr(fit)


@pytest.mark.parametrize(("population", "key"), [(6e9, "fit.share_low"), (2e5, "fit.share_high")])
def test_an_implausible_reported_share_is_told_of(western, population, key):
    fit = denguefit.fit(western.series, population=population, starts=2, draws=4)
    assert key in keys(fit) and key not in keys(western)
    assert max(fit.documents()["fit"]["reported_share_interval"]) <= 1


def test_no_draw_has_a_share_above_1():
    seen = {"value": 0.9, "bounds": [0.5, 3], "role": "reported-share"}
    model = model_of(SIR, **OWN | {"parameters": OWN["parameters"] | {"seen": seen}})
    assert 0.9 < max(denguefit.fit(own_counts(), model, draws=20).documents()["fit"]["draws"]["values"]["seen"]) <= 1


def as_format_1(fit, path):
    content = fit.documents()["fit"] | {"format": 1}
    for key in ("immunity", "reported_share", "reported_share_interval"):
        del content[key]
    del content["data"]["sums"], content["data"]["earlier"], content["model"]["parameters"]["immunity_years"]["role"]
    content["model"]["definitions"]["reported_share"] = content["model"]["definitions"]["reported_share"]["value"]
    path.write_text(json.dumps(content))
    return path


@pytest.mark.parametrize("values", [{"reported_share": 0.5}, {"susceptible_share": 0.35}])
def test_setting_a_share_after_a_fit_refits_and_so_keeps_the_forecast(western, tmp_path, values):
    own, path = denguefit.forecast(western, baseline_weight=0).to_frame(), as_format_1(western, tmp_path / "fit.json")
    assert denguefit.load_fit(path).summary()[2] == western.summary()[2]
    changed = denguefit.forecast(path, values=values, baseline_weight=0, starts=2)
    assert changed.to_frame()["median"][0] == approx(own["median"][0], rel=0.25)
    assert "fit.refitted_for" in keys(changed) and "fit.changed" not in keys(changed)


def test_a_batch_gives_each_region_its_own_survey_and_ranks_no_assumed_r0(write, tmp_path):
    counts = own_counts().counts.astype(int)
    rows = [tidy(counts, heading="", prefix=f"{name},1000000,").strip() for name in ("North", "South")]
    cases = write("cases.csv", "\n".join(["region,population,month,cases", *rows]))
    survey = write("survey.csv", "region,age,tested,positive\nNorth,1-4,100,34\nNorth,5-9,100,64\nNorth,10-14,100,82\n")
    write("sir.toml", SIR)
    model = write("own.toml", 'extends = "sir.toml"\n' + tomli_w.dumps(OWN))
    options = [cases, "--model", model, "--stages", "fit", "--method", "none", "--jobs", 1, "--out", tmp_path / "out"]
    assert command("batch", *options).exit_code == 0
    assert "<button>R0" not in (tmp_path / "out" / "index.html").read_text("utf-8")
    assert command("batch", *options, "--serology", survey).exit_code == 0
    table = pd.read_csv(tmp_path / "out" / "regions.csv")
    assert table["r0_basis"].tolist() == ["survey", "assumed"] and table["r0"][0] > 1.8 * table["r0"][1]
    page = (tmp_path / "out" / "index.html").read_text("utf-8")
    assert [f'data-order="{r0}"'[:22] in page for r0 in table["r0"]] == [True, False]
