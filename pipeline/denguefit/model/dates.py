"""Dates as times of a model, which count from the start of its first month."""

import datetime
import re

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.months import DAYS_PER_YEAR, days_in_month, month_number

DAYS_PER_UNIT = {"day": 1.0, "week": 7.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
DATE = re.compile(r"(?<![\w.])((?:19|2[01])[0-9]{2})-([0-9]{2})(?:-([0-9]{2}))?(?![\w.])")


def is_date(formula: object) -> bool:
    """Whether it is written YYYY-MM-DD or YYYY-MM."""
    return isinstance(formula, str) and DATE.fullmatch(formula.strip()) is not None


def month_edges(first_month: str, count: int, time_unit: str) -> Floats:
    """The times at which `count` calendar months from `first_month` begin, and the last one ends."""
    if time_unit == "month":
        return np.arange(count + 1.0)
    first = month_number(first_month)
    days = np.cumsum([0, *(days_in_month(first + offset) for offset in range(count))])
    return days / DAYS_PER_UNIT[time_unit]


def time_of(date: str, first_month: str, time_unit: str) -> float:
    """The time at the start of that day. ValueError where there is no such day."""
    year, month, day = (*map(int, date.split("-")), 1)[:3]
    moment, first = datetime.date(year, month, day), month_number(first_month)
    if time_unit == "month":
        number = 12 * year + month - 1
        return number - first + (day - 1) / days_in_month(number)
    return (moment - datetime.date(first // 12, first % 12 + 1, 1)).days / DAYS_PER_UNIT[time_unit]


def date_at(time: float, first_month: str, time_unit: str) -> str:
    """The day whose start is nearest to that time, as YYYY-MM-DD."""
    months, days = 0, time * DAYS_PER_UNIT[time_unit]
    if time_unit == "month":
        months = int(time // 1)
        days = (time - months) * days_in_month(month_number(first_month) + months)
    return str(np.datetime64(first_month, "M") + np.timedelta64(months, "M") + np.timedelta64(round(days), "D"))
