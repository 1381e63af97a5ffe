"""index.html, the overview page of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from denguefit.core.messages import number, place, translate
from denguefit.core.months import month_name
from denguefit.core.presentation.tables import heading, word
from denguefit.workflow.region import LEFT_OUT, OK
from denguefit.workflow.report.markup import render_page

_WIDTH, _HEIGHT = 140, 32  # The size of a region's small plot, in pixels.
_R0_COLUMNS = ["r0", "r0_lower", "r0_upper"]

Summary = dict[str, Any]


@dataclass(frozen=True)
class _Cell:
    """A cell's text, and the value by which its column is sorted."""

    text: str = "–"
    order: float | str = ""


def _svg_path(values: Sequence[float | None], top: float) -> str:
    """Return the SVG path of a series on a scale from 0 to `top`. The line breaks at each missing value."""
    steps = []
    command = "M"
    for at, value in enumerate(values):
        if value is not None:
            x = _WIDTH * at / max(len(values) - 1, 1)
            y = _HEIGHT - 1 - (_HEIGHT - 2) * value / top
            steps.append(f"{command}{x:.1f} {y:.1f}")
        command = "M" if value is None else "L"
    return "".join(steps)


def _r0_is_assumed(summary: Summary) -> bool:
    """Say whether a region's R0 only repeats an assumption. Readers must not be able to rank regions by such an R0."""
    return summary.get("r0_basis") in ("assumed", "set")


def _columns(summaries: Sequence[Summary]) -> list[str]:
    columns = ["cases", "r_squared", "peak", "effective_r"]
    if any(summary.get("r0") is not None and not _r0_is_assumed(summary) for summary in summaries):
        columns += _R0_COLUMNS
    columns += [key for key in ("forecast", "exceedance") if any(one.get(key) is not None for one in summaries)]
    return [*columns, "warnings"]


def _cell(summary: Summary, column: str, language: str, period: str) -> _Cell:
    value = summary.get("peak_month" if column == "peak" else column)
    if value is None or (column in _R0_COLUMNS and _r0_is_assumed(summary)):
        return _Cell()
    if column == "peak":
        return _Cell(month_name(value, language, short=True), value)
    if column == "exceedance":
        when = summary["exceedance_month" if period == "month" else "exceedance_period_start"]
        return _Cell(f"{value:.0%} ({when})", value)
    return _Cell(number(value, language), value)


def _row(summary: Summary, columns: list[str], language: str, period: str) -> dict[str, Any]:
    observed, fitted = summary.get("observed", []), summary.get("fitted", [])
    top = max(filter(None, [*observed, *fitted]), default=1)
    return {
        **summary,
        "region": place(summary["region"], language),
        "link": summary.get("folder") and quote(summary["folder"]) + "/report.html",
        "cells": [_cell(summary, column, language, period) for column in columns],
        "paths": (_svg_path(observed, top), _svg_path(fitted, top)),
    }


def _explanation(summary: Summary, language: str) -> str:
    return f"{place(summary['region'], language)}: {' '.join(summary['reasons'])}"


def shared_sentences(table: pd.DataFrame, language: str) -> list[str]:
    """Return a sentence for each row of shared.csv, with the estimate, its interval and how well it is known."""
    sentences = []
    for row in table.to_dict("records"):
        key = "report.shared_value" if np.isnan(row["lower"]) else "report.shared_interval"
        verdict = f" ({word('verdict', row['verdict'], language)})" if row["verdict"] else ""
        facts = {name: row[name] for name in ("parameter", "value", "lower", "upper")}
        sentences.append(translate(key, language, verdict=verdict, **facts))
    return sentences


def overview_page(
    title: str,
    summaries: Sequence[Summary],
    language: str,
    warnings: Sequence[str] = (),
    period: str = "month",
    shared: Sequence[str] = (),
) -> bytes:
    """Return the page, with a row for each region's summary. `warnings` concern the whole batch.

    `period` is what the cases are counted by, and `shared` has the sentences on shared parameters.
    Every region that is not plainly ok is also named above the table, with the reason.
    """
    included = [summary for summary in summaries if summary.get("outcome") != LEFT_OUT]
    columns = _columns(included)
    r_squared = [summary["r_squared"] for summary in included if summary.get("r_squared") is not None]
    facts = {
        "ok": sum(summary["status"] == OK for summary in included),
        "count": len(included),
        "period": period,
        "assumed": sum(map(_r0_is_assumed, included)),
        "median": np.median(r_squared) if r_squared else np.nan,
    }
    explained = [summary for summary in summaries if summary.get("reasons")]
    return render_page(
        "overview.html",
        language,
        title=title,
        headings=[heading(column, language, "columns", period) for column in columns],
        rows=[_row(summary, columns, language, period) for summary in included],
        facts=facts,
        shared=shared,
        size=(_WIDTH, _HEIGHT),
        warnings=[*warnings, *(_explanation(one, language) for one in explained if one["is_warning"])],
        notes=[_explanation(one, language) for one in explained if not one["is_warning"]],
    )
