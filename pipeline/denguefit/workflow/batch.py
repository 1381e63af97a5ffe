"""A batch: the whole pipeline for every region of a file, each in a folder of its own, with an overview."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from denguefit.core.cache import cache_key, source_digest
from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.core.parallel import core_count, report_progress
from denguefit.core.presentation.tables import to_csv
from denguefit.core.presentation.text import folder_name
from denguefit.data.cases.populations import read_populations
from denguefit.data.covariates import Covariates
from denguefit.data.observations.reader import Observations, observing
from denguefit.inference.immunity.evidence import read_evidence
from denguefit.workflow import engines
from denguefit.workflow.config import Settings
from denguefit.workflow.folder import Folder
from denguefit.workflow.memory.batches import carry_others, holds_history, with_memories
from denguefit.workflow.memory.carrying import open_previous
from denguefit.workflow.pooling import pooled
from denguefit.workflow.region import FAILED, LEFT_OUT, RegionResult, failed, fit_region, run_region, status_of
from denguefit.workflow.report.overview import overview_page, shared_sentences
from denguefit.workflow.runner import RESULTS
from denguefit.workflow.sources import Opened, open_source, with_population
from denguefit.workflow.study import Study

_FIRST_COLUMNS = "region status r0 r0_lower r0_upper r_squared cases population peak_month warnings folder"
_NOT_COLUMNS = ("outcome", "is_warning")


@dataclass(frozen=True, eq=False)
class Batch:
    """What a batch did.

    Attributes
    ----------
    summaries
        A row for each region of the file, those that were left out included. Each has its `region`, and the keys
        that `status_of` gives.
    path
        The folder that holds the overview and the regions' folders.
    skipped
        The number of regions whose earlier results were still current.
    notices
        What the reader had to say about the whole file.
    shared
        A sentence on the estimate of each parameter that the regions share.
    """

    summaries: list[dict[str, Any]]
    path: Path
    skipped: int
    notices: list[Notice]
    language: str
    shared: list[str]


def _open_batch(source: Any, options: Mapping[str, Any]) -> Opened:
    opened = open_source(source, options)
    if not opened.has_data:
        raise InputError(f"{source}: a batch needs cases. Give a case file, or a config with [data] file.")
    if opened.config.data.population or opened.config.population:
        raise InputError(f"{source}: one population cannot serve every region. Remove it, and give --populations.")
    return opened


def _folder_names(regions: list[str]) -> dict[str, str]:
    """Return a folder name for each region, which no other region has."""
    uses = Counter(["figures", *map(folder_name, regions)])
    return {region: folder_name(region, is_taken=uses[folder_name(region)] > 1) for region in regions}


def _region_studies(opened: Opened, observations: Observations) -> dict[str, Study | InputError]:
    """Return the study of each chosen region, or the error that keeps it from having one."""
    config = opened.config
    covariates = Covariates(opened.description, opened.cases, config.data)
    populations = read_populations(config.data.populations) if config.data.populations else None
    file = observations.case_file
    is_own = file.has_populations if file else "population" in opened.description.content
    if not populations and not is_own and config.stages != ["nowcast"]:
        raise InputError(Notice("report.no_populations", {"name": observations.name}))
    evidence = read_evidence(config.immunity)
    # A worker is sent the region's series, and has no use for the case file, which may be large and in memory.
    data = config.data.model_copy(update={"file": None})
    own_config = config.model_copy(update={"jobs": 1, "out": None, "title": "", "data": data})
    studies: dict[str, Study | InputError] = {}
    for region in observations.regions:
        try:
            series = with_population(observations.series(region), config, populations)
            description = observing(covariates.bound(region), series)
            immunity = evidence.for_region(region, observations.regions) if evidence else None
        except InputError as error:
            studies[region] = error
        else:
            notices = (evidence.absence(region),) if evidence and not immunity else ()
            studies[region] = Study(own_config, description, series, evidence=immunity, notices=notices)
    return studies


def _input_key(study: Study) -> str:
    """Return a digest of all that a region's results depend on, by which a rerun knows that it may skip the region."""
    series = study.series
    assert series
    code = source_digest("**/*.py", "**/*.toml", "**/*.html", "**/*.css")
    unused: Any = {"data": {"file", "populations", "region", "observations"}, "model": True, "immunity": True}
    unused["previous"] = True  # What was read from that folder is in the memory's key.
    settings = study.config.model_dump(exclude=unused, warnings=False)
    # The file's checksum would not do, since it changes with any other region's counts.
    counts = series.all_periods.edges.tolist(), series.counts.tolist(), series.sums, series.earlier.tolist()
    others = [{key: np.asarray(value).tolist() for key, value in vars(one).items()} for one in series.others]
    reported = series.completeness and (series.completeness.shares.tolist(), series.completeness.deviations.tolist())
    data = counts, series.unfinished, others, series.population, reported
    evidence = dict(study.evidence or {}), [notice.key for notice in study.notices]
    shared = study.shared and (study.shared.estimates, study.shared.regions)
    return cache_key(
        code,
        settings,
        study.description.content,
        series.region,
        data,
        evidence,
        shared,
        study.memory and study.memory.key,
    )


def _run_regions(
    studies: Mapping[str, Study], config: Settings, scheduler: str | None
) -> Iterator[tuple[str, RegionResult]]:
    """Yield each region with its result as it ends. A region whose worker dies is run again for its fit alone."""
    workers = min(core_count(config.jobs), len(studies))

    def run(function: Callable[[Study], RegionResult], regions: list[str]) -> Iterator[tuple[str, Any]]:
        tasks = [studies[region] for region in regions]
        if scheduler:
            ended = engines.on_cluster(function, tasks, scheduler)
        elif workers > 1:
            ended = engines.in_processes(function, tasks, workers)
        else:
            ended = engines.in_this_process(function, tasks)
        for number, result in ended:
            yield regions[number], result

    lost = []
    for region, result in run(run_region, list(studies)):
        if isinstance(result, Exception):
            lost.append(region)
        else:
            yield region, result
    for region, result in run(fit_region, lost) if lost else ():
        if isinstance(result, Exception):
            reason = Notice("report.worker_died", {"error": repr(result)})
            result = RegionResult(status_of(FAILED, [reason], config.language))
        yield region, result


def _write_region(result: RegionResult, folder: Folder, study: Study) -> dict[str, Any]:
    """Write a region's files, if it has any, and return its summary."""
    if not result.files:
        return result.summary
    summary = {**result.summary, "folder": folder.path.name}
    key = _input_key(study) if result.is_repeatable else None
    try:
        folder.write(result.files, {"key": key, "summary": summary, "basis": result.basis})
    except InputError as error:
        return failed(error, study.config.language)
    return summary


def _regions_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return the table of regions.csv, which has a column for each entry of a summary that is a single value."""
    single_values = [key for row in rows for key, value in row.items() if np.ndim(value) == 0]
    columns = [key for key in dict.fromkeys([*_FIRST_COLUMNS.split(), *single_values]) if key not in _NOT_COLUMNS]
    return pd.DataFrame(rows, columns=columns).astype({"peak_month": "Int64", "warnings": "Int64"})


def _write_overview(top: Folder, files: dict[str, bytes], folders: list[str], opened: Opened) -> None:
    """Write the overview's files, and remove the results of regions that have left the case file.

    A region's folder stays if it has a record that the region would need on its return.
    """
    earlier = [name for name in map(str, top.facts.get("folders", [])) if name not in folders and top.contains(name)]
    # A batch of one region says nothing of whether the others have left the file.
    keeps_all = bool(opened.config.data.region or opened.config.previous)
    kept = [name for name in earlier if keeps_all or holds_history(top.path / name)]
    gone = [name for name in earlier if name not in kept]
    named = opened.config.input_files()
    inputs = [Path(name) for name in (opened.cases, *named) if isinstance(name, str | Path)]
    top.write({"batch": files}, {"folders": [*folders, *kept]}, inputs=inputs)
    for name in gone:
        Folder(top.path / name).clear()


def run_batch(source: Any, options: Mapping[str, Any], scheduler: str | None = None) -> Batch:
    """Run every region of a case file or a config, and write their folders and the overview.

    `options` are shaped like a config, and override the source's. `scheduler` is the address of a Dask scheduler.
    Without one, the regions run on this machine's cores.
    """
    opened = _open_batch(source, options)
    config = opened.config
    observations = opened.observations()
    file = observations.case_file
    top = Folder(Path(config.out) if config.out else RESULTS / folder_name(opened.name or Path(observations.name).stem))
    top.require_writable()
    names = _folder_names(list(observations.regions))
    previous = None if config.previous is None else open_previous(config.previous, top.path)
    folders = {region: top.path / name for region, name in names.items()}
    studies, shared = pooled(
        with_memories(_region_studies(opened, observations), previous, config, opened.cases, folders), config
    )

    summaries, pending, skipped = {}, {}, 0
    for region, study in studies.items():
        folder = Folder(top.path / names[region])
        if isinstance(study, DenguefitError):
            summaries[region] = failed(study, config.language)
        elif folder.facts.get("key") == _input_key(study) and folder.is_intact():
            summaries[region] = folder.facts["summary"]
            skipped += 1
        else:
            pending[region] = study

    report_progress("Regions", 0, len(pending))
    for done, (region, result) in enumerate(_run_regions(pending, config, scheduler), 1):
        summaries[region] = _write_region(result, Folder(top.path / names[region]), pending[region])
        report_progress("Regions", done, len(pending))

    rows = [{"region": region, **summaries[region]} for region in studies]
    left_out = {} if config.data.region or not file else file.left_out
    for region, reason in left_out.items():
        notice = Notice("report.left_out", {"reason": reason}, reason.warning)
        rows.append({"region": region, **status_of(LEFT_OUT, [notice], config.language)})
    notices = [notice for notice in (file.notices if file else ()) if notice not in left_out.values()]
    if previous:
        written = [row["folder"] for row in rows if "folder" in row]
        notices += carry_others(previous, top.path, written, is_told=not config.data.region)
    warnings = [*config.notes, *(notice.text(config.language) for notice in notices if notice.warning)]
    sentences = [] if shared is None else shared_sentences(shared, config.language)
    page = overview_page(
        config.title or observations.name, rows, config.language, warnings, config.data.period, sentences
    )
    files = {"regions.csv": to_csv(_regions_table(rows)), "index.html": page}
    if shared is not None:
        files["shared.csv"] = to_csv(shared)
    _write_overview(top, files, list(names.values()), opened)
    return Batch(rows, top.path, skipped, notices, config.language, sentences)
