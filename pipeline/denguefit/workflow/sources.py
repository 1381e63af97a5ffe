"""Opening a source: a case file, a config, a model or a fit, on disk or in memory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from denguefit.core.documents import checked, read_toml
from denguefit.core.errors import InputError, suggestion
from denguefit.core.messages import Notice
from denguefit.data.cases.populations import Populations, read_populations
from denguefit.data.cases.series import CaseSeries, first_year
from denguefit.data.covariates import Covariates
from denguefit.data.observations.reader import Observations, observing
from denguefit.data.serology.record import Immunity
from denguefit.inference.estimate import Estimate
from denguefit.inference.fit import Fit, estimate_of
from denguefit.inference.immunity.evidence import read_evidence
from denguefit.inference.storage.reading import load_fit
from denguefit.model import DEFAULT_MODEL, Description, Model, built_in_names, read_description
from denguefit.model.model import SHARE_ROLES
from denguefit.model.schema import ModelChanges
from denguefit.workflow.config import Settings, anchored, config_type, is_model_file, merged, with_options
from denguefit.workflow.memory.studies import recalled
from denguefit.workflow.stages import FIT, STAGES
from denguefit.workflow.study import Study

OPTIONS = "the options"


@dataclass(frozen=True, eq=False)
class Opened:
    """A source's config and model. Its `cases` are a path, a pandas object or a series, and have not been read yet."""

    name: str
    config: Settings
    description: Description
    cases: Any = None
    fit: Fit | None = None
    model: Model | None = None

    @property
    def has_data(self) -> bool:
        """Whether there are cases or other observations to fit."""
        return self.cases is not None or _has_other_files(self.config)

    def observations(self) -> Observations:
        """Read the cases, and the data for the model's other observables."""
        return Observations(self.description, self.cases, self.config.data, self.config.data.observations)


def _has_other_files(config: Settings) -> bool:
    return any(binding.file for binding in config.data.observations.values())


def open_source(source: Any, options: Mapping[str, Any]) -> Opened:
    """Open a case file, a config, a model or a fit, and check its config.

    `options` are shaped like a config, and override it. Their `model` may also be a `Model`.
    """
    options = dict(options)
    model = source if isinstance(source, Model) else options.pop("model", None)
    content, cases, fit, name, path = dict[str, Any](), None, None, "", None
    if isinstance(source, Fit):
        fit = source
    elif isinstance(source, str | Path):
        path, name = Path(source), Path(source).stem
        written = read_toml(path) if path.suffix.lower() == ".toml" else None
        if source in built_in_names() or (written and is_model_file(written)):
            if model is not None:
                raise InputError(f"--model: the source, {source}, is a model already. Give one of the two.")
            model, path = source, None
        elif written is not None:
            content = anchored(written, path)
        elif path.suffix.lower() == ".json":
            fit = load_fit(path)
        elif not path.suffix and not _exists(path):
            raise InputError(
                f"'{source}' is neither a built-in model nor a file. {suggestion(str(source), built_in_names())}"
            )
        else:
            cases, name = source, ""
    elif not isinstance(source, Model):
        cases = source
    if fit:
        return _reopened(fit, str(path or "the fit"), options, model)

    config = checked(config_type(), with_options(content, options), OPTIONS)
    if isinstance(model, Model):
        description = model.description
    elif model is not None:
        description = read_description(model)
    else:
        description = read_description(config.model or DEFAULT_MODEL, (path or Path()).parent, f"{path}: model")
    changes = {key: content[key] for key in ModelChanges.model_fields if key in content}
    if config.notes:
        changes["notes"] = [*description.content.get("notes", []), *config.notes]
    description = description.changed(changes, str(path), path and path.parent).with_settings(
        content.get("set", {}), f"{path}: set"
    )
    description = description.with_settings(options.get("set", {}))
    cases = config.data.file if cases is None else cases
    if cases is None and not _has_other_files(config) and (given := config.data.model_fields_set - {"population"}):
        raise InputError(
            f"{source}: there are no cases for '{min(given)}' to apply to. Give a case file, or [data] file."
        )
    return Opened(name, config, description, cases, model=model if isinstance(model, Model) else None)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _reopened(fit: Fit, where: str, options: Mapping[str, Any], model: object) -> Opened:
    if model is not None or options.get("data"):
        key = "model" if model is not None else min(options["data"])
        flag = "observe" if key == "observations" else key.replace("_", "-")
        raise InputError(
            f"{where}: a fit has its own model and data, so --{flag} cannot apply. Fit again from the case file."
        )
    settings = estimate_of(fit).settings
    stored: dict[str, Any] = {stage: table for stage, table in settings.stages.items() if stage in STAGES}
    stored |= {
        "seed": settings.seed,
        "fit": settings.fit.model_dump(),
        "uncertainty": settings.uncertainty.model_dump(),
    }
    checked(config_type(), stored, f"{where}: settings")
    config = checked(config_type(), merged(stored, options), OPTIONS)
    return Opened("", config, fit.model.description.with_settings(options.get("set", {})), fit=fit)


def with_population(series: CaseSeries, config: Settings, populations: Populations | None) -> CaseSeries:
    """Return the series with its population: one that is given, or else the table's, or else the case file's own."""
    population, notices = config.data.population or config.population, []
    if populations and not population:
        wanted = first_year(series)
        population, year = populations.lookup(series.region, wanted)
        notices = [Notice("cases.population_year", {"wanted": wanted, "year": year})] if year not in (0, wanted) else []
    if not population:
        return series
    kept = [notice for notice in series.notices if notice.key != "cases.population"]
    return replace(series, population=population, notices=(*kept, *notices))


def open_study(
    source: Any, options: Mapping[str, Any], refits: bool = False, destination: Callable[[Study], Path] | None = None
) -> Study:
    """Open a source as in `open_source`, and read its cases, its evidence and any previous run.

    `refits` sets a fit's estimates aside, so that the study starts again from its model, data and settings.
    `destination` returns the folder that a study will write to, where that may be another than the config's `out`.
    """
    opened = open_source(source, options)
    study = _study_of(opened, source, options, refits)
    if study.config.previous is None:
        return study
    return recalled(study, opened.cases, destination(study) if destination else study.config.out)


def _study_of(opened: Opened, source: Any, options: Mapping[str, Any], refits: bool) -> Study:
    config, description, cases = opened.config, opened.description, opened.cases
    if fit := opened.fit:
        return _of_fit(estimate_of(fit), opened, options, refits, source)
    if not opened.has_data and config.immunity.has_evidence:
        raise InputError(
            f"{source}: [immunity] informs a fit, and there are no cases. Give a case file, or [data] file."
        )
    if not opened.has_data:
        description = Covariates(description, None, config.data).bound("")
        return Study(config, description, name=opened.name, given_model=opened.model)
    if isinstance(cases, CaseSeries):
        _require_no_reading_options(cases, config)
    series = opened.observations().only_series()
    series = with_population(
        series, config, read_populations(config.data.populations) if config.data.populations else None
    )
    if opened.model and series.population is None and "population" in opened.model.constants:
        own = opened.model.constants["population"]
        series = series if own == description.content.get("population") else replace(series, population=own)
    description = observing(Covariates(description, cases, config.data).bound(series.region), series)
    return Study(config, description, series, name=opened.name, evidence=_evidence(config, series))


def _require_no_reading_options(series: CaseSeries, config: Settings) -> None:
    given = config.data.model_fields_set - {"population", "populations", "observations"}
    if config.data.period == series.periods.frequency:
        given -= {"period"}
    if given:
        raise InputError(f"cases: they have been read already, so '{min(given)}' cannot apply. Give it to read_cases.")


def _evidence(config: Settings, series: CaseSeries) -> Immunity | None:
    evidence = read_evidence(config.immunity)
    return evidence.for_region(series.region) if evidence else None


def _of_fit(fit: Estimate, opened: Opened, options: Mapping[str, Any], refits: bool, source: Any) -> Study:
    """Return the study that goes on from a fit.

    The shares and the evidence on immunity describe the past, so changing them brings a new fit. Other changed values
    act from the end of the data on.
    """
    config, model = opened.config, fit.model
    new = _evidence(config, fit.series)
    evidence = new or fit.immunity
    if refits:
        return Study(config, opened.description, fit.series, evidence=evidence)
    shares = {model.roles[role] for role in SHARE_ROLES if role in model.roles}
    past = {name: value for name, value in config.set.items() if name in shares}
    if new or (past and fit.with_changes(model.description.with_settings(past), past).changed.keys() & shares):
        notice = Notice("fit.refitted_for", {"names": ", ".join([*past, *["[immunity]"] * bool(new)])})
        description = model.description.with_settings(past)
        fit = estimate_of(Study(config, description, fit.series, evidence=evidence, notices=(notice,)).result(FIT.name))
    elif ignored := options.keys() & FIT.tables:
        raise InputError(
            f"{source}: it is fitted already, so [{min(ignored)}] options cannot apply. Use 'denguefit fit'."
        )
    if ahead := {name: value for name, value in config.set.items() if name not in shares}:
        fit = fit.with_changes(fit.model.description.with_settings(ahead), ahead)
    return Study(config, fit.model.description, fit.series, fit)
