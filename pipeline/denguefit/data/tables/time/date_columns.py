"""The choices that only a whole column of dates can settle: their order, two-digit years and the time zone."""

import datetime
from collections.abc import Sequence

import numpy as np

from denguefit.core.arrays import Integers
from denguefit.core.messages import Notice
from denguefit.data.tables.cells import Cell
from denguefit.data.tables.refusals import Choice, Refusal, Undecided, named
from denguefit.data.tables.time.dates import CLOCK, DAY, LENGTH, MONTH, YEAR, CellDate, days_between, full_year, is_date

Date = tuple[int, int, int]
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_UTC = ("z", "utc", "gmt", "+00", "+0000", "+00:00", "-00:00")
_MINUTES_A_DAY = 1440


def resolve_dates(cell_dates: Sequence[CellDate], order: str | None, where: str) -> tuple[Integers, Refusal | None]:
    """Return cells × (year, month, week, day, length), with zeros for a cell that is no date, and any doubt.

    If the order of day and month is in doubt, a likely one is used. The doubt is then the refusal to raise should the
    column be needed.
    """
    parts = np.array([cell_date[:5] for cell_date in cell_dates], dtype=np.int64).reshape(-1, 5)
    doubt = None
    if dated := [place for place, cell_date in enumerate(cell_dates) if cell_date.unordered]:
        name, doubt = _order([cell_dates[place].unordered[:3] for place in dated], order, where)
        for place in dated:
            first = _read(cell_dates[place].unordered[:3], name)
            last = cell_dates[place].unordered[3:]
            parts[place, [YEAR, MONTH, DAY, LENGTH]] = *first, days_between(first, _read(last, name)) if last else 0
            parts[place] *= is_date(*first)
    if short_number := [place for place, cell_date in enumerate(cell_dates) if cell_date.short_number]:
        numbers = np.array([int(cell_dates[place].short_number) for place in short_number])
        years = np.array([*map(full_year, numbers)])
        months = np.unique(12 * years + parts[short_number, MONTH])
        is_two_digits = all(len(cell_dates[place].short_number) == 2 for place in short_number)
        if len(short_number) > 1 and (numbers == parts[short_number, MONTH]).all():
            pass  # The number in "01 Jan" only repeats the month.
        elif is_two_digits and np.ptp(months) < 2 * len(months) and (numbers != 1).any():
            parts[short_number, YEAR] = years
        else:
            parts[short_number, DAY] = numbers
    for place in np.flatnonzero((parts[:, MONTH] > 12) | ((parts[:, DAY] > 28) & (parts[:, MONTH] > 0))).tolist():
        year, month, _, day, _ = parts[place].tolist()
        parts[place] *= is_date(year or 2000, month, day or 1)
    return parts, doubt


def _read(unordered: tuple[int, ...], order: str) -> Date:
    year, month, day = _ORDERS[order]
    return full_year(unordered[year]), unordered[month], unordered[day]


def _preference(dates: list[Date]) -> tuple[bool, ...]:
    """Rank one reading of the dates: one a month is best, then even steps, then the first or last day of a month."""
    distinct = set(dates)
    months = {12 * year + month for year, month, _ in distinct}
    steps = np.diff(sorted(datetime.date(*date).toordinal() for date in distinct))
    is_monthly = len(months) == len(distinct) and max(months) - min(months) < 4 * len(months)
    at_edges = all(day == 1 or not is_date(year, month, day + 1) for year, month, day in distinct)
    return is_monthly, bool(len(steps) > 1 and np.ptp(steps) <= 2 and steps.max() <= 9), at_edges


def _order(unordered_dates: list[tuple[int, ...]], given: str | None, where: str) -> tuple[str, Refusal | None]:
    """Return the order of day, month and year that suits these dates best, and a refusal if that is in doubt."""
    unordered_dates = [
        unordered for unordered in unordered_dates if any(is_date(*_read(unordered, name)) for name in _ORDERS)
    ]
    readings = {
        name: [_read(unordered, name) for unordered in unordered_dates] for name in _ORDERS if given in (None, name)
    }
    wrong = {name: [at for at, date in enumerate(dates) if not is_date(*date)] for name, dates in readings.items()}
    best = min(wrong, key=lambda name: len(wrong[name]))
    if not unordered_dates or (given and len(wrong[best]) < len(unordered_dates) / 10):
        return best, None
    if wrong[best]:
        shown = "/".join(map(str, unordered_dates[wrong[best][0]]))
        if len(wrong[best]) < len(unordered_dates) / 10:
            return best, Undecided("stray_order", where, "date_order", named("date_order", best), date=shown)
        return best, Refusal("given_order" if given else "mixed_orders", where, date=shown)
    preferences = {name: _preference(dates) for name, dates in readings.items() if not wrong[name]}
    best = max(preferences, key=preferences.__getitem__)
    rivals = [
        name for name in preferences if preferences[name] == preferences[best] and readings[name] != readings[best]
    ]
    if not rivals:
        return best, None
    choices = named("date_order", best, *rivals)
    return best, Undecided("date_order", where, "date_order", choices, date="/".join(map(str, unordered_dates[-1])))


def in_local_time(
    cells: Sequence[Cell], parts: Integers, hours: float | None, where: str
) -> tuple[Integers, list[Notice]]:
    """Move timestamps in UTC to their local days, which are `hours` ahead. Return the dates and notices.

    If `hours` is None and all timestamps are at one late hour, that hour is taken as the local midnight.
    """
    minutes = {}
    is_marked = False
    for place in np.flatnonzero((parts[:, [YEAR, MONTH, DAY]] > 0).all(axis=1)).tolist():
        cell = cells[place]
        if isinstance(cell, str) and (clock := CLOCK.search(cell.strip())) and (clock[4] or "z").lower() in _UTC:
            hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else int(clock[1])
            minutes[place] = 60 * hour + int(clock[2])
            is_marked = is_marked or bool(clock[4])
    times = set(minutes.values())
    dates = [datetime.date(*parts[at, [YEAR, MONTH, DAY]].tolist()) for at in minutes]
    if hours is None:
        are_month_ends = all((date + datetime.timedelta(1)).day == 1 for date in dates)
        is_regular = bool(times) and max(times) - min(times) <= 60 and not any(time % 15 for time in times)
        if not is_regular or min(times) < 600 or (min(times) <= 720 and not are_month_ends):
            is_in_doubt = is_marked and len(times) > 2
            return parts, [Notice("cases.utc_unknown")] if is_in_doubt else []
        hours = (_MINUTES_A_DAY - min(times)) / 60
        if not is_marked and not are_month_ends:
            return parts, []
        if not is_marked or hours >= 12:
            choices = [Choice(f"{hours:g}", "utc_offset_next"), Choice("0", "utc_offset_same")]
            raise Undecided("utc", where, "utc_offset", choices, cell=cells[next(iter(minutes))])
    parts = parts.copy()
    for (place, time), date in zip(minutes.items(), dates, strict=True):
        moved = date + datetime.timedelta((time + 60 * hours) // _MINUTES_A_DAY)
        parts[place, [YEAR, MONTH, DAY]] = moved.year, moved.month, moved.day
    return parts, [Notice("cases.utc", {"hours": f"{hours:+g}"}, warning=False)] if minutes else []
