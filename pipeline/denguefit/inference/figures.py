"""Figures of a fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Estimate
from denguefit.inference.immunity import report
from denguefit.inference.likelihood.noise import Poisson
from denguefit.inference.likelihood.observations import Observations
from denguefit.inference.storage.record import Curve, FitRecord


@drawing.styled
def fit_figures(estimate: Estimate, table: pd.DataFrame, language: str) -> dict[str, Figure]:
    record, series = estimate.record, estimate.series
    figures = {"fit": _monthly(series, table, language), "fit-cumulative": _cumulative(series, table, language)}
    if table["effective_r"].notna().any():
        figures["effective-r"] = _effective(table, language)
    if record.r0_by_share and record.r0 is not None:
        figures["r0-by-share"] = _by_share(record, record.r0_by_share, language)
    if record.profiles:
        figures["profiles"] = _profiles(record, language)
    return figures | (report.figures(record.immunity, language) if record.immunity else {})


def _monthly(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("fit.monthly_caption", language))
    dates = drawing.mid_months(table["month"])
    if table["observed"].notna().any():
        _points(axes, dates, table["observed"], language)
    if series.sums:
        firsts, ends, counts = np.transpose(series.sums)
        edges = np.datetime64(series.start) + np.array([firsts, ends], dtype=int).astype("timedelta64[M]")
        label = translate("fit.sums_label", language)
        axes.hlines(counts / (ends - firsts), *edges.astype("datetime64[D]"), color=drawing.INK, zorder=3, label=label)
    axes.plot(dates, table["fitted"], "-", color=drawing.MAIN, label=translate("fit.fitted_label", language))
    if table["lower"].notna().any():
        drawing.band(axes, dates, table["mean_lower"], table["mean_upper"], translate("fit.mean_band", language))
        drawing.band(axes, dates, table["lower"], table["upper"], translate("fit.count_band", language), wide=True)
    return drawing.finish_monthly(figure, translate("fit.cases_a_month", language), language)


def _points(axes: Axes, dates: Any, counts: Any, language: str) -> None:
    label, size = translate("fit.observed_label", language), 3.5 if len(counts) < 100 else 2
    axes.plot(dates, counts, "o", color=drawing.INK, markersize=size, zorder=3, clip_on=False, label=label)


def _cumulative(series: CaseSeries, table: pd.DataFrame, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("fit.cumulative_caption", language), height=2.8)
    observations = Observations.of(series, Poisson())
    dates, fitted = (
        drawing.mid_months(table["month"])[observations.ends - 1],
        observations.totals(table["fitted"].to_numpy()),
    )
    _points(axes, dates, observations.counts.cumsum(), language)
    axes.plot(dates, fitted.cumsum(), "-", color=drawing.MAIN, label=translate("fit.fitted_label", language))
    return drawing.finish_monthly(figure, translate("fit.cases_so_far", language), language)


def _effective(table: pd.DataFrame, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("fit.effective_caption", language), height=2.8)
    dates = drawing.mid_months(table["month"])
    axes.plot(dates, table["effective_r"], color=drawing.MAIN, label=translate("fit.fitted_label", language))
    if table["effective_r_lower"].notna().any():
        drawing.band(
            axes, dates, table["effective_r_lower"], table["effective_r_upper"], translate("fit.band", language)
        )
    axes.axhline(1, color=drawing.GREY, linestyle=":")
    return drawing.finish_monthly(figure, translate("fit.effective_label", language), language, from_zero=False)


def _by_share(record: FitRecord, curve: Curve, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("fit.share_caption", language), height=2.6)
    axes.plot(
        100 * np.array(curve.values), np.array(curve.heights, dtype=float), label=translate("fit.refitted", language)
    )
    own = 100 * record.values.get(curve.name, np.nan)
    axes.plot(own, record.r0, "o", color=drawing.INK, markersize=6, label=translate("dynamics.own_value", language))
    axes.axhline(1, color=drawing.GREY, linestyle=":")
    axes.set(xlabel=translate("fit.share_label", language), ylabel="R₀")
    drawing.plain_numbers(axes.xaxis, axes.yaxis)
    drawing.add_legend(figure)
    return figure


def _profiles(record: FitRecord, language: str) -> Figure:
    curves, threshold = record.profiles[-12:], record.diagnostics.get("profile_threshold") or np.nan
    figure, panels = drawing.new_panels(translate("fit.profile_caption", language), len(curves))
    for axes, curve in zip(panels, curves, strict=True):
        axes.plot(curve.values, np.array(curve.heights, dtype=float), marker="o", markersize=2.5)
        axes.axhline(threshold, color=drawing.GREY, linestyle=":")
        if 0 < 50 * curve.values[0] < curve.values[-1]:
            axes.set_xscale("log")
        axes.set(xlabel=drawing.shortened(curve.name), ylabel=translate("fit.rise", language))
        drawing.plain_numbers(axes.xaxis, axes.yaxis)
    return figure
