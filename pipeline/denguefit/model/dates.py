"""Converting between dates and a model's time, which is 0 at the start of a given day.

In a model whose unit is the month, every calendar month lasts exactly 1. In any other, every day lasts the same.
"""

import re

import numpy as np
from numpy.typing import NDArray

from denguefit.core.arrays import Floats, Integers
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.core.periods import day_number, first_days, in_months

DAYS_PER_UNIT = {"day": 1.0, "week": 7.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
DATE = re.compile(r"(?<![\w.])((?:19|2[01])[0-9]{2})-([0-9]{2})(?:-([0-9]{2}))?(?![\w.])")
_SECONDS_PER_DAY = 86_400


def is_date(formula: object) -> bool:
    """Return whether a formula is a date, written YYYY-MM-DD or YYYY-MM."""
    return isinstance(formula, str) and DATE.fullmatch(formula.strip()) is not None


def times_of(days: Integers, origin: int, time_unit: str) -> Floats:
    """Return the model time at the start of each day, where time is 0 on the day `origin`. Days count from 1970."""
    if time_unit == "month":
        return in_months(days) - in_months(np.array([origin]))
    return (days - origin) / DAYS_PER_UNIT[time_unit]


def moments_at(times: Floats, origin: int, time_unit: str) -> NDArray[np.datetime64]:
    """Return the moment of each model time, to the second. This is the inverse of `times_of`."""
    if time_unit == "month":
        months, shares = np.divmod(times + in_months(np.array([origin])), 1)
        firsts, nexts = first_days(months.astype(int)), first_days(months.astype(int) + 1)
        days = firsts + shares * (nexts - firsts)
    else:
        days = origin + times * DAYS_PER_UNIT[time_unit]
    return np.round(days * _SECONDS_PER_DAY).astype("datetime64[s]")


def time_of(date: str, origin: str, time_unit: str) -> float:
    """Return the model time at the start of a date, or raise ValueError where there is no such day."""
    return float(times_of(np.array([day_number(date)]), day_number(origin), time_unit)[0])


def date_at(time: float, origin: str, time_unit: str) -> str:
    """Return the day whose start is nearest to a model time, as YYYY-MM-DD."""
    (moment,) = moments_at(np.array([time]), day_number(origin), time_unit)
    return str((moment + np.timedelta64(12, "h")).astype("datetime64[D]"))
