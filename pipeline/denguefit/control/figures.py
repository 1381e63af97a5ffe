"""Draw the schedules and their cost-effectiveness."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from denguefit.analysis.simulation.figures import state_panels
from denguefit.analysis.simulation.time_axis import time_axis, time_values
from denguefit.control.economics.outcomes import NO_CONTROL
from denguefit.control.optimize.problem import month_grid
from denguefit.control.strategies import Appraisal, Strategies
from denguefit.control.timing import by_month
from denguefit.core.messages import term, translate
from denguefit.core.presentation import drawing
from denguefit.core.sampling import interval
from denguefit.forecasting.dates import summed_over
from denguefit.solver import Scenario

_MOST_STRATEGIES = 8
_SHOWN_MONTHS = 36
_HEADROOM = 2  # A band is cut off at this multiple of the lines' height, so that they can be told apart.


@drawing.styled
def plan_figures(appraisal: Appraisal, tables: Mapping[str, pd.DataFrame], language: str) -> dict[str, Figure]:
    """Return the plan's figures, keyed by their file names without an extension. `tables` are those of `Plan`."""
    scenario, strategies = appraisal.scenario, appraisal.strategies
    show = appraisal.options.show
    table = strategies.table
    # If there are too many to tell apart, doing nothing and the frontier come first.
    is_minor = (table["status"] != "frontier") & (table["strategy"] != NO_CONTROL)
    shown = is_minor.sort_values(kind="stable").head(_MOST_STRATEGIES).sort_index().index
    names = list(table["strategy"][shown])
    figures = {
        "controls": _schedules(scenario, strategies, names[1:] or list(table["strategy"][-1:]), language),
        "cases-by-strategy": _year(appraisal, names, language)
        if appraisal.series
        else _cases(scenario, strategies, names, language),
        "cost-effectiveness": _plane(table[table["strategy"].isin(names)], appraisal, language),
    }
    if show:
        lines = {term(name, language): strategies.solutions[name] for name in names}
        caption = translate("control.states_caption", language)
        figures["states-by-strategy"] = state_panels(scenario, caption, show, lines, language)
    if "acceptability" in tables:
        figures["acceptability"] = _acceptability(tables["acceptability"], names, appraisal, language)
    if "budget" in tables:
        figures["budget"] = _budget(tables["budget"], appraisal, language)
    for number, (name, runs) in enumerate(appraisal.compared.items(), 1):
        figures[f"initial-values-{number}"] = _compared(scenario, name, runs, names, show, language)
    return figures


def _schedules(scenario: Scenario, strategies: Strategies, names: list[str], language: str) -> Figure:
    """Draw a panel for each strategy, with its efforts as percentages of full effort."""
    figure, panels = drawing.new_panels(translate("control.schedule_caption", language), len(names))
    for axes, strategy in zip(panels, names, strict=True):
        schedule = strategies.schedules[strategy]
        for index, control in enumerate(scenario.model.controls.values()):
            if control.name in strategy.split("+"):
                shares = 100 * np.append(schedule.efforts[:, index], schedule.efforts[-1, index]) / control.maximum
                style: dict[str, Any] = {
                    "color": drawing.COLOURS[index],
                    "linestyle": drawing.DASHES[index],
                    "label": term(control.name, language),
                }
                is_stepped = len(shares) < 500
                times = time_values(scenario, schedule.times)
                axes.plot(times, shares, drawstyle="steps-post" if is_stepped else "default", **style)
        axes.set(title=drawing.wrapped(term(strategy, language).replace("+", " + ")), ylim=(-4, 104))
        axes.set_ylabel(translate("control.effort", language))
        time_axis(axes, scenario, language)
    drawing.add_legend(figure)
    return figure


def _cases(scenario: Scenario, strategies: Strategies, names: list[str], language: str) -> Figure:
    """Draw the rate of reported cases under each strategy, for a plan that follows no case counts."""
    figure, (axes,) = drawing.new_figure(translate("control.cases_caption", language))
    for name in names:
        solution = strategies.solutions[name]
        rates = solution.cases / np.diff(solution.times) * scenario.model.year / 12
        axes.plot(
            time_values(scenario, (solution.times[:-1] + solution.times[1:]) / 2), rates, label=term(name, language)
        )
    axes.set_ylabel(translate("fit.cases_a_month", language))
    axes.set_ylim(bottom=0)
    drawing.plain_numbers(axes.yaxis)
    time_axis(axes, scenario, language)
    drawing.add_legend(figure)
    return figure


def _year(appraisal: Appraisal, names: list[str], language: str) -> Figure:
    """Draw the monthly counts so far, followed by the cases expected without intervention and under each strategy."""
    scenario = appraisal.scenario
    series = appraisal.series
    times = appraisal.strategies.schedules[NO_CONTROL].times
    figure, (axes,) = drawing.new_figure(translate("control.year_caption", language), height=3.6)
    if series:
        past = scenario.months(_SHOWN_MONTHS, first=-_SHOWN_MONTHS)
        dates, counts = past.middles, summed_over(series.counts, series.periods, past)
        label = translate("fit.observed_label", language)
        axes.plot(dates, counts, "o-", color=drawing.INK, linewidth=0.7, markersize=2.5, label=label)
    edges = month_grid(scenario)
    dates = scenario.dates((edges[:-1] + edges[1:]) / 2)
    lengths = np.diff(scenario.model.times_of(scenario.months(len(edges) - 1)))
    for index, name in enumerate(names):
        cases = lengths * by_month(scenario, times, appraisal.strategies.solutions[name].cases)
        label = translate("control.expected", language) if name == NO_CONTROL else term(name, language)
        style: dict[str, Any] = {"color": drawing.COLOURS[index], "linestyle": drawing.DASHES[index]}
        axes.plot(dates, cases, label=label, marker="o" if len(cases) < 3 else "", **style)
    highest = axes.get_ylim()[1]
    if appraisal.drawn and appraisal.has_years:
        lower, upper = interval(lengths * by_month(scenario, times, appraisal.drawn.expected))
        drawing.band(axes, dates, lower, upper, translate("control.expected_band", language), wide=True)
        axes.set_ylim(top=min(axes.get_ylim()[1], _HEADROOM * highest))
    return drawing.finish_monthly(figure, translate("fit.cases_a_month", language), language)


def _in_currency(key: str, appraisal: Appraisal, language: str) -> str:
    label = translate(key, language)
    return f"{label} ({appraisal.currency})" if appraisal.currency else label


def _plane(table: pd.DataFrame, appraisal: Appraisal, language: str) -> Figure:
    """Draw the cost-effectiveness plane, with the efficient frontier and open marks for dominated strategies."""
    figure, (axes,) = drawing.new_figure(translate("control.plane_caption", language), height=3.8)
    for index, row in enumerate(table.itertuples()):
        colour = drawing.COLOURS[index]
        face = colour if row.status == "frontier" else "white"
        style = {"color": colour, "markerfacecolor": face, "markersize": 7, "linestyle": "none", "zorder": 3}
        axes.plot(row.averted, row.cost, marker=drawing.MARKERS[index], label=term(row.strategy, language), **style)
        axes.hlines(row.cost, row.averted_lower, row.averted_upper, color=colour, linewidth=0.8)
        axes.vlines(row.averted, row.cost_lower, row.cost_upper, color=colour, linewidth=0.8)
    edge = appraisal.strategies.table.query("status == 'frontier'").sort_values("cost")
    axes.plot(edge["averted"], edge["cost"], "--", color=drawing.GREY, label=translate("control.frontier", language))
    axes.set_xlabel(
        translate("control.cases_averted" if appraisal.counts_cases else "control.effect_averted", language)
    )
    axes.set_ylabel(_in_currency("control.cost", appraisal, language))
    return _finished(figure, axes)


def _finished(figure: Figure, axes: Axes) -> Figure:
    drawing.plain_numbers(axes.xaxis, axes.yaxis)
    drawing.add_legend(figure)
    return figure


def _acceptability(table: pd.DataFrame, names: list[str], appraisal: Appraisal, language: str) -> Figure:
    """Draw the cost-effectiveness acceptability curves."""
    figure, (axes,) = drawing.new_figure(translate("control.acceptability_caption", language))
    for name in names:
        rows = table[(table["strategy"] == name) & (table["willingness_to_pay"] > 0)]
        axes.plot(rows["willingness_to_pay"], 100 * rows["probability"], label=term(name, language))
    label = _in_currency(
        "control.willingness_per_case" if appraisal.counts_cases else "control.willingness", appraisal, language
    )
    axes.set(xscale="log", xlabel=label, ylim=(-3, 103))
    axes.set_ylabel(translate("control.probability", language))
    return _finished(figure, axes)


def _budget(table: pd.DataFrame, appraisal: Appraisal, language: str) -> Figure:
    """Draw the cases averted against the budget, for the best schedule and for even spending."""
    figure, (axes,) = drawing.new_figure(translate("control.budget_caption", language))
    axes.plot(table["budget"], table["cases_averted"], marker="o", label=translate("control.best_plan", language))
    axes.plot(table["budget"], table["cases_averted_evenly"], marker="s", label=translate("control.evenly", language))
    axes.axvline(
        appraisal.options.budget, color=drawing.GREY, linestyle=":", label=translate("dynamics.own_value", language)
    )
    axes.set(
        xlabel=_in_currency("control.budget_label", appraisal, language),
        ylabel=translate("control.cases_averted", language),
    )
    return _finished(figure, axes)


def _compared(
    scenario: Scenario, name: str, runs: Mapping[float, Strategies], names: list[str], show: list[str], language: str
) -> Figure:
    """Draw a panel for each initial value of `name`, with the sum of the states shown under each strategy."""
    states = show or scenario.model.infected or scenario.model.states
    figure, panels = drawing.new_panels(translate("control.compared_caption", language, name=name), len(runs))
    for axes, (value, strategies) in zip(panels, runs.items(), strict=True):
        for strategy in names:
            solution = strategies.solutions[strategy]
            total = solution.states[:, [scenario.model.states.index(state) for state in states]].sum(axis=1)
            axes.plot(time_values(scenario, solution.times), total, label=term(strategy, language))
        axes.set(title=f"{drawing.shortened(name)} = {value:g}", ylabel=drawing.shortened(" + ".join(states), 22))
        drawing.plain_numbers(axes.yaxis)
        time_axis(axes, scenario, language)
    drawing.add_legend(figure)
    return figure
