"""The zip of the previous run. Only its records are taken from it, and they are written under names of our own."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.presentation.text import folder_name
from denguefit.data.cases.series import CaseSeries
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.workflow.folder import RECORD
from denguefit.workflow.memory.archives import InMemory, open_archive
from denguefit.workflow.memory.batches import recall_regions
from denguefit.workflow.memory.carrying import Memory, recall
from denguefit.workflow.memory.reading import is_batch, read_earlier
from denguefit.workflow.memory.record import Record


@dataclass(frozen=True, eq=False)
class PreviousRun:
    """What was read from a zip.

    Attributes:
        name: The name of the zip.
        files: The content of each record, by its path in a folder that a config can name as `previous`.
    """

    name: str
    files: dict[str, bytes]

    def records_for(self, all_series: Mapping[str, CaseSeries], is_for_batch: bool) -> list[Record]:
        """Return the record of each region that can follow this run, or refuse the run if none can."""
        archive = InMemory(self.name, {path: partial(bytes, content) for path, content in self.files.items()})
        if not is_for_batch:
            return [recall(archive, series, None, is_in_place=False).record for series in all_series.values()]
        memories = recall_regions(archive, all_series, None, is_in_place=False).values()
        return [one.record for one in memories if isinstance(one, Memory) and one.record.before]


def read_previous(file: FileInMemory) -> PreviousRun:
    """Read the records in a zip of one run or of a batch, or refuse a zip that has none or a damaged one."""
    archive, files = open_archive(file), {}
    if is_batch(archive):
        for name, folder in archive.folders.items():
            if earlier := read_earlier(folder):
                region = earlier.record.region
                own_name = folder_name(region, is_taken=name != folder_name(region))
                files[f"{own_name}/{RECORD}"] = earlier.record.to_bytes()
    elif earlier := read_earlier(archive):
        files[RECORD] = earlier.record.to_bytes()
    if not files:
        raise InputError(Notice("memory.unfinished" if archive.is_ours else "memory.not_ours", {"path": file.name}))
    return PreviousRun(file.name, files)
