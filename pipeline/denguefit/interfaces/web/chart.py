"""The counts as they were read, as a chart and as a table to hold beside the spreadsheet."""

import numpy as np
from matplotlib.figure import Figure

from denguefit.core.messages import number, translate
from denguefit.core.months import month_number
from denguefit.core.presentation import drawing
from denguefit.data.cases.series import CaseSeries
from denguefit.interfaces.web.reading import Reading

MOST_LINES = 40


@drawing.styled
def counts_figure(reading: Reading, language: str, is_narrow: bool) -> Figure:
    """The chosen months in colour, over the others in grey. Of many regions, those with the most cases."""
    figure, (axes,) = drawing.new_figure("")
    figure.set_size_inches((3.4, 2.2) if is_narrow else (7.2, 2.5))
    names = sorted(reading.whole, key=lambda name: -np.nansum(reading.whole[name].counts))[:MOST_LINES]
    longest = max(len(series.counts) for series in reading.whole.values())
    size = 2 if longest > 60 or not reading.is_of_one else 3.5
    style = {"linestyle": "-", "marker": "o", "markersize": size, "linewidth": 1.5 if reading.is_of_one else 0.7}
    for by_name, colour in ((reading.whole, "#bbbbbb"), (reading.series, drawing.MAIN)):
        for series in (by_name[name] for name in names if name in by_name):
            months = np.array(series.months, dtype="datetime64[M]")  # each count stands over its month's label
            axes.plot(months, series.counts, color=colour, clip_on=False, **style)
    axes.set_ylabel(translate("page.cases_a_month", language))
    axes.margins(x=0.015)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    drawing.plain_numbers(axes.yaxis)
    drawing.date_axis(axes, language)
    if is_narrow and len(ticks := axes.get_xticks()) > 5:
        axes.set_xticks(ticks[:: (len(ticks) + 4) // 5])
    return figure


def by_year(series: CaseSeries, language: str) -> dict[int, list[str]]:
    """Twelve months and their total for each year. A month without a count is a dash."""
    year, lead = divmod(month_number(series.start), 12)
    counts = np.pad(series.counts, (lead, -(lead + len(series.counts)) % 12), constant_values=np.nan).reshape(-1, 12)
    return {
        year + row: [number(count, language) for count in (*months.tolist(), float(np.nansum(months)))]
        for row, months in enumerate(counts)
    }
