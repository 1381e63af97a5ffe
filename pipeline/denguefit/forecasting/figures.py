"""Figures of forecasts."""

import pandas as pd
from matplotlib.figure import Figure

from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries

_SHOWN_MONTHS = 24


def _counts(series: CaseSeries, first: int, caption: str, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate(caption, language))
    dates, label = drawing.mid_months(series.months[first:]), translate("fit.observed_label", language)
    axes.plot(
        dates, series.counts[first:], "o-", color=drawing.INK, linewidth=0.7, markersize=2.5, label=label, zorder=3
    )
    return figure


def _quantiles(figure: Figure, table: pd.DataFrame, width: float, language: str) -> None:
    (axes,), dates = figure.axes, drawing.mid_months(table["month"])
    for ends, colour, key in (
        (("lower", "upper"), drawing.WIDE_BAND, "fit.band"),
        (("q25", "q75"), drawing.BAND, "forecast.half"),
    ):
        axes.vlines(dates, *(table[end] for end in ends), color=colour, linewidth=width, label=translate(key, language))
    axes.plot(
        dates,
        table["median"],
        "s",
        color=drawing.MAIN,
        markersize=width / 2,
        label=translate("forecast.median", language),
    )


def _threshold(figure: Figure, table: pd.DataFrame, language: str) -> None:
    """With the chance of passing it written above the month's interval."""
    (axes,), dates = figure.axes, drawing.mid_months(table["month"])
    label = translate("forecast.threshold_label", language)
    axes.plot(dates, table["threshold"], "_", color=drawing.ACCENT, markersize=10, markeredgewidth=1.5, label=label)
    for date, top, chance in zip(dates, table[["upper", "threshold"]].max(axis=1), table["exceedance"], strict=True):
        if pd.notna(chance):
            text = axes.annotate(f"{chance:.0%}", (date, top), (0, 3), textcoords="offset points", rotation=90)
            text.set(color=drawing.ACCENT, fontsize=7.5, horizontalalignment="center", verticalalignment="bottom")
    axes.margins(y=0.12)


@drawing.styled
def forecast_figure(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    figure = _counts(series, -_SHOWN_MONTHS, "forecast.caption", language)
    _quantiles(figure, table, 8, language)
    if table["threshold"].notna().any():
        _threshold(figure, table, language)
    return drawing.finish_monthly(figure, translate("fit.cases_a_month", language), language)


@drawing.styled
def backtest_figure(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    first = max(series.months.index(table["origin"].iloc[0]) - 12, 0)
    figure = _counts(series, first, "forecast.backtest_caption", language)
    _quantiles(figure, table[table["method"] == "model"], min(8, 450 / (len(series.counts) - first)), language)
    figure.axes[0].set_yscale("symlog", linthresh=10)
    return drawing.finish_monthly(figure, translate("fit.cases_a_month", language), language, from_zero=False)
