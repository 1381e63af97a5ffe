"""Draw the figures of the sensitivity analysis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denguefit.analysis.sensitivity.uncertainty import SMALLEST_SHOWN, R0Uncertainty
from denguefit.analysis.simulation.time_axis import time_axis, time_values
from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.solver import Scenario

_MOST_BARS = 25
_MOST_LINES = 8


@drawing.styled
def ranking_figures(
    scenario: Scenario, tables: Mapping[str, pd.DataFrame], over_time: pd.DataFrame | None, dummy: str, language: str
) -> dict[str, Figure]:
    """Return the figures for each output's table in `tables`, keyed by file name. `dummy` names the dummy parameter."""
    figures = {}
    for output, table in tables.items():
        suffix = "" if output == "r0" else "-" + output.replace("_", "-")
        about = translate(f"sensitivity.{output}", language)
        parameters = table[table["parameter"] != dummy]
        if table["prcc"].notna().any():
            floor = table.loc[table["parameter"] == dummy, ["prcc_lower", "prcc_upper"]].abs().max(axis=None)
            figures[f"prcc{suffix}"] = _prcc(parameters, floor, about, language)
        if output == "r0" and parameters["index"].notna().any():
            figure, axes, shown = _bars(parameters, "index", translate("sensitivity.index_caption", language))
            _signed(axes, shown["index"], translate("sensitivity.index", language))
            figures["indices"] = figure
        if table["sobol_total"].notna().any():
            figures[f"sobol{suffix}"] = _sobol(parameters, about, language)
    if over_time is not None:
        figures["prcc-over-time"] = _over_time(scenario, over_time[over_time["parameter"] != dummy], language)
    return figures


@drawing.styled
def uncertainty_figures(uncertainty: R0Uncertainty, language: str) -> dict[str, Figure]:
    """Return a bar chart of the shares of the variance of R0, unless fewer than two are large enough to show."""
    shown = [(name, share) for name, share in uncertainty.shares(language) if share >= SMALLEST_SHOWN][:_MOST_BARS]
    if len(shown) < 2:
        return {}
    names, shares = zip(*shown[::-1], strict=True)
    figure, (axes,) = drawing.new_figure(
        translate("sensitivity.unsure_caption", language), height=0.8 + 0.35 * len(shown)
    )
    bars = axes.barh(range(len(shown)), 100 * np.array(shares), 0.65, color=drawing.MAIN)
    axes.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3)
    axes.set_yticks(range(len(shown)), [drawing.wrapped(name) for name in names])
    axes.set(xlim=(0, 108), xlabel=f"{translate('sensitivity.variance_share', language)} (%)")
    axes.tick_params(axis="y", length=0)
    return {"r0-uncertainty": figure}


def _bars(table: pd.DataFrame, column: str, caption: str) -> tuple[Figure, Axes, pd.DataFrame]:
    """Return an empty bar chart, and the rows to draw in it: those largest in `column`, with the largest on top."""
    shown = table.dropna(subset=column).sort_values(column, key=np.abs, kind="stable").tail(_MOST_BARS)
    figure, (axes,) = drawing.new_figure(caption, height=1.1 + 0.2 * len(shown))
    axes.set_yticks(range(len(shown)), [drawing.shortened(name) for name in shown["parameter"]])
    axes.set_ylim(-0.7, len(shown) - 0.3)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    drawing.plain_numbers(axes.xaxis)
    return figure, axes, shown


def _signed(axes: Axes, values: pd.Series, label: str) -> None:
    axes.barh(range(len(values)), values, 0.7, color=np.where(values > 0, drawing.ACCENT, drawing.MAIN))
    axes.axvline(0, color=drawing.INK, linewidth=0.8, linestyle="-")
    axes.set_xlabel(label)


def _whiskers(axes: Axes, shown: pd.DataFrame, column: str, offset: float = 0) -> None:
    places = np.arange(len(shown)) + offset
    axes.hlines(places, shown[f"{column}_lower"], shown[f"{column}_upper"], color=drawing.INK, linewidth=1.2)


def _prcc(table: pd.DataFrame, floor: float, about: str, language: str) -> Figure:
    figure, axes, shown = _bars(table, "prcc", translate("sensitivity.prcc_caption", language, output=about))
    axes.axvspan(-floor, floor, color="#d5d5d5", linewidth=0, zorder=0)
    _signed(axes, shown["prcc"], translate("sensitivity.prcc", language))
    _whiskers(axes, shown, "prcc")
    axes.set_xlim(-1.02, 1.02)
    return figure


def _sobol(table: pd.DataFrame, about: str, language: str) -> Figure:
    figure, axes, shown = _bars(table, "sobol_total", translate("sensitivity.sobol_caption", language, output=about))
    for column, offset, colour in (("sobol_total", 0.19, drawing.MAIN), ("sobol_first", -0.19, drawing.BAND)):
        label = translate(f"sensitivity.{column}", language)
        axes.barh(np.arange(len(shown)) + offset, shown[column], 0.38, color=colour, label=label)
        _whiskers(axes, shown, column, offset)
    axes.set_xlabel(translate("sensitivity.variance_share", language))
    drawing.add_legend(figure)
    return figure


def _over_time(scenario: Scenario, table: pd.DataFrame, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("sensitivity.time_caption", language), height=3.6)
    lines = table.pivot(index="time", columns="parameter", values="prcc")
    for name in lines.abs().max().nlargest(_MOST_LINES).index:
        axes.plot(time_values(scenario, lines.index.to_numpy()), lines[name], label=drawing.shortened(name))
    axes.axhline(0, color=drawing.GREY, linewidth=0.8)
    axes.set(ylim=(-1.03, 1.03), ylabel="PRCC")
    time_axis(axes, scenario, language)
    drawing.add_legend(figure)
    return figure
