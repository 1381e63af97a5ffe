"""The notices that say how a table of counts was understood, and what in that was a guess."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.core.messages import Notice
from denguefit.data.cases.table.counts import CountColumns
from denguefit.data.cases.table.measures import Heading, Measure, heading_text, is_plain_count
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.refusals import Undecided, listed
from denguefit.data.tables.vocabulary import own_words


def count_words(measures: Sequence[Measure]) -> str:
    """Return what the header calls the counts. The name of a region that heads a column is no part of that."""
    if len(measures) > 1:
        return " ".join(part for part in measures[0].headings[0] if all(part in one.headings[0] for one in measures))
    return " ".join(heading_text(label) for measure in measures for label in measure.headings[:3])


def description(
    table: SheetTable, dates: int | None, measures: Sequence[Measure], labels: Sequence[Heading], guessed: Sequence[int]
) -> list[Notice]:
    """Return the notices that describe a table's layout and its columns of cases.

    `dates` is the column of periods, if they run down. `labels` are the headings of all columns of numbers, and
    `guessed` the columns that were taken for regions though their headings do not say so.
    """
    first = measures[0]
    words = count_words(measures)
    layout = "regions_across" if first.region else "down"
    if first.days:
        words = f"{first.days[0]} – {first.days[-1]}"
    if dates is None:
        layout = "one_month" if not table.across else "across" if words else "across_plain"
    facts = {"where": table.where, "dates": "" if dates is None else table.column_name(dates), "counts": words or "–"}
    notices = [Notice(f"cases.{layout}", facts, warning=False)]
    used = {label for measure in measures for label in measure.headings}
    if unused := [heading_text(label) for label in labels if label not in used and not heading_text(label).isdecimal()]:
        notices.append(Notice("cases.unused", {"names": "; ".join(unused[:12])}, warning=False))
    if len(first.headings) > 1 and not first.has_blanks and not first.days:
        notices.append(
            Notice("cases.columns_added", {"names": " + ".join(map(heading_text, first.headings))}, warning=False)
        )
    if doubtful := [measure.region for measure in measures if measure.is_doubtful]:
        notices.append(Notice("cases.kept_as_regions", {"names": listed(doubtful)}))
    if first.is_guess:
        names = ", ".join(f"'{heading_text(measure.headings[0])}'" for measure in measures[:8])
        notices.append(Notice("cases.guessed_across" if first.region else "cases.guessed_cases", {"names": names}))
    return notices + [Notice("cases.guessed_regions", {"column": table.column_name(index)}) for index in guessed]


def unexplained_columns(counts: CountColumns, measures: Sequence[Measure], rows: Booleans) -> list[Notice]:
    """Warn of columns of whole numbers that are left out, though neither their headings nor the others' say why."""
    are_regions = bool(measures[0].region)
    if not are_regions and any(is_plain_count(part) for label in measures[0].headings for part in label or [""]):
        return []
    used = {label for measure in measures for label in measure.headings}
    sums = []
    for label, columns in counts.groups.items():
        text = heading_text(label)
        if label in used or counts.options.column or not own_words(text) or counts.appearance(label) == "fractions":
            continue
        with suppress(Undecided):
            sums.append(f"'{text}' ({np.nansum(counts.numbers(columns)[rows].clip(0)):.0f})")
    return [Notice("cases.left_out_columns", {"where": counts.table.where, "sums": listed(sums)})] if sums else []


def rows_left_out(key: str, table: SheetTable, rows: list[int], values: Sequence[Floats]) -> list[Notice]:
    """Return the warning under `key` if these rows have any cases. `values` has each measure's rows × periods."""
    total = float(sum(np.nansum(own[rows].clip(0)) for own in values))
    if not total:
        return []
    return [Notice(f"cases.{key}", {"where": table.place(rows[0]), "count": len(rows), "sum": total})]
