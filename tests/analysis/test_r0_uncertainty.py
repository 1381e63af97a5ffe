"""The shares of R0's variance, against cases whose answer is known."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import qmc

import denguefit
from denguefit.analysis.sensitivity.options import SensitivityOptions
from denguefit.analysis.sensitivity.ranges import ranges_of
from denguefit.analysis.sensitivity.report import sections
from denguefit.analysis.sensitivity.variance import variance_shares
from support import model_of

QUICK = {"samples": 2000, "sobol_samples": 256}
# The counts tell a·b·c, to within Poisson noise. R0 is a·b / gamma, so when refitted it is their mean / (c·gamma).
KNOWN = """
time_unit = "month"
infected = ["I"]
reported = "a * b * c"
flows = [{ to = "I", rate = "a * b * I / 100", infection = true }, { from = "I", rate = "gamma * I" }]
[states]
I = 1
[parameters]
a = { value = 10, bounds = [0.1, 1e3], fit = true }
b = { value = 1, bounds = [0.5, 2] }
c = { value = 1, bounds = [0.8, 1.2] }
gamma = { value = 1, bounds = [0.9, 1.1] }
"""


def repeated(output):
    """Over 40 samples of 200 draws, with a dozen inputs of variance 1."""
    random = np.random.default_rng(0)
    samples = [12**0.5 * (qmc.LatinHypercube(12, seed=random).random(200) - 0.5) for _ in range(40)]
    return np.array([variance_shares(x, output(x.T, random.normal(size=200))) for x in samples])


@pytest.mark.parametrize(
    ("output", "variances"),
    [
        (lambda x, noise: noise, [0, 0, 0, 1]),
        (lambda x, noise: 4 * x[0] - 2 * x[1] + x[2] + noise, [16, 4, 1, 1]),
        (lambda x, noise: x[0] ** 2 + x[1] * x[2] + noise / 2, [0.8, 0.5, 0.5, 0.25]),
        (lambda x, noise: x[0] + 2 * x[1], [1, 4, 0, 0]),
    ],
)
def test_known_shares_and_no_spurious_ones(output, variances):
    shares, expected = repeated(output), np.array(variances) / sum(variances)
    assert shares[:, [0, 1, 2, -1]].mean(axis=0) == approx(expected, abs=0.015)
    assert shares.std(axis=0).max() < 0.04 and shares.sum(axis=1) == approx(1) and shares.min() >= 0
    assert np.count_nonzero(shares[:, 3:-1] > 0.005) <= 1


def test_a_refit_cancels_what_the_counts_make_up_for():
    series = denguefit.CaseSeries("2020-01", np.random.default_rng(0).poisson(10, 24).astype(float))
    fit = denguefit.fit(series, model=model_of(KNOWN), noise="poisson", starts=1, jobs=1)
    ranking = denguefit.rank_parameters(fit, **QUICK)
    variances = {"c": np.log(np.linspace(0.8, 1.2, 999)).var(), "gamma": np.log(np.linspace(0.9, 1.1, 999)).var()}
    variances |= {"": 1 / series.counts.sum(), "b": 0}
    shares = ranking.tables()["r0-uncertainty"].set_index("parameter")["variance_share"].to_dict()
    assert shares == approx({name: one / sum(variances.values()) for name, one in variances.items()}, abs=0.06)
    prcc = ranking.to_frame().set_index("parameter")["prcc"]
    assert shares["b"] == 0 and prcc["b"] > 0.9 and abs(prcc["c"]) < 0.1


def test_the_report_answers_both_questions(western):
    ranking = denguefit.rank_parameters(western, **QUICK)
    change, unsure = sections(ranking, "en")
    names = [row[0] for row in change.grids[0].rows]
    assert names[:2] == ["beta", "mosquito_life"] and names[-2:] == ["mosquito_incubation", "dummy"]
    assert "susceptible_share" in change.grids[0].note and "mosquitoes_per_person" in unsure.grids[0].note
    assert ranking.to_frame()["parameter"].tolist() == [*western.model.parameters, "dummy"]
    sentence = unsure.paragraphs[-1]
    assert "most unsure about the assumed susceptible share" in sentence and "r0-uncertainty" in ranking.figures("id")


def test_a_changed_fit_has_no_shares(western):
    ranking = denguefit.rank_parameters(western, values={"mosquito_life": 10}, **QUICK)
    assert list(ranking.tables()) == ["sensitivity"] and "drive R0 most" in ranking.summary("en")[0]


def test_a_share_is_not_sampled_above_one():
    model = denguefit.load_model("provincial").with_values({"susceptible_share": 0.9})
    (share,) = ranges_of(model, ["susceptible_share"], SensitivityOptions()).values()
    assert share.between == approx([0.72, 1])
