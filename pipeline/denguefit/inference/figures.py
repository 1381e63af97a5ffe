"""Figures of a fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Course, Curve, Estimate
from denguefit.inference.immunity import report
from denguefit.inference.likelihood.noise import Poisson
from denguefit.inference.likelihood.observations import Observations


@drawing.styled
def fit_figures(estimate: Estimate, language: str) -> dict[str, Figure]:
    """Return each figure that the fit has something to show in, by the name of its file."""
    series, course = estimate.series, estimate.course
    figures = {"fit": _counts(series, course, language), "fit-cumulative": _cumulative(series, course, language)}
    if not np.isnan(course.effective_r).all():
        figures["effective-r"] = _effective(series, course, language)
    if estimate.r0_by_share and not np.isnan(estimate.r0.value):
        figures["r0-by-share"] = _by_share(estimate.as_fitted or estimate, estimate.r0_by_share, language)
    if estimate.profiles:
        figures["profiles"] = _profiles(estimate, language)
    return figures | (report.figures(estimate.immunity, language) if estimate.immunity else {})


def _counts(series: CaseSeries, course: Course, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("fit.monthly_caption", language, period=series.periods.frequency))
    dates = series.periods.middles
    if not np.isnan(series.counts).all():
        _points(axes, dates, series.counts, language)
    if series.sums:
        firsts, ends, counts = np.transpose(series.sums)
        edges = series.periods.dates[np.array([firsts, ends], dtype=int)]
        label = translate("fit.sums_label", language, period=series.periods.frequency)
        axes.hlines(counts / (ends - firsts), *edges, color=drawing.INK, zorder=3, label=label)
    axes.plot(dates, course.fitted, "-", color=drawing.MAIN, label=translate("fit.fitted_label", language))
    if not np.isnan(course.lower).all():
        drawing.band(axes, dates, course.mean_lower, course.mean_upper, translate("fit.mean_band", language))
        drawing.band(axes, dates, course.lower, course.upper, translate("fit.count_band", language), wide=True)
    return drawing.finish_monthly(
        figure, translate("fit.cases_a_month", language, period=series.periods.frequency), language
    )


def _points(axes: Axes, dates: Any, counts: Any, language: str) -> None:
    label, size = translate("fit.observed_label", language), 3.5 if len(counts) < 100 else 2
    axes.plot(dates, counts, "o", color=drawing.INK, markersize=size, zorder=3, clip_on=False, label=label)


def _cumulative(series: CaseSeries, course: Course, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(
        translate("fit.cumulative_caption", language, period=series.periods.frequency), height=2.8
    )
    observations = Observations.of(series, Poisson())
    dates, fitted = (
        series.periods.middles[observations.ends - 1],
        observations.totals(course.fitted),
    )
    _points(axes, dates, observations.values.cumsum(), language)
    axes.plot(dates, fitted.cumsum(), "-", color=drawing.MAIN, label=translate("fit.fitted_label", language))
    return drawing.finish_monthly(figure, translate("fit.cases_so_far", language), language)


def _effective(series: CaseSeries, course: Course, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(
        translate("fit.effective_caption", language, period=series.periods.frequency), height=2.8
    )
    dates = series.periods.middles
    axes.plot(dates, course.effective_r, color=drawing.MAIN, label=translate("fit.fitted_label", language))
    if not np.isnan(course.effective_r_lower).all():
        drawing.band(axes, dates, course.effective_r_lower, course.effective_r_upper, translate("fit.band", language))
    axes.axhline(1, color=drawing.GREY, linestyle=":")
    return drawing.finish_monthly(figure, translate("fit.effective_label", language), language, from_zero=False)


def _by_share(estimate: Estimate, curve: Curve, language: str) -> Figure:
    figure, (axes,) = drawing.new_figure(translate("fit.share_caption", language), height=2.6)
    axes.plot(100 * curve.values, curve.heights, label=translate("fit.refitted", language))
    own = 100 * estimate.values.get(curve.name, np.nan)
    axes.plot(
        own, estimate.r0.value, "o", color=drawing.INK, markersize=6, label=translate("dynamics.own_value", language)
    )
    axes.axhline(1, color=drawing.GREY, linestyle=":")
    axes.set(xlabel=translate("fit.share_label", language), ylabel="R₀")
    drawing.plain_numbers(axes.xaxis, axes.yaxis)
    drawing.add_legend(figure)
    return figure


def _profiles(estimate: Estimate, language: str) -> Figure:
    curves, threshold = estimate.profiles[-12:], estimate.quality.diagnostics.get("profile_threshold") or np.nan
    figure, panels = drawing.new_panels(translate("fit.profile_caption", language), len(curves))
    for axes, curve in zip(panels, curves, strict=True):
        axes.plot(curve.values, curve.heights, marker="o", markersize=2.5)
        axes.axhline(threshold, color=drawing.GREY, linestyle=":")
        if 0 < 50 * curve.values[0] < curve.values[-1]:
            axes.set_xscale("log")
        axes.set(xlabel=drawing.shortened(curve.name), ylabel=translate("fit.rise", language))
        drawing.plain_numbers(axes.xaxis, axes.yaxis)
    return figure
