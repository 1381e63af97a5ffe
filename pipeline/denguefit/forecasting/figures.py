"""Figures of forecasts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries
from denguefit.forecasting.observations import ObservationsForecast
from denguefit.inference.likelihood.observations import shares_reported

Dates = NDArray[np.datetime64]

_NEARLY_COMPLETE = 0.95
_MOST_PANELS = 12
_SHOWN_PERIODS = {"month": 24, "week": 39, "day": 35}
# These are in points: the widest that an interval is drawn, the room for them all, and what a written chance needs.
_WIDEST, _ROOM, _LABEL_WIDTH = 8, 390, 6


def _counts(series: CaseSeries, first: int, caption: str, language: str) -> tuple[Figure, Axes]:
    """Return a figure of the reported counts from the period numbered `first` on."""
    figure, (axes,) = drawing.new_figure(translate(caption, language, period=series.periods.frequency))
    dates, counts = series.periods.middles[first:], series.counts[first:]
    label, size = translate("fit.observed_label", language), 2.5 if len(counts) <= 200 else 1
    axes.plot(dates, counts, "o-", color=drawing.INK, linewidth=0.7, markersize=size, label=label, zorder=3)
    is_doubted = np.arange(len(series.counts)) >= len(series.counts) - series.doubted
    if (is_open := (is_doubted | (shares_reported(series)[0] < _NEARLY_COMPLETE))[first:]).any():
        label, style = translate("fit.incomplete_label", language), {"markerfacecolor": "white", "clip_on": False}
        axes.plot(dates[is_open], counts[is_open], "o", color=drawing.INK, markersize=4, label=label, zorder=4, **style)
    return figure, axes


def _quantiles(axes: Axes, dates: Dates, table: pd.DataFrame, width: float, language: str) -> None:
    """Draw each row's median, on bars for its 95% and 50% intervals that are `width` points wide."""
    for lower, upper, colour, key in (
        ("lower", "upper", drawing.WIDE_BAND, "fit.band"),
        ("q25", "q75", drawing.BAND, "forecast.half"),
    ):
        axes.vlines(dates, table[lower], table[upper], color=colour, linewidth=width, label=translate(key, language))
    label = translate("forecast.median", language)
    axes.plot(dates, table["median"], "s", color=drawing.MAIN, markersize=max(width / 2, 1.5), label=label, zorder=4)


def _threshold(axes: Axes, dates: Dates, table: pd.DataFrame, room: float, language: str) -> None:
    """Mark each period's threshold, and write the chance of passing it above the period's interval.

    Each period has `room` points. Where that is too little for every chance, some are left out, but never the highest.
    """
    label, size = translate("forecast.threshold_label", language), min(10, room)
    axes.plot(dates, table["threshold"], "_", color=drawing.ACCENT, markersize=size, markeredgewidth=1.5, label=label)
    tops, chances = table[["upper", "threshold"]].max(axis=1), table["exceedance"]
    step = 1 if room >= _LABEL_WIDTH else int(np.ceil(2 * _LABEL_WIDTH / room))
    for row in range(int(chances.argmax()) % step, len(table), step):
        if pd.notna(chances[row]):
            top = tops[max(row - step // 2, 0) : row + step // 2 + 1].max()
            text = axes.annotate(f"{chances[row]:.0%}", (dates[row], top), (0, 3), textcoords="offset points")
            text.set(color=drawing.ACCENT, fontsize=7.5, rotation=90, ha="center", va="bottom")
    axes.margins(y=0.12)


def _finished(figure: Figure, series: CaseSeries, language: str, from_zero: bool = True) -> Figure:
    label = translate("fit.cases_a_month", language, period=series.periods.frequency)
    return drawing.finish_monthly(figure, label, language, from_zero)


@drawing.styled
def forecast_figure(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    """Draw the latest counts, followed by the forecast in `table`."""
    shown = min(_SHOWN_PERIODS[series.periods.frequency], len(series.counts))
    figure, axes = _counts(series, -shown, "forecast.caption", language)
    dates, room = series.periods.following(len(table)).middles, _ROOM / (shown + len(table))
    _quantiles(axes, dates, table, min(_WIDEST, room), language)
    if series.unfinished:
        label = translate("forecast.counted_label", language)
        axes.plot(dates[0], series.unfinished[1], "o", color=drawing.INK, markerfacecolor="white", label=label)
    if table["threshold"].notna().any():
        _threshold(axes, dates, table, room, language)
    return _finished(figure, series, language)


@drawing.styled
def observations_figure(forecast: ObservationsForecast, language: str) -> Figure:
    """Draw a panel for each observable but the cases, with its latest observations and then its forecast."""
    series, coming = forecast.series, forecast.periods
    others, caption = series.others[:_MOST_PANELS], translate("forecast.observations_caption", language)
    figure, panels = drawing.new_figure(caption, len(others), height=0.8 + 1.9 * len(others), sharex=True)
    shown = min(_SHOWN_PERIODS[coming.frequency], len(series.counts))
    for axes, one in zip(panels, others, strict=True):
        is_level, is_recent = one.observable in forecast.levels, one.ends > series.periods.edges[-shown - 1]
        values = one.values if one.out_of is None else one.values / one.out_of
        if not is_level and not forecast.has_same_periods(one):
            values = values * coming.lengths.mean() / (one.ends - one.firsts)
        days = one.ends if is_level else (one.firsts + one.ends) // 2
        label = translate("fit.observed_label", language)
        dates = days[is_recent].astype("datetime64[D]")
        axes.plot(dates, values[is_recent], "o", color=drawing.INK, markersize=2.5, label=label, clip_on=False)
        width = min(_WIDEST, _ROOM / (shown + len(coming)))
        _quantiles(axes, coming.dates[1:] if is_level else coming.middles, forecast.of(one.observable), width, language)
        axes.set_ylabel(drawing.shortened(one.observable))
        drawing.plain_numbers(axes.yaxis)
    drawing.date_axis(panels[-1], language)
    drawing.add_legend(figure)
    return figure


@drawing.styled
def backtest_figure(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    """Draw the counts from a year before the first origin, with the model's forecasts from the backtest's `table`."""
    periods, own = series.periods, table[table["method"] == "model"]
    first = max(periods.labels.index(table["origin"].iloc[0]) - periods.count_in(12), 0)
    figure, axes = _counts(series, first, "forecast.backtest_caption", language)
    dates = periods.middles[np.searchsorted(periods.starts, own["period_start"].to_numpy(str))]
    _quantiles(axes, dates, own, float(np.clip(450 / (len(periods) - first), 1.5, _WIDEST)), language)
    axes.set_yscale("symlog", linthresh=10)
    return _finished(figure, series, language, from_zero=False)
