"""Counts that are still coming in, as the fit sees them. All counts are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import denguefit
from denguefit.data.cases.delays.completeness import Completeness
from support import STEADY, WAVE, model_of, series_of


def late(counts, shares, deviation, population=1e6):
    reported = np.append(counts[: -len(shares)], np.round(counts[-len(shares) :] * np.array(shares)))
    known = Completeness(np.array(shares), np.full(len(shares), float(deviation)))
    return replace(series_of(reported, population), completeness=known)


def test_a_known_share_is_an_exposure():
    series = late(np.array(WAVE, dtype=float), [0.8, 0.25], 0)
    fit = denguefit.fit(series, model_of(STEADY), noise="poisson", method="none")
    assert fit.values["a"] == approx(series.counts.sum() / 11.05, rel=1e-6)
    assert fit.to_frame()["stderr"][0] == approx(series.counts.sum() ** 0.5 / 11.05, rel=1e-3)


@pytest.mark.parametrize("method", ["bootstrap", "gaussian", "profile", "mcmc"])
def test_an_uncertain_share_widens_the_interval(method):
    def width(deviation):
        series = late(np.full(6, 1000.0), [0.5] * 5, deviation)
        row = (
            denguefit.fit(series, model_of(STEADY), noise="poisson", method=method, draws=400, jobs=1)
            .to_frame()
            .iloc[0]
        )
        return (row["upper"] - row["lower"]) / 1000

    # Each late count has the relative variance 1/500 + deviation², beside 1/1000 for the complete one.
    assert [width(0), width(0.1)] == approx(
        [3.92 * (1000 + 5 / (1 / 500 + one**2)) ** -0.5 for one in (0, 0.1)], rel=0.12
    )


def test_a_halved_month_is_no_fall_once_its_completeness_is_known(tmp_path):
    counts = 10 * np.array([*WAVE, *WAVE, *WAVE[:2]], dtype=float)
    whole, known = (
        denguefit.fit(one, draws=20, starts=2) for one in (series_of(counts, 3e6), late(counts, [0.5], 0.05, 3e6))
    )
    ends = [fit.tables()["fitted"].iloc[-1] for fit in (whole, known)]
    assert ends[1]["effective_r"] == approx(ends[0]["effective_r"], rel=0.02) and ends[1]["completeness"] == 0.5
    assert ends[1]["fitted"] == approx(ends[0]["fitted"], rel=0.03)
    denguefit.save_fit(known, tmp_path / "fit.json")
    assert denguefit.load_fit(tmp_path / "fit.json").series.completeness.shares.tolist() == [0.5]


def test_counts_that_may_be_unreported_are_not_fitted_and_show_no_fall():
    counts = 10 * np.array([*WAVE, *WAVE, *WAVE[:6]], dtype=float)
    blank, zero = (np.append(counts, last) for last in (np.nan, 0))
    fits = [
        denguefit.fit(one, method="none", starts=2) for one in (series_of(blank), replace(series_of(zero), doubted=1))
    ]
    assert fits[1].values == approx(fits[0].values)
    assert "falling" not in repr(fits[1]) and "may be unreported" in repr(fits[1])
