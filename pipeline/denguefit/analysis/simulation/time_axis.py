"""The time axis of a figure, which shows dates if the scenario has a calendar and model time otherwise."""

from typing import Any

from matplotlib.axes import Axes

from denguefit.core.arrays import Floats
from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.solver import Scenario


def time_values(scenario: Scenario, times: Floats) -> Any:
    """Return the x values for these times since the scenario's start."""
    return scenario.dates(times) if scenario.start_date else times


def time_axis(axes: Axes, scenario: Scenario, language: str) -> None:
    """Label and format the x axis to suit `time_values`."""
    axes.margins(x=0)
    if scenario.start_date:
        drawing.date_axis(axes, language)
    else:
        unit = translate(f"units.{scenario.model.time_unit}", language)
        axes.set_xlabel(translate("units.time", language, unit=unit))
        drawing.plain_numbers(axes.xaxis)
