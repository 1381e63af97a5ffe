"""Completeness from synthetic reporting triangles and from the revisions between files."""

import numpy as np
import pandas as pd
import pytest

from denguefit.core.periods import Periods
from denguefit.data.cases.delays.completeness import WIDENING, Completeness
from denguefit.data.cases.delays.triangle import Delays
from denguefit.data.cases.delays.vintages import with_vintages
from denguefit.data.cases.series import CaseSeries, between, with_delays


def weekly(triangle):
    """Return the series of a matrix of weeks × delays, as it is known at the end of the last week."""
    weeks = Periods.starting("week", "2015-01-05", len(triangle))
    rows, delays = np.indices(triangle.shape).reshape(2, -1)
    everything = Delays.of(weeks.edges[rows], weeks.edges[rows] + 7 * delays, triangle.ravel(), 10**6)
    return with_delays(
        CaseSeries("2015-01-05", np.zeros(len(weeks)), calendar=weeks), everything.until(weeks.edges[-1] - 1)
    )


def test_steady_delays_give_their_shares():
    series = weekly(np.outer(np.arange(1, 41), [20, 50, 30]))
    assert series.counts[-3:].tolist() == [3800, 39 * 70, 40 * 20]
    assert series.completeness.shares == pytest.approx([0.7, 0.2])


@pytest.mark.parametrize("size", [30, 3000])
def test_the_deviation_is_that_of_the_chance_and_not_of_the_cases(size):
    found = []
    for generator in map(np.random.default_rng, range(10)):
        early = generator.binomial(size, generator.beta(8, 8, 200))
        found.append(weekly(np.column_stack([early, size - early])).completeness.deviations[-1])
    assert np.mean(found) == pytest.approx(WIDENING * np.sqrt(np.log1p(1 / 17)), rel=0.12)


def test_between_gives_what_was_known_then():
    triangle = np.random.default_rng(1).poisson([5, 20, 10, 3], (60, 4))
    whole, then = weekly(triangle), weekly(triangle[:40])
    part = between(whole, 10, 40)
    assert [*part.earlier, *part.counts] == then.counts.tolist()
    assert part.completeness.shares.tolist() == then.completeness.shares.tolist()
    assert part.delays.reports.max() < part.periods.edges[-1]
    assert between(whole, 10, 40, with_hindsight=True).counts.tolist() == triangle[10:40].sum(axis=1).tolist()


def test_stated_shares_go_only_with_the_last_period():
    series = CaseSeries("2020-01", np.arange(9.0), completeness=Completeness.stated([0.9, 0.5]), doubted=1)
    assert between(series, 0, 8).completeness is None
    assert between(series, 0, 8).doubted == 0
    assert between(series, 8, 9).completeness.shares.tolist() == [0.5]


def revised(lengths, shares):
    """Return a monthly series with the completeness that earlier files of these lengths give."""

    def file(length):
        return 100 * np.arange(1.0, length + 1) * np.append(np.ones(length - len(shares)), shares)

    tables = [
        pd.DataFrame({"as_of": length, "period_start": Periods.months("2020-01", length).starts, "cases": file(length)})
        for length in lengths
    ]
    return with_vintages(CaseSeries("2020-01", file(30)), pd.concat(tables))


@pytest.mark.parametrize("lengths", [[29], [20, 21, 25, 28], range(18, 31)])
def test_revisions_give_the_shares_whatever_the_gaps_between_files(lengths):
    assert revised(lengths, [0.9, 0.5]).completeness.shares == pytest.approx([0.9, 0.5])


def test_one_file_is_weak_evidence():
    one, twelve = revised([29], [0.5]), revised(range(18, 30), [0.5])
    assert one.completeness.deviations[-1] > 0.4 > 0.2 > twelve.completeness.deviations[-1]
    assert "nowcast.few_files" in [notice.key for notice in one.notices]
    assert revised([30], [0.5]).completeness is None


def test_downward_revisions_give_no_share_above_one():
    found = revised(range(22, 30), [1.2]).completeness
    assert found.shares.tolist() == [1]
    assert found.deviations[-1] == pytest.approx(WIDENING * 0.2, abs=0.03)
