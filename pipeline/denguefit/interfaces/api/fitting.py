"""Reading, fitting and whole runs. A keyword that is left at None keeps the config's value, or its default."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from denguefit.core.documents import checked, to_json
from denguefit.core.errors import InputError
from denguefit.core.presentation.results import Result
from denguefit.data.cases.populations import read_populations
from denguefit.data.cases.reader import read_series
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.fit import Fit, estimate_of
from denguefit.interfaces.api.keywords import Cases, Source, as_config, run_stage, suggesting
from denguefit.model import Model
from denguefit.workflow.config import DataOptions, Settings
from denguefit.workflow.folder import write_file
from denguefit.workflow.runner import run_stages
from denguefit.workflow.sources import with_population


@suggesting
def read_cases(
    source: Cases,
    *,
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
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> CaseSeries:
    """Read one region's monthly counts.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx, xls or ods file, or a DataFrame or Series. What is not given below is worked out from it.
    population
        The region's population.
    region
        The region, by name or code. 'all' adds them up.
    from_month
        The first month to keep.
    to_month
        The last month to keep.
    year
        The first year of a table that has none. In any other, the year to keep.
    column
        The column of cases. 'A + B' adds two, and 'A | B' takes either.
    counts
        monthly, running, year-to-date, cumulative (either), or rows of patients.
    sheet
        The one sheet to read.
    where
        Keep only these rows. ';' joins conditions, and '+' values.
    region_column
        The column of regions. Finer rows are added up.
    date_column
        The column of dates, months or weeks.
    date_order
        day-first, month-first or year-first.
    weeks
        For numbers: iso or epidemiological. For dates: starting or ending.
    gaps
        What blanks and absent periods are: missing (the default) or zero.
    decimal
        point or comma. The other mark separates thousands.
    separator
        What separates the cells of a text file, or 'tab'.
    encoding
        The encoding of a text file, such as utf-8, cp1252 or cp874.
    year_column
        The column of years.
    header_row
        The last row of the header, or 0 for none.
    repeats
        For rows with the same period: add, or keep the first or last.
    subtotals
        found (the default): by labels and numbers. Or only labelled.
    unreadable
        A count or date that is none: refuse (the default) or missing.
    utc_offset
        Local time less UTC, for timestamps in UTC.
    file
        The case file, where the source is a config or a model.
    populations
        Populations by region, and by year if you have them.
    model, values, seed, jobs
        Accepted and not used, so that one set of keywords can serve `fit` too.

    Returns
    -------
    CaseSeries
        New cases by month. Its `notices` say how the file was read.

    Examples
    --------
    >>> denguefit.read_cases("cases.csv", from_month="2020-01").start
    '2020-01'
    """
    data = checked(DataOptions, as_config("fit", locals()).get("data", {}), "read_cases")
    people = read_populations(data.populations) if data.populations else None
    return with_population(read_series(source, data), Settings(data=data), people)


@suggesting
def fit(
    cases: Source,
    model: str | Path | Model | None = None,
    *,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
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
) -> Fit:
    """Fit a model to cases, and say how sure the fit is.

    Parameters
    ----------
    cases
        A case file, a config, a DataFrame, a Series or a `CaseSeries`. A `Fit` or fit.json is fitted again.
    model
        A built-in model's name, a model file or a `Model`. By default the source's own, or else `provincial`.
    values
        Parameters and initial states to change, as `--set` does.
    seed
        The seed of all random numbers. By default 1.
    jobs
        The cores to use. By default all.
    target
        What is fitted: monthly counts, or their cumulative curve. By default 'monthly'.
    noise
        How counts scatter. By default negative-binomial, or normal for the cumulative target.
    starts
        Starting points: the model's values, then a Latin hypercube. By default 10.
    max_evaluations
        The most solves for one start. By default 10000.
    method
        How intervals are found. By default 'bootstrap'.
    draws
        Parameter sets behind each interval, kept in fit.json. By default 200.
    steps
        Gradient steps of each MCMC chain. Up to five times as many if they have not mixed. By default 800.
    serology
        A survey of antibodies, as a file or a DataFrame: age or age group, number tested, and number or percentage
        positive. It sets the susceptible share, and so R0. It may have a column of regions or sites.
    force_of_infection
        Instead of a survey: the force of infection of all serotypes, per year. A number, or a table of `value` and
        `between`, which is its 95% interval.
    ages
        The population's ages, as a file or a DataFrame: age group, and people or share. By default Indonesia's in 2015.
    infections
        How many infections a person can have and pass on: 4 or 2. By default 4.
    population
        The region's population.
    region
        The region, by name or code. 'all' adds them up.
    from_month
        The first month to keep.
    to_month
        The last month to keep.
    year
        The first year of a table that has none. In any other, the year to keep.
    column
        The column of cases. 'A + B' adds two, and 'A | B' takes either.
    counts
        monthly, running, year-to-date, cumulative (either), or rows of patients.
    sheet
        The one sheet to read.
    where
        Keep only these rows. ';' joins conditions, and '+' values.
    region_column
        The column of regions. Finer rows are added up.
    date_column
        The column of dates, months or weeks.
    date_order
        day-first, month-first or year-first.
    weeks
        For numbers: iso or epidemiological. For dates: starting or ending.
    gaps
        What blanks and absent periods are: missing (the default) or zero.
    decimal
        point or comma. The other mark separates thousands.
    separator
        What separates the cells of a text file, or 'tab'.
    encoding
        The encoding of a text file, such as utf-8, cp1252 or cp874.
    year_column
        The column of years.
    header_row
        The last row of the header, or 0 for none.
    repeats
        For rows with the same period: add, or keep the first or last.
    subtotals
        found (the default): by labels and numbers. Or only labelled.
    unreadable
        A count or date that is none: refuse (the default) or missing.
    utc_offset
        Local time less UTC, for timestamps in UTC.
    file
        The case file, where the source is a config or a model.
    populations
        Populations by region, and by year if you have them.

    Returns
    -------
    Fit
        The estimates, R0 and their intervals. Check its `converged` and `notices`.

    Examples
    --------
    >>> fit = denguefit.fit("cases.csv", population=6_100_000, draws=20)
    >>> fit.converged
    True
    """
    return run_stage("fit", cases, locals())


@suggesting
def run(
    source: Source,
    out: str | Path,
    *,
    language: Literal["en", "id"] | None = None,
    model: str | Path | Model | None = None,
    values: Mapping[str, float | str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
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
) -> dict[str, Result]:
    """Run every stage that the source allows, and write all files and the report.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.
    out
        The folder to write to.
    language
        Of the report. By default English.
    model
        A built-in model's name, a model file or a `Model`. By default the source's own, or else `provincial`.
    values
        Parameters and initial states to change, as `--set` does.
    seed
        The seed of all random numbers. By default 1.
    jobs
        The cores to use. By default all.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    dict[str, Result]
        The result of each stage, by its name.

    Examples
    --------
    >>> results = denguefit.run("seir", "results", language="id")  # doctest: +SKIP
    """
    return dict(run_stages(source, {**as_config("fit", locals()), "out": str(out)})[0].results)


def save_fit(fit: Fit, path: str | Path) -> None:
    """Write fit.json, which `load_fit` and the command line can go on from.

    Parameters
    ----------
    fit
        From `fit` or `load_fit`.
    path
        The file to write. One that is there is replaced.

    Returns
    -------
    None

    Examples
    --------
    >>> denguefit.save_fit(denguefit.load_fit("fit.json"), "copy.json")
    """
    if not isinstance(fit, Fit):
        raise InputError(f"save_fit: expected a Fit and then a path, but got a {type(fit).__name__} first.")
    if estimate_of(fit).changed:
        raise InputError("save_fit: values were changed after this fit. Save the original, or fit again.")
    write_file(Path(path), to_json(fit.documents()["fit"]))
