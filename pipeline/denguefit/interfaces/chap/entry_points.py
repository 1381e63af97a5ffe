"""`train` and `predict`, as the MLproject names them."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from denguefit import __version__
from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.documents import read_text, to_json
from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.core.months import month_number
from denguefit.core.parallel import map_tasks, one_blas_thread
from denguefit.data.cases.series import CaseSeries, between
from denguefit.forecasting.baseline import Baseline
from denguefit.interfaces.chap.tables import Row, read_rows, samples_csv, series_by_location
from denguefit.workflow.folder import write_file
from denguefit.workflow.sources import open_study

SAMPLES = 1000
_FITTED_MONTHS, _FEWEST_COUNTS, _MOST_AHEAD = 48, 12, 120
_SEED = 1
# The counts' history has most of a forecast's weight, so more starts and draws would only make CHAP wait.
_OPTIONS = {"seed": _SEED, "fit": {"starts": 3}, "uncertainty": {"draws": 40}}
_MARK = "denguefit"


def train(data: Path, model: Path) -> None:
    """It checks the data and learns nothing: `predict` is given later months than these, and must fit to them."""
    series_by_location(read_rows(data, has_cases=True), data)
    _require_apart(model, data)
    write_file(model, to_json({_MARK: __version__}))


@one_blas_thread
def predict(model: Path, historic: Path, future: Path, out: Path) -> list[Notice]:
    """Write a row of samples for each row of `future`. Within a location, a column of samples is one path."""
    _require_trained(model)
    _require_apart(out, model, historic, future)
    known, rows = series_by_location(read_rows(historic, has_cases=True), historic), read_rows(future, has_cases=False)
    asked: dict[str, list[Row]] = {}
    for row in rows:
        asked.setdefault(row.location, []).append(row)

    def answer(location: str) -> tuple[dict[int, Floats], list[Notice]]:
        return _answer(location, known.get(location), sorted({row.month for row in asked[location]}), future)

    answers = dict(zip(asked, map_tasks(answer, list(asked), None, "Locations"), strict=True))
    write_file(out, samples_csv(rows, [answers[row.location][0][row.month] for row in rows]))
    return [notice for _, notices in answers.values() for notice in notices]


def _require_trained(model: Path) -> None:
    try:
        content = json.loads(read_text(model, limits.TOML_FILE_BYTES))
    except (json.JSONDecodeError, RecursionError):
        content = None
    if not isinstance(content, dict) or _MARK not in content:
        raise InputError(f"{model}: it was not written by 'denguefit chap train'. Run that first, and give its file.")


def _require_apart(written: Path, *inputs: Path) -> None:
    if written.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{written}: it is an input too, and is left as it is. Name another file to write.")


def _answer(
    location: str, series: CaseSeries | None, months: Sequence[int], future: Path
) -> tuple[dict[int, Floats], list[Notice]]:
    """Each month's samples, from the counts before the first of them."""
    start = month_number(series.start) if series else months[0]
    if not series or start >= months[0]:
        return dict.fromkeys(months, np.zeros(SAMPLES)), [Notice("chap.no_counts", {"location": location})]
    end = int(np.flatnonzero(~np.isnan(series.counts[: months[0] - start]))[-1]) + 1
    ahead, remedy = months[-1] + 1 - start - end, "Ask for months nearer to the last count."
    limits.require_within(ahead, _MOST_AHEAD, "months ahead", f"{future}: {location}", remedy)
    paths, why = _paths(between(series, max(end - _FITTED_MONTHS, 0), end), ahead)
    return {month: paths[:SAMPLES, month - start - end] for month in months}, why


def _paths(series: CaseSeries, months: int) -> tuple[Floats, list[Notice]]:
    """The forecast's, or else those of the history alone, with the reason."""
    facts = {"location": series.region}
    if np.isfinite(series.counts).sum() < _FEWEST_COUNTS or not np.nansum(series.counts):
        why = Notice("chap.few_counts", facts)
    elif not series.population:
        why = Notice("chap.no_population", facts)
    else:
        try:
            projection = open_study(series, _OPTIONS).project(series)
            if projection.converged:
                return projection.paths(months), []
            why = Notice("chap.not_converged", facts)
        except DenguefitError as error:
            why = Notice("chap.failed", {**facts, "reason": str(error)})
    return Baseline(np.append(series.earlier, series.counts)).paths(SAMPLES, months, _SEED), [why]
