"""Reading fit.json. It is data alone: it names no file that is then opened, and holds nothing that is run."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from denguefit.core import limits
from denguefit.core.documents import checked, read_text, require_known_format
from denguefit.core.errors import InputError
from denguefit.core.periods import Periods
from denguefit.inference.estimate import Estimate
from denguefit.inference.fit import Fit
from denguefit.inference.storage.record import DataRecord, FitRecord
from denguefit.model import DEFAULT_MODEL, Description, Model, build_model, read_description
from denguefit.solver import Forcing

_REMEDY = "Use the file as denguefit wrote it, or fit again."


def fit_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **FitRecord.model_json_schema()}


def load_fit(path: str | Path) -> Fit:
    """Open a fit.json.

    Parameters
    ----------
    path
        A file that `save_fit` or the command line wrote, in this release or an earlier one.

    Returns
    -------
    Fit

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
    _require_consistent(record, model, str(path))
    return Fit(Estimate(record, model.with_values({name: entry.value for name, entry in record.estimates.items()})))


def _with_roles(description: Description) -> Description:
    """Format 1 had only the susceptible share's role. The others go to the names that the default model gives them."""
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
    """Whether the sums lie within the months, on none that has a count or another sum."""
    if not all(0 <= first < end <= len(data.counts) for first, end, _ in data.sums):
        return False
    months = [month for first, end, _ in data.sums[: len(data.counts) + 1] for month in range(first, end)]
    return len(months) == len(set(months)) and all(data.counts[month] is None for month in months)


def _require_consistent(record: FitRecord, model: Model, where: str) -> None:
    """Compiled code trusts these shapes."""
    months, draws = len(record.data.counts), record.draws
    forcing, count = Forcing.blank(model, Periods.months(record.data.start, months)), len(draws.r0)
    drifting = [name for name, entry in model.parameters.items() if entry.drift]
    curves = [*record.profiles, *filter(None, [record.r0_by_share])]
    agrees = {
        "data.counts": any([*record.data.counts, *(count for _, _, count in record.data.sums)]),
        "data.sums": _fill_gaps(record.data),
        "estimates": record.estimates.keys() <= model.parameters.keys(),
        "final_state": record.final_state.keys() == set(model.states),
        "forcing.parameters": tuple(record.forcing.parameters) == forcing.parameters,
        "forcing.knot_times": _has_shape(record.forcing.knot_times, len(forcing.drift.knot_times))
        and np.allclose(record.forcing.knot_times, forcing.drift.knot_times),
        "forcing.coefficients": _has_shape(record.forcing.coefficients, *forcing.coefficients.shape),
        "noise.drift_sizes": record.noise.drift_sizes.keys() == set(drifting),
        "noise.size": record.noise.name != "negative-binomial" or min([record.noise.size, *draws.noise_sizes]) > 1e-9,
        "monthly": all(len(column) == months for _, column in record.monthly),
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
