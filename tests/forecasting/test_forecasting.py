from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from pytest import approx

import denguefit
from denguefit.forecasting.naive import naive_quantiles
from denguefit.forecasting.outbreaks import base_rate, thresholds
from denguefit.inference.comparison.scoring import LEVELS, QUANTILES, weighted_interval_score
from support import STEADY, keys, model_of, series_of


@pytest.mark.parametrize("observed", [0, 14, 33, 500])
def test_the_score_is_the_weighted_sum_of_interval_scores(observed):
    quantiles = np.array([5.0, 10, 20, 30, 45, 60, 90])
    q, y = np.log1p(quantiles), np.log1p(observed)
    total = abs(y - q[3]) / 2
    for at, alpha in enumerate((0.05, 0.2, 0.5)):
        total += alpha / 2 * (q[6 - at] - q[at] + 2 / alpha * (max(q[at] - y, 0) + max(y - q[6 - at], 0)))
    assert weighted_interval_score(np.array(observed), quantiles) == approx(total / 3.5)


def test_naive_forecasts():
    counts = np.random.default_rng(0).poisson(100, 48).astype(float)
    assert naive_quantiles(series_of(counts), 2, "last-month")[3] == approx(counts[-1])
    assert naive_quantiles(series_of(counts), 2, "last-year")[3] == approx(counts[-11])


def test_the_forecast_of_a_poisson_mean_is_negative_binomial():
    counts = np.array([180, 230, 205, 190, 215, 200])
    table = denguefit.forecast(series_of(counts), model=model_of(STEADY), noise="poisson", draws=2000).to_frame()
    assert table["month"].tolist() == ["2020-07", "2020-08", "2020-09"]
    assert table[list(QUANTILES)].mean().tolist() == approx(
        scipy.stats.nbinom.ppf(LEVELS, counts.sum(), 6 / 7), abs=1.6
    )


@pytest.mark.parametrize("months", [35, 36])
def test_drift_widens_the_forecast(western, months):
    fit = denguefit.fit(replace(western.series, counts=western.series.counts[:months]), draws=40)
    table = denguefit.forecast(fit, months=12, baseline_weight=0).to_frame()
    widths = np.log(table["upper"] / table["lower"])
    assert widths.iloc[-1] > 1.5 * widths.iloc[0] and table["lower"][0] < fit.series.counts[-1] < table["upper"][0]
    assert table["median"].equals(table["model_median"])


def test_the_forecast_of_sparse_counts_allows_for_none():
    assert set(
        denguefit.forecast(series_of([0] * 9 + [2] + [0] * 10 + [1, 0, 0, 0]), draws=30).to_frame()["lower"]
    ) == {0}


def test_a_backtest_sees_nothing_after_its_origin(western):
    def tested(counts):
        return denguefit.backtest(replace(western.series, counts=counts), window=27, every=6, draws=20, starts=2)

    counts = western.series.counts
    honest, changed = tested(counts), tested(np.where(np.arange(36) >= 27, 9 * counts, counts))
    columns = list(QUANTILES)
    assert honest.to_frame()[columns][:9].equals(changed.to_frame()[columns][:9])
    assert not honest.to_frame()[columns][9:].equals(changed.to_frame()[columns][9:])
    first = honest.to_frame().iloc[:3]
    assert first[["origin", "month", "observed"]].drop_duplicates().values.tolist() == [
        ["2021-03", "2021-04", counts[27]]
    ]
    assert first["median"][1:].tolist() == approx([counts[26], counts[15]])
    assert "forecast.few_origins" in keys(honest)


def test_a_backtest_needs_more_months_than_its_window(western):
    with pytest.raises(denguefit.InputError, match="it has 36, and needs more than the 48"):
        denguefit.backtest(western)


def test_a_set_weight_holds_in_every_month(western):
    def logarithms(weight):
        table = denguefit.forecast(western, months=7, baseline_weight=weight).to_frame()
        return np.log1p(table[list(QUANTILES)].to_numpy())

    assert logarithms(0.3) == approx(0.7 * logarithms(0) + 0.3 * logarithms(1), abs=0.03)


def test_the_threshold_is_the_mean_of_earlier_years_and_two_deviations():
    counts = np.full(40, 10.0)
    counts[[4, 16, 28]], counts[[5, 17]], counts[6] = (10, 20, 60), np.nan, np.nan
    series = replace(series_of(counts[12:]), earlier=counts[:12])
    assert thresholds(series, 3, None) == approx([30 + 2 * np.sqrt(700), np.nan, 10], nan_ok=True)
    assert thresholds(series, 13, None)[12] == approx(30 + 2 * np.sqrt(700))
    assert base_rate(series, 15) == 2.5 / 38
