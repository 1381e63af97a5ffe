"""Figures of a fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denguefit.core.messages import term, translate
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Course, Curve, Estimate
from denguefit.inference.immunity import report
from denguefit.inference.likelihood.noise import Poisson
from denguefit.inference.likelihood.observations import Observations, shares_reported
from denguefit.inference.likelihood.observed import has_cases
from denguefit.inference.tables import observations_table
from denguefit.model import CASES

_MOST_PANELS = 12
_NEARLY_COMPLETE = 0.95


@drawing.styled
def fit_figures(estimate: Estimate, language: str) -> dict[str, Figure]:
    """Return each figure that the fit has something to show in, by the name of its file."""
    series, course = estimate.series, estimate.course
    figures = {}
    if has_cases(series):
        figures = {"fit": _counts(series, course, language), "fit-cumulative": _cumulative(series, course, language)}
    if series.others:
        figures["fit-observations"] = _observations(estimate, language)
    if names := [name for name in estimate.parameters if estimate.model.parameters[name].prior]:
        figures["priors"] = _priors(estimate.as_fitted or estimate, names[:_MOST_PANELS], language)
    if not np.isnan(course.effective_r).all():
        figures["effective-r"] = _effective(series, course, language)
    if estimate.r0_by_share and not np.isnan(estimate.r0.value):
        figures["r0-by-share"] = _by_share(estimate.as_fitted or estimate, estimate.r0_by_share, language)
    if estimate.profiles:
        figures["profiles"] = _profiles(estimate, language)
    return figures | (report.figures(estimate.immunity, language) if estimate.immunity else {})


def _counts(series: CaseSeries, course: Course, language: str) -> Figure:
    caption = translate("fit.monthly_caption", language, period=series.periods.frequency)
    if series.periods.frequency == "week" and np.ptp(series.periods.lengths):
        caption += " " + translate("fit.uneven_weeks", language)
    figure, (axes,) = drawing.new_figure(caption)
    dates = series.periods.middles
    is_open = (shares_reported(series)[0] < _NEARLY_COMPLETE) | (np.arange(len(dates)) >= len(dates) - series.doubted)
    if not np.isnan(series.counts).all():
        _points(axes, dates, np.where(is_open, np.nan, series.counts), language)
    if is_open.any():
        label, style = translate("fit.incomplete_label", language), {"markerfacecolor": "white", "clip_on": False}
        axes.plot(
            dates[is_open], series.counts[is_open], "o", color=drawing.INK, markersize=4, label=label, zorder=3, **style
        )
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


def _observations(estimate: Estimate, language: str) -> Figure:
    """Draw a panel for each series but the cases, which have a figure of their own."""
    table = observations_table(estimate)
    parts = list(table[table["observation"] != CASES].groupby("observation", sort=False))[:_MOST_PANELS]
    caption = translate("fit.observations_caption", language)
    if table["out_of"].notna().any():
        caption += " " + translate("fit.survey_caption", language)
    figure, panels = drawing.new_figure(caption, len(parts), height=0.8 + 1.9 * len(parts), sharex=True)
    for axes, (name, part) in zip(panels, parts, strict=True):
        firsts, ends = (part[end].to_numpy().astype("datetime64[h]") for end in ("period_start", "period_end"))
        ends = ends + np.timedelta64(24, "h")
        dates = ends if estimate.model.observables[name].is_level else firsts + (ends - firsts) / 2
        is_few, band = len(part) < 12, translate("fit.observation_band", language)
        _points(axes, dates, part["observed"], language)
        label = translate("fit.fitted_label", language)
        axes.plot(dates, part["fitted"], "_" if is_few else "-", markersize=12, color=drawing.MAIN, label=label)
        if part["lower"].notna().any() and is_few:
            axes.vlines(dates, part["lower"], part["upper"], color=drawing.WIDE_BAND, linewidth=8, label=band, zorder=0)
        elif part["lower"].notna().any():
            drawing.band(axes, dates, part["lower"], part["upper"], band, wide=True)
        axes.set_ylabel(drawing.shortened(term(name, language)))
        axes.set_title(drawing.shortened(term(estimate.model.observables[name].meaning, language), 80), loc="left")
        drawing.plain_numbers(axes.yaxis)
    drawing.date_axis(panels[-1], language)
    drawing.add_legend(figure)
    return figure


def _priors(estimate: Estimate, names: list[str], language: str) -> Figure:
    """Draw each prior's density beside a histogram of the draws, with both scaled to the same height."""
    figure, panels = drawing.new_panels(translate("fit.priors_caption", language), len(names))
    for axes, name in zip(panels, names, strict=True):
        parameter, levels = estimate.model.parameters[name], np.linspace(0.002, 0.998, 400)
        assert parameter.prior
        values = parameter.prior.quantiles(levels)
        density = np.gradient(levels, values)
        axes.plot(
            values, density / density.max(), "--", color=drawing.INK, label=translate("fit.prior_label", language)
        )
        if estimate.draws:
            heights, edges = np.histogram(estimate.draws.values[name], "sturges")
            label = translate("fit.posterior_label", language)
            axes.stairs(heights / heights.max(), edges, fill=True, color=drawing.BAND, label=label)
        axes.axvline(parameter.value, color=drawing.MAIN, linestyle="-", label=translate("fit.mode_label", language))
        axes.set(xlabel=drawing.shortened(name), yticks=[], ylim=(0, 1.08))
        drawing.plain_numbers(axes.xaxis)
    drawing.add_legend(figure)
    return figure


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
    curves, threshold = (
        estimate.profiles[-_MOST_PANELS:],
        estimate.quality.diagnostics.get("profile_threshold") or np.nan,
    )
    figure, panels = drawing.new_panels(translate("fit.profile_caption", language), len(curves))
    for axes, curve in zip(panels, curves, strict=True):
        axes.plot(curve.values, curve.heights, marker="o", markersize=2.5)
        axes.axhline(threshold, color=drawing.GREY, linestyle=":")
        if 0 < 50 * curve.values[0] < curve.values[-1]:
            axes.set_xscale("log")
        axes.set(xlabel=drawing.shortened(curve.name), ylabel=translate("fit.rise", language))
        drawing.plain_numbers(axes.xaxis, axes.yaxis)
    return figure
