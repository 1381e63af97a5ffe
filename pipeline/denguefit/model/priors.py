"""How a parameter's prior and its bounds limit one another."""

import math
from dataclasses import replace

from denguefit.core.distributions import Distribution
from denguefit.core.errors import InputError
from denguefit.model.model import SHARE_ROLES, SURVEY, Parameter

_LEAST_MASS = 1e-9


def with_prior(parameter: Parameter, prior: Distribution, where: str) -> Parameter:
    """Return the parameter with this prior, truncated to its bounds. `where` names the parameter in messages.

    A fitted parameter's bounds are cut to the prior's support. A value that a survey set keeps the survey's range.
    """
    if parameter.source == SURVEY and not parameter.fit:
        return parameter
    if not prior.varies or prior.value in prior.between:
        raise InputError(f"{where}.prior: it has no width, on one side or on both. Move the ends of 'between' apart.")
    lower, upper = parameter.bounds or (0.0 if parameter.role in SHARE_ROLES else -math.inf, math.inf)
    upper = min(upper, parameter.ceiling)
    if prior.share_between(lower, upper) < _LEAST_MASS:
        raise InputError(
            f"{where}.prior: it has no mass within the bounds, {lower:g} to {upper:g}. "
            "Check its units, and change the prior or the bounds."
        )
    prior = prior.within(lower, upper)
    is_limited = parameter.fit and any(map(math.isfinite, prior.support))
    return replace(parameter, prior=prior, bounds=prior.support if is_limited else parameter.bounds)
