"""Studying a model. A keyword that is left at None keeps the config's value, or its default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from denguefit.interfaces.api.keywords import Cases, Source, run_stage, suggesting
from denguefit.model import Model

if TYPE_CHECKING:
    from denguefit.analysis.analyze.analysis import Analysis
    from denguefit.analysis.sensitivity.ranking import Ranking
    from denguefit.analysis.simulation.simulation import Simulation


@suggesting
def analyze(
    source: Source,
    *,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    over: str | None = None,
    between: Sequence[float] | None = None,
    contours: Sequence[Sequence[str]] | None = None,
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
) -> Analysis:
    """Find R0 and its formula, the equilibria, the bifurcation diagram and controllability.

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
    over
        The parameter that the bifurcation diagram varies.
    between
        Its lowest and highest value. By default they take in its own value and R0 = 1.
    contours
        Pairs of parameters to draw R0 over.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Analysis
        A number that does not exist for the model is NaN.

    Examples
    --------
    >>> round(denguefit.analyze("seir").r0, 4)
    3.2468
    """
    return run_stage("analyze", source, locals())


@suggesting
def simulate(
    source: Source,
    *,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    starts: Sequence[Mapping[str, float]] | None = None,
    until: float | None = None,
    sweeps: Mapping[str, Sequence[float]] | None = None,
    show: Sequence[str] | None = None,
    phase: Sequence[str] | None = None,
    target: Literal["monthly", "cumulative"] | None = None,
    noise: Literal["negative-binomial", "poisson", "normal"] | None = None,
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
) -> Simulation:
    """Solve trajectories without controls, with any sweeps and a phase plane.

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
    starts
        Initial values for the phase plane's paths.
    until
        The end, in the model's time unit.
    sweeps
        Values to try for a parameter or initial state.
    show
        The states to draw in a sweep. By default the infected.
    phase
        Two states to draw against each other.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Simulation
        Its main table has the states and the reported cases over time.

    Examples
    --------
    >>> table = denguefit.simulate("seir", until=100, sweeps={"beta": [0.3, 0.6]}).to_frame()
    """
    return run_stage("simulate", source, locals())


@suggesting
def rank_parameters(
    source: Source,
    *,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    samples: int | None = None,
    spread: float | None = None,
    over: Literal["spread", "bounds", "fit"] | None = None,
    ranges: Mapping[str, Sequence[float] | Mapping[str, Any]] | None = None,
    parameters: Sequence[str] | None = None,
    sobol_samples: int | None = None,
    outputs: Sequence[Literal["total_cases", "peak", "over_time"]] | None = None,
    until: float | None = None,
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
) -> Ranking:
    """Rank what drives R0, by forward indices, PRCC and Sobol indices.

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
    samples
        Rows of the Latin hypercube. By default 10000.
    spread
        Each parameter is uniform within this share of its value. By default 0.2.
    over
        What is sampled: the spread, the parameters' bounds, or the fit's draws. By default 'spread'.
    ranges
        A parameter's own range and distribution.
    parameters
        The parameters to vary. By default all.
    sobol_samples
        Rounded up to a power of two. 0 skips Sobol. By default 2048.
    outputs
        Outputs besides R0: total_cases, peak, over_time.
    until
        The end of the run for those outputs.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Ranking
        Its main table has a row for each parameter.

    Examples
    --------
    >>> table = denguefit.rank_parameters("seir", samples=500).to_frame()
    """
    return run_stage("sensitivity", source, locals())
