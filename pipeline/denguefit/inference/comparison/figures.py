"""The figure of a comparison."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from denguefit.core.arrays import Floats
from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.inference.comparison.ranking import CLEAR
from denguefit.inference.estimate import Estimate
from denguefit.inference.likelihood.observed import has_cases


@drawing.styled
def comparison_figure(estimates: Mapping[str, Estimate], table: pd.DataFrame, language: str) -> Figure:
    """Draw the fitted curves, and below them how far each model is behind the best."""
    is_tested, heights = table["backtest_score"].notna().all(), [2.6, 0.3 + 0.25 * len(table)]
    figure, (blank,) = drawing.new_figure(translate("comparison.caption", language), height=sum(heights) + 1.2)
    blank.remove()
    grid = figure.add_gridspec(2, 1 + is_tested, height_ratios=heights)
    fits, series = figure.add_subplot(grid[0, :]), next(iter(estimates.values())).series
    dates = series.periods.middles
    observed: Floats = series.counts
    curves = {name: estimate.course.fitted for name, estimate in estimates.items()}
    unit = translate("fit.cases_a_month", language, period=series.periods.frequency)
    if not has_cases(series):
        first = series.others[0]
        dates, unit = first.ends.astype("datetime64[D]"), drawing.shortened(first.observable)
        observed = first.values if first.out_of is None else first.values / first.out_of
        curves = {name: estimate.observed[0].fitted for name, estimate in estimates.items()}
    label = translate("fit.observed_label", language)
    fits.plot(dates, observed, "o", color=drawing.INK, markersize=2.5, label=label, zorder=3)
    colours = [drawing.COLOURS[place % len(drawing.COLOURS)] for place in range(len(table))]
    for name, colour, dashes in zip(table["model"], colours, drawing.DASHES * len(table), strict=False):
        fits.plot(dates, curves[name], color=colour, linestyle=dashes, label=f" {name}")
    fits.set(ylabel=unit, ylim=(min(np.nanmin(observed), 0), None))
    drawing.plain_numbers(fits.yaxis)
    drawing.date_axis(fits, language)

    places = np.arange(len(table))
    for column, name in enumerate(["difference", "backtest_difference"][: 1 + is_tested]):
        axes = figure.add_subplot(grid[1, column])
        if column:
            axes.hlines(places, table["backtest_lower"], table["backtest_upper"], colors=colours)
            axes.axvline(0, color=drawing.GREY, linewidth=0.7, linestyle="-")
        else:
            axes.axvspan(0, CLEAR, color=drawing.WIDE_BAND, label=translate("comparison.too_close_label", language))
            axes.update_datalim([(2 * CLEAR, 0)])
        axes.scatter(table[name], places, color=colours, zorder=3)
        axes.set_yticks(places, ["" if column else drawing.shortened(one, 20) for one in table["model"]])
        axes.set(xlabel=translate(f"comparison.column_{name}", language), ylim=(len(table) - 0.5, -0.5))
        drawing.plain_numbers(axes.xaxis)
    drawing.add_legend(figure)
    return figure
