import numpy as np
import pandas as pd
import pytest
import scipy.stats
from pytest import approx

import denguefit
from denguefit.inference.comparison.ranking import backtest_table
from support import STEADY, WAVE, command, keys, model_of, series_of, tidy

SEASONAL = STEADY.replace("fit = true", "fit = true, seasonal = true").replace("[0, 1e7]", "[1, 1e7]")
WEATHER = STEADY.replace('"a * b"', '"a * exp(b * rain)"').replace(
    "b = 1", "b = { value = 0, bounds = [-2, 2], fit = true }"
)
WEATHER += '[series]\nrain = { column = "rain" }\n'
FLAT = np.random.default_rng(0).poisson(200, 24)


def test_without_penalties_the_criterion_is_akaikes():
    slope = {"parameters": {"b": {"value": 0, "bounds": [-1, 1], "fit": True}}}
    models = {
        "flat": model_of(STEADY),
        "step": model_of(STEADY.replace('"a * b"', '"a * (1 + b * step(t - 12))"'), **slope),
    }
    result = denguefit.compare_models(series_of(FLAT), models, noise="poisson", starts=1)
    means = {"flat": FLAT.mean(), "step": FLAT.reshape(2, 12).mean(axis=1).repeat(12)}
    known = [2 * count - 2 * scipy.stats.poisson.logpmf(FLAT, means[name]).sum() for count, name in enumerate(means, 1)]
    assert result.to_frame().set_index("model")["criterion"][["flat", "step"]].tolist() == approx(known, abs=0.05)
    assert result.preferred is None and "too small to matter" in result.summary()[0]
    assert "comparison.not_tested" in keys(result)


def test_a_drifts_knots_count_for_as_much_as_the_counts_move_them():
    drifting = model_of(SEASONAL.replace("seasonal", "drift"))

    def freedom(counts):
        table = denguefit.compare_models(series_of(counts), {"a": drifting, "b": model_of(STEADY)}, starts=1).to_frame()
        return table.set_index("model")["degrees_of_freedom"]["a"]

    assert 3 <= freedom(FLAT) < 9 and 13 < freedom(100 * np.array(WAVE * 2)) <= 15  # 13 knots, and two sizes


@pytest.mark.parametrize(("effect", "preferred"), [(0, None), (0.4, "weather")])
def test_weather_is_preferred_where_it_acts(write, effect, preferred):
    random = np.random.default_rng(1)
    rain = random.normal(size=24).round(2)
    cells = [f"{count},{value}" for count, value in zip(random.poisson(200 * np.exp(effect * rain)), rain, strict=True)]
    cases = write("cases.csv", tidy(cells, heading="month,cases,rain"))
    models = [write("steady.toml", STEADY), write("weather.toml", WEATHER)]
    assert denguefit.compare_models(cases, models, starts=1).preferred == preferred


def test_the_command_ranks_by_backtest_too_and_writes_its_files(write, tmp_path):
    cases = write("cases.csv", tidy(np.random.default_rng(2).poisson(10 * np.array(WAVE * 2))))
    models = f"{write('steady.toml', STEADY)},{write('seasonal.toml', SEASONAL)}"
    options = ["--window", "15", "--every", "2", "--starts", "1", "--draws", "10", "--language", "id", "--out"]
    result = command("compare-models", cases, "--models", models, *options, tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "comparison.csv")
    assert result.exit_code == 0 and "lebih mendukung seasonal" in result.stdout
    assert table[["model", "rank", "backtest_rank"]].to_numpy().tolist() == [["seasonal", 1, 1], ["steady", 2, 2]]
    assert (tmp_path / "out" / "figures" / "comparison.png").exists()


def test_a_backtests_difference_has_the_paired_interval():
    scores = {"a": [1.0, 2, 3, 4] * 2, "b": [1.5, 2.1, 4, 4.2] * 2}
    tables = {
        name: pd.DataFrame(
            {"origin": [*"stuvwxyz"] * 2, "horizon": 1, "method": ["model"] * 8 + ["naive"] * 8, "wis": own + [1] * 8}
        )
        for name, own in scores.items()
    }
    ends = backtest_table(tables).loc["b", ["backtest_lower", "backtest_upper"]]
    assert ends.tolist() == approx(scipy.stats.ttest_rel(scores["b"], scores["a"]).confidence_interval())
    fewer = {name: table[table["origin"] != "z"] for name, table in tables.items()}
    assert backtest_table(fewer)["backtest_lower"].isna().all()


@pytest.mark.parametrize(
    ("counts", "options", "said"),
    [
        (FLAT, {"target": "cumulative"}, "target is cumulative"),
        (FLAT, {"noise": "normal"}, "noise is normal"),
        (FLAT[1:], {}, "other counts"),
    ],
)
def test_unlike_fits_are_refused(counts, options, said):
    other = denguefit.fit(series_of(counts), model_of(STEADY), method="none", starts=1, **options)
    with pytest.raises(denguefit.InputError, match=said):
        denguefit.compare_models(series_of(FLAT), [model_of(STEADY), other], starts=1)


def test_one_model_is_no_comparison(write):
    assert "at least two" in command("compare-models", write("cases.csv", tidy(WAVE)), "--models", "seir").stderr


def test_a_naive_forecast_without_error_gives_no_scale():
    series, options = series_of([5] * 30), {"window": 26, "every": 1, "draws": 10, "noise": "poisson"}
    models = {"one": model_of(STEADY), "other": model_of(STEADY)}
    comparison = denguefit.compare_models(series, models, **options)
    assert comparison.to_frame()["backtest_score"].isna().all() and "comparison.no_scale" in keys(comparison)
    backtest = denguefit.backtest(series, model=models["one"], **options)
    assert backtest.relative_score == np.inf
    assert "naive forecast made no error" in backtest.summary()[0]
