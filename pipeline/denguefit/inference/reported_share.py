"""The share of infections that a fit takes to be reported."""

import numpy as np

from denguefit.analysis.structure import people
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods
from denguefit.core.sampling import interval
from denguefit.model import TIME, Evaluator, Model
from denguefit.solver import Draws, Scenario

# Most infections pass without symptoms, and even weak surveillance sees one in some hundreds.
_PLAUSIBLE = (1 / 2000, 1 / 2)
_STEPS_IN_A_PERIOD = 30


def implied_share(scenario: Scenario, periods: Periods) -> float:
    """Return the value that has that role, or else the reported cases over people's infections in these periods.

    It is NaN where the model does not show which infections are those of people.
    """
    model = scenario.model
    if "reported-share" in model.roles:
        return float(model.role_value("reported-share"))
    from denguefit.solver.integrator import Integrator  # Numba is slow to import, and a stored fit needs none

    humans = people(model)
    rates = [flow.rate for flow in model.flows if flow.infection and model.states.index(flow.target or "") in humans]
    if not rates:
        return np.nan
    times = np.linspace(0, model.times_of(periods)[-1], _STEPS_IN_A_PERIOD * len(periods) + 1)
    states = Integrator(scenario, times, tolerance=1e-7).solve().states
    values = {
        **model.values,
        **model.series_at(times),
        **dict(zip(model.states, states.T, strict=True)),
        TIME.name: times,
    }
    values |= {
        name: model.values[name] * factor for name, factor in scenario.forcing.factors(times, model.year).items()
    }
    reported, *infections = np.trapezoid(
        Evaluator([model.reported, *rates]).stacked(values, times.shape), times, axis=0
    )
    # States that add up to one are shares of the population.
    scale = model.constants.get("population", 1) if np.isclose(states[0, humans].sum(), 1, rtol=0.1) else 1
    return float(reported / (scale * sum(infections))) if sum(infections) > 0 else np.nan


def share_interval(model: Model, draws: Draws | None) -> list[float]:
    """Return the share's 95% interval over the draws. It is NaN unless the share has a role, and varies among them."""
    shares = model.role_value("reported-share", draws.values if draws else {})
    return interval(shares if np.ndim(shares) else np.zeros(0)).tolist()


def share_notices(share: float, has_role: bool) -> list[Notice]:
    """Warn of an implausible share. A model without the role may report every infection by design, which is allowed."""
    if share > 1.1 or (has_role and share > _PLAUSIBLE[1]):
        return [Notice("fit.share_high", {"share": share})]
    return [Notice("fit.share_low", {"infections": 1 / share})] if 0 < share < _PLAUSIBLE[0] else []
