"""The overview page of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np

from denguefit.core.messages import number
from denguefit.core.months import month_name
from denguefit.workflow.report.markup import render_page

_WIDTH, _HEIGHT = 140, 32
_R0, _NOT_ITS_OWN = ["r0", "r0_lower", "r0_upper"], ("assumed", "set")


@dataclass(frozen=True)
class _Cell:
    text: str
    order: float | str


def _path(values: Sequence[float | None], top: float) -> str:
    """An SVG path, broken at missing months."""
    steps, pen = [], "M"
    for place, value in enumerate(values):
        if value is not None:
            steps.append(
                f"{pen}{_WIDTH * place / max(len(values) - 1, 1):.1f} {_HEIGHT - 1 - (_HEIGHT - 2) * value / top:.1f}"
            )
        pen = "M" if value is None else "L"
    return "".join(steps)


def overview_page(title: str, summaries: Sequence[dict[str, Any]], language: str) -> bytes:
    def numeric(value: float | None) -> _Cell:
        return _Cell("–", "") if value is None else _Cell(number(value, language), value)

    # An R0 that only repeats an assumption must not be there to sort by.
    has_r0 = any(one.get("r0") is not None and one.get("r0_basis") not in _NOT_ITS_OWN for one in summaries)
    ahead = [key for key in ("forecast", "exceedance") if any(one.get(key) is not None for one in summaries)]
    rows, columns = [], ["cases", "r_squared", "peak", "effective_r", *_R0 * has_r0, *ahead, "warnings"]
    for summary in summaries:
        observed, fitted, peak = summary.get("observed", []), summary.get("fitted", []), summary.get("peak_month")
        top = max(filter(None, [*observed, *fitted]), default=1)
        cells = {key: numeric(summary.get(key)) for key in columns}
        cells |= {"peak": _Cell(month_name(peak, language, short=True), peak)} if peak else {}
        if (chance := summary.get("exceedance")) is not None:
            cells["exceedance"] = _Cell(f"{chance:.0%} ({summary['exceedance_month']})", chance)
        if summary.get("r0_basis") in _NOT_ITS_OWN:
            cells |= {key: numeric(None) for key in _R0 if key in cells}
        link = summary.get("folder") and quote(summary["folder"]) + "/report.html"
        rows.append(
            {**summary, "link": link, "cells": cells.values(), "paths": (_path(observed, top), _path(fitted, top))}
        )
    qualities = [summary["r_squared"] for summary in summaries if summary.get("r_squared") is not None]
    facts = {"ok": sum(summary["status"] == "ok" for summary in summaries), "count": len(summaries)}
    facts["assumed"] = sum(summary.get("r0_basis") in _NOT_ITS_OWN for summary in summaries)
    facts["median"] = np.median(qualities) if qualities else np.nan
    return render_page(
        "overview.html", language, title=title, columns=columns, rows=rows, facts=facts, size=(_WIDTH, _HEIGHT)
    )
