"""Reading fit.json. It is data alone: it names no file that is then opened, and holds nothing that is run."""

import datetime
import json
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import floats
from denguefit.core.documents import checked, read_text, require_known_format
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods, day_number
from denguefit.data.cases.delays.completeness import Completeness
from denguefit.data.cases.delays.triangle import Delays
from denguefit.data.cases.series import CaseSeries
from denguefit.data.observations.measured import Measured
from denguefit.data.serology.record import Immunity
from denguefit.inference.estimate import (
    Course,
    Curve,
    Estimate,
    FittedSeries,
    ParameterEstimate,
    Quality,
    Settings,
    Uncertain,
)
from denguefit.inference.fit import Fit
from denguefit.inference.likelihood.noise import NOISES
from denguefit.inference.likelihood.observations import intervals_of
from denguefit.inference.likelihood.observed import has_cases
from denguefit.inference.reported_share import share_interval
from denguefit.inference.storage.record import (
    CurveRecord,
    DataRecord,
    DelaysRecord,
    DrawsRecord,
    FitRecord,
    MeasuredRecord,
    NoticeRecord,
)
from denguefit.inference.storage.writing import as_document
from denguefit.model import CASES, DEFAULT_MODEL, Description, Model, build_model, read_description
from denguefit.solver import Draws, Forcing, Scenario
from denguefit.solver.forcing import Drift, Season

_REMEDY = "Use the file as denguefit wrote it, or fit again."


def load_fit(path: str | Path) -> Fit:
    """Open a fit.json.

    Parameters
    ----------
    path
        A file that `save_fit` or the command line wrote, in this release or an earlier one.

    Returns
    -------
    Fit
        The fit with its counts, its draws and its settings, so that every later stage can start from it.

    Examples
    --------
    >>> fit = denguefit.load_fit("fit.json")
    """
    text = read_text(Path(path), limits.FIT_FILE_BYTES)
    try:
        content = json.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply for a fit. {_REMEDY}") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid JSON: {error}. {_REMEDY}") from None
    require_known_format(content.get("format") if isinstance(content, dict) else None, str(path))
    record = checked(FitRecord, content, str(path))
    description = Description(record.model_name).changed(content["model"], f"{path}: model")
    description = _with_roles(description) if record.format == 1 else description
    model = build_model(description, {str(name): value for name, value in record.constants.items()})
    series = _series(record.data, str(path))
    _require_consistent(record, model, series, str(path))
    estimate = _estimate(
        record, series, model.with_values({name: entry.value for name, entry in record.estimates.items()})
    )
    is_misjudged = estimate.converged and estimate.is_worse_than_mean  # Format 1 called such a fit converged.
    return Fit(estimate.with_notices([Notice("fit.worse_than_mean")] if is_misjudged else []))


def _series(data: DataRecord, where: str) -> CaseSeries:
    own = {name: value for name, value in data if name not in ("period", "lengths")}
    own |= {"counts": floats(data.counts), "earlier": floats(data.earlier), "sums": tuple(data.sums)}
    own["notices"] = tuple(map(_notice, data.notices))
    own["completeness"] = Completeness(*floats(data.completeness).T) if data.completeness else None
    own["delays"] = _delays(data.delays, where) if data.delays else None
    own["others"] = tuple(map(_measured, data.others))
    is_monthly = data.period == "month"
    try:
        start = datetime.date.fromisoformat(f"{data.start}-01" if is_monthly else data.start)
    except ValueError:
        raise InputError(
            f"{where}: data.start: '{data.start}' is not the start of a {data.period}. {_REMEDY}"
        ) from None
    if len(data.lengths) != (0 if is_monthly else len(data.earlier) + len(data.counts)):
        raise InputError(f"{where}: data.lengths: it does not match the counts in the same file. {_REMEDY}")
    if is_monthly:
        return CaseSeries(**own)
    edges = np.cumsum([0, *data.lengths])
    return CaseSeries(**own, calendar=Periods(data.period, edges - edges[len(data.earlier)] + day_number(start)))


def _delays(record: DelaysRecord, where: str) -> Delays:
    if not len(record.onsets) == len(record.reports) == len(record.cases):
        raise InputError(f"{where}: data.delays: its lists differ in length. {_REMEDY}")
    onsets, reports = ([*map(day_number, days)] for days in (record.onsets, record.reports))
    return Delays.of(onsets, reports, record.cases, day_number(record.as_of))


def _measured(record: MeasuredRecord) -> Measured:
    firsts, lasts = (np.array([*map(day_number, days)], dtype=int) for days in (record.first_days, record.last_days))
    out_of = None if record.out_of is None else floats(record.out_of)
    return Measured(record.observable, firsts, lasts + 1, floats(record.values), out_of, record.source)


def _observed(record: FitRecord) -> list[FittedSeries]:
    if not record.observations:
        r_squared, unkept = floats(record.r_squared).item(), np.zeros((3, 0))
        return [FittedSeries(CASES, NOISES[record.noise.name], record.noise.size, r_squared, *unkept)]
    return [
        FittedSeries(
            one.observable,
            NOISES[one.noise],
            one.noise_size,
            floats(one.r_squared).item(),
            *floats([one.fitted, one.lower, one.upper]),
        )
        for one in record.observations
    ]


def _estimate(record: FitRecord, series: CaseSeries, model: Model) -> Estimate:
    stored = record.forcing
    coefficients = floats(stored.coefficients) if stored.parameters else Forcing().coefficients
    forcing = Forcing(tuple(stored.parameters), coefficients, Season(stored.phase), Drift(floats(stored.knot_times)))
    draws = _draws(record.draws, coefficients.shape)
    if draws and record.observations:
        draws = replace(draws, dispersions=floats([one.noise_sizes for one in record.observations]).T)
    share = [record.reported_share, *record.reported_share_interval]
    if record.reported_share is None:  # Format 1 stored none, but its model may have a value with that role.
        share = [model.role_value("reported-share"), *share_interval(model, draws)]
    estimate = Estimate(
        scenario=Scenario(model, forcing, start_date=series.periods.start_date),
        series=series,
        settings=Settings(record.settings.fit, record.settings.uncertainty, record.seed, record.settings.stages),
        parameters={name: ParameterEstimate(**_with_nan(one)) for name, one in record.estimates.items()},
        combinations=record.combinations,
        observed=_observed(record),
        drift_sizes={
            name: record.noise.drift_sizes[name] for name in stored.parameters if model.parameters[name].drift
        },
        course=Course(**{name: floats(column) for name, column in record.monthly}),
        final_state=floats([record.final_state[name] for name in model.states]),
        draws=draws,
        r0=Uncertain(*floats([record.r0, *record.r0_interval]).tolist()),
        r0_from_noise=Uncertain(*floats([record.r0, *record.r0_noise_interval]).tolist()),
        r0_by_share=_curve(record.r0_by_share) if record.r0_by_share else None,
        profiles=[*map(_curve, record.profiles)],
        reported_share=Uncertain(*floats(share).tolist()),
        immunity=record.immunity and Immunity(**{key: getattr(record.immunity, key) for key in Immunity.model_fields}),
        peak_month=record.peak_month,
        peak_month_share=floats(record.peak_month_share).item(),
        quality=Quality(**_with_nan((one.name, getattr(record, one.name)) for one in fields(Quality))),
        converged=record.converged,
        document=as_document(record),
    )
    return estimate.with_notices([*map(_notice, record.notices)])


def _with_nan(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    return {name: np.nan if value is None else value for name, value in items}


def _curve(record: CurveRecord) -> Curve:
    return Curve(record.name, floats(record.values), floats(record.heights))


def _notice(record: NoticeRecord) -> Notice:
    """Return a stored notice. It keeps its stored words where this version cannot say it from its key and values."""
    notice = Notice(record.key, record.values, record.warning)
    return notice if notice.is_known() else Notice("model.note", {"text": record.text}, record.warning)


def _draws(record: DrawsRecord, forcing_shape: tuple[int, ...]) -> Draws | None:
    if not (count := len(record.r0)):
        return None
    return Draws(
        count,
        {name: floats(column) for name, column in record.values.items()},
        floats(record.coefficients).reshape(count, *forcing_shape),
        final_states=floats(record.final_states),
        dispersions=floats(record.noise_sizes)[:, None],
        drift_sizes=floats(record.drift_sizes).reshape(count, -1),
        r0=floats(record.r0),
    )


def _with_roles(description: Description) -> Description:
    """Give a model of format 1, which had only the susceptible share's role, the default model's other roles."""
    default, changes = read_description(DEFAULT_MODEL).content, dict[str, Any]()
    for name, entry in {**default["parameters"], **default["definitions"]}.items():
        if isinstance(entry, dict) and entry.get("role", "susceptible-share") != "susceptible-share":
            if "role" not in description.content.get("parameters", {}).get(name, {"role": ""}):
                changes.setdefault("parameters", {})[name] = {"role": entry["role"]}
            elif name in description.content.get("definitions", {}) and name in default["definitions"]:
                changes["definitions"] = {
                    name: {"value": description.content["definitions"][name], "role": entry["role"]}
                }
    return replace(description.changed(changes, description.name), places=description.places)


def _has_shape(values: Any, *shape: int) -> bool:
    try:
        found = np.shape(values)
    except ValueError:
        return False
    return found == shape or (0 in found and found == shape[: len(found)])


def _fill_gaps(data: DataRecord) -> bool:
    """Return whether the sums lie within the months, on none that has a count or another sum."""
    if not all(0 <= first < end <= len(data.counts) for first, end, _ in data.sums):
        return False
    months = [month for first, end, _ in data.sums[: len(data.counts) + 1] for month in range(first, end)]
    return len(months) == len(set(months)) and all(data.counts[month] is None for month in months)


def _fits_within(measured: Measured, periods: Periods) -> bool:
    """Return whether the observations are complete, in order, and within the periods."""
    columns = measured.ends, measured.values, measured.values if measured.out_of is None else measured.out_of
    if any(len(column) != len(measured.firsts) for column in columns):
        return False
    days = np.concatenate(
        [periods.edges[:1], np.column_stack([measured.firsts, measured.ends]).ravel(), periods.edges[-1:]]
    )
    return bool((np.diff(days) >= 0).all() and (measured.ends > measured.firsts).all())


def _describe(record: FitRecord, series: CaseSeries) -> bool:
    """Return whether the fitted series are those of the data, with an entry for each observation and each draw."""
    sizes = [(one.observable, len(one.values)) for one in series.others]
    sizes = [(CASES, len(intervals_of(series)[0])), *sizes] if has_cases(series) else sizes
    expected = [(name, size, size, size, len(record.draws.r0)) for name, size in sizes]
    columns = ("fitted", "lower", "upper", "noise_sizes")
    return expected == [(one.observable, *(len(getattr(one, name)) for name in columns)) for one in record.observations]


def _require_consistent(record: FitRecord, model: Model, series: CaseSeries, where: str) -> None:
    """Refuse a file whose parts do not fit together, since compiled code trusts their shapes."""
    draws, periods = record.draws, series.periods
    forcing, count = Forcing.blank(model, periods), len(draws.r0)
    drifting = [name for name, entry in model.parameters.items() if entry.drift]
    curves = [*record.profiles, *filter(None, [record.r0_by_share])]
    agrees = {
        "data.counts": any([*record.data.counts, *(count for _, _, count in record.data.sums), *series.others]),
        "data.others": all(_fits_within(one, periods) and one.observable in model.observables for one in series.others),
        "observations": not (series.others or record.observations) or _describe(record, series),
        "noise.name": all(name in NOISES for name in (record.noise.name, *(one.noise for one in record.observations))),
        "data.doubted": series.doubted < len(periods),
        "data.sums": _fill_gaps(record.data),
        "estimates": record.estimates.keys() <= model.parameters.keys(),
        "final_state": record.final_state.keys() == set(model.states),
        "forcing.parameters": tuple(record.forcing.parameters) == forcing.parameters,
        "forcing.knot_times": _has_shape(record.forcing.knot_times, len(forcing.drift.knot_times))
        and np.allclose(record.forcing.knot_times, forcing.drift.knot_times),
        "forcing.coefficients": _has_shape(record.forcing.coefficients, *forcing.coefficients.shape),
        "noise.drift_sizes": record.noise.drift_sizes.keys() == set(drifting),
        "noise.size": record.noise.name != "negative-binomial" or min([record.noise.size, *draws.noise_sizes]) > 1e-9,
        "monthly": all(len(column) == len(periods) for _, column in record.monthly),
        "profiles": all(len(curve.values) == len(curve.heights) > 0 for curve in curves),
        "draws.values": all(name in model.parameters and len(column) == count for name, column in draws.values.items()),
        "draws.coefficients": _has_shape(draws.coefficients, count, *forcing.coefficients.shape),
        "draws.noise_sizes": len(draws.noise_sizes) == count,
        "draws.drift_sizes": _has_shape(draws.drift_sizes, count, len(drifting)),
        "draws.final_states": _has_shape(draws.final_states, count, len(model.states)),
    }
    for key, holds in agrees.items():
        if not holds:
            raise InputError(f"{where}: {key}: it does not match the model and the data in the same file. {_REMEDY}")
