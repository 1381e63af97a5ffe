"""Comparing models. A keyword that is left at None keeps the config's value, or its default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from denguefit.inference.comparison.comparison import Comparison
from denguefit.interfaces.api.keywords import Cases, Source, as_config, suggesting
from denguefit.workflow.comparing import Rival
from denguefit.workflow.comparing import compare_models as compare


@suggesting
def compare_models(
    source: Source,
    models: Sequence[Rival] | Mapping[str, Rival],
    *,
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
) -> Comparison:
    """Fit several models to the same counts, and rank them.

    Parameters
    ----------
    source
        A case file, a config, a DataFrame, a Series or a `CaseSeries`. A `Fit` or fit.json gives its counts.
    models
        Built-in names, model files or `Model`s, or fits to the same counts. A mapping gives them names.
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
        The weight of the counts' own history in the backtests. By default 0, so that each model stands alone.
    threshold
        Cases that make a month an outbreak. By default its earlier mean plus 2 standard deviations.

    The other keywords are those of `fit`, for a source that has to be fitted first.

    Returns
    -------
    Comparison
        Its table has a row for each model, with the lowest information criterion first.

    Examples
    --------
    >>> models = ["provincial", "seir"]
    >>> denguefit.compare_models("cases.csv", models, population=6_100_000, starts=2).preferred
    'provincial'
    """
    return compare(source, models, as_config("backtest", locals()))
