"""The catalytic model against published values, closed forms and synthetic surveys."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from denguefit.core.documents import checked
from denguefit.core.errors import InputError
from denguefit.data.serology.catalytic import Counts, chance_of, escaped
from denguefit.data.serology.options import ImmunityOptions
from denguefit.data.serology.record import Immunity
from denguefit.inference.immunity import report
from denguefit.inference.immunity.evidence import read_evidence

# From Tam and others (2018) and Cattarino and others (2020): the force, and the shares for four and two infections.
PLACES = [
    (0.04338, 0.736675, 0.611769),
    (0.13987, 0.429285, 0.256097),
    (0.149546084, 0.410306, 0.240883),
    (0.30022, 0.235481, 0.124455),
]
AGES = np.arange(1.0, 19)


def immunity_of(region="", batch=(), **options):
    return read_evidence(checked(ImmunityOptions, options, "immunity")).for_region(region, batch)


def keys(immunity):
    return {notice.key.removeprefix("immunity.") for notice in immunity.notices}


def survey(force, tested=200, **labels):
    positive = np.round(tested * (1 - escaped(force, AGES, AGES + 1)))
    return pd.DataFrame({**labels, "age": AGES, "tested": tested, "positive": positive})


@pytest.mark.parametrize(("force", "four", "two"), PLACES)
def test_published_susceptible_shares(force, four, two):
    assert immunity_of(force_of_infection=force).susceptible_share() == approx(four, abs=1e-6)
    assert immunity_of(force_of_infection=force, infections=2).susceptible_share() == approx(two, abs=1e-6)


def test_published_r0_of_jakarta():
    table = report.infections_table(immunity_of(force_of_infection=0.149546084))
    assert table.set_index("infections")["person_r0"].to_dict() == approx({4: 2.437208, 2: 4.151400}, abs=2e-6)


def test_the_default_ages_are_indonesias(shared):
    own = immunity_of(force_of_infection=0.1, ages=shared / "indonesia-ages-2015.csv")
    default = immunity_of(force_of_infection=0.1)
    assert own.ages == default.ages and "default_ages" in keys(default) - keys(own)


def test_jakartas_survey(shared):
    path, sites = shared / "jakarta-serology-2014.csv", ("Kali Deres", "Pesanggrahan", "Pulo Gadung")
    pooled = immunity_of("DKI Jakarta", serology=path)
    assert pooled.force_of_infection == approx(0.15061, abs=6e-6)
    assert pooled.force_of_infection_interval == approx([0.12956, 0.17442], abs=6e-6)
    assert keys(pooled) == {"pooled", "default_ages", "limits", "no_region_named"}
    alone = [immunity_of(site, serology=path).force_of_infection for site in sites]
    assert alone == approx([0.13250, 0.17948, 0.14609], abs=6e-6)
    assert [site.force_of_infection for site in pooled.sites] == approx(alone)


@given(st.floats(0.001, 1.5), st.integers(65, 100))
def test_the_susceptible_share_counts_those_who_can_catch_a_serotype(force, oldest):
    def can_catch(age, infections):
        had = -np.expm1(-force * age / 4)
        return (1 - had) * sum([1, 3, 3, 1][k] * had**k * (1 - had) ** (3 - k) for k in range(infections))

    immunity = Immunity(
        force_of_infection=force,
        force_of_infection_interval=None,
        infections=4,
        ages=[{"low": 0, "high": oldest, "share": 1}],
    )
    for infections in (4, 2):
        expected = integrate.quad(can_catch, 0, oldest, args=(infections,))[0] / oldest
        assert immunity.susceptible_share(infections=infections) == approx(expected, rel=1e-6)


def test_intervals_cover_the_truth_and_a_true_model_is_seldom_rejected():
    random, covered, rejected = np.random.default_rng(1), [], []
    for _ in range(1000):
        force, tested = random.uniform(0.04, 0.3), random.integers(3, 60, len(AGES))
        positive = random.binomial(tested, 1 - (np.exp(-force * AGES) - np.exp(-force * (AGES + 1))) / force)
        counts = Counts(AGES, AGES + 1, tested, positive)
        lower, upper = counts.interval(best := counts.best_force())
        covered.append(lower <= force <= upper)
        rejected.append(chance_of(*counts.misfit(best)) < 0.01)
    assert 0.93 <= np.mean(covered) <= 0.97 and 0.002 < np.mean(rejected) < 0.02


def test_a_flat_survey_is_a_misfit_with_a_wider_interval():
    flat = immunity_of(serology=survey(0.1).assign(positive=120))
    binomial = Counts(AGES, AGES + 1, np.full(18, 200), np.full(18, 120)).interval(flat.force_of_infection)
    assert "misfit" in keys(flat) - keys(immunity_of(serology=survey(0.1)))
    assert np.ptp(flat.force_of_infection_interval) > 3 * np.ptp(binomial)


def test_sites_that_differ_widen_the_interval_to_reach_them():
    both = immunity_of(serology=pd.concat([survey(0.08, site="A"), survey(0.16, site="B")]))
    lower, upper = both.force_of_infection_interval
    assert "sites_differ" in keys(both) and lower < 0.08 and upper > 0.16


def test_infants_with_their_mothers_antibodies():
    infants = pd.DataFrame({"age": ["<1"], "tested": 100, "positive": 40})
    assert "infants" in keys(immunity_of(serology=pd.concat([infants, survey(0.1)])))
    assert "infants" not in keys(immunity_of(serology=pd.concat([infants.assign(positive=5), survey(0.1)])))


def test_quantiles_of_the_force():
    stated = immunity_of(force_of_infection={"value": 0.1, "between": [0.05, 0.2]})
    shares = np.array([0.025, 0.2, 0.5, 0.975])
    assert stated.force_at(shares) == approx(stats.lognorm(np.log(2) / 1.959964, scale=0.1).ppf(shares))
    assert immunity_of(force_of_infection="0.1 (0.09-0.2)").force_at([0.025, 0.975]) == approx([0.09, 0.2])
    exact = immunity_of(force_of_infection=0.1)
    assert exact.force_at([0, 0.3, 1]) == approx([0.1] * 3) and "exact" in keys(exact) - keys(stated)


@pytest.mark.parametrize("text", ["0.14 (0.12-0.16)", "0.14,0.12,0.16", "0,14 [0,12; 0,16]", "0.14 0.12 to 0.16"])
def test_a_force_as_typed(text):
    assert ImmunityOptions(force_of_infection=text).model_dump()["force_of_infection"] == {
        "value": 0.14,
        "between": [0.12, 0.16],
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"force_of_infection": 14}, "0.14 is for 14%"),
        ({"force_of_infection": 0}, "above 0"),
        ({"force_of_infection": "high"}, "a number such as"),
        ({"force_of_infection": {"value": 0.1, "between": [0.2, 0.3]}}, "within it"),
        ({"force_of_infection": 0.1, "serology": "a.csv"}, "alone"),
        ({"force_of_infection": 0.1, "infections": 3}, "4 or 2"),
        ({"ages": "a.csv"}, "do nothing without"),
    ],
)
def test_options_that_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        checked(ImmunityOptions, options, "immunity")


@pytest.mark.parametrize("language", ["en", "id"])
def test_a_stored_immunity_gives_the_same_report(language):
    immunity = immunity_of(serology=pd.concat([survey(0.13987, 5000, site="A"), survey(0.13987, 5000, site="$B$")]))
    stored = Immunity.model_validate_json(immunity.model_dump_json())
    section = report.section(stored, language)
    assert section == report.section(immunity, language) and stored.notices == immunity.notices
    assert [row[2].replace(",", ".") for row in section.grids[0].rows] == ["2.33", "3.90"]
    table = report.tables(stored)["serology"]
    assert table["fitted"].tolist() == approx(table["seroprevalence"].tolist(), abs=2e-4)
    assert list(report.figures(stored, language)) == section.figures
