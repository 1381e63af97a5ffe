"""The memory of a batch. Each region follows its own folder in the earlier batch's results."""

import datetime
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries
from denguefit.data.tables.refusals import listed
from denguefit.workflow.config import Settings
from denguefit.workflow.folder import Folder
from denguefit.workflow.memory.archives import Archive
from denguefit.workflow.memory.carrying import Memory, first_memory, following, held_in, is_same_folder, require_carried
from denguefit.workflow.memory.reading import is_batch, read_earlier, region_folder
from denguefit.workflow.memory.studies import WholeFile, ready_for, record_files, with_memory
from denguefit.workflow.study import Study


def recall_regions(
    archive: Archive, all_series: Mapping[str, CaseSeries], as_of: datetime.date | None, is_in_place: bool
) -> dict[str, Memory | InputError]:
    """Return each region's memory, or the error that keeps it from following its earlier run.

    A region that the earlier batch lacks begins a record. The whole batch is refused if no region can follow it.
    """
    if not is_batch(archive) and (archive.is_ours or not is_in_place):
        key = "not_a_batch" if read_earlier(archive) else "unfinished" if archive.is_ours else "not_ours"
        if key == "not_a_batch" or not is_in_place:
            raise InputError(Notice(f"memory.{key}", {"path": archive.name}))
    found: dict[str, Memory | InputError] = {}
    for region, series in all_series.items():
        folder = region_folder(archive, region)
        try:
            if earlier := folder and read_earlier(folder):
                found[region] = following(earlier, series, as_of, is_in_place)
        except InputError as error:
            found[region] = error
    errors = [one for one in found.values() if isinstance(one, InputError)]
    if errors and len(errors) == len(found):
        raise errors[0]
    if all_series and not found and not is_in_place:
        raise InputError(Notice("memory.other_batch", {"path": archive.name}))
    begins = (Notice("memory.region_begins", {"path": archive.name}),)
    return {region: found.get(region) or first_memory(series, as_of, begins) for region, series in all_series.items()}


def with_memories(
    studies: Mapping[str, Study | InputError],
    archive: Archive | None,
    config: Settings,
    cases: Any,
    folders: Mapping[str, Path],
) -> dict[str, Study | InputError]:
    """Return the studies with their memories, or refuse a batch that would erase a record.

    `archive` has the earlier batch, if any. `cases` is the case file, and `folders` has each region's new folder.
    """
    ready = dict(studies)
    sound = {region: study for region, study in studies.items() if isinstance(study, Study)}
    memories: dict[str, Memory | InputError] = {}
    if archive and config.previous is not None:
        all_series = {region: study.series for region, study in sound.items() if study.series}
        is_in_place = any(is_same_folder(config.previous, folder.parent) for folder in folders.values())
        memories = recall_regions(archive, all_series, config.data.as_of, is_in_place)
    file = WholeFile(cases, config.data)
    for region, study in sound.items():
        memory = memories.get(region)
        if isinstance(memory, InputError):
            ready[region] = memory
        else:
            ready[region] = ready_for(folders[region], with_memory(study, memory, file) if memory else study)
    return ready


def holds_history(folder: Path) -> bool:
    """Say whether a folder has a record of several runs, even a damaged one."""
    try:
        require_carried(held_in(folder), None)
    except InputError:
        return True
    return False


def carry_others(archive: Archive, out: Path, written: Collection[str], is_told: bool) -> list[Notice]:
    """Copy the record of each region that has no results this time, so that it misses one run and loses nothing.

    `written` are the folders in `out` that do have results. Return a warning that names the others, if it `is_told`.
    """
    carried = []
    for name, folder in archive.folders.items() if is_batch(archive) else ():
        if name in written or not folder.is_ours:
            continue
        with suppress(InputError):  # A damaged record is told of when its region is next run.
            earlier = read_earlier(folder)
            if earlier is None or region_folder(archive, earlier.record.region) is not folder:
                continue
            held = held_in(out / name)
            if held is None or held.record.latest.vintage.as_of < earlier.record.latest.vintage.as_of:
                require_carried(held, Memory(earlier.record))
                Folder(out / name).write(record_files(earlier.record), {})
            carried.append(name)
    return [Notice("memory.records_kept", {"names": listed(carried)})] if carried and is_told else []
