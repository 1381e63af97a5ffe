"""Calendar months, written YYYY-MM and numbered from January of year 0."""

import calendar
import re

from denguefit.core.errors import InputError
from denguefit.core.messages import translate

DAYS_PER_YEAR = 365.25


def month_number(label: str) -> int:
    """Return the number of a month that is written as YYYY-MM."""
    match = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])", label.strip())
    if not match:
        raise InputError(f"'{label}' is not a month. Write it as YYYY-MM, such as 2019-01.")
    return 12 * int(match[1]) + int(match[2]) - 1


def month_label(number: int) -> str:
    """Return a month's number as YYYY-MM."""
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def days_in_month(number: int) -> int:
    """Return the length in days of the month that has this number."""
    year, month = divmod(number, 12)
    return calendar.monthrange(2000 + year % 400, month + 1)[1]  # The calendar repeats every 400 years.


def month_name(month: int, language: str = "en", short: bool = False) -> str:
    """Return the name of a month of the year, where 1 is January."""
    return translate("units.short_months" if short else "units.months", language).split()[month - 1]


def month_in_words(label: str, language: str = "en") -> str:
    """Return a month that is written as YYYY-MM in words, such as January 2019."""
    year, month = divmod(month_number(label), 12)
    return f"{month_name(month + 1, language)} {year}"
