"""The notices that say how a table of counts was understood, and what in that was a guess."""

from collections.abc import Sequence

from denguefit.core.messages import Notice
from denguefit.data.cases.table.measures import Heading, Measure, heading_text
from denguefit.data.tables.layout import SheetTable


def count_words(measures: Sequence[Measure]) -> str:
    return " ".join(heading_text(label) for measure in measures[:1] for label in measure.labels[:3])


def description(
    table: SheetTable, dates: int | None, measures: Sequence[Measure], labels: Sequence[Heading], guessed: Sequence[int]
) -> list[Notice]:
    """`labels` are the headings of all columns of numbers, and `guessed` the columns that were taken for regions."""
    first, words = measures[0], count_words(measures)
    layout = "regions_across" if first.region else "down"
    if dates is None:
        layout = "one_month" if not table.across else "across" if words else "across_plain"
    facts = {"where": table.where, "dates": "" if dates is None else table.column_name(dates), "counts": words or "–"}
    notices = [Notice(f"cases.{layout}", facts, warning=False)]
    used = {label for measure in measures for label in measure.labels}
    if unused := [heading_text(label) for label in labels if label not in used and not heading_text(label).isdecimal()]:
        notices.append(Notice("cases.unused", {"names": "; ".join(unused[:12])}, warning=False))
    if len(first.labels) > 1 and not first.has_blanks:
        notices.append(
            Notice("cases.columns_added", {"names": " + ".join(map(heading_text, first.labels))}, warning=False)
        )
    if first.is_guess:
        names = ", ".join(f"'{heading_text(measure.labels[0])}'" for measure in measures[:8])
        notices.append(Notice("cases.guessed_across" if first.region else "cases.guessed_cases", {"names": names}))
    return notices + [Notice("cases.guessed_regions", {"column": table.column_name(index)}) for index in guessed]
