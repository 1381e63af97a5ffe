"""Finding and reading an earlier run's record. For a folder of release 1.0 or 1.1, one is made from its files."""

import hashlib
import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.core.presentation.text import folder_name
from denguefit.data.cases.series import CaseSeries
from denguefit.model.model import DAYS_PER_UNIT
from denguefit.workflow.folder import RECORD
from denguefit.workflow.memory.archives import Archive
from denguefit.workflow.memory.record import Intervals, Record, Snapshot, Vintage
from denguefit.workflow.memory.snapshots import issued, plan_outline

_FIT = "fit.json"
_LAST_FORMAT_WITHOUT_RECORD = 2
_TABLES_OF_A_RECORD = ("scorecard.csv", "vintages.csv")
# Users may edit these in the hope that the next run will read them.
_UNREAD = (*_TABLES_OF_A_RECORD, "changes.csv", "forecast.csv", "fitted.csv", "strategies.csv", _FIT)


@dataclass(frozen=True, eq=False)
class Earlier:
    """An earlier run's record, the name of the folder that it came from, and what was noticed in reading it."""

    record: Record
    name: str
    notices: tuple[Notice, ...] = ()


def is_batch(archive: Archive) -> bool:
    """Say whether it holds a batch's results. One that was interrupted has its regions' folders, but no overview."""
    if archive.has(RECORD) or archive.has(_FIT):
        return False
    return any(folder.is_ours for folder in archive.folders.values())


def region_folder(batch: Archive, region: str) -> Archive | None:
    """Return a region's folder in a batch's results, or None if it has none."""
    for name in (folder_name(region, is_taken=True), folder_name(region)):
        if name in batch.folders and batch.folders[name].is_ours:
            return batch.folders[name]
    return None


def has_record_tables(archive: Archive) -> bool:
    """Say whether it has the tables that are written only beside a record of several runs."""
    return any(archive.has(name) and name in archive.digests for name in _TABLES_OF_A_RECORD)


def read_earlier(archive: Archive) -> Earlier | None:
    """Return one run's record, or None if no run on cases has finished there. Damaged files are refused."""
    if archive.has(RECORD):
        record = Record.from_bytes(archive.read(RECORD), archive.path_of(RECORD))
        edited = [name for name in _UNREAD if name in archive.digests and not _is_intact(archive, name)]
        notices = [Notice("memory.edits_unused", {"path": archive.name, "names": ", ".join(edited)})] if edited else []
        return Earlier(record, archive.name, tuple(notices))
    if has_record_tables(archive):
        raise InputError(Notice("memory.record_missing", {"path": archive.path_of(RECORD)}))
    if not archive.has(_FIT) and _FIT not in archive.digests:
        return None
    try:
        return _from_released_files(archive)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise InputError(Notice("memory.inconsistent", {"path": archive.name})) from None


def _is_intact(archive: Archive, name: str) -> bool:
    try:
        return archive.has(name) and hashlib.sha256(archive.read(name)).hexdigest() in archive.digests.get(name, [])
    except InputError:
        return False


def _table(archive: Archive, name: str, notices: list[Notice]) -> pd.DataFrame | None:
    """Return a table that the run wrote. It is None if the run wrote none, or if it has been removed since."""
    if name not in archive.digests:
        return None
    if not archive.has(name):
        notices.append(Notice("memory.file_missing", {"path": archive.path_of(name)}))
        return None
    if not _is_intact(archive, name):
        raise InputError(Notice("memory.table_edited", {"path": archive.path_of(name)}))
    text_columns = dict.fromkeys(("month", "strategy", "currency"), str)
    return pd.read_csv(io.BytesIO(archive.read(name)), converters=text_columns)


def _from_released_files(archive: Archive) -> Earlier | None:
    """Make a record from the files of release 1.0 or 1.1. Their manifest shows whether they have been edited."""
    if not archive.digests:
        raise InputError(Notice("memory.no_manifest", {"path": archive.name}))
    if not _is_intact(archive, _FIT):
        raise InputError(Notice("memory.damaged", {"path": archive.path_of(_FIT)}))
    fit: dict[str, Any] = json.loads(archive.read(_FIT))
    if fit["format"] > _LAST_FORMAT_WITHOUT_RECORD:
        return None  # The fit was saved early, by a run that did not finish.
    data, course = fit["data"], fit["monthly"]
    series = CaseSeries(
        data["start"], np.array(data["counts"], float), earlier=np.array(data.get("earlier", []), float)
    )
    periods = series.periods
    effective_r = Intervals(
        edges=periods.edges.tolist(),
        values=course["effective_r"],
        lower=course["effective_r_lower"],
        upper=course["effective_r_upper"],
    )
    notices: list[Notice] = []
    forecast, strategies, controls = (
        _table(archive, f"{name}.csv", notices) for name in ("forecast", "strategies", "controls")
    )
    if forecast is not None and tuple(forecast["month"]) != periods.following(len(forecast)).labels:
        raise InputError(Notice("memory.inconsistent", {"path": archive.name}))
    plan = None
    if strategies is not None and controls is not None:
        days = controls["time"].max() * DAYS_PER_UNIT[fit["model"].get("time_unit", "day")]
        plan = plan_outline(strategies, days / DAYS_PER_YEAR)
    latest = Snapshot(
        vintage=Vintage.of(series),
        model=fit["model_name"],
        effective_r=effective_r,
        forecast=None if forecast is None else issued(forecast, periods),
        plan=plan,
    )
    record = Record(region=data["region"], period="month", population=data["population"], latest=latest)
    return Earlier(record, archive.name, tuple(notices))
