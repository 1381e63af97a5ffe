"""What a fit's reader must be told about its search, its draws and its parameters."""

import numpy as np
import sympy

from denguefit.analysis.r0.caveats import r0_notices
from denguefit.core.messages import Notice
from denguefit.inference.estimate import Estimate
from denguefit.inference.optimize.starts import Optimum
from denguefit.inference.uncertainty.request import Request
from denguefit.model.description import SET

_TOLERABLE_FAILURES = 0.05  # of the draws


def caveats(request: Request, optimum: Optimum, estimate: Estimate) -> list[Notice]:
    """Return the notices on how the estimate was reached. `check_fit` has those on how well it follows the counts."""
    return [*_of_search(optimum, estimate), *_of_parameters(estimate), *_of_r0(request, estimate)]


def _of_search(optimum: Optimum, estimate: Estimate) -> list[Notice]:
    starts, draws, failed = (
        estimate.settings.fit.starts,
        estimate.settings.uncertainty.draws,
        estimate.quality.draws_failed,
    )
    failures = {
        "not_converged": not optimum.converged,
        "unsettled": optimum.converged and not optimum.is_settled,
        "worse_than_mean": estimate.is_worse_than_mean,
    }
    notices = [Notice(f"fit.{key}") for key, holds in failures.items() if holds]
    if optimum.kinks:
        notices.append(Notice("fit.on_kink", {"names": ", ".join(optimum.kinks)}))
    if starts > 1 and optimum.starts_agreed == 1:
        notices.append(Notice("fit.one_start", {"starts": starts}))
    if optimum.starts_failed:
        notices.append(Notice("fit.starts_failed", {"failed": optimum.starts_failed, "starts": starts}, warning=False))
    if failed:
        is_many = failed > _TOLERABLE_FAILURES * draws
        notices.append(Notice("fit.draws_failed", {"failed": failed, "draws": draws}, warning=is_many))
    return notices


def _of_parameters(estimate: Estimate) -> list[Notice]:
    model, fitted = estimate.model, estimate.parameters
    set_by_user = [parameter for parameter in model.parameters.values() if parameter.source == SET]
    has_intervals = estimate.settings.uncertainty.method != "none"
    groups = {
        "not_identifiable": [name for name, one in fitted.items() if one.verdict == "not identifiable"],
        "only_prior": [name for name, one in fitted.items() if one.verdict == "only prior"],
        "combinations": estimate.combinations,
        "only_start": [one.name for one in set_by_user if one.fit],
        "at_bound": [name for name, one in fitted.items() if one.at_bound],
        "weak": [name for name, one in fitted.items() if one.verdict == "weak"],
        "held": [one.name for one in set_by_user if (one.bounds or one.prior) and not one.fit and has_intervals],
    }
    notices = []
    for key, names in groups.items():
        if names:
            # Nobody acts on a value that only sets the first state.
            is_minor = key == "weak" and not any(flow.rate.has(*map(sympy.Symbol, names)) for flow in model.flows)
            notices.append(Notice(f"fit.{key}", {"names": ", ".join(names)}, warning=not is_minor))
    return notices


def _of_r0(request: Request, estimate: Estimate) -> list[Notice]:
    r0 = estimate.r0
    notices = [Notice("fit.r0_outside")] if r0.value < r0.lower or r0.value > r0.upper else []
    notices += [*r0_notices(estimate.model), *estimate.model.date_notices()]
    gradient = np.nan_to_num(request.log_r0_gradient(request.laplace.point))
    if not np.isnan(r0.value) and not request.identifiability.determines(gradient):
        notices.append(Notice("fit.r0_open"))
    return notices
