"""Fitting several models to one source's counts, for `compare-models`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.core.presentation.text import folder_name
from denguefit.core.stage import Stage
from denguefit.inference.comparison.comparison import NAME, Comparison, compare
from denguefit.inference.comparison.ranking import require_alike
from denguefit.inference.estimate import Estimate
from denguefit.inference.fit import Fit, estimate_of
from denguefit.inference.storage.reading import load_fit
from denguefit.model import Model
from denguefit.workflow.config import merged
from denguefit.workflow.folder import Folder
from denguefit.workflow.report.findings import Findings
from denguefit.workflow.runner import RESULTS
from denguefit.workflow.sources import open_study
from denguefit.workflow.stages import FIT
from denguefit.workflow.study import Study

Rival = str | Path | Model | Fit
_STAGE = Stage(NAME, "", "", {}, None, (), "inference.comparison.comparison:sections")
# Beside the counts' history, which would be the same for all, the models' own differences would hardly show.
_ALONE = {"forecast": {"baseline_weight": 0.0}}


def _is_fit(given: object) -> bool:
    return isinstance(given, Fit) or (isinstance(given, str | Path) and Path(given).suffix.lower() == ".json")


def _named(models: Sequence[Rival] | Mapping[str, Rival]) -> dict[str, Rival]:
    """Return the models under the shortest names that tell them apart."""
    if isinstance(models, str | Path) or len(models) < 2:
        raise InputError("--models: a comparison needs at least two models. List them, as in --models seir,mine.toml.")
    if isinstance(models, Mapping):
        return {str(name): one for name, one in models.items()}
    owners = [one.model if isinstance(one, Fit) else one for one in models]
    whole = [one.name if isinstance(one, Model) else str(one) for one in owners]
    short = [Path(name).stem for name in whole]
    names = [own if short.count(own) == 1 else name for own, name in zip(short, whole, strict=True)]
    names = [f"{name} {names[:at].count(name) + 1}" if names.count(name) > 1 else name for at, name in enumerate(names)]
    return dict(zip(names, models, strict=True))


def _study(source: Any, rival: Rival, options: Mapping[str, Any]) -> tuple[Study, Estimate | None]:
    """Return the study that fits a rival model, and the estimate that it came with, if any."""
    if _is_fit(rival):
        fit = rival if isinstance(rival, Fit) else load_fit(str(rival))
        own = {key: table for key, table in options.items() if key not in ("data", "fit", "set")}
        return open_study(fit, own, refits=True), estimate_of(fit)
    if _is_fit(source):  # The fit's counts and settings serve for another model.
        study = open_study(source, options, refits=True)
        assert study.series
        settings = study.config.model_dump(include={"seed", *FIT.tables})
        source, options = study.series, merged(settings, options)
    return open_study(source, {**options, "model": rival}), None


def _fitted(study: Study, name: str, **fit_options: Any) -> Estimate:
    """Fit one model, with any changes to its options. It makes no draws, since the criterion uses none."""
    tables = dict(study.config)
    changes = {
        "fit": tables["fit"].model_copy(update=fit_options),
        "uncertainty": tables["uncertainty"].model_copy(update={"method": "none"}),
    }
    try:
        return estimate_of(replace(study, config=study.config.model_copy(update=changes)).result(FIT.name))
    except DenguefitError as error:
        raise type(error)(f"{name} could not be fitted, so nothing was compared. {error}") from None


def _backtests(studies: Mapping[str, Study]) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    first = next(iter(studies.values()))
    assert first.series
    options, frequency = dict(first.config)["backtest"], first.series.periods.frequency
    options.ahead(frequency)  # A bad option is refused, whereas a backtest that fails is only noted.
    if len(first.series.counts) <= (window := options.window_for(frequency)):
        return {}, [Notice("comparison.not_tested", {"window": window, "period": frequency}, warning=False)]
    try:
        results = {name: study.result("backtest") for name, study in studies.items()}
    except DenguefitError as error:
        return {}, [Notice("report.stage_failed", {"stage": "backtest", "reason": str(error)})]
    troubled = ", ".join(name for name, result in results.items() if not result.converged)
    notices = [Notice("comparison.backtest_unsettled", {"names": troubled})] if troubled else []
    return {name: result.to_frame() for name, result in results.items()}, notices


def _opened(source: Any, models: Any, options: Mapping[str, Any]) -> tuple[dict[str, Study], dict[str, Estimate]]:
    if "model" in options:
        raise InputError("--model: a comparison fits each of --models. Leave --model out.")
    options = merged(_ALONE, options)
    opened = {name: _study(source, rival, options) for name, rival in _named(models).items()}
    for study, _ in opened.values():
        if not study.series:
            raise InputError(
                f"{source}: a comparison needs cases. Give a case file, a config with [data], or a fit.json."
            )
    return {name: one[0] for name, one in opened.items()}, {name: one[1] for name, one in opened.items() if one[1]}


def _compared(studies: Mapping[str, Study], given: Mapping[str, Estimate]) -> Comparison:
    estimates = {name: given.get(name) or _fitted(study, name) for name, study in studies.items()}
    notices = []
    # A fit may fall back on normal noise by itself, and a density cannot be set beside the probability of a count.
    if fallen := [name for name, one in estimates.items() if any(n.key == "fit.normal_instead" for n in one.notices)]:
        for name, study in studies.items():
            if name not in given and estimates[name].noise.is_count and dict(study.config)["fit"].noise is None:
                estimates[name] = _fitted(study, name, noise="normal")
        notices.append(Notice("comparison.normal_instead", {"names": ", ".join(fallen)}))
    require_alike(estimates)  # This comes before the wait for the backtests.
    backtests, backtest_notices = _backtests(studies)
    return compare(estimates, backtests, notices + backtest_notices)


def compare_models(
    source: Any, models: Sequence[Rival] | Mapping[str, Rival], options: Mapping[str, Any]
) -> Comparison:
    """Fit each model to the source's counts, and rank them. `options` are shaped like a config."""
    return _compared(*_opened(source, models, options))


def run_comparison(source: Any, models: Sequence[Rival], options: Mapping[str, Any]) -> tuple[Findings, Path]:
    """Compare the models, write the table, the figure and the report, and return the findings with their folder."""
    from denguefit.workflow.report.files import report_files

    studies, given = _opened(source, models, options)
    first = next(iter(studies.values()))
    config, series = first.config, first.series
    assert series
    place = series.region or Path(series.source).stem
    folder = Folder(Path(config.out) if config.out else RESULTS / folder_name(f"{first.name or place} models"))
    folder.require_writable()
    comparison = _compared(studies, given)
    best = studies[comparison.to_frame()["model"][0]].model
    settings = config.model_dump(include={"seed", "set", "backtest", *FIT.tables}, warnings=False)
    settings["data"] = config.data.model_dump(by_alias=True, exclude={"file", "populations"})
    title, results = config.title or place, {NAME: comparison}
    findings = Findings(title, best, series, None, {NAME: _STAGE}, results, settings, config.language)
    inputs = [Path(one) for one in (source, config.data.file, *models) if isinstance(one, str | Path)]
    # It rests on no one fit, so it stands beside whatever the folder has.
    keep = {entry["stage"] for entry in folder.known.values()} - {NAME, "report"}
    folder.write(report_files(findings), folder.facts, keep, inputs)
    return findings, folder.path
