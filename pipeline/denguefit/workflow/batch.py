"""The whole pipeline for every region of a file, each in a folder of its own."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from denguefit.core.cache import cache_key, source_digest
from denguefit.core.documents import plain
from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.core.parallel import core_count, report_progress, reporting_to
from denguefit.core.presentation.tables import to_csv
from denguefit.core.presentation.text import folder_name
from denguefit.core.stage import resolved
from denguefit.data.cases.populations import read_populations
from denguefit.data.cases.reader import CaseFile
from denguefit.data.covariates import Covariates
from denguefit.inference.immunity.evidence import read_evidence
from denguefit.workflow import engines
from denguefit.workflow.folder import Files, Folder
from denguefit.workflow.report.overview import overview_page
from denguefit.workflow.runner import RESULTS
from denguefit.workflow.sources import Opened, open_source, with_population
from denguefit.workflow.study import Study

_COLUMNS = "region status r0 r0_lower r0_upper r_squared cases population peak_month warnings folder"


@dataclass(frozen=True, eq=False)
class Batch:
    table: pd.DataFrame
    path: Path
    skipped: int
    notices: list[Notice]


def _code() -> str:
    return source_digest("**/*.py", "**/*.toml", "**/*.html", "**/*.css")


def _refused(error: DenguefitError, language: str) -> dict[str, Any]:
    """`status` is for the table and the terminal, and `reasons` for the overview."""
    return {"status": str(error), "reasons": [error.text(language)]}


def _run_region(study: Study) -> tuple[dict[str, Any], Files, str]:
    """The region's summary, its files and their basis. It runs on a worker, and touches no file of the user's."""
    from denguefit.workflow.report.files import report_files

    try:
        with reporting_to(None):
            findings = study.findings(study.every_stage())
            files = report_files(findings)
    except DenguefitError as error:
        return _refused(error, study.config.language), {}, ""
    except Exception as error:  # one region's failure stops nothing, even where the fault is ours
        return {"status": f"internal error: {error!r}"}, {}, ""
    unsettled = [stage for stage, result in findings.results.items() if not result.converged]
    reasons = [*(str(one.notice) for one in findings.failures), *(f"{stage} did not converge" for stage in unsettled)]
    summary = {"status": "; ".join(reasons) or "ok", "warnings": sum(one.warning for one in findings.notices)}
    told = [
        *(one.notice for one in findings.failures),
        *(Notice("report.unsettled", {"stage": stage}) for stage in unsettled),
    ]
    summary["reasons"] = [notice.text(findings.language) for notice in told]
    for name, result in findings.results.items():
        summary |= resolved(overview)(result) if (overview := findings.stages[name].overview) else {}
    return plain(summary), files, study.basis(findings)


def _folder_names(regions: list[str]) -> dict[str, str]:
    uses = Counter(["figures", *map(folder_name, regions)])
    return {region: folder_name(region, uses[folder_name(region)] > 1) for region in regions}


def _opened(source: Any, options: Mapping[str, Any]) -> Opened:
    opened = open_source(source, options)
    if opened.cases is None:
        raise InputError(f"{source}: a batch needs cases. Give a case file, or a config with [data] file.")
    if opened.config.data.population or opened.config.population:
        raise InputError(f"{source}: one population cannot serve every region. Remove it, and give --populations.")
    return opened


def run_batch(source: Any, options: Mapping[str, Any], scheduler: str | None = None) -> Batch:
    opened = _opened(source, options)
    config, data = opened.config, opened.config.data
    file = CaseFile(opened.cases, data)
    covariates = Covariates(opened.description, opened.cases, data)
    populations = read_populations(data.populations) if data.populations else None
    if not populations and file.gathered.populations is None:
        raise InputError(f"{file.grid.name}: it has no populations. Give a file of them with --populations.")
    top = Folder(Path(config.out) if config.out else RESULTS / folder_name(opened.name or Path(file.grid.name).stem))
    top.require_writable()
    names = _folder_names(list(file.chosen))
    evidence = read_evidence(config.immunity)
    each = config.model_copy(update={"jobs": 1, "out": None, "title": ""})
    settings = each.model_dump(
        exclude={"data": {"file", "populations", "region"}, "model": True, "immunity": True}, warnings=False
    )

    summaries, pending, skipped = {}, [], 0
    for region in file.chosen:
        try:
            series = with_population(file.series(region), config, populations)
            description = covariates.bound(region)
            immunity = evidence.for_region(region, file.chosen) if evidence else None
        except InputError as error:
            summaries[region] = _refused(error, config.language)
            continue
        # Not the file's checksum, which changes with any other region's counts.
        counts = series.start, series.counts.tolist(), series.sums, series.earlier.tolist(), series.population
        key = cache_key(_code(), settings, description.content, region, counts, evidence and dict(immunity or {}))
        folder = Folder(top.path / names[region])
        if folder.facts.get("key") == key and folder.is_intact():
            summaries[region], skipped = folder.facts["summary"], skipped + 1
        else:
            absent = (evidence.absence(region),) if evidence and not immunity else ()
            pending.append((region, key, Study(each, description, series, evidence=immunity, notices=absent)))

    tasks, workers = [task for _, _, task in pending], min(core_count(config.jobs), len(pending))
    if scheduler:
        ended = engines.on_cluster(_run_region, tasks, scheduler)
    else:
        ended = (
            engines.in_processes(_run_region, tasks, workers)
            if workers > 1
            else engines.in_this_process(_run_region, tasks)
        )
    report_progress("Regions", 0, len(tasks))
    for done, (number, result) in enumerate(ended, 1):
        region, key, _ = pending[number]
        summary, files, basis = (
            ({"status": f"its worker failed: {result!r}"}, {}, "") if isinstance(result, Exception) else result
        )
        if files:
            try:
                summary["folder"] = names[region]
                Folder(top.path / names[region]).write(files, {"key": key, "summary": summary, "basis": basis})
            except InputError as error:
                summary = {"status": str(error)}
        summaries[region] = summary
        report_progress("Regions", done, len(tasks))

    rows = [{"region": region, **summaries[region]} for region in file.chosen]
    columns = dict.fromkeys([*_COLUMNS.split(), *(key for row in rows for key in row if np.ndim(row[key]) == 0)])
    table = pd.DataFrame(rows, columns=list(columns)).astype({"peak_month": "Int64", "warnings": "Int64"})
    page = overview_page(config.title or file.grid.name, rows, config.language)
    others = [
        name for name in map(str, top.facts.get("folders", [])) if name not in names.values() and top.contains(name)
    ]
    # One region's batch says nothing of whether the others have left the file.
    gone, folders = ([], [*names.values(), *others]) if data.region else (others, list(names.values()))
    named = [name for files in config.files().values() for name in files.values()]
    inputs = [Path(name) for name in (opened.cases, *named) if isinstance(name, str | Path)]
    top.write({"batch": {"regions.csv": to_csv(table), "index.html": page}}, {"folders": folders}, inputs=inputs)
    for name in gone:
        Folder(top.path / name).clear()
    return Batch(table, top.path, skipped, file.notices)
