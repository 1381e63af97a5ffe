"""The keywords of the public functions, for editors and type checkers.

tools/write_options.py writes this file from the options' declarations. Do not edit it.
"""

# ruff: noqa: E501, F401, I001, RUF100
# fmt: off

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from denguefit.inference.storage.writing import fit_schema
from denguefit.interfaces.api.keywords import Cases
from denguefit.model import Model


class _Fit(TypedDict, total=False):
    target: Literal['monthly', 'cumulative'] | None
    """What is fitted: each period's count (`monthly`, for weeks and days too), or their running sum. Choose from:
    monthly, cumulative. By default monthly."""
    noise: Literal['negative-binomial', 'poisson', 'normal', 'log-normal'] | None
    """How the cases scatter. By default it is as the model says, or else negative-binomial. The cumulative target has
    normal noise. Choose from: negative-binomial, poisson, normal, log-normal."""
    starts: int | None
    """The number of starts. The first is the model's values, and the rest are spread over the bounds. By default 10."""
    max_evaluations: int | None
    """The most times that the model may be solved for one start. By default 10000."""


class _Uncertainty(TypedDict, total=False):
    method: Literal['bootstrap', 'gaussian', 'profile', 'mcmc', 'none'] | None
    """How intervals are found. Choose from: bootstrap, gaussian, profile, mcmc, none. By default bootstrap."""
    draws: int | None
    """The number of parameter sets behind each interval. fit.json keeps them. By default 200."""
    steps: int | None
    """The gradient steps of each MCMC chain. Chains that have not mixed take up to five times as many. By default
    800."""


class _General(TypedDict, total=False):
    model: str | Path | Model | None
    """A built-in model's name, or a model file. By default the source's own, or else provincial."""
    values: Mapping[str, float | str] | None
    """New values for parameters and initial states."""
    previous: str | Path | None
    """The folder or zip of an earlier run, which may be `out` itself. This run says what has changed, scores the
    forecasts issued, and learns from the revisions how complete the counts are."""
    seed: int | None
    """The seed of all random numbers. By default 1."""
    jobs: int | None
    """The number of cores to use. By default all."""


class _Data(TypedDict, total=False):
    region: str | int | None
    """The region, by name or code. 'all' adds up every region."""
    period: Literal['month', 'week', 'day'] | None
    """The period to count the cases by: month, or a finer file's own week or day. By default month."""
    from_month: str | datetime.date | None
    """The first month to keep, as YYYY-MM, or a day in the first period to keep, as YYYY-MM-DD."""
    to_month: str | datetime.date | None
    """The last month to keep, as YYYY-MM, or a day in the last period to keep, as YYYY-MM-DD."""
    year: int | None
    """The first year of a table that names none. In any other table, the year to keep."""
    column: str | int | None
    """The column of cases. 'A + B' adds two columns, and 'A | B' takes either."""
    counts: Literal['monthly', 'running', 'year-to-date', 'cumulative', 'rows'] | None
    """What the numbers are: monthly (new cases), running or year-to-date totals, cumulative (either kind of total), or
    rows (one row for each patient)."""
    sheet: str | int | None
    """The one sheet of a workbook to read."""
    where: str | None
    """Keep only the rows with this HEADING=VALUE. ';' joins conditions, and '+' joins values."""
    region_column: str | None
    """The column of regions. Finer rows are added up."""
    date_column: str | None
    """The column of dates, months or weeks."""
    report_date_column: str | None
    """The column that says when each row's cases were reported. It shows how complete the latest counts are."""
    as_of: datetime.date | str | None
    """Ignore what was reported after this day. A file without dates of report is cut there."""
    completeness: Sequence[float] | float | None
    """The share of its final count that has been reported for each of the last periods, oldest first, such as
    0.9,0.5."""
    date_order: Literal['day-first', 'month-first', 'year-first'] | None
    """The order of a date's parts. Choose from: day-first, month-first, year-first."""
    weeks: Literal['iso', 'epidemiological', 'starting', 'ending'] | None
    """How weeks are given. Week numbers are iso or epidemiological, and dates are a week's starting or ending day.
    Weeks that are made from days are iso unless this says epidemiological."""
    gaps: Literal['missing', 'zero'] | None
    """What blanks and absent periods mean: missing (the default) or zero."""
    decimal: Literal['point', 'comma'] | None
    """The decimal mark: point or comma. The other mark separates thousands."""
    separator: str | None
    """The character between the cells of a text file, or 'tab'."""
    encoding: str | None
    """The encoding of a text file, such as utf-8, cp1252 or cp874."""
    year_column: str | None
    """The column of years."""
    header_row: int | None
    """The last row of the header, or 0 if there is no header."""
    repeats: Literal['add', 'first', 'last'] | None
    """What to do with rows for the same period: add them, or keep the first or the last."""
    subtotals: Literal['found', 'labelled'] | None
    """Which rows are totals: those found by their labels and numbers (the default), or only those labelled as
    totals."""
    unreadable: Literal['refuse', 'missing'] | None
    """What to do with a count or date that cannot be read: refuse the file (the default), or take it as missing."""
    utc_offset: float | None
    """The hours by which local time is ahead of UTC, for timestamps in UTC."""
    file: str | Path | None
    """The case file, where the source is a config or a model."""
    population: float | None
    """The region's population."""
    populations: str | Path | None
    """A file of populations by region, and by year if you have them."""
    observations: Mapping[str, str | Path | Mapping[str, Any]] | None
    """The data for a model's observables: for each a column of the case file, another file, or the keys file, column
    and out_of, which a flag gives as NAME.KEY=VALUE."""
    deaths_column: str | None
    """The column of deaths, which are then fitted beside the cases."""


class _Immunity(TypedDict, total=False):
    serology: Cases | None
    """A survey of antibodies, with the age or age group, the number tested, and the number or percentage positive. It
    sets the susceptible share, and so R0. It may have a column of regions or sites."""
    force_of_infection: float | str | Mapping[str, Any] | None
    """The yearly force of infection of all serotypes together, in place of a survey. Give a number such as 0.14, or add
    its 95% interval as '0.14 (0.12-0.16)' or as a table of `value` and `between`."""
    ages: Cases | None
    """A table of the population's ages, with the age group and its people or share. By default Indonesia's in 2015."""
    infections: Literal[4, 2] | None
    """How many infections a person can have and pass on: 4 or 2. By default 4."""


class AnalyzeKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    over: str | None
    """The parameter that the bifurcation diagram varies. By default the one that the model names."""
    between: Sequence[float] | None
    """The lowest and highest value of the bifurcation diagram's parameter. By default they take in its own value and R0
    = 1."""
    contours: Sequence[Sequence[str]] | None
    """Pairs of parameters to draw R0 over."""


class BacktestKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    window: int | None
    """The number of periods that each of the backtest's refits sees. By default 48 months, 208 weeks or 730 days."""
    every: int | None
    """The number of periods from one of the backtest's forecasts to the next. By default 5 months, 22 weeks or 60
    days."""
    periods: int | None
    """How many periods ahead the backtest forecasts, up to a year. By default 3 months, 4 weeks or 14 days."""
    months: int | None
    """The same as the backtest's `periods`, for monthly counts only."""
    baseline_weight: float | None
    """The weight, from 0 to 1, that a forecast with drift gives to the counts' own history. 0 gives the model alone. By
    default it follows from past errors."""
    threshold: float | None
    """The cases that make a period an outbreak. By default the mean at the same time of earlier years, plus two
    standard deviations."""


class CompareModelsKeywords(_Fit, _Uncertainty, _Data, _Immunity, total=False):
    window: int | None
    """The number of periods that each of the backtest's refits sees. By default 48 months, 208 weeks or 730 days."""
    every: int | None
    """The number of periods from one of the backtest's forecasts to the next. By default 5 months, 22 weeks or 60
    days."""
    periods: int | None
    """How many periods ahead the backtest forecasts, up to a year. By default 3 months, 4 weeks or 14 days."""
    months: int | None
    """The same as the backtest's `periods`, for monthly counts only."""
    baseline_weight: float | None
    """The weight, from 0 to 1, that a forecast with drift gives to the counts' own history. 0 gives the model alone. By
    default it follows from past errors."""
    threshold: float | None
    """The cases that make a period an outbreak. By default the mean at the same time of earlier years, plus two
    standard deviations."""
    values: Mapping[str, float | str] | None
    """New values for parameters and initial states."""
    previous: str | Path | None
    """The folder or zip of an earlier run, which may be `out` itself. This run says what has changed, scores the
    forecasts issued, and learns from the revisions how complete the counts are."""
    seed: int | None
    """The seed of all random numbers. By default 1."""
    jobs: int | None
    """The number of cores to use. By default all."""


class FitKeywords(_Fit, _Uncertainty, _Data, _Immunity, total=False):
    values: Mapping[str, float | str] | None
    """New values for parameters and initial states."""
    previous: str | Path | None
    """The folder or zip of an earlier run, which may be `out` itself. This run says what has changed, scores the
    forecasts issued, and learns from the revisions how complete the counts are."""
    seed: int | None
    """The seed of all random numbers. By default 1."""
    jobs: int | None
    """The number of cores to use. By default all."""


class ForecastKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    periods: int | None
    """How many periods ahead to forecast: up to 24 months, 52 weeks or 365 days. By default 3 months, 4 weeks or 14
    days."""
    months: int | None
    """The same as `periods`, for monthly counts only."""
    baseline_weight: float | None
    """The weight, from 0 to 1, that a forecast with drift gives to the counts' own history. 0 gives the model alone. By
    default it follows from past errors."""
    threshold: float | None
    """The cases that make a period an outbreak. By default the mean at the same time of earlier years, plus two
    standard deviations."""


class NowcastKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    pass


class OptimizeControlsKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    use: Sequence[str] | None
    """The controls to combine. By default all."""
    monthly: bool | None
    """Hold each control constant within a month. A budget implies it."""
    budget: float | None
    """A cap on each strategy's total cost. Plans then avert the most cases that it allows."""
    willingness_to_pay: float | None
    """What one unit averted, such as a reported case, is worth."""
    compare: Mapping[str, Sequence[float]] | None
    """Other initial values of a state, from which every strategy is solved again."""
    show: Sequence[str] | None
    """The states to draw under each strategy."""
    currency: str | None
    """The label of every sum of money, such as IDR. It converts nothing, so costs that are stated in another currency
    are refused. By default the costs' own."""
    follow_up: int | None
    """The number of months after the horizon in which cases are still counted. By default 48."""
    cost_per_case: float | None
    """The cost of treatment that each averted case saves. By default 0."""
    cases_per_report: float | None
    """The number of cases for each one that is reported, for net costs and DALYs. By default 1."""
    dalys_per_case: float | None
    """The disability-adjusted life years (DALYs) that one case costs."""
    discount: float | None
    """The yearly discount rate for net costs and DALYs, such as 0.03. By default 0."""


class RankParametersKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    samples: int | None
    """The number of Latin hypercube samples behind the partial rank correlations (PRCC). By default 10000."""
    spread: float | None
    """Each parameter is uniform within this share of its value. By default 0.2."""
    over: Literal['spread', 'bounds', 'fit'] | None
    """What is sampled: the spread, the parameters' bounds, or the fit's draws. By default spread."""
    ranges: Mapping[str, Sequence[float] | Mapping[str, Any]] | None
    """A parameter's own range to sample, as its two ends or as a table like that of a `prior`."""
    parameters: Sequence[str] | None
    """The parameters whose effect is ranked. By default all."""
    sobol_samples: int | None
    """The number of samples behind the Sobol indices, rounded up to a power of two. 0 skips them. By default 2048."""
    outputs: Sequence[Literal['total_cases', 'peak', 'over_time']] | None
    """The outputs to rank besides R0: total_cases, peak or over_time."""
    until: float | None
    """The end of the run that gives those outputs, in the model's time unit."""


class ReadCasesKeywords(_General, _Data, total=False):
    pass


class RunKeywords(_Fit, _Uncertainty, _General, _Data, _Immunity, total=False):
    language: Literal['en', 'id'] | None
    """The language of the report and the summary: en (English) or id (Indonesian). By default en."""
    stages: Sequence[str] | None
    """The stages to run. By default all that the source allows."""
    title: str | None
    """The report's title."""
    notes: Sequence[str] | None
    """Caveats to add to the report's warnings."""


class SimulateKeywords(_Uncertainty, _General, _Data, _Immunity, total=False):
    until: float | None
    """The end of the simulation, in the model's time unit. By default the data's span, or else the model's horizon."""
    sweeps: Mapping[str, Sequence[float]] | None
    """Values to try for a parameter or an initial state."""
    show: Sequence[str] | None
    """The states to draw in a sweep. By default the infected ones."""
    phase: Sequence[str] | None
    """Two states to draw against each other, as a phase plane."""
    starts: Sequence[Mapping[str, float]] | None
    """The initial values of each path in the phase plane."""
    target: Literal['monthly', 'cumulative'] | None
    """What is fitted: each period's count (`monthly`, for weeks and days too), or their running sum. Choose from:
    monthly, cumulative. By default monthly."""
    noise: Literal['negative-binomial', 'poisson', 'normal', 'log-normal'] | None
    """How the cases scatter. By default it is as the model says, or else negative-binomial. The cumulative target has
    normal noise. Choose from: negative-binomial, poisson, normal, log-normal."""
    max_evaluations: int | None
    """The most times that the model may be solved for one start. By default 10000."""
