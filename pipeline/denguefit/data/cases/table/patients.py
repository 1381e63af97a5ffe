"""Line lists, which have a row for each patient."""

import re

import numpy as np

from denguefit.core.arrays import Booleans, Integers
from denguefit.core.messages import Notice
from denguefit.core.periods import first_days
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.body import is_note
from denguefit.data.cases.table.counts import CountColumns
from denguefit.data.cases.table.measures import NOT_CASES, PARTS, Heading, heading_text, is_plain_count
from denguefit.data.tables.cells import Column, text_of
from denguefit.data.tables.groups import group_codes
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.numbers import whole_number
from denguefit.data.tables.refusals import Undecided, named
from denguefit.data.tables.time.calendars import are_own_days
from denguefit.data.tables.time.dates import DAY, MONTH, YEAR
from denguefit.data.tables.time.table_periods import RowPeriods
from denguefit.data.tables.time.timeline import week_starts
from denguefit.data.tables.vocabulary import has_role, is_total, roles, roles_together


def _personal(heading: str, column: Column) -> dict[str, float]:
    """Return what a column would say about one person, such as a name or an age, with its weight as evidence."""
    stated_roles = roles(heading) if not re.search(r"\d", heading) else frozenset()
    is_unique = len(column.distinct) > 0.7 * len(column.codes)
    if found := stated_roles & {"birth", "address", "contact"}:
        return {min(found): 1}
    if "onset" in stated_roles:
        return {"onset": 1}
    if is_unique and not stated_roles & {"region", "facility", "note", "source", "date", "week", "month"}:
        if "person" in stated_roles:
            return {"name": 1}
        is_worded = column.share(lambda cell: isinstance(cell, str) and re.search(r"[^\W\d]{2}|[^\W\d]\d", cell)) > 0.8
        if stated_roles & {"code", "index"} or (is_worded and len(column.codes) > 9 and not has_role(heading, "date")):
            return (
                {"name": 1}
                if is_worded and "code" not in stated_roles
                else {"number": 0.5 + 0.5 * ("code" in stated_roles)}
            )
    if (
        "age" in stated_roles
        and column.share(lambda cell: re.fullmatch(r"\d+(?:[.,]\d+)?\D{0,9}", text_of(cell))) > 0.8
    ):
        return {"age": 0.5}
    values = [text for cell in column.distinct[:9] if (text := text_of(cell))]
    is_sex = len(values) == 2 and all("sex" in has for has in roles_together(values))
    return {"sex": 0.5} if is_sex or ("stratum" in stated_roles and "gender" in stated_roles) else {}


def _are_scattered(parts: Integers) -> bool:
    """Say whether dates fall anywhere in the week and the month, with gaps between them."""
    days = np.unique(first_days(12 * parts[:, YEAR] + parts[:, MONTH] - 1) + parts[:, DAY])
    gaps = np.diff(days)
    return bool(parts[:, DAY].all() and len(gaps) > 4 and np.mean(np.isin(gaps, (1, 7, 14, 28, 29, 30, 31))) < 0.7)


def line_list(
    table: SheetTable, down: RowPeriods, counts: CountColumns, options: ReadOptions
) -> tuple[bool, Heading | None]:
    """Return whether the rows are patients, and the heading that says how many cases each row is, if there is one.

    Signs of persons are weighed against a column of counts, and against the even grid that a table of counts makes.
    """
    if down.main is None or options.counts == "rows":
        return options.counts == "rows" and not table.across, None
    if options.report_date_column and not counts.groups:
        return True, None
    is_dated = down.parts[:, MONTH:].any(axis=1)
    stated_roles = {label: roles(heading_text(label)) for label in counts.groups}
    numbers = [
        label for label in stated_roles if not stated_roles[label] & (NOT_CASES | {"person", "contact", "later"})
    ]
    headed = [label for label in numbers if stated_roles[label] & {"cases", "dengue", "total", "value"}]
    headed = [label for label in headed if counts.appearance(label) != "sequence"]
    signs: dict[str, float] = {}
    for index, column in enumerate(table.columns):
        if index == down.main:
            signs |= {"onset": 1} if has_role(table.heading(index), "onset") else {}
        elif index not in down.columns or roles(table.heading(index)) & {"birth", "onset"}:
            signs |= _personal(table.heading(index), column)
    weight = sum(signs.values())
    is_personal = weight >= 2 and bool(signs.keys() & {"name", "birth", "address", "contact"})
    plain = [label for label in headed if is_plain_count(heading_text(label))]
    if options.column:
        return is_personal, None
    if headed and not is_personal and (plain or weight < 2.5) and counts.appearance(headed[0]) != "constant":
        return False, None
    uses = np.bincount(group_codes(*down.parts[is_dated].T))
    is_uneven = len(uses) > 1 and (np.mean(uses == np.median(uses)) < 0.8 or _are_scattered(down.parts[is_dated]))
    if headed and (plain or weight < 2.5):
        is_ones = (
            counts.appearance(headed[0]) == "constant" and counts.numbers(counts.groups[headed[0]])[is_dated].max() == 1
        )
        is_list = is_personal or (is_ones and len(headed) == 1 and uses.max() > 1)
        return is_list, headed[0] if is_list and len(headed) == 1 else None
    unknown = [
        label for label in numbers if counts.appearance(label) in ("", "index") and not stated_roles[label] & PARTS
    ]
    measured = [label for label in stated_roles if stated_roles[label] & (PARTS | NOT_CASES - {"index", "code"})]
    is_register = is_uneven and len(numbers) > 2  # A register has a column of codes for each of many questions.
    if weight >= 2.5 or (weight >= 1.5 and (is_personal or is_register or not unknown) and (is_uneven or not measured)):
        return True, None
    if not unknown and not measured and is_uneven:
        return True, None
    if (is_uneven and weight >= 1) or not counts.groups:
        raise Undecided("maybe_patients", table.where, "counts", named("counts", "rows"), skips=True)
    return False, None


def patient_rows(table: SheetTable, down: RowPeriods) -> tuple[Booleans, Booleans]:
    """Mark the rows that have a date, and the undated ones that are not totals, notes or an empty form's numbers."""
    is_dated = down.parts[:, MONTH:].sum(axis=1) > 0
    is_undated = np.zeros(len(is_dated), dtype=bool)
    if not is_dated.all():
        filled = sum(column.map(lambda cell: bool(text_of(cell)), np.int64) for column in table.columns)
        is_remark = table.columns[0].map(lambda cell: whole_number(cell) is None and is_note(text_of(cell)))
        for column in table.columns[:3]:
            is_remark |= column.map(lambda cell: isinstance(cell, str) and is_total(cell))
        is_undated = ~is_dated & ~is_remark & (filled > (len(table.columns) > 2))
    return is_dated, is_undated


def patient_notices(
    table: SheetTable, down: RowPeriods, rows: Booleans, is_undated: Booleans, period: str
) -> list[Notice]:
    """Return the notices about a line list. They name columns and rows, and quote no cell."""
    dates = table.sheet if down.main is None else table.column_name(down.main)
    notices = [Notice("cases.patients", {"where": table.where, "dates": dates, "period": period}, warning=False)]
    if is_undated.any():
        facts = {"where": table.place(int(is_undated.argmax())), "count": int(is_undated.sum())}
        notices.append(Notice("cases.patients_undated", facts))
    for index, column in enumerate(table.columns):
        if len(column.distinct) < 20 and column.map(lambda cell: has_role(text_of(cell), "discarded"))[rows].any():
            notices.append(Notice("cases.patients_discarded", {"column": table.column_name(index)}))
    return notices


def days_of(parts: Integers) -> Integers:
    """Return each patient's day, counted from 1 January 1970. `parts` is as `Records.periods`."""
    return first_days(12 * parts[:, YEAR] + parts[:, MONTH] - 1) + parts[:, DAY] - 1


def are_dated_by_day(parts: Integers) -> bool:
    """Say whether each patient has a day, and not just a week or a month. `parts` is as `Records.periods`."""
    return bool(parts[:, DAY].all()) and are_own_days(days_of(parts))


def unfinished(parts: Integers, options: ReadOptions) -> list[Notice]:
    """Warn if a list stops within a month or week, so early that at its pace ten more patients would have come."""
    months = 12 * parts[:, YEAR] + parts[:, MONTH] - 1
    days = first_days(months) + parts[:, DAY] - 1
    starts = week_starts(days, options.weeks) if options.period == "week" else first_days(months)
    is_last = starts == starts.max()
    if options.period == "day" or not parts[is_last, DAY].all():
        return []
    if options.period == "week" and not np.ptp(days - starts):  # Each patient is dated by the week.
        return []
    passed = int(days.max() - starts.max()) + 1
    if is_last.sum() * ((7 if options.period == "week" else 28) - passed) / passed < 10:
        return []
    return [
        Notice(
            "cases.patients_unfinished", {"date": str(np.datetime64(int(days.max()), "D")), "period": options.period}
        )
    ]
