"""Carrying a record from one run to the next, and keeping it from being written over."""

from __future__ import annotations

import datetime
import hashlib
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from denguefit.core.documents import plain
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.presentation.text import folder_name
from denguefit.data.cases.delays.vintages import with_vintages
from denguefit.data.cases.series import CaseSeries
from denguefit.workflow.folder import RECORD
from denguefit.workflow.memory.archives import Archive, OnDisk, open_archive
from denguefit.workflow.memory.matching import are_unlike, matched_vintage
from denguefit.workflow.memory.reading import Earlier, has_record_tables, is_batch, read_earlier, region_folder
from denguefit.workflow.memory.record import Record, Snapshot, Vintage
from denguefit.workflow.memory.scorecard import vintages_table

# Years of daily runs would pile up millions of counts. Past this many, earlier vintages keep only their last periods.
_MOST_COUNTS = 200_000
_KEPT_PERIODS = 120


@dataclass(frozen=True, eq=False)
class Memory:
    """What a run knows of earlier runs before it starts.

    Attributes
    ----------
    record
        The record that it will hand on. Its `latest` has only the present counts so far.
    repeated
        The earlier run on the very same counts, if there was one. The present run keeps what it does not make again.
    notices
        What the user should know about the earlier run.
    """

    record: Record
    repeated: Snapshot | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def key(self) -> str:
        """A digest of what the run takes from earlier ones. It is the same when the run is repeated in place."""
        return hashlib.sha256(self.record.to_bytes()).hexdigest()

    def vintage_of(self, series: CaseSeries) -> Vintage:
        """Return the present vintage, marked with how complete the series is now known to be."""
        return Vintage.of(series, self.record.latest.vintage.as_of)

    def completed(self, snapshot: Snapshot) -> Record:
        """Return the record with the present run's snapshot. Its forecast replaces only one from the same origin."""
        record = self.record
        if self.repeated:
            kept = {name: part for name, part in self.repeated if not getattr(snapshot, name)}
            snapshot = snapshot.model_copy(update=kept)
        origin = snapshot.forecast.origin if snapshot.forecast else None
        forecasts = [one for one in record.forecasts if one.origin != origin]
        return record.model_copy(update={"latest": snapshot, "forecasts": forecasts})


def first_memory(series: CaseSeries, as_of: datetime.date | None, notices: tuple[Notice, ...] = ()) -> Memory:
    """Return the memory of a run that follows no other."""
    latest = Snapshot(vintage=Vintage.of(series, as_of))
    record = Record(
        region=series.region, period=series.periods.frequency, population=plain(series.population), latest=latest
    )
    return Memory(record, notices=notices)


def following(earlier: Earlier, series: CaseSeries, as_of: datetime.date | None, is_in_place: bool) -> Memory:
    """Return the memory of a run that follows an earlier one, or refuse a run that it cannot follow.

    `is_in_place` says that the earlier run's folder is about to be written over. A run on the same counts is then the
    same run again, perhaps after an interrupt, and so is compared with the run that the first attempt was.
    """
    old, vintage = earlier.record, matched_vintage(earlier, series, as_of)
    is_repeat = old.latest.vintage.as_of == vintage.as_of and old.latest.vintage.has_counts_of(vintage)
    vintages = [one for one in old.all_vintages if one.as_of != vintage.as_of]
    if sum(len(one.counts) for one in vintages) > _MOST_COUNTS:
        vintages = [one.last(_KEPT_PERIODS) for one in vintages]
    first_reported = old.first_reported if is_repeat else old.first_reported or old.latest.vintage
    record = Record(
        region=series.region or old.region,
        period=old.period,
        population=plain(series.population) or old.population,
        latest=Snapshot(vintage=vintage),
        before=old.before if is_repeat and is_in_place else old.latest,
        first_reported=first_reported if old.latest.vintage.spans[-1] == vintage.spans[-1] else None,
        vintages=vintages,
        forecasts=old.forecasts if is_repeat else old.all_forecasts,
    )
    return Memory(record, old.latest if is_repeat else None, earlier.notices)


def with_revisions(series: CaseSeries, record: Record) -> CaseSeries:
    """Return the series with the completeness that the record's vintages show.

    Where the counts once changed throughout, as under a new case definition, the vintages before that are not used.
    """
    pairs = enumerate(pairwise(record.all_vintages), 1)
    first = max((number for number, (old, new) in pairs if are_unlike(old, new, record.period)), default=0)
    revised = with_vintages(series, vintages_table(record.vintages[first:])) if record.vintages[first:] else series
    if revised is series or (series.doubted and not Vintage.of(replace(revised, doubted=0)).incomplete):
        return series  # That earlier files were on time does not show that this one's doubted counts are.
    return _less_arrived(revised, record.first_reported) if record.first_reported else revised


def _less_arrived(series: CaseSeries, first: Vintage) -> CaseSeries:
    """Raise the completeness by the cases that have come since the `first` file that ended with the same period.

    The shares are those of a first edition, so a second one would otherwise have its late reports counted twice.
    """
    assert series.completeness
    shares, edges = series.completeness.shares.copy(), series.periods.edges.tolist()
    first_counts = first.by_span
    for place in range(-len(shares), 0):
        then, now = first_counts.get((edges[place - 1], edges[place])), series.counts[place]
        if then is not None and now > then:
            shares[place] = min(shares[place] * now / then, 1) if then else 1
    notices = [
        replace(one, values={**one.values, "share": float(shares[-1])}) if one.key == "nowcast.from_revisions" else one
        for one in series.notices
    ]
    return replace(series, completeness=replace(series.completeness, shares=shares), notices=tuple(notices))


def is_same_folder(previous: str, out: str | Path | None) -> bool:
    """Say whether two paths lead to one folder, which need not exist yet."""
    if out is None:
        return False
    try:
        return Path(previous).samefile(out)
    except (OSError, ValueError):
        return Path(previous).absolute() == Path(out).absolute()


def recall(archive: Archive, series: CaseSeries, as_of: datetime.date | None, is_in_place: bool) -> Memory:
    """Return the memory of a run that follows the one in `archive`. In a batch's, it follows its own region's."""
    if is_batch(archive):
        folder = region_folder(archive, series.region)
        if folder is None:
            raise InputError(Notice("memory.not_in_batch", {"path": archive.name, "region": series.region}))
        archive, is_in_place = folder, False
    if earlier := read_earlier(archive):
        memory = following(earlier, series, as_of, is_in_place)
        if memory.record.before is None:  # The first run of all is being repeated.
            return replace(memory, record=memory.record.model_copy(update={"before": earlier.record.latest}))
        return memory
    if is_in_place:
        return first_memory(series, as_of, (Notice("memory.begins", {"path": archive.name}),))
    raise InputError(Notice("memory.unfinished" if archive.is_ours else "memory.not_ours", {"path": archive.name}))


def open_previous(previous: str, out: str | Path | None) -> Archive:
    """Return the earlier results. They may be absent only where they are `out` itself, as before a first run."""
    return OnDisk(Path(previous)) if is_same_folder(previous, out) else open_archive(previous)


def held_in(folder: Path) -> Earlier | None:
    """Return the record in a folder that is about to be written to. Refuse a damaged one that had history."""
    archive = OnDisk(folder)
    try:
        return read_earlier(archive)
    except InputError:
        if archive.has(RECORD) and has_record_tables(archive):
            raise
        return None


def require_carried(held: Earlier | None, memory: Memory | None) -> None:
    """Refuse to write over a record of several runs, unless the new record has all that it holds from before."""
    if not held or not held.record.has_history:
        return
    old = held.record
    if memory and folder_name(old.region) in (folder_name(memory.record.region), folder_name("")):
        new = memory.record
        present = new.latest.vintage.spans[-1]
        vintages = {(one.as_of, one.counts[-1]) for one in new.vintages}
        is_redone = old.latest.vintage.spans[-1] == present or old.latest.vintage.as_of == new.latest.vintage.as_of
        needed = old.vintages if is_redone else old.all_vintages
        has_vintages = all((one.as_of, one.counts[-1]) in vintages for one in needed)
        if has_vintages and all(one in new.forecasts or one.origin == present[0] for one in old.all_forecasts):
            return
    first, last = old.all_vintages[0].as_of, old.latest.vintage.as_of
    raise InputError(Notice("memory.would_be_lost", {"path": held.name, "first": first, "last": last}))
