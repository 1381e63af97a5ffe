"""The years of a table whose periods have none."""

import re

import numpy as np

from denguefit.core.arrays import Integers
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.cells import text_of
from denguefit.data.tables.groups import filled_down
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.refusals import Undecided
from denguefit.data.tables.time.dates import as_year
from denguefit.data.tables.vocabulary import roles


def years_in(text: str) -> list[int]:
    """Return the years that a text mentions. A full date, such as the day of printing, does not count."""
    text = re.sub(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}", " ", text)
    return sorted({as_year(int(number)) for number in re.findall(r"(?<!\d)\d{4}(?!\d)", text)} - {0})


def stated_year(
    table: SheetTable, file_name: str, options: ReadOptions, is_alone: bool, span: int
) -> tuple[int, list[Notice]]:
    """Return the first year of a table that has none and covers `span` years, with notices of where it came from.

    It comes from `--year`, the sheet's name, the title or the file's name. `is_alone` says that the file has no other
    table.
    """
    if options.year and is_alone:
        return as_year(options.year), []
    titles = [title for title in table.titles if "note" not in roles(title)]
    headings = [text_of(cell) for row in table.header for cell in row]
    places = {"sheet": table.sheet, "title": " | ".join(titles + headings), "file": file_name}
    years = {source: years_in(text) for source, text in places.items()}
    fitting = {source: found[0] for source, found in years.items() if found and found[-1] - found[0] + 1 == span}
    if not fitting and options.year:
        return as_year(options.year), []
    if not fitting or (years["title"] and set(fitting) == {"file"}):
        seen = sorted({year for found in years.values() for year in found})
        key = "no_year" if not seen else "years_do_not_match" if span > 1 else "several_years"
        choices = map(str, seen if span == 1 else ())
        raise Undecided(key, table.where, "year", choices, span=span, years=", ".join(map(str, seen)))
    source, year = next(iter(fitting.items()))
    notices = [Notice(f"cases.year_from_{source}", {"year": year}, warning=False)]
    others = {other for name, other in fitting.items() if other != year and (is_alone or name != "file")}
    if others:
        notices.append(Notice("cases.year_in_doubt", {"where": table.where, "year": year}))
    return year, notices


def years_passed(steps: Integers, series: Integers) -> Integers:
    """Return how often each row's series has run on into a new year, in the file's order.

    `steps` has each row's month or week, and `series` a code for its region or the like.
    """
    order = np.argsort(series, kind="stable")
    steps = steps[order]
    is_first = np.diff(series[order], prepend=-1) != 0
    changes = np.where(is_first, 0, np.diff(steps, prepend=0))
    wraps = (changes < 0) & (steps == 1) & (steps - changes >= (52 if steps.max() > 12 else 12))
    passed = np.zeros_like(steps)
    # Shuffled rows may put January after December by chance.
    if ((changes == 0) | (changes == 1) | wraps).all():
        totals = np.cumsum(wraps)
        passed[order] = totals - filled_down(totals, ~is_first)
    return passed
