"""The figure of a nowcast."""

import pandas as pd
from matplotlib.figure import Figure

from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries

_COMPLETE_SHOWN = {"month": 18, "week": 20, "day": 28}


@drawing.styled
def nowcast_figure(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    """Draw the latest counts as reported so far, with the final counts in `table` over them."""
    period = series.periods.frequency
    figure, (axes,) = drawing.new_figure(translate("nowcast.caption", language, period=period))
    shown = slice(-len(table) - _COMPLETE_SHOWN[period], None)
    dates, counts = series.periods.middles[shown], series.counts[shown]
    label = translate("nowcast.column_reported", language)
    axes.plot(dates, counts, "o-", color=drawing.INK, linewidth=0.7, markersize=3, label=label, zorder=3)
    latest, width = dates[-len(table) :], min(8, 300 / len(dates))
    for lower, upper, colour, key in (
        ("lower", "upper", drawing.WIDE_BAND, "columns.interval"),
        ("q25", "q75", drawing.BAND, "columns.half_interval"),
    ):
        axes.vlines(latest, table[lower], table[upper], color=colour, linewidth=width, label=translate(key, language))
    label = translate("nowcast.column_median", language)
    axes.plot(latest, table["median"], "s", color=drawing.MAIN, markersize=width / 2, label=label, zorder=4)
    return drawing.finish_monthly(figure, translate("fit.cases_a_month", language, period=period), language)
