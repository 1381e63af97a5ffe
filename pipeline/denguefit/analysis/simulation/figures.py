"""Figures of trajectories."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from denguefit.analysis.options import SimulationOptions
from denguefit.analysis.simulation.time_axis import time_axis, time_values
from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.solver import Scenario, Solution

_MOST_PANELS = 12


@drawing.styled
def simulation_figures(
    scenario: Scenario,
    options: SimulationOptions,
    solution: Solution,
    sweeps: Mapping[str, Mapping[float, Solution]],
    paths: Sequence[Solution],
    language: str,
) -> dict[str, Figure]:
    """Return the figures of the trajectory, of each sweep and of the phase plane, by file name."""
    model = scenario.model
    caption = translate("dynamics.trajectory_caption", language)
    figures = {"trajectory": state_panels(scenario, caption, model.states, {"": solution}, language)}
    for number, (name, solutions) in enumerate(sweeps.items(), 1):
        caption = translate("dynamics.sweep_caption", language, name=name)
        lines = {f"{name} = {value:g}": one for value, one in solutions.items()}
        figures[f"sweep-{number}"] = state_panels(
            scenario, caption, options.show or model.infected or model.states, lines, language
        )
    if options.phase:
        figure, (axes,) = drawing.new_figure(translate("dynamics.phase_caption", language), height=4)
        for path in paths:
            across, up = (path.states[:, model.states.index(name)] for name in options.phase)
            axes.plot(across, up, marker="o", markevery=[0])
        axes.set(xlabel=drawing.shortened(options.phase[0], 60), ylabel=drawing.shortened(options.phase[1], 40))
        drawing.plain_numbers(axes.xaxis, axes.yaxis)
        figures["phase-plane"] = figure
    return figures


def state_panels(
    scenario: Scenario, caption: str, names: Sequence[str], lines: Mapping[str, Solution], language: str
) -> Figure:
    """Return a figure with a panel for each named state. `lines` maps each line's label to its solution."""
    figure, panels = drawing.new_panels(caption, min(len(names), _MOST_PANELS))
    meanings = scenario.model.state_meanings
    for axes, name in zip(panels, names, strict=False):
        for label, solution in lines.items():
            values = solution.states[:, scenario.model.states.index(name)]
            axes.plot(time_values(scenario, solution.times), values, label=label)
        axes.set_title(drawing.shortened(drawing.described(name, meanings.get(name, ""), language), 36))
        drawing.plain_numbers(axes.yaxis)
        time_axis(axes, scenario, language)
    if len(lines) > 1:
        drawing.add_legend(figure)
    return figure
