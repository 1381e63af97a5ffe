"""The public functions that read cases, fit a model, save the fit, and run every stage."""

from __future__ import annotations

from pathlib import Path
from typing import Unpack

from denguefit.core.documents import checked, to_json
from denguefit.core.errors import InputError, SolverError
from denguefit.core.options import options_of
from denguefit.core.presentation.results import Result
from denguefit.data.cases.populations import read_populations
from denguefit.data.cases.reader import read_series
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.fit import Fit, estimate_of
from denguefit.interfaces.api import typed
from denguefit.interfaces.api.keywords import Cases, Source, as_config, run_stage, takes_options
from denguefit.model import Model
from denguefit.workflow.config import Settings, with_options
from denguefit.workflow.folder import write_file
from denguefit.workflow.options import DataOptions, GeneralOptions, OutputOptions, stage_options
from denguefit.workflow.runner import run_stages
from denguefit.workflow.sources import open_source, with_population

_READING_OPTIONS = [*options_of(DataOptions, "data"), *options_of(GeneralOptions)]
_RUN_OPTIONS = [*options_of(OutputOptions), *stage_options("fit")]


@takes_options(_READING_OPTIONS)
def read_cases(source: Cases, **keywords: Unpack[typed.ReadCasesKeywords]) -> CaseSeries:
    """Read one region's counts.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx, xls or ods file, or a DataFrame or Series. What is not given below is worked out from it.
    model
        The model whose observables `observations` names. Without `observations` it is not used.
    values, previous, seed, jobs
        These are accepted and not used, so that one set of keywords can serve `fit` too.

    Returns
    -------
    CaseSeries
        New cases by month, or by the `period` that is given. Its `notices` say how the file was read.

    Examples
    --------
    >>> denguefit.read_cases("cases.csv", from_month="2020-01").start
    '2020-01'
    """
    config = with_options({}, as_config(_READING_OPTIONS, keywords))
    data = checked(DataOptions, config.get("data", {}), "read_cases")
    populations = read_populations(data.populations) if data.populations else None
    series = (
        open_source(source, config).observations().only_series() if data.observations else read_series(source, data)
    )
    return with_population(series, Settings(data=data), populations)


@takes_options(stage_options("fit"))
def fit(cases: Source, model: str | Path | Model | None = None, **keywords: Unpack[typed.FitKeywords]) -> Fit:
    """Fit a model to cases, and say how sure the fit is.

    Parameters
    ----------
    cases
        A case file, a config, a DataFrame, a Series or a `CaseSeries`. A `Fit` or fit.json is fitted again.
    model
        A built-in model's name, a model file or a `Model`. By default the source's own, or else `provincial`.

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
    return run_stage("fit", cases, {**keywords, "model": model})


@takes_options(_RUN_OPTIONS)
def run(source: Source, out: str | Path, **keywords: Unpack[typed.RunKeywords]) -> dict[str, Result]:
    """Run every stage that the source allows, and write all files and the report.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.
    out
        The folder to write to.

    Returns
    -------
    dict[str, Result]
        The result of each stage, by its name. A stage whose model cannot be solved is left out, and the report says
        so. Any other failure of a stage is raised, after the files of the other stages have been written.

    Examples
    --------
    >>> results = denguefit.run("seir", "results", language="id")  # doctest: +SKIP
    """
    findings, _ = run_stages(source, as_config(_RUN_OPTIONS, {**keywords, "out": str(out)}))
    for failure in findings.failures:
        if not isinstance(failure.error, SolverError):
            failure.error.add_note(f"The results that did not fail are in {out}.")
            raise failure.error
    return dict(findings.results)


def save_fit(fit: Fit, path: str | Path) -> None:
    """Write fit.json, which `load_fit` and the command line can go on from.

    Parameters
    ----------
    fit
        The result of `fit` or `load_fit`.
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
