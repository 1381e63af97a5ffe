"""Evidence on immunity, as values for the parameters that have a role in it."""

from dataclasses import replace
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.sampling import TAILS
from denguefit.data.serology.record import Immunity
from denguefit.model import Model, build_model
from denguefit.model.model import SURVEY

_REACH = np.log(1e3)  # The length of immunity may move this far from the model's own, on the log scale.
_FEW_CASES = 1e-6  # With so few cases a month, the model's cap on the reported share plays no part.


def reported_share(immunity: Immunity, forces: Floats, cases: float, population: float) -> Floats:
    """Return the share of infections that is reported, at each yearly force of infection Λ.

    It is 12·cases / (Λ·S·population), where `cases` are those of a mean month and S is the susceptible share. It is
    above 1 where the counts and the evidence cannot both be right.
    """
    return 12 * cases / (forces * immunity.susceptible_share(forces) * population)


def values_from(immunity: Immunity, model: Model, forces: Floats) -> dict[str, Floats]:
    """Return the susceptible share at each force of infection, and the length of immunity if a parameter has that role.

    The length is the one at which the model's own reported share is the survey's. Its yearly infections are then the
    survey's too, and keep its susceptible share in balance. It is found by bisection. Where the reported share does
    not follow it, the survey says nothing of it.
    """
    values = {model.roles["susceptible-share"]: immunity.susceptible_share(forces)}
    name, population = model.roles.get("immunity-length"), model.constants.get("population")
    if not name or not population or model.roles.get("reported-share") not in model.definitions:
        return values
    wanted = reported_share(immunity, forces, _FEW_CASES, population)
    low, high = np.multiply.outer([-_REACH, _REACH], np.ones_like(forces)) + np.log(model.values[name])

    def share_at(log_length: Floats) -> Floats:
        return model.role_value("reported-share", {**values, name: np.exp(log_length), "mean_cases": _FEW_CASES})

    direction = np.sign(share_at(high) - share_at(low))
    if not np.any(direction):
        return values
    for _ in range(50):
        middle = (low + high) / 2
        is_short = direction * (share_at(middle) - wanted) < 0
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return {**values, name: np.exp(low)}


def informed(model: Model, immunity: Immunity) -> Model:
    """Return the model with the values that the evidence gives, whose ranges are their 95% intervals."""
    if "susceptible-share" not in model.roles:
        raise InputError(Notice("fit.no_share_role", {"model": model.name}))
    entries: dict[str, Any] = {}
    for name, (value, *ends) in values_from(immunity, model, immunity.force_at(np.array([0.5, *TAILS]))).items():
        bounds = [float(min(value, *ends)), float(max(value, *ends))] if np.ptp(ends) else []
        entries[name] = {"value": float(value), "bounds": bounds, "fit": False, "source": SURVEY}
    built = build_model(model.description.changed({"parameters": entries}, "[immunity]"), model.constants)
    is_own = [notice for notice in model.notices if notice.values.get("name") not in entries]
    return replace(built, notices=tuple({str(notice): notice for notice in (*is_own, *built.notices)}.values()))


def share_from_evidence(immunity: Immunity, model: Model) -> dict[str, Any]:
    """Return the `reported_share` that the evidence gives, which is at most 1, and its `reported_share_interval`.

    The interval is None if the evidence has none. The whole is empty if the population is unknown.
    """
    if not (population := model.constants.get("population")):
        return {}
    forces = immunity.force_at(np.array([0.5, *np.linspace(5e-4, 1 - 5e-4, 1000)]))
    own, *shares = np.minimum(reported_share(immunity, forces, model.constants["mean_cases"], population), 1)
    ends = np.quantile(shares, TAILS) if immunity.force_of_infection_interval else None
    return {"reported_share": own, "reported_share_interval": ends}
