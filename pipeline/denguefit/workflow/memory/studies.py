"""Giving a study its memory before it runs, and adding the changes and the record to what it found."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.stage import Stage
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.cases.series import CaseSeries
from denguefit.workflow.folder import RECORD, Files
from denguefit.workflow.memory.carrying import (
    Memory,
    first_memory,
    following,
    held_in,
    is_same_folder,
    open_previous,
    recall,
    require_carried,
    with_revisions,
)
from denguefit.workflow.memory.changes import Difference
from denguefit.workflow.memory.reading import Earlier
from denguefit.workflow.memory.record import Record
from denguefit.workflow.memory.snapshots import snapshot_of
from denguefit.workflow.report.findings import CHANGES, Findings
from denguefit.workflow.study import Study

_STAGE = Stage(CHANGES, "", "", {}, None, (), "workflow.memory.report:sections")


@dataclass(frozen=True, eq=False)
class WholeFile:
    """A case file as it is without the option `to`. It is read only if that is needed."""

    cases: Any
    options: ReadOptions

    @cached_property
    def _file(self) -> CaseFile:
        return CaseFile(self.cases, self.options.model_copy(update={"to_month": None}))

    def goes_on_after(self, series: CaseSeries) -> bool:
        """Say whether it has cases after the series. A fault in the later rows shows that there are such rows."""
        if not self.options.to_month or self.cases is None:
            return False
        try:
            chosen = self._file.chosen
            whole = self._file.series(series.region if series.region in chosen else next(iter(chosen)))
        except InputError:
            return True
        return bool(np.nansum(whole.counts[whole.periods.edges[:-1] >= series.periods.edges[-1]]))


def with_memory(study: Study, memory: Memory, file: WholeFile) -> Study:
    """Return the study with its memory, and with the completeness that earlier revisions show.

    Revisions tell how much is missing from a file's newest counts. So they are not applied to a series that ends
    before its file does, nor to one that has been fitted already.
    """
    series = study.series
    if series and not study.given_fit and memory.record.vintages and not file.goes_on_after(series):
        series = with_revisions(series, memory.record)
    return replace(study, series=series, memory=memory)


def _is_what_if(study: Study) -> bool:
    return bool(study.given_fit and study.given_fit.changed)


def recalled(study: Study, cases: Any, out: str | Path | None) -> Study:
    """Return the study with the memory of the run that its config names as `previous`.

    `cases` is its case file, and `out` the folder that it will write to, if any.
    """
    config = study.config
    if config.previous is None:
        return study
    if not study.series or _is_what_if(study):
        raise InputError(Notice("memory.what_if" if study.series else "memory.no_cases", {"path": config.previous}))
    archive = open_previous(config.previous, out)
    memory = recall(archive, study.series, config.data.as_of, is_same_folder(config.previous, out))
    return with_memory(study, memory, WholeFile(cases, config.data))


def _unasked(study: Study, series: CaseSeries, held: Earlier | None, is_single_stage: bool) -> Memory:
    """Return the memory of a run without `previous`. A later stage on a folder's own counts goes on with its record."""
    as_of = study.config.data.as_of
    try:
        memory = following(held, series, as_of, is_in_place=True) if held else None
    except InputError:
        memory = None
    if not (held and memory):
        return first_memory(series, as_of)
    if not memory.repeated:
        return first_memory(series, as_of, (Notice("memory.replaced", {"path": held.name}, warning=False),))
    is_later_stage = study.given_fit or (is_single_stage and not held.record.has_history)
    return replace(memory, notices=()) if is_later_stage else first_memory(series, as_of)


def ready_for(folder: Path, study: Study, is_single_stage: bool = False) -> Study:
    """Return the study with the memory that it will write to `folder`, or refuse to erase a record that is there."""
    held, memory = held_in(folder), study.memory
    if memory is None and study.series and not _is_what_if(study):
        memory = _unasked(study, study.series, held, is_single_stage)
    require_carried(held, memory)
    return replace(study, memory=memory)


def record_files(record: Record) -> Files:
    """Return the record's file, in the form that `Folder.write` takes."""
    return {"record": {RECORD: record.to_bytes()}}


def remembered(
    findings: Findings, memory: Memory | None, joins_earlier_results: bool = False
) -> tuple[Findings, Files]:
    """Return the findings with what changed since the previous run, if there was one, and the file of the record."""
    if memory is None:
        return findings, {}
    series = findings.estimate.series if findings.estimate else findings.series
    assert series
    # Only now is it known which of the last counts are incomplete or doubted.
    snapshot = snapshot_of(findings, memory.vintage_of(series))
    record = memory.completed(snapshot)
    findings = replace(findings, memory_notices=memory.notices)
    if record.before:
        from denguefit.workflow.memory.report import changes_of

        changes = changes_of(Difference(record, record.before, record.latest if joins_earlier_results else snapshot))
        stages, results = {**findings.stages, CHANGES: _STAGE}, {**findings.results, CHANGES: changes}
        findings = replace(findings, stages=stages, results=results)
    return findings, record_files(record)
