from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.analysis.sensitivity.report import sections
from denguefit.analysis.sensitivity.sobol import sobol_design, sobol_indices
from denguefit.core.distributions import Distribution
from support import SIR, keys, model_of


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 5))
def test_prcc_is_the_correlation_of_rank_residuals(seed, count):
    random = np.random.default_rng(seed)
    inputs = random.integers(0, 9, (30, count))  # with many ties
    output = inputs @ random.normal(size=count) + random.normal(0, 3, 30)
    ranks = scipy.stats.rankdata(np.column_stack([inputs[:, 0], output]), axis=0)
    others = np.column_stack([np.ones(30), scipy.stats.rankdata(inputs, axis=0)[:, 1:]])
    expected = np.corrcoef((ranks - others @ np.linalg.lstsq(others, ranks)[0]).T)[0, 1]
    freedom = 30 - 2 - (count - 1)
    row = denguefit.prcc(inputs, output).iloc[0]
    assert row["prcc"] == approx(expected) and row["prcc_lower"] < expected < row["prcc_upper"]
    assert row["p_value"] == approx(2 * scipy.stats.t.sf(abs(expected) * np.sqrt(freedom / (1 - expected**2)), freedom))


def test_prcc_at_the_edges():
    random = np.random.default_rng(0)
    inputs = pd.DataFrame({"x": random.random(50), "fixed": 3.0, "other": random.random(50)})
    with pytest.warns(UserWarning, match="constant.*fixed"):
        table = denguefit.prcc(inputs, -inputs["x"])
    assert table[["parameter", "prcc", "p_value"]].values.tolist() == [["x", -1, 0], ["other", 0, 1]]


def test_sobol_indices_of_ishigami():
    x, y, z = (np.pi * (2 * sobol_design(8192, 3, seed=0) - 1)).T
    output = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    first, again = sobol_indices(output, 3, seed=0), sobol_indices(output, 3, seed=0)
    assert first["sobol_total"] == approx([0.5576, 0.4424, 0.2437], abs=0.005)
    assert first["sobol_first"] == approx([0.3139, 0.4424, 0], abs=0.005)
    assert np.array_equal(first["sobol_total_lower"], again["sobol_total_lower"])


def test_failed_runs_are_reported_and_give_no_sobol_indices():
    model = model_of(SIR, definitions={"new_cases": "sqrt(beta - 0.42) * S * I / (S + I + R)"})
    ranking = denguefit.rank_parameters(model, samples=500, sobol_samples=64)
    assert {"sensitivity.failed", "sensitivity.sobol_failed"} <= keys(ranking)
    assert ranking.to_frame()["sobol_total"].isna().all()


def test_a_relation_that_is_not_monotone_is_named():
    model = model_of(SIR, definitions={"new_cases": "(0.3 + 9 * (beta - 0.5)^2) * S * I / (S + I + R)"})
    (notice,) = denguefit.rank_parameters(model, samples=1000, sobol_samples=0).notices
    assert (notice.key, notice.values["names"]) == ("sensitivity.not_monotone", "beta")
    assert not denguefit.rank_parameters("hospitalization", samples=1000, sobol_samples=0).notices


def test_own_ranges_give_the_closed_form_of_a_product():
    ranges = {"beta": [0, 1], "gamma": {"between": [0.2, 0.4], "distribution": "log-uniform"}}
    table = denguefit.rank_parameters(model_of(SIR), ranges=ranges, samples=100).to_frame()
    mean, square = 2.5 / np.log(2), (25 - 6.25) / 2 / np.log(2)  # of 1 / gamma
    assert table["sobol_first"][0] == approx(mean**2 / 12 / (square / 3 - mean**2 / 4), abs=0.005)


@pytest.mark.parametrize(
    ("distribution", "shares", "values"),
    [("normal", [0.025, 0.5], [1, 5]), ("log-normal", [0.5, 0.975], [3, 9]), ("triangular", [0.125, 0.5], [3, 5])],
)
def test_distributions(distribution, shares, values):
    assert Distribution(between=[1, 9], distribution=distribution).quantiles(np.array(shares)) == approx(values)


def test_outputs_beyond_r0():
    ranking = denguefit.rank_parameters(
        model_of(SIR), outputs=["total_cases", "peak", "over_time"], samples=400, sobol_samples=0, until=400
    )
    table = ranking.tables()["sensitivity-outputs"].set_index(["output", "parameter"])["prcc"]
    assert table["total_cases", "beta"] > 0.9 and table["peak", "gamma"] < -0.8
    # A faster outbreak has more cases early, and fewer once it has burnt out.
    beta = ranking.tables()["prcc-over-time"].query("parameter == 'beta'")["prcc"]
    assert beta.iloc[0] > 0.9 and beta.iloc[10] < -0.5
    assert set(ranking.figures()) == {"prcc", "indices", "prcc-total-cases", "prcc-peak", "prcc-over-time"}


def test_prcc_over_the_fit_is_that_of_its_draws(western):
    draws = western.documents()["fit"]["draws"]
    expected = denguefit.prcc(pd.DataFrame(draws["values"]), draws["r0"]).set_index("parameter")["prcc"]
    table = denguefit.rank_parameters(western, over="fit").to_frame().set_index("parameter")
    assert table["prcc"][expected.index].tolist() == approx(expected.tolist(), abs=0.15)  # the dummy is one more input
    assert table["sobol_total"].isna().all()


@pytest.mark.parametrize(
    ("language", "cases", "peak"), [("en", "total cases", "peak"), ("id", "total kasus", "puncak")]
)
def test_the_report_names_the_outputs_that_were_ranked(language, cases, peak):
    quick = {"samples": 100, "sobol_samples": 0}
    undefined = denguefit.rank_parameters(Path(__file__).parent / "faults" / "undefined-r0.toml", **quick)
    (section,) = sections(undefined, language)
    (table,) = section.grids
    assert all(cases in text and "R0" not in text for text in (*section.paragraphs, table.caption))
    assert table.rows[0][0] == undefined.tables()["sensitivity-outputs"].set_index("parameter")["prcc"].abs().idxmax()

    (section,) = sections(denguefit.rank_parameters(model_of(SIR), outputs=["peak"], **quick), language)
    assert "R0" in section.paragraphs[0] and peak in section.paragraphs[0]
    assert [("R0" in one.caption, peak in one.caption) for one in section.grids] == [(True, False), (False, True)]
    assert len(section.grids[1].headings) == len(section.grids[0].headings) - 1  # It has no forward index.
