"""The numbers on a figure's axes."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, LogFormatter, PercentFormatter, ScalarFormatter

from denguefit.core.messages import localized

_THIN_SPACE = "\u2009"


class PlainNumbers(Formatter):
    """Tick labels such as 0.25, 12 000 and 3e15. A thin space parts the thousands, so no language misreads them."""

    def __call__(self, value: float, pos: int | None = None) -> str:
        if value == 0 or 1e-4 <= abs(value) < 1e13:
            rounded = float(f"{value:.10g}")
            text = f"{rounded:,.13g}".replace(",", _THIN_SPACE if abs(value) >= 1e4 else "")
        else:
            mantissa, exponent = f"{value:.6e}".split("e")
            text = f"{float(mantissa):g}e{int(exponent)}"
        return text.replace("-", "−")


class _Localized(Formatter):
    """Another formatter's labels, with a language's decimal mark."""

    def __init__(self, english: Formatter, language: str) -> None:
        self._english = english
        self._language = language

    def __call__(self, value: float, pos: int | None = None) -> str:
        return localized(self._english(value, pos), self._language)

    def set_locs(self, locs: Any) -> None:
        self._english.set_locs(locs)

    def get_offset(self) -> str:
        return localized(self._english.get_offset(), self._language)


def localize_ticks(figure: Figure, language: str) -> None:
    """Give a language's decimal mark to every axis of numbers, colour bars included. Names and dates are left alone."""
    if localized(".", language) == ".":
        return
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            formatter = axis.get_major_formatter()
            if isinstance(formatter, PlainNumbers | ScalarFormatter | PercentFormatter | LogFormatter):
                axis.set_major_formatter(_Localized(formatter, language))
