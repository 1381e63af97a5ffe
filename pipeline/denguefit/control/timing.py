"""Describe when a schedule acts, in calendar months if the scenario has dates."""

import numpy as np

from denguefit.control.optimize.problem import Schedule, month_grid
from denguefit.core.arrays import Floats
from denguefit.core.messages import translate
from denguefit.core.months import month_name, month_number
from denguefit.solver import Scenario

_IDLE = 0.005  # A control below this share of full effort barely acts.
_NEARLY_FULL = 0.95
_MOST_SPELLS = 2
_MIDDLE_DAY = 16


def by_month(scenario: Scenario, times: Floats, totals: Floats) -> Floats:
    """Return the mean rate in each month of the horizon, per unit of model time.

    The last axis of `totals` has an amount for each interval between `times`. That of the result has the months.
    """
    edges = month_grid(scenario)
    overlaps = np.minimum(times[1:, None], edges[1:]) - np.maximum(times[:-1, None], edges[:-1])
    return (totals / np.diff(times)) @ np.maximum(overlaps, 0) / np.diff(edges)


def monthly_efforts(scenario: Scenario, schedule: Schedule) -> Floats:
    """Return the mean efforts as shares of full effort (controls × months)."""
    maxima = np.array([control.maximum for control in scenario.model.controls.values()])
    return by_month(scenario, schedule.times, (schedule.efforts / maxima).T * np.diff(schedule.times))


def month_text(scenario: Scenario, month: int, language: str, with_year: bool = True) -> str:
    """Return the name of a month of the plan, counting its first as 0.

    A plan that starts late in a calendar month has its months named after the next, which holds most of their days.
    """
    first = scenario.months(1)
    is_late = first.start_date.day > _MIDDLE_DAY
    year, month = divmod(month_number(first.labels[0]) + is_late + month, 12)
    name = month_name(month + 1, language)
    return f"{name} {year}" if with_year else name


def timing(scenario: Scenario, schedule: Schedule, language: str) -> list[str]:
    """Return a phrase for each control that acts: when it is above half of its highest effort, and how high that is."""
    model = scenario.model
    phrases = []
    maxima = np.array([control.maximum for control in model.controls.values()])
    shares = monthly_efforts(scenario, schedule) if scenario.start_date else (schedule.efforts / maxima).T
    for name, own in zip(model.controls, shares, strict=True):
        if own.max() > 0:
            spells = np.flatnonzero(np.diff(own >= own.max() / 2, prepend=False, append=False)).reshape(-1, 2)
            spells = spells if len(spells) <= _MOST_SPELLS else np.array([[spells[0, 0], spells[-1, 1]]])
            when = listed([_spell(scenario, schedule, first, end, language) for first, end in spells], language)
            key = "acts" if own.max() > _NEARLY_FULL else "acts_partly" if own.max() > _IDLE else "acts_barely"
            phrases.append(translate(f"control.{key}", language, name=name, when=when, share=own.max()))
    return phrases


def _spell(scenario: Scenario, schedule: Schedule, first: int, end: int, language: str) -> str:
    """Return a phrase for the months or intervals from `first` up to, but not including, `end`."""
    if not scenario.start_date:
        unit = translate(f"units.{scenario.model.time_unit}", language)
        times = schedule.times
        return translate("control.between_times", language, first=times[first], last=times[end], unit=unit)
    last = month_text(scenario, end - 1, language)
    if end - first == 1:
        return translate("control.in_month", language, month=last)
    is_one_year = month_text(scenario, first, language)[-4:] == last[-4:]
    return translate(
        "control.between_months", language, first=month_text(scenario, first, language, not is_one_year), last=last
    )


def listed(phrases: list[str], language: str) -> str:
    """Join the phrases as in "a, b and c"."""
    *others, last = phrases
    return translate("control.and", language, others=", ".join(others), last=last) if others else last
