"""Looking ahead. A keyword that is left at None keeps the config's value, or its default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from denguefit.interfaces.api.keywords import Cases, Source, run_stage, suggesting
from denguefit.model import Model

if TYPE_CHECKING:
    from denguefit.control.plan import Plan
    from denguefit.forecasting.backtest import Backtest
    from denguefit.forecasting.forecast import Forecast


@suggesting
def optimize_controls(
    source: Source,
    *,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    use: Sequence[str] | None = None,
    monthly: bool | None = None,
    budget: float | None = None,
    willingness_to_pay: float | None = None,
    compare: Mapping[str, Sequence[float]] | None = None,
    show: Sequence[str] | None = None,
    currency: str | None = None,
    follow_up: int | None = None,
    cost_per_case: float | None = None,
    cases_per_report: float | None = None,
    dalys_per_case: float | None = None,
    discount: float | None = None,
    target: Literal["monthly", "cumulative"] | None = None,
    noise: Literal["negative-binomial", "poisson", "normal"] | None = None,
    starts: int | None = None,
    max_evaluations: int | None = None,
    method: Literal["bootstrap", "gaussian", "profile", "mcmc", "none"] | None = None,
    draws: int | None = None,
    steps: int | None = None,
    serology: Cases | None = None,
    force_of_infection: float | str | Mapping[str, Any] | None = None,
    ages: Cases | None = None,
    infections: Literal[4, 2] | None = None,
    population: float | None = None,
    region: str | int | None = None,
    from_month: str | None = None,
    to_month: str | None = None,
    year: int | None = None,
    column: str | int | None = None,
    counts: Literal["monthly", "running", "year-to-date", "cumulative", "rows"] | None = None,
    sheet: str | int | None = None,
    where: str | None = None,
    region_column: str | None = None,
    date_column: str | None = None,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    weeks: Literal["iso", "epidemiological", "starting", "ending"] | None = None,
    gaps: Literal["missing", "zero"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    year_column: str | None = None,
    header_row: int | None = None,
    repeats: Literal["add", "first", "last"] | None = None,
    subtotals: Literal["found", "labelled"] | None = None,
    unreadable: Literal["refuse", "missing"] | None = None,
    utc_offset: float | None = None,
    file: str | Path | None = None,
    populations: str | Path | None = None,
) -> Plan:
    """Find the best schedule for each combination of controls, and their cost-effectiveness.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.
    model
        A built-in model's name, a model file or a `Model`. By default the source's own, or else `provincial`.
    values
        Parameters and initial states to change, as `--set` does.
    seed
        The seed of all random numbers. By default 1.
    jobs
        The cores to use. By default all.
    use
        The controls to combine. By default all.
    monthly
        Hold each control constant within a month. A budget implies it.
    budget
        A cap on total cost. Plans then avert the most cases.
    willingness_to_pay
        What one unit averted is worth.
    compare
        Other initial values to solve every strategy from.
    show
        The states to draw under each strategy.
    currency
        The label of every sum of money, such as "IDR". It converts nothing.
    follow_up
        The months after the horizon in which cases are still counted. By default 48.
    cost_per_case
        The treatment saved for each case averted.
    cases_per_report
        All the cases for each one that is reported. By default 1.
    dalys_per_case
        The DALYs that one case costs.
    discount
        The yearly rate for net costs and DALYs, such as 0.03.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Plan
        Its main table has a row for each strategy.

    Examples
    --------
    >>> denguefit.optimize_controls("seir", use=["treatment"]).to_frame()["strategy"].tolist()
    ['none', 'treatment']
    """
    return run_stage("control", source, locals())


@suggesting
def forecast(
    source: Source,
    *,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    months: int | None = None,
    baseline_weight: float | None = None,
    threshold: float | None = None,
    target: Literal["monthly", "cumulative"] | None = None,
    noise: Literal["negative-binomial", "poisson", "normal"] | None = None,
    starts: int | None = None,
    max_evaluations: int | None = None,
    method: Literal["bootstrap", "gaussian", "profile", "mcmc", "none"] | None = None,
    draws: int | None = None,
    steps: int | None = None,
    serology: Cases | None = None,
    force_of_infection: float | str | Mapping[str, Any] | None = None,
    ages: Cases | None = None,
    infections: Literal[4, 2] | None = None,
    population: float | None = None,
    region: str | int | None = None,
    from_month: str | None = None,
    to_month: str | None = None,
    year: int | None = None,
    column: str | int | None = None,
    counts: Literal["monthly", "running", "year-to-date", "cumulative", "rows"] | None = None,
    sheet: str | int | None = None,
    where: str | None = None,
    region_column: str | None = None,
    date_column: str | None = None,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    weeks: Literal["iso", "epidemiological", "starting", "ending"] | None = None,
    gaps: Literal["missing", "zero"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    year_column: str | None = None,
    header_row: int | None = None,
    repeats: Literal["add", "first", "last"] | None = None,
    subtotals: Literal["found", "labelled"] | None = None,
    unreadable: Literal["refuse", "missing"] | None = None,
    utc_offset: float | None = None,
    file: str | Path | None = None,
    populations: str | Path | None = None,
) -> Forecast:
    """Forecast the months after the data.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.
    model
        A built-in model's name, a model file or a `Model`. By default the source's own, or else `provincial`.
    values
        Parameters and initial states to change, as `--set` does.
    seed
        The seed of all random numbers. By default 1.
    jobs
        The cores to use. By default all.
    months
        How many months ahead. By default 3.
    baseline_weight
        The weight of the counts' own history, where there is drift. By default from past errors.
    threshold
        Cases that make a month an outbreak. By default its earlier mean plus 2 standard deviations.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Forecast
        Its main table has the quantiles of each month's count.

    Examples
    --------
    >>> len(denguefit.forecast("fit.json", months=6).to_frame())
    6
    """
    return run_stage("forecast", source, locals())


@suggesting
def backtest(
    source: Source,
    *,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    months: int | None = None,
    window: int | None = None,
    every: int | None = None,
    baseline_weight: float | None = None,
    threshold: float | None = None,
    target: Literal["monthly", "cumulative"] | None = None,
    noise: Literal["negative-binomial", "poisson", "normal"] | None = None,
    starts: int | None = None,
    max_evaluations: int | None = None,
    method: Literal["bootstrap", "gaussian", "profile", "mcmc", "none"] | None = None,
    draws: int | None = None,
    steps: int | None = None,
    serology: Cases | None = None,
    force_of_infection: float | str | Mapping[str, Any] | None = None,
    ages: Cases | None = None,
    infections: Literal[4, 2] | None = None,
    population: float | None = None,
    region: str | int | None = None,
    from_month: str | None = None,
    to_month: str | None = None,
    year: int | None = None,
    column: str | int | None = None,
    counts: Literal["monthly", "running", "year-to-date", "cumulative", "rows"] | None = None,
    sheet: str | int | None = None,
    where: str | None = None,
    region_column: str | None = None,
    date_column: str | None = None,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    weeks: Literal["iso", "epidemiological", "starting", "ending"] | None = None,
    gaps: Literal["missing", "zero"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    year_column: str | None = None,
    header_row: int | None = None,
    repeats: Literal["add", "first", "last"] | None = None,
    subtotals: Literal["found", "labelled"] | None = None,
    unreadable: Literal["refuse", "missing"] | None = None,
    utc_offset: float | None = None,
    file: str | Path | None = None,
    populations: str | Path | None = None,
) -> Backtest:
    """Score forecasts from past origins, beside two naive ones.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.
    model
        A built-in model's name, a model file or a `Model`. By default the source's own, or else `provincial`.
    values
        Parameters and initial states to change, as `--set` does.
    seed
        The seed of all random numbers. By default 1.
    jobs
        The cores to use. By default all.
    months
        How many months ahead. By default 3.
    window
        The months that each refit sees. By default 48.
    every
        The months from one origin to the next. By default 5.
    baseline_weight
        The weight of the counts' own history, where there is drift. By default from past errors.
    threshold
        Cases that make a month an outbreak. By default its earlier mean plus 2 standard deviations.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Backtest
        Its `relative_score` is below 1 where the forecasts beat both naive ones.

    Examples
    --------
    >>> tested = denguefit.backtest("cases.csv", population=6_100_000, window=33, draws=20)
    """
    return run_stage("backtest", source, locals())
