"""What a stage puts in the report, as plain text in one language."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pandas as pd

from denguefit.core.messages import number, translate
from denguefit.core.presentation.tables import Columns, heading, rounded, shown_columns, word


@dataclass(frozen=True)
class ReportTable:
    """A table of the report, as text. `numeric` marks the columns to align right, and `note` goes beneath it."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    note: str = ""


@dataclass
class Section:
    """A section of the report. Sections with the same `name` are joined, whichever stages they come from.

    Attributes
    ----------
    paragraphs
        The sentences. They run on as one paragraph, and an empty one begins the next paragraph.
    grids
        The tables.
    methods
        Sentences for the report's paragraph on methods, each with its reference or "".
    figures
        The names of figures. One that no section names goes in the section that is named after its stage.
    formulas, equations
        LaTeX to display: single formulas, and groups of equations by name.
    latex
        The content of each .tex file to write, by its name without the suffix.
    title
        The heading. By default it is the sentence under "report.NAME".
    """

    name: str
    paragraphs: list[str] = field(default_factory=list)
    grids: list[ReportTable] = field(default_factory=list)
    methods: list[tuple[str, str]] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    formulas: list[str] = field(default_factory=list)
    equations: dict[str, list[list[str]]] = field(default_factory=dict)
    latex: dict[str, bytes] = field(default_factory=dict)
    title: str = ""

    def joined(self) -> list[str]:
        """Return the text of each paragraph."""
        return [" ".join(texts) for is_text, texts in groupby(self.paragraphs, bool) if is_text]


def shown_number(column: str, value: float, language: str) -> str:
    """Return a number as the report's tables show it in the named column."""
    if column == "p_value" and value < 1e-3:
        return f"< {number(1e-3, language, 1)}"
    if column.startswith(("cases", "averted")) and 10 <= abs(value) < 1e12:
        return number(round(value), language)
    if column == "coverage":
        return f"{value:.0%}"
    if column.startswith(("index", "prcc", "sobol")) and math.isfinite(value):
        return translate("columns.fixed", language, value=rounded("prcc", value))
    return number(value, language)


def report_table(
    table: pd.DataFrame, columns: Columns, caption: str, language: str, period: str = "month"
) -> ReportTable:
    """Return those of a table's `columns` that are not empty, as text.

    `caption` is the key of a sentence. It and the headings speak of months, weeks or days, as `period` says.
    """
    columns = shown_columns(table, columns)

    def cell(row: dict[str, Any], column: str | tuple[str, str]) -> str:
        if isinstance(column, tuple):
            lower, upper = (shown_number(end, row[end], language) for end in column)
            return (
                "–"
                if lower == upper in ("–", "0")
                else translate("columns.between", language, lower=lower, upper=upper)
            )
        value = row[column]
        return word(column, value, language) if isinstance(value, str) else shown_number(column, value, language)

    return ReportTable(
        translate(caption, language, period=period),
        [heading(column, language, caption.split(".")[0], period) for column in columns],
        [[cell(row, column) for column in columns] for row in table.to_dict("records")],
        [isinstance(column, tuple) or table[column].dtype.kind in "fi" for column in columns],
    )
