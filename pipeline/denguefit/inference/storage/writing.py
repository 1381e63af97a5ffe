"""Writing an estimate as the content of fit.json."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from denguefit import __version__
from denguefit.core.arrays import floats
from denguefit.core.documents import FORMAT, plain
from denguefit.core.messages import Notice
from denguefit.data.cases.delays.triangle import Delays
from denguefit.data.cases.series import CaseSeries
from denguefit.data.observations.measured import Measured
from denguefit.inference.estimate import Estimate
from denguefit.inference.immunity.informing import share_from_evidence
from denguefit.inference.storage.record import DataRecord, DrawsRecord, FitRecord
from denguefit.solver import Draws


def fit_schema() -> dict[str, Any]:
    """Return the JSON Schema of fit.json, which docs/fit.schema.json holds."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **FitRecord.model_json_schema()}


def document_of(estimate: Estimate) -> dict[str, Any]:
    """Return the content of fit.json as plain data. It holds the fit as it was before any later changes."""
    estimate = estimate.as_fitted or estimate
    return plain(estimate.document) or as_document(FitRecord.model_validate(plain(_content(estimate))))


def as_document(record: FitRecord) -> dict[str, Any]:
    """Return a record as plain data. One of an earlier format keeps its keys as they are, and gains none."""
    document = record.model_dump(mode="json", by_alias=True, exclude={"model"}, exclude_unset=record.format < FORMAT)
    document["model"] = record.model.model_dump(by_alias=True, exclude_unset=True, warnings=False)
    return plain({name: document[name] for name in FitRecord.model_fields if name in document})


def _content(estimate: Estimate) -> dict[str, Any]:
    model, series, settings, forcing = estimate.model, estimate.series, estimate.settings, estimate.scenario.forcing
    immunity = estimate.immunity
    return {
        "format": FORMAT,
        "version": __version__,
        "converged": estimate.converged,
        **vars(estimate.quality),
        "r0": estimate.r0.value,
        "r0_interval": estimate.r0[1:],
        "r0_noise_interval": estimate.r0_from_noise[1:],
        "reported_share": estimate.reported_share.value,
        "reported_share_interval": estimate.reported_share[1:],
        "immunity": immunity and immunity.model_dump() | share_from_evidence(immunity, model),
        "peak_month": estimate.peak_month,
        "peak_month_share": estimate.peak_month_share,
        "seed": settings.seed,
        "estimates": {name: vars(one) for name, one in estimate.parameters.items()},
        "combinations": estimate.combinations,
        "values": estimate.values,
        "final_state": dict(zip(model.states, estimate.final_state, strict=True)),
        "notices": _notices(estimate.notices),
        "model_name": model.name,
        "model": model.description.content,
        "constants": model.constants,
        "data": _data(series),
        "settings": {
            "fit": settings.fit.model_dump(),
            "uncertainty": settings.uncertainty.model_dump(),
            "stages": settings.stages,
        },
        "forcing": {
            "parameters": forcing.parameters,
            "coefficients": forcing.coefficients,
            "knot_times": forcing.drift.knot_times,
            "phase": forcing.season.phase,
        },
        "noise": {"name": estimate.noise.name, "size": estimate.dispersion, "drift_sizes": estimate.drift_sizes},
        "monthly": vars(estimate.course),
        "observations": _observations(estimate) if series.others else [],
        "r0_by_share": estimate.r0_by_share and vars(estimate.r0_by_share),
        "profiles": [vars(curve) for curve in estimate.profiles],
        "draws": _draws(estimate.draws, estimate.parameters),
    }


def _data(series: CaseSeries) -> dict[str, Any]:
    own = {name: value for name, value in vars(series).items() if name in DataRecord.model_fields}
    lengths = series.calendar.lengths.tolist() if series.calendar else []
    known = series.completeness
    own["completeness"] = np.transpose([known.shares, known.deviations]) if known else []
    own["delays"] = _delays(series.delays) if series.delays else None
    own["others"] = [_measured(one) for one in series.others]
    return own | {"notices": _notices(series.notices), "period": series.periods.frequency, "lengths": lengths}


def _delays(delays: Delays) -> dict[str, Any]:
    days = {name: np.array(getattr(delays, name)).astype("datetime64[D]") for name in ("onsets", "reports", "as_of")}
    return days | {"cases": delays.cases}


def _measured(measured: Measured) -> dict[str, Any]:
    firsts, lasts = np.array([measured.firsts, measured.ends - 1]).astype("datetime64[D]")
    own = {name: getattr(measured, name) for name in ("observable", "values", "out_of", "source")}
    return own | {"first_days": firsts, "last_days": lasts}


def _observations(estimate: Estimate) -> list[dict[str, Any]]:
    sizes = floats(estimate.draws.dispersions) if estimate.draws else np.zeros((0, len(estimate.observed)))
    return [
        {name: getattr(one, name) for name in ("observable", "r_squared", "fitted", "lower", "upper")}
        | {"noise": one.noise.name, "noise_size": one.dispersion, "noise_sizes": column}
        for one, column in zip(estimate.observed, sizes.T, strict=True)
    ]


def _notices(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    return [{"key": one.key, "values": one.values, "warning": one.warning, "text": one.text()} for one in notices]


def _draws(draws: Draws | None, fitted: Iterable[str]) -> dict[str, Any]:
    if draws is None:
        return {name: [] for name in DrawsRecord.model_fields} | {"values": {name: [] for name in fitted}}
    return {
        "values": draws.values,
        "coefficients": draws.coefficients,
        "noise_sizes": floats(draws.dispersions)[:, 0],
        "drift_sizes": draws.drift_sizes,
        "final_states": draws.final_states,
        "r0": draws.r0,
    }
