"""Draw the bifurcation diagram and the contour plots of R0."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from denguefit.analysis.analyze.contours import Contour
from denguefit.analysis.equilibria.bifurcation import Branch, Diagram
from denguefit.analysis.structure import people
from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.model import Model


@drawing.styled
def analysis_figures(
    model: Model, diagram: Diagram | None, contours: Sequence[Contour], language: str
) -> dict[str, Figure]:
    """Return the figures of `analyze`, keyed by their file names without an extension."""
    figures = {"bifurcation": _bifurcation(model, diagram, language)} if diagram else {}
    for number, contour in enumerate(contours, 1):
        if np.isfinite(contour.r0).any():
            figures[f"r0-contour-{number}"] = _contour(model, contour, language)
    return figures


def _visible_branches(diagram: Diagram) -> list[Branch]:
    """Return the branches to draw. The disease-free ones all lie at zero, so they are one, stable where any is."""
    endemic = [branch for branch in diagram.branches if branch.kind == "endemic"]
    disease_free = [branch for branch in diagram.branches if branch.kind == "disease-free"]
    if not disease_free:
        return endemic
    states = np.fmax.reduce([branch.states for branch in disease_free])
    stable = np.logical_or.reduce([branch.stable for branch in disease_free])
    return [replace(disease_free[0], states=states, stable=stable), *endemic]


def _bifurcation(model: Model, diagram: Diagram, language: str) -> Figure:
    """Draw the number of infected people along each branch: solid where it is stable, and dashed where it is not."""
    figure, (axes,) = drawing.new_figure(translate("dynamics.bifurcation_caption", language, name=diagram.parameter))
    infected = [index for index, name in enumerate(model.states) if name in model.infected]
    shown = sorted({*infected} & {*people(model)}, key=infected.index) or infected
    lowest, highest = diagram.between
    top = 0.0
    for branch in _visible_branches(diagram):
        level = branch.states[:, shown].sum(axis=1)
        inside = (lowest <= branch.values) & (branch.values <= highest)
        top = np.nanmax(level[np.convolve(inside, [1, 1, 1])[1:-1] > 0], initial=top)
        cuts = [0, *(np.flatnonzero(np.diff(branch.stable)) + 1), len(level)]
        for start, end in zip(cuts, cuts[1:], strict=False):
            key, colour, dashes = (
                ("stable", drawing.MAIN, "-") if branch.stable[start] else ("unstable", drawing.ACCENT, "--")
            )
            part = slice(max(start - 1, 0), end)
            label = translate(f"dynamics.{key}", language)
            axes.plot(branch.values[part], level[part], color=colour, linestyle=dashes, label=label)
    own = model.values[diagram.parameter]
    axes.axvline(own, color=drawing.GREY, linestyle=":", label=translate("dynamics.own_value", language))
    label = translate("dynamics.infected_at_rest", language)
    axes.set(xlim=diagram.between, ylim=(-0.04 * (top or 1), 1.05 * (top or 1)), ylabel=label)
    axes.set_xlabel(drawing.described(diagram.parameter, model.parameters[diagram.parameter].meaning, language))
    drawing.plain_numbers(axes.xaxis, axes.yaxis)
    drawing.add_legend(figure)
    return figure


def _contour(model: Model, contour: Contour, language: str) -> Figure:
    first, second = contour.names
    caption = translate("dynamics.contour_caption", language, first=first, second=second)
    figure, (axes,) = drawing.new_figure(caption, height=4)
    figure.colorbar(axes.contourf(*contour.grids, contour.r0, levels=10, cmap="cividis"), label="R₀")
    if np.nanmin(contour.r0) < 1 < np.nanmax(contour.r0):
        axes.contour(*contour.grids, contour.r0, levels=[1], colors="white", linewidths=2)
    axes.plot(model.values[first], model.values[second], "o", color="white", markeredgecolor="black", markersize=7)
    axes.set(xlabel=drawing.shortened(first, 60), ylabel=drawing.shortened(second, 40))
    drawing.plain_numbers(axes.xaxis, axes.yaxis)
    return figure
