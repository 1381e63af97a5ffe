"""The final counts of the latest periods, against closed forms and on synthetic delays."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import denguefit
from denguefit.core.periods import Periods
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.delays.triangle import Delays
from denguefit.data.cases.series import CaseSeries, between, with_delays
from denguefit.forecasting.nowcast.final_counts import final_counts
from denguefit.inference.comparison.scoring import LEVELS, QUANTILES, weighted_interval_score
from denguefit.interfaces.cli.app import build_app
from denguefit.workflow.sources import open_study

CHANCES = np.array([0.2, 0.4, 0.3, 0.1])


def alone(count, share, deviation):
    known = Completeness(np.array([share]), np.array([deviation]))
    return final_counts(CaseSeries("2020-01", np.array([float(count)]), completeness=known), 20_000)[:, 0]


@pytest.mark.parametrize(("count", "share"), [(12, 0.5), (200, 0.1), (100_000, 0.8)])
def test_one_count_with_a_known_share_leaves_a_negative_binomial(count, share):
    exact = stats.nbinom(count, share)
    limits = exact.ppf(LEVELS)
    assert np.mean(alone(count, share, 0)[:, None] - count <= limits, axis=0) == pytest.approx(
        exact.cdf(limits), abs=0.015
    )


def test_one_large_count_with_an_uncertain_share_leaves_the_inverse_of_a_beta():
    share = stats.beta(20, 20)
    deviation = np.sqrt(np.log1p(share.var() / 0.25))
    assert np.quantile(alone(10**6, 0.5, deviation), LEVELS) == pytest.approx(10**6 / share.isf(LEVELS), rel=0.015)


@pytest.mark.parametrize("seed", range(20))
def test_no_draw_is_below_the_reported_count(seed):
    generator = np.random.default_rng(seed)
    length = generator.integers(1, 40)
    counts = generator.choice([0, 0, 0.4, 3, 50, 1e7, np.nan], length)
    counts[0] = generator.choice([0, 9])
    shares = generator.choice([1e-9, 0.01, 0.5, 0.999, 1], min(length, 3))
    known = Completeness(shares, generator.choice([0, 0.1, 2], len(shares)))
    draws = final_counts(CaseSeries("2020-01", counts, completeness=known), 200)
    assert draws.shape == (200, len(shares))
    assert np.isfinite(draws).all()
    assert (draws >= np.nan_to_num(counts[-len(shares) :])).all()


def test_a_halved_month_is_restored():
    counts = np.round(300 + 200 * np.sin(np.arange(40) * np.pi / 6))
    halved = pd.Series(np.append(counts[:-1], counts[-1] / 2), pd.period_range("2020-01", periods=40, freq="M"))
    row = denguefit.nowcast(halved, completeness=0.5).to_frame().iloc[0]
    assert row["median"] == pytest.approx(counts[-1], rel=0.05)
    assert row["lower"] < 0.9 * counts[-1] < 1.1 * counts[-1] < row["upper"]


def synthetic(weeks, seed=0):
    """Return a table by onset and report, whose rate takes a random walk and whose delays vary from week to week."""
    generator = np.random.default_rng(seed)
    rates = 80 * np.exp(generator.normal(0, 0.12, weeks).cumsum())
    triangle = generator.poisson(rates[:, None] * generator.dirichlet(40 * CHANCES, weeks))
    rows, delays = np.nonzero(triangle)
    onsets = np.datetime64("2015-01-05") + 7 * rows
    return pd.DataFrame({"onset": onsets, "report": onsets + 7 * delays, "cases": triangle[rows, delays]})


def test_the_intervals_hold_the_final_counts_of_synthetic_delays():
    table = synthetic(230)
    onsets, reports = (table[name].to_numpy("datetime64[D]").astype(int) for name in ("onset", "report"))
    empty = CaseSeries("2015-01-05", np.zeros(230), calendar=Periods.starting("week", "2015-01-05", 230))
    series = with_delays(empty, Delays.of(onsets, reports, table["cases"], reports.max()))
    ranks = []
    for end in range(30, 230, 2):
        draws = final_counts(between(series, 0, end), 400, end)[:, -2:]
        ranks.append((draws < series.counts[end - 2 : end]).mean(axis=0))
    assert 0.9 <= np.mean(np.abs(np.array(ranks) - 0.5) < 0.475) <= 0.99
    assert 0.4 <= np.mean(np.abs(np.array(ranks) - 0.5) < 0.25) <= 0.6


@pytest.fixture
def command(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build_app(), line, catch_exceptions=False)


def test_the_command_fits_nothing_and_sees_nothing_later(command, tmp_path):
    table = synthetic(40)
    is_later = table["report"] > "2015-08-09"
    changed = table.assign(cases=table["cases"].astype(object).mask(is_later, "many"))
    outputs = []
    for folder, rows in (("whole", changed), ("then", table[~is_later])):
        rows.to_csv("cases.csv", index=False)
        line = "nowcast cases.csv --period week --report-date-column report --as-of 2015-08-09 --language id --out"
        result = command(f"{line} {folder}")
        assert result.exit_code == 0
        outputs.append((result.output.replace(folder, ""), (tmp_path / folder / "nowcast.csv").read_text()))
    assert outputs[0] == outputs[1]
    assert "Laporan masih terus masuk: untuk minggu" in outputs[0][0]
    assert outputs[0][1].startswith("period_start,reported,completeness,median,lower,upper,q10,q25,q75,q90\n")
    assert (tmp_path / "then" / "figures" / "nowcast.png").exists()
    assert not (tmp_path / "then" / "fit.json").exists()
    assert "<h2>Laporan terlambat</h2>" in (tmp_path / "then" / "report.html").read_text("utf-8")


def test_a_run_has_a_nowcast_only_with_evidence(command):
    synthetic(40).groupby("onset")["cases"].sum().to_csv("cases.csv")
    for data, has_nowcast in (({}, False), ({"completeness": [0.5]}, True)):
        study = open_study("cases.csv", {"data": {"population": 1e6, **data}})
        assert ("nowcast" in study.every_stage()) == has_nowcast
    refused = command("nowcast cases.csv")
    assert refused.exit_code == 2
    assert "nothing says how complete" in refused.stderr


def test_puerto_rico(shared):
    series = denguefit.read_cases(
        shared / "puerto-rico-delays-1990-2000.csv", period="week", report_date_column="report_week"
    )
    ends = np.arange(105, 570, 9)
    quantiles = np.array(
        [denguefit.nowcast(between(series, 0, end)).to_frame()[list(QUANTILES)].iloc[-1] for end in ends]
    )
    assert weighted_interval_score(series.counts[ends - 1], quantiles).mean() < 0.16
