"""The warning that a solution passes through a fade-out: a long spell with fewer than one person infected.

Differential equations let a fraction of a person start the next outbreak. A real chain of infection would have ended.
"""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.model import Model
from denguefit.model.dates import DAYS_PER_UNIT
from denguefit.solver import Scenario

# This is about three generations of dengue, so the infected mosquitoes are gone too.
_LONG_DAYS = 60
# Shares add up to 1, or to a little more where the first infected are put on top of that.
_LARGEST_TOTAL_OF_SHARES = 1.5
# Shares of an unstated population are certainly below one person once they are below one in this many.
_WORLD_POPULATION = 1e10


def _populations(model: Model) -> list[set[str]]:
    """Return the sets of states that flows connect, such as the people and the mosquitoes."""
    groups = [{state} for state in model.states]
    for flow in model.flows:
        ends = {flow.source, flow.target}
        joined = set[str]().union(*(group for group in groups if group & ends))
        groups = [joined, *(group for group in groups if not group & ends)]
    return groups


def _number_infected(model: Model, states: Floats) -> Floats:
    """Return the number of infected individuals at each time, with any shares multiplied by the population."""
    population = model.constants.get("population", 0.0)
    if population <= _LARGEST_TOTAL_OF_SHARES:
        population = _WORLD_POPULATION
    number = np.zeros(len(states))
    for group in _populations(model):
        members = np.isin(model.states, list(group))
        infected = states[:, members & np.isin(model.states, model.infected)].sum(axis=1)
        holds_shares = states[:, members].sum(axis=1).max() <= _LARGEST_TOTAL_OF_SHARES and infected[0] < 1
        number += infected * population if holds_shares else infected
    return number


def fade_out_notices(scenario: Scenario, times: Floats, states: Floats) -> tuple[Notice, ...]:
    """Return a notice of the first long spell in which fewer than one person is infected, or nothing.

    `times` count from the scenario's start in the model's time unit, and `states` is times × states. The notice is a
    warning if the infection grows again. If it only dwindles to the end, the notice merely says when it ended.
    """
    model = scenario.model
    if not np.isfinite(states).all():
        return ()
    number = _number_infected(model, states)
    if not (number > 0).any():
        return ()
    # The time before the first infection is no fade-out.
    first = int(np.argmax(number > 0))
    days = np.arange(times[first], times[-1], 1 / DAYS_PER_UNIT[model.time_unit])
    logarithms = np.interp(days, times, np.log(np.maximum(number, 1e-300)))
    is_below_one = logarithms < -1e-9
    spells = np.flatnonzero(np.diff(is_below_one, prepend=False, append=False)).reshape(-1, 2)
    long_spells = spells[spells[:, 1] - spells[:, 0] >= _LONG_DAYS]
    if not len(long_spells):
        return ()
    start, end = long_spells[0]
    spell = logarithms[start:end]
    grows_again = bool(end < len(days) or spell[-1] > spell.min() + np.log(2))
    key = "model.fade_out" if grows_again else "model.died_out"
    moments = days[[start, end - 1]]
    if scenario.start_date:
        since, until = (str(day) for day in scenario.dates(moments).astype("datetime64[D]"))
        return (Notice(f"{key}_dated", {"since": since, "until": until}, grows_again),)
    return (Notice(key, {"since": float(moments[0]), "until": float(moments[1])}, grows_again),)
