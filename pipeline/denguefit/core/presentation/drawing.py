"""The one style of all figures. It leaves Matplotlib's global settings alone, and never uses pyplot."""

from __future__ import annotations

import inspect
import io
import textwrap
import threading
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from denguefit.core.messages import term
from denguefit.core.months import month_name
from denguefit.core.presentation.fonts import borrows_fonts, families, make_legible
from denguefit.core.presentation.ticks import PlainNumbers, localize_ticks

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")

# The colours are from Okabe and Ito (2008), Color Universal Design. Dashes and markers tell lines apart in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (1, 0.8)), (0, (2, 2)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
MAIN, ACCENT = COLOURS[:2]
INK, GREY, BAND, WIDE_BAND = "#1a1a1a", "#777777", "#8fbfdf", "#d9e8f3"
WIDTH = 6.5  # This is the text width of a journal page, in inches.

_lock = threading.RLock()  # Matplotlib's settings are shared by all threads.
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # Users' names may hold a dollar sign.
    "text.usetex": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=DASHES),
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "pdf.fonttype": 42,
    "savefig.bbox": None,
}


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Decorate a function that returns a figure, or figures by name, so that it draws them in the project's style.

    If the function has an argument named `language`, the numbers on its axes get that language's decimal mark.
    """
    signature = inspect.signature(draw)

    @wraps(draw)
    def in_style(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Drawn:
        language = signature.bind(*arguments, **keywords).arguments.get("language", "en")
        with _lock, matplotlib.rc_context({**_STYLE, "font.family": families()}):
            drawn = draw(*arguments, **keywords)
            for figure in drawn.values() if isinstance(drawn, dict) else [drawn]:
                if isinstance(figure, Figure):
                    localize_ticks(figure, language)
                    make_legible(figure)
            return drawn

    return in_style


class _Figure(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def new_figure(caption: str, rows: int = 1, columns: int = 1, height: float = 3.2, **shared: Any) -> tuple[Figure, Any]:
    """Return a figure that is `height` inches high, and a flat array of its axes. `shared` goes to `subplots`.

    The caption becomes the figure's label and is not drawn, since journals and the report set it as text.
    """
    figure = _Figure(figsize=(WIDTH, height), layout="constrained")
    FigureCanvasAgg(figure)
    figure.set_label(caption)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared).ravel()


def new_panels(caption: str, count: int, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure of `count` small panels, two to a row, and their axes."""
    rows = -(-count // 2)
    figure, panels = new_figure(caption, rows, min(count, 2), height=1.1 + 1.7 * rows, **shared)
    for spare in panels[count:]:
        spare.remove()
    return figure, list(panels[:count])


def add_legend(figure: Figure, columns: int = 4) -> None:
    """Add one legend for all the axes above them, where it can hide no data."""
    entries: dict[str, Any] = {
        label: handle
        for axes in figure.axes
        for handle in list[Any]([*axes.lines, *axes.collections, *axes.patches, *axes.containers])
        if (label := str(handle.get_label() or "")) and not label.startswith(("_child", "_container", "_nolegend"))
    }
    labels = [shortened(label, 60) for label in entries]
    fitting = max(1, 100 // (max(map(len, labels), default=0) + 8))
    figure.legend(list(entries.values()), labels, loc="outside upper center", ncols=min(columns, fitting))


def shortened(text: str, length: int = 28) -> str:
    """Cut a text to at most `length` characters."""
    return text if len(text) <= length else text[: length - 1] + "…"


def wrapped(text: str, width: int = 36) -> str:
    """Break a text into at most three lines of `width` characters."""
    return textwrap.fill(text, width, max_lines=3, placeholder="…")


def described(name: str, meaning: str, language: str) -> str:
    """Return a name with its meaning in brackets, if the meaning is known in the language."""
    own = term(meaning, language)
    return shortened(f"{name} ({own})" if meaning and (language == "en" or own != meaning) else name, 80)


def date_axis(axes: Axes, language: str) -> None:
    """Label the x axis, on which dates have been plotted, with days, months or years as its length asks."""
    first, last = axes.get_xlim()
    days = (last - first) / axes.get_position().width  # A narrow panel has room for fewer labels.
    months = days / 30.4
    locator: dates.DateLocator
    if days <= 20:
        locator, pattern = dates.DayLocator(interval=1 if days <= 10 else 2), "{day} {month}\n{year}"
    elif days <= 115:
        locator, pattern = dates.WeekdayLocator(0, interval=1 if days <= 70 else 2), "{day} {month}\n{year}"
    elif months <= 60:
        step = next(step for step in (1, 2, 3, 6) if months / step <= 10)
        locator, pattern = dates.MonthLocator(range(1, 13, step)), "{month}\n{year}"
    else:
        locator, pattern = dates.YearLocator(int(np.ceil(months / 12 / 12))), "{year}"

    def label(position: float, _: Any) -> str:
        date = dates.num2date(position)
        return pattern.format(day=date.day, month=month_name(date.month, language, short=True), year=date.year)

    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(FuncFormatter(label))


def plain_numbers(*axes: Axis) -> None:
    """Give each axis a few round ticks, labelled as 0.25, 12 000 or 3e15."""
    for axis in axes:
        if axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        else:
            low, high = axis.get_view_interval()
            if 0 < high < 200 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
        axis.set_major_formatter(PlainNumbers())


@styled
def render(figure: Figure, kind: str) -> bytes:
    """Return the figure as a file of the kind "png" or "pdf". The same figure always gives the same bytes."""
    content = io.BytesIO()
    # Matplotlib embeds only TrueType outlines whole, and a borrowed font may have others.
    outlines: dict[Any, Any] = {"pdf.fonttype": 3} if kind == "pdf" and borrows_fonts(figure) else {}
    with warnings.catch_warnings(), matplotlib.rc_context(outlines):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        engine = figure.get_layout_engine()
        if engine is not None:
            # The layout is frozen, since savefig would otherwise draw everything twice for each format.
            engine.execute(figure)
            figure.set_layout_engine(None)
        if kind == "png":
            figure.savefig(
                content, format="png", dpi=200, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
            )
        else:
            figure.savefig(content, format="pdf", metadata={"CreationDate": None})
    return content.getvalue()


@cache
def prepare() -> None:
    """Load what every figure needs, so that copies of this process need not each do it."""
    figure = styled(new_figure)("")[0]
    render(figure, "png")
    render(figure, "pdf")


def band(axes: Axes, across: Any, lower: Any, upper: Any, label: str, wide: bool = False) -> None:
    """Shade the interval from `lower` to `upper` at the positions `across`. A `wide` band is paler, and lies behind."""
    axes.fill_between(
        across, lower, upper, color=WIDE_BAND if wide else BAND, linewidth=0, zorder=1 - wide, label=label
    )


def finish_monthly(figure: Figure, label: str, language: str, from_zero: bool = True) -> Figure:
    """Label a figure of one quantity against dates."""
    (axes,) = figure.axes
    axes.set_ylabel(label)
    axes.margins(x=0.015)
    if from_zero:
        axes.set_ylim(bottom=0)
    plain_numbers(axes.yaxis)
    date_axis(axes, language)
    add_legend(figure)
    return figure
