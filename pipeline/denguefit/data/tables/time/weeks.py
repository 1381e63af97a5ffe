"""Which days a week covers: by its system if it is numbered, and by which end of it its date is."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from denguefit.core.arrays import Booleans, Integers
from denguefit.core.messages import Notice
from denguefit.data.tables.refusals import Undecided, named
from denguefit.data.tables.time.dates import week_one
from denguefit.data.tables.time.timeline import weekday_of

_EPOCH = datetime.date(1970, 1, 1)
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6
_FIRST_DAYS = {"iso": _MONDAY, "epidemiological": _SUNDAY}


class WeekHints(NamedTuple):
    """What a table says about its weeks. Each text is empty where it says nothing.

    `system` is "iso" or "epidemiological" if a heading says so, and `spelling` is "iso" if cells are spelled like
    2026-W01. `side` says whether the dates are "starting" or "ending" days, or "both" are given. `is_named` says that
    the dates are called weeks, or have weeks' numbers beside them.
    """

    system: str = ""
    spelling: str = ""
    side: str = ""
    is_named: bool = False


def joined_hints(hints: Sequence[WeekHints]) -> WeekHints:
    """Return the first thing that any of several tables says on each point."""
    return WeekHints(*(next(filter(None, evidence), evidence[0]) for evidence in zip(*hints, strict=True)))


def _first_days(years: Integers, system: str) -> Integers:
    """Return the first day of each year's week 1."""
    distinct, places = np.unique(years, return_inverse=True)
    return np.array([(week_one(year, _FIRST_DAYS[system]) - _EPOCH).days for year in distinct.tolist()])[places]


def has_new_year(year: int, week: int) -> bool:
    """Say whether that week of that year reaches into the next January, in either system of weeks."""
    new_year = datetime.date(year + 1, 1, 1)
    starts = [(week_one(year, weekday), week_one(year + 1, weekday)) for weekday in _FIRST_DAYS.values()]
    return any(new_year < following and (new_year - first).days // 7 + 1 == week for first, following in starts)


def numbered_weeks(
    years: Integers, weeks: Integers, dated: Integers, hints: WeekHints, given: str | None
) -> tuple[Integers, Booleans, Notice]:
    """Return the day on which each numbered week starts, a mask of surplus weeks, and a notice of the system.

    A surplus week is a week 53 that its year lacks, and it gets the start of week 52. The system is decided by the
    option `given`, then by a heading, the weekday of `dated` weeks in the same column, a week 53, and the spelling.
    """
    lacking = {
        system: (weeks == 53) & (_first_days(years + 1, system) - _first_days(years, system) < 371)
        for system in _FIRST_DAYS
    }

    def preference(system: str) -> tuple[object, ...]:
        is_aligned = len(dated) > 0 and bool((weekday_of(dated) == _FIRST_DAYS[system]).all())
        evidence = (
            system == given,
            system == hints.system,
            is_aligned,
            -lacking[system].sum(),
            system == hints.spelling,
        )
        return *evidence, system == "epidemiological"

    system = max(_FIRST_DAYS, key=preference)
    starts = _first_days(years, system) + 7 * (weeks - 1 - lacking[system])
    return starts, lacking[system], Notice(f"cases.weeks_{system}", warning=False)


def side_by_numbers(days: Integers, weeks: Integers) -> str:
    """Return "starting" or "ending" if the dates fit only that end of the weeks so numbered, and otherwise ""."""
    sides = set()
    for side, starts in (("starting", days), ("ending", days - 6)):
        years = (starts + 3).astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970
        if any(np.mean(_first_days(years, system) + 7 * (weeks - 1) == starts) > 0.9 for system in _FIRST_DAYS):
            sides.add(side)
    return sides.pop() if len(sides) == 1 else ""


def are_week_ends(days: Integers, hints: WeekHints, given: str | None, where: str) -> tuple[bool, Notice]:
    """Return whether weekly dates are the last days of their weeks, and a notice that says so.

    A Sunday starts an epidemiological week, but ends an ISO week or one from pandas. A Saturday ends the former.
    """
    weekdays = set(weekday_of(days).tolist())
    system = given if given in _FIRST_DAYS else hints.system
    side = "starting" if hints.side == "both" else given if given in ("starting", "ending") else hints.side
    if not side and system and len(weekdays) == 1:
        offset = (min(weekdays) - _FIRST_DAYS[system]) % 7
        side = {0: "starting", 6: "ending"}.get(offset, "")
    is_in_doubt = not side and weekdays in ({_SUNDAY}, {_SATURDAY})
    # Resampling leaves no week out.
    if is_in_doubt and not hints.is_named and (np.diff(np.unique(days)) == 7).all():
        date = str(days[:1].astype("datetime64[D]")[0])
        raise Undecided("week_side", where, "weeks", named("weeks", "ending", "starting"), date=date)
    key = "weeks_in_doubt" if is_in_doubt else f"weeks_{side or 'starting'}"
    return side == "ending", Notice(f"cases.{key}", warning=is_in_doubt)
