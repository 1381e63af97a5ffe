"""The counts as they were read, as a chart and as a table that the user can compare with the spreadsheet."""

import numpy as np
from matplotlib.figure import Figure

from denguefit.core.messages import number, translate
from denguefit.core.months import month_number
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries
from denguefit.interfaces.web.selection import Selection
from denguefit.interfaces.web.window import last_days

MOST_LINES = 40


@drawing.styled
def counts_figure(selection: Selection, language: str, is_narrow: bool) -> Figure:
    """Draw the chosen periods in colour and the others in grey, for the `MOST_LINES` regions with the most cases.

    With `is_narrow`, the figure suits a phone.
    """
    figure, (axes,) = drawing.new_figure("")
    figure.set_size_inches((3.4, 2.2) if is_narrow else (7.2, 2.5))
    names = sorted(selection.full_series, key=lambda name: -np.nansum(selection.full_series[name].counts))[:MOST_LINES]
    longest = max(len(series.counts) for series in selection.full_series.values())
    marker_size = 2 if longest > 60 or not selection.is_one_series else 3.5
    style = {
        "linestyle": "-",
        "marker": "o",
        "markersize": marker_size,
        "linewidth": 1.5 if selection.is_one_series else 0.7,
    }
    for by_name, colour in ((selection.full_series, "#bbbbbb"), (selection.series, drawing.MAIN)):
        for series in (by_name[name] for name in names if name in by_name):
            # Each count stands over its period's first day, where the axis puts a month's label.
            axes.plot(series.periods.dates[:-1], series.counts, color=colour, clip_on=False, **style)
    axes.set_ylabel(translate("page.cases_a_period", language, period=selection.period))
    axes.margins(x=0.015)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    drawing.plain_numbers(axes.yaxis)
    drawing.date_axis(axes, language)
    if is_narrow and len(ticks := axes.get_xticks()) > 5:
        axes.set_xticks(ticks[:: (len(ticks) + 4) // 5])
    return figure


def dated_counts(series: CaseSeries, language: str) -> list[tuple[str, str, str]]:
    """Return the first day, the last day and the count of each week or day, as text. A sum over several has one row."""
    firsts, lasts = series.periods.starts, last_days(series.periods)
    summed = {at for first, end, _ in series.sums for at in range(first, end)}
    single = [(at, at + 1, count) for at, count in enumerate(series.counts.tolist()) if at not in summed]
    spans = sorted([*single, *series.sums])
    return [(firsts[first], lasts[end - 1], number(count, language)) for first, end, count in spans]


def counts_by_year(series: CaseSeries, language: str) -> dict[int, list[str]]:
    """Return each year's twelve counts and their total, as text. A month without a count is a dash."""
    first_year, months_before = divmod(month_number(series.start), 12)
    months_after = -(months_before + len(series.counts)) % 12
    counts = np.pad(series.counts, (months_before, months_after), constant_values=np.nan).reshape(-1, 12)
    return {
        first_year + row: [number(count, language) for count in (*months.tolist(), float(np.nansum(months)))]
        for row, months in enumerate(counts)
    }
