"""The public functions that look ahead: control plans, nowcasts, forecasts and backtests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from denguefit.interfaces.api import typed
from denguefit.interfaces.api.keywords import Source, run_stage, takes_options
from denguefit.workflow.options import stage_options

if TYPE_CHECKING:
    from denguefit.control.plan import Plan
    from denguefit.forecasting.backtest import Backtest
    from denguefit.forecasting.forecast import Forecast
    from denguefit.forecasting.nowcast.nowcast import Nowcast


@takes_options(stage_options("control"))
def optimize_controls(source: Source, **keywords: Unpack[typed.OptimizeControlsKeywords]) -> Plan:
    """Find the best schedule for each combination of controls, and their cost-effectiveness.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.

    Returns
    -------
    Plan
        Its main table has a row for each strategy.

    Examples
    --------
    >>> denguefit.optimize_controls("seir", use=["treatment"]).to_frame()["strategy"].tolist()
    ['none', 'treatment']
    """
    return run_stage("control", source, keywords)


@takes_options(stage_options("nowcast"))
def nowcast(source: Source, **keywords: Unpack[typed.NowcastKeywords]) -> Nowcast:
    """Estimate the final counts of the latest periods, whose reports are still coming in. Nothing is fitted.

    Parameters
    ----------
    source
        Cases, a `Fit`, or the path of a case file, config or fit.json. No population is needed.

    Returns
    -------
    Nowcast
        Its table has each incomplete period's count so far, its completeness, and the quantiles of its final count.

    Examples
    --------
    >>> denguefit.nowcast("cases.csv", completeness=[0.9, 0.5]).to_frame()["completeness"].tolist()
    [0.9, 0.5]
    """
    return run_stage("nowcast", source, keywords)


@takes_options(stage_options("forecast"))
def forecast(source: Source, **keywords: Unpack[typed.ForecastKeywords]) -> Forecast:
    """Forecast the months, weeks or days after the data.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.

    Returns
    -------
    Forecast
        Its main table has the quantiles of each period's count.

    Examples
    --------
    >>> len(denguefit.forecast("fit.json", months=6).to_frame())
    6
    """
    return run_stage("forecast", source, keywords)


@takes_options(stage_options("backtest"))
def backtest(source: Source, **keywords: Unpack[typed.BacktestKeywords]) -> Backtest:
    """Score forecasts from past origins, beside two naive ones.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.

    Returns
    -------
    Backtest
        Its `relative_score` is below 1 where the forecasts beat both naive ones.

    Examples
    --------
    >>> tested = denguefit.backtest("cases.csv", population=6_100_000, window=33, draws=20)
    """
    return run_stage("backtest", source, keywords)
