"""Values computed apart from denguefit: trajectories by DOP853, and optimal controls by IPOPT on 1,000 steps."""

import runpy
from functools import cache

import pytest
from pytest import approx

import denguefit
from support import keys


@cache
def plan(model):
    return denguefit.optimize_controls(model).to_frame().set_index("strategy")


@pytest.mark.parametrize(
    ("model", "values", "r0"),
    [
        ("hospitalization", {}, "1.11375759"),
        ("hospitalization", {"delta": 0.5, "beta": 1}, "0.930380"),
        ("vaccination", {"q1": 0.084, "q2": 0.0154}, "0.86754"),
        ("logistic", {}, "1.3092456"),
        ("logistic", {"r": 46796.7428}, "1.0691956"),
        ("seir", {}, "3.2467532"),
        ("direct-contact", {}, "0.02756910"),
    ],
)
def test_r0_and_its_formula(model, values, r0):
    analysis = denguefit.analyze(model, values=values)
    assert f"{analysis.r0:.{len(r0) - 2}f}" == r0
    formula = analysis.model.description.changed({"parameters": {"formula": analysis.r0_formula}}, "the formula")
    assert denguefit.model.build_model(formula).values["formula"] == approx(analysis.r0, rel=1e-9)


def test_reported_cases():
    reported = denguefit.simulate("hospitalization", until=365).to_frame().set_index("time")["reported"]
    assert reported[[12, 100, 365]].tolist() == approx([8508.294, 73_938.235, 444_708.409], abs=6e-4)


@pytest.mark.parametrize(
    ("model", "states"),
    [
        ("hospitalization", [[155686.36, 55.38743, 1631.2052, 18359313, 1470.8880, 7713.0918, 3853.5917, 11462110]]),
        ("seir", [[0.308, 0.06290909, 0.04493506, 0.56168831]]),
        ("direct-contact", []),
    ],
)
def test_endemic_states(model, states):
    free, *endemic = denguefit.analyze(model).equilibria
    assert (free.kind, free.stable) == ("disease-free", not states)
    assert [(list(one.state.values()), one.stable) for one in endemic] == [
        (approx(state, rel=2e-7), True) for state in states
    ]


def test_the_backward_bifurcation():
    analysis = denguefit.analyze("hospitalization", values={"delta": 0.5, "beta": 1})
    assert analysis.critical_r0 == approx(0.892956, abs=1e-6)
    found = sorted((one.state["I_h"], one.stable) for one in analysis.equilibria[1:])
    assert found == [(approx(4687.881, abs=1e-3), False), (approx(11331.277, abs=1e-3), True)]
    for values in ({}, {"delta": 0.01932, "eta": 0.0272}):
        assert denguefit.analyze("hospitalization", values=values).documents()["analysis"]["critical_r0"] is None


def test_controllability():
    assert denguefit.analyze("vaccination").controllability_rank == 8


def test_the_sensitivity_of_hospitalization():
    expected = {
        "beta": (1, 0.940, 0.288),
        "mu_v": (-1.01642, -0.942, 0.307),
        **dict.fromkeys(["Lambda_v", "alpha_v", "alpha_h"], (0.5, 0.803, 0.073)),
        "mu_h": (0.499783, 0.803, 0.073),
        "Lambda_h": (-0.5, -0.804, 0.075),
        "eta": (-0.427065, -0.755, 0.054),
        "q1": (-0.072752, -0.192, 0.002),
        "gamma_v": (0.01642, 0.050, 0),
        "gamma_h": (0.000035, 0, 0),
        **dict.fromkeys(["q2", "delta", "dummy"], (0, 0, 0)),
    }
    table = denguefit.rank_parameters("hospitalization").to_frame().set_index("parameter")
    for name, (index, prcc, total) in expected.items():
        assert table["index"][name] == approx(index, abs=6e-7)
        assert table.loc[name, ["prcc", "sobol_total"]].tolist() == approx([prcc, total], abs=0.02)


def test_indices_let_the_disease_free_state_move():
    ranking = denguefit.rank_parameters("logistic", values={"r": 46796.7428}, samples=100, sobol_samples=0)
    index = ranking.to_frame().set_index("parameter")["index"]
    expected = {"B": 1, "beta_mh": 0.5, "beta_hm": 0.5, "N_m": 0.5, "mu_m": -0.5, "K": -0.5, "eta_h": -0.47208}
    expected |= {"mu_h": -0.027925, "r": -1.2514e-8}
    assert index[list(expected)].tolist() == approx(list(expected.values()), rel=4e-5, abs=0)


@pytest.mark.parametrize(
    ("model", "objectives"),
    [
        (
            "hospitalization",
            {
                "none": 1_101_069.22,
                "prevention": 284_354.00,
                "insecticide": 139_811.64,
                "prevention+insecticide": 123_011.98,
            },
        ),
        (
            "vaccination",
            {"none": 3_946_383_135, "vaccination": 2_496_791_122, "prevention+insecticide+vaccination": 2_496_786_210},
        ),
        (
            "logistic",
            {"none": 100_028.91, "fumigation": 52_769.76, "prevention": 43_315.89, "fumigation+prevention": 38_493.45},
        ),
        (
            "seir",
            {
                "none": 1715.266,
                "education": 406.416,
                "vaccination": 426.434,
                "treatment": 573.411,
                "education+vaccination+treatment": 113.649,
            },
        ),
        ("direct-contact", {"none": 2729.074, "protection": 331.227}),
    ],
)
def test_objectives(model, objectives):
    assert plan(model)["converged"].all()
    assert plan(model)["objective"][list(objectives)].to_dict() == approx(objectives, rel=1e-5)


def test_days_at_full_effort():
    days = plan("hospitalization")[["full_effort_prevention", "full_effort_insecticide"]].to_numpy().ravel()
    assert days == approx([0, 0, 100, 0, 0, 74, 39, 71], abs=2)


def test_a_swamped_objective_is_still_solved():
    table = plan("vaccination")
    assert table["full_effort_insecticide"]["insecticide"] == approx(9, abs=1)
    assert table["objective"]["none"] - table["objective"]["insecticide"] == approx(5257, rel=0.01)
    assert table["cases_averted"]["insecticide"] == approx(1000, rel=0.05)
    assert table["full_effort_prevention"].iloc[-1] == 0
    assert "rewards infection" in denguefit.load_model("vaccination").notes[0]


def test_the_cost_effectiveness_of_logistic():
    table = plan("logistic")[1:]
    expected = [32_436, 3.1465e9, 1.3377, 45_614, 1.9619e9, 2.3446, 45_613, 5.0816e9, 2.3445]
    assert table[["averted", "cost", "iar"]].to_numpy().ravel() == approx(expected, rel=1e-3)
    assert table["status"].tolist() == ["dominated", "frontier", "dominated"]
    assert table["icer"]["prevention"] == table["acer"]["prevention"] == approx(1.9619e9 / 45_614, rel=1e-3)


@pytest.mark.parametrize(
    ("reported", "least", "cumulative", "monthly"), [("I_h", 2.69745e8, 0.95, 0.01), ("to_h", 7.42457e8, 0.86, -0.27)]
)
def test_the_fits_of_logistic_to_east_java(east_java, write, reported, least, cumulative, monthly):
    model = write("own.toml", f'extends = "logistic"\nreported = "{reported}"')
    fit = denguefit.fit(east_java(population=39_500_851), model, target="cumulative", method="none")
    assert fit.converged and fit.objective == approx(least, rel=2e-6)
    assert [fit.documents()["fit"]["r_squared_cumulative"], fit.r_squared] == approx([cumulative, monthly], abs=0.005)
    assert fit.to_frame()["at_bound"].sum() == 5
    assert {"fit.at_bound", "fit.cumulative", "fit.poor"} <= keys(fit)


def test_the_papers_count_is_a_prevalence(root):
    sources = (root / "configs" / "kurniawati-2025.toml", "logistic")
    runs = (denguefit.simulate(source, until=36, values={"r": 46796.7428}) for source in sources)
    prevalence, incidence = (run.to_frame()["reported"].iloc[-1] for run in runs)
    assert prevalence == approx(42_000, abs=500) and incidence < 1000


def test_recruiting_from_the_living_mosquitoes_flips_the_ranking(write):
    flow = '{ to = "S_m", rate = "mu_m * (S_m + I_m - N_m)" }'
    table = denguefit.optimize_controls(write("own.toml", f'extends = "logistic"\nflows = [{flow}]')).to_frame()
    assert table["cost"][1] == approx(1.41e8, abs=5e5)
    assert table["strategy"][table["acer"].idxmin()] == "fumigation"


def test_the_page_of_papers_is_current(root):
    assert runpy.run_path(str(root / "reports" / "make.py"))["page"]() == (root / "reports" / "papers.md").read_text(
        "utf-8"
    )


def test_the_figures_of_a_paper_come_from_its_config(root):
    config = root / "configs" / "kurniawati-2025.toml"
    assert {"r0-contour-1", "r0-contour-2", "bifurcation"} == set(denguefit.analyze(config).figures())
    assert denguefit.simulate(config).tables()["phase"]["path"].nunique() == 3
    compared = denguefit.optimize_controls(root / "configs" / "khan-fatmawati-2021.toml").tables()["initial-values"]
    assert compared["objective"].iloc[-1] == approx(123_011.98, rel=1e-5)
    assert compared.query("strategy == 'none'")["objective"].is_monotonic_increasing
