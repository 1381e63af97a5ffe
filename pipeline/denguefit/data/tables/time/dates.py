"""What one cell says about time."""

import calendar
import datetime
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from denguefit.data.tables.cells import Cell, text_of
from denguefit.data.tables.numbers import whole_number
from denguefit.data.tables.vocabulary import fold, has_role, month_names, without

YEAR, MONTH, WEEK, DAY, LENGTH = range(5)
SUM_FLAG = 1_000_000  # This is added to the length of a span whose cases are to stay one sum.
_BUDDHIST_ERA = 543
_EXCEL_ORIGIN = datetime.date(1899, 12, 30)
CLOCK = re.compile(
    r"[T ,]+(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$", re.IGNORECASE
)
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/._ –] ?(\d{1,4})(?: ?[-/._ –] ?(\d{1,4}))?")
_FULL_DATE = r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})"
_SPAN = re.compile(rf"(?:\D{{0,30}}\d\d?[ :,(]+)?{_FULL_DATE} ?(?:[-–—/_~]+|[^\W\d]{{1,7}}|s[/.]d\.?) ?{_FULL_DATE}\)?")
_SPAN_SHAPES = ("DMDMY", "DMYDMY", "DDMY", "MDMDY", "MDYMDY", "MDDY", "DMDM", "MDMD", "DDM")
_SPAN_WORDS = {"to", "a", "al", "de", "del", "s", "d", "sd", "sampai", "hingga", "ate", "den", "through"}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_CODED_WEEK = re.compile(rf"(\d{{4}})({'|'.join(_WEEKDAYS)}|Bi)W(\d\d?)")
_CHINESE_DATE = re.compile(r"^(?:(\d{4}) ?年 ?)?(\d\d?) ?月份?(?: ?(\d\d?) ?日)?$")
_COUNTING = re.compile("0?[1-4]|i{1,3}|iv")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_WEEK = re.compile(
    r"(?<!\S)(?:epi ?week|weeks?|wk|w|ew|minggu|mg|pekan|semana|sem|se|tuan|สัปดาห์(?:ที่)?)"
    r"(?: ke| no| epidemiologica)? (\d\d?)(?!\S)"
)
_MONTH = re.compile(r"(?<!\S)(?:month|bulan|bln|mes|thang|thg|th|t|m|เดือน(?:ที่)?)(?: ke)? (\d\d?)(?!\S)")


class CellDate(NamedTuple):
    """What one cell says of a date. A part that it does not give is 0.

    `length` is in days, where the cell gives an end too. `unordered` has the three numbers of a date such as 01/02/20,
    or the six of two such dates. `short_number` is a number that may be a day or a two-digit year. `rest` has the
    cell's other words.
    """

    year: int = 0
    month: int = 0
    week: int = 0
    day: int = 0
    length: int = 0
    unordered: tuple[int, ...] = ()
    short_number: str = ""
    rest: str = ""

    @property
    def is_within_year(self) -> bool:
        """Whether the cell gives a month, a week or a date, and not just a year."""
        return bool(self.month or self.week or self.unordered)

    @property
    def is_anything(self) -> bool:
        """Whether the cell gives any part of a date."""
        return any(self[:6])


def as_year(number: int | None) -> int:
    """Return a year of the common or the Buddhist era as one of the common era, and 0 for any other number."""
    year = (number or 0) - _BUDDHIST_ERA * ((number or 0) > 2400)
    return year if 1900 <= year <= 2150 else 0


def full_year(number: int) -> int:
    """Return the year that two or four digits stand for."""
    return as_year(number) if number > 99 else number + (2000 if number < 70 else 1900)


@cache
def _month_pattern() -> re.Pattern[str]:
    return re.compile(rf"(?<!\S)(?:เดือน)?({'|'.join(sorted(month_names(), key=len, reverse=True))})(?!\S)")


@lru_cache(maxsize=65_536)
def date_in(cell: Cell) -> CellDate:
    """Return what a cell says of a date. A bare number is at most a year: only a heading makes it a month or week."""
    if isinstance(cell, datetime.date):
        return CellDate(as_year(cell.year), cell.month, 0, cell.day) if as_year(cell.year) else CellDate()
    text = CLOCK.sub("", text_of(cell)[:200]).lstrip("'")
    if not text.isascii():
        text = _CHINESE_DATE.sub(_in_plain_form, text)
    if span := _SPAN.fullmatch(text):
        first, last = (_numeric_date(list(span.groups()[at : at + 3]), text) for at in (0, 3))
        if first.unordered:
            return CellDate(unordered=first.unordered + last.unordered)
        return first._replace(length=days_between(*((one.year, one.month, one.day) for one in (first, last))))
    if (coded := _CODED_WEEK.fullmatch(text)) and as_year(int(coded[1])):
        return _coded_week(as_year(int(coded[1])), coded[2], int(coded[3]))
    if (number := whole_number(text)) is not None or not isinstance(cell, str):
        return CellDate(as_year(number))
    if numeric := _NUMERIC.fullmatch(text):
        return _numeric_date([part for part in numeric.groups() if part], text)
    words = re.sub(r"(?<=\d) (?:st|nd|rd|th)(?= \D)", "", fold(text))
    if len(re.findall(r"\d+", words)) > 1 and (worded := _span_in_words(words)):
        return worded
    found = {}
    for key, pattern in (("month", _month_pattern()), ("month", _MONTH), ("week", _WEEK)):
        matches = pattern.findall(words)
        if len({month_names().get(match, match) for match in matches}) > 1:
            return CellDate(rest=words)  # It is a span, such as Jan–Mar.
        if matches and key not in found:
            found[key] = month_names().get(matches[0]) or int(matches[0])
            words = pattern.sub(" ", words)
    if found.get("month", 0) > 12 or found.get("week", 0) > 53:
        return CellDate(rest=fold(text))
    numbers = re.findall(r"\d+", words)
    years = [number for number in numbers if as_year(int(number))]
    small = [number for number in numbers if len(number) <= 2] if "month" in found else []
    if len(years) > 1 or len(small) + len(years) > 2:
        return CellDate(rest=fold(text))
    year = as_year(int(years[0])) if years else 0
    if small and not years and (len(small) == 2 or not text.isascii() and re.search("[ก-ฮ]", text)):
        digits = int(small[-1])
        year = as_year(2500 + digits) if re.search("[ก-ฮ]", text) else full_year(digits)
        years = [small.pop()]
    rest = " ".join(word for word in words.split() if word not in (*years, *small))
    rest = without(rest, "year", "month", "filler").removeprefix("nam").strip() if found or year else rest
    day, short_number = (int(small[0]), "") if small and year else (0, "".join(small))
    return CellDate(year, found.get("month", 0), found.get("week", 0), day, short_number=short_number, rest=rest)


def _in_plain_form(chinese: re.Match[str]) -> str:
    """Return 2020年1月 as 2020-1, and 1月 as "month 1"."""
    year, month, day = chinese.groups()
    if year:
        return "-".join(filter(None, (year, month, day)))
    return chinese[0] if day else f"month {month}"


def _coded_week(year: int, kind: str, number: int) -> CellDate:
    """Read DHIS2's weeks that start on another day than Monday, such as 2026SunW1, and its fortnights, 2026BiW1."""
    length, weekday = (14, 0) if kind == "Bi" else (7, _WEEKDAYS.index(kind))
    start = week_one(year, weekday) + datetime.timedelta(length * (number - 1))
    is_real = number and start < week_one(year + 1, weekday)
    return CellDate(start.year, start.month, 0, start.day, length) if is_real else CellDate()


def _span_in_words(words: str) -> CellDate | None:
    """Read a span such as "Jan 4-10, 2026". What its first date leaves out, that date shares with the last."""
    words = _month_pattern().sub(lambda name: f"M{month_names()[name[1]]}", _WEEK.sub(" ", words))
    found: dict[str, list[int]] = {"D": [], "M": [], "Y": []}
    shape = ""
    for word in (word for word in words.split() if word not in _SPAN_WORDS):
        if not word.removeprefix("M").isdecimal():
            return None
        shape += "M" if word[0] == "M" else "Y" if len(word) == 4 else "D"
        found[shape[-1]].append(int(word.removeprefix("M")))
    if shape not in _SPAN_SHAPES:
        return None
    days = found["D"]
    months = found["M"]
    years = [as_year(year) for year in found["Y"]] or [2001]
    month = months[0] if len(months) > 1 or days[0] <= days[1] else (months[0] - 2) % 12 + 1
    year = years[0] - (len(years) == 1 and month > months[-1] and years[0] > 0)
    length = days_between((year, month, days[0]), (years[-1], months[-1], days[1]))
    return CellDate(year if found["Y"] else 0, month, 0, days[0], length) if length else None


def _numeric_date(parts: list[str], text: str) -> CellDate:
    numbers = [*map(int, parts)]
    if len(numbers) == 3:
        if as_year(numbers[0]):
            return CellDate(as_year(numbers[0]), numbers[1], 0, numbers[2])
        return CellDate(unordered=tuple(numbers)) if len(parts[2]) == 2 or as_year(numbers[2]) else CellDate()
    if "/" in text and 1 <= numbers[0] <= 12 < numbers[1] <= 99:
        return CellDate(month=numbers[0], short_number=parts[1])
    year, month = sorted(numbers, reverse=True)
    # With a dot or a space it could be a number, so it counts only under a heading that says otherwise.
    is_month = as_year(year) and 1 <= month <= 12 and not re.fullmatch(r"\d+ \d+|\d{4}\.\d+", text)
    return CellDate(as_year(year), month) if is_month else CellDate()


def is_period(cell: Cell) -> bool:
    """Say whether a cell is a month, week or date, and nothing else."""
    cell_date = date_in(cell)
    return cell_date.is_within_year and not cell_date.rest


def numbered_date(cell: Cell, part: int, serial_shift: int = 0) -> CellDate:
    """Read a cell under a heading that names `part` of a date, such as MONTH, which gives bare numbers a meaning."""
    number = whole_number(cell)
    text = text_of(cell)
    if part == MONTH and text.lower() in _ROMAN:
        number = _ROMAN.index(text.lower()) + 1
    most = {YEAR: 99, MONTH: 12, WEEK: 53, DAY: 31}[part]
    if number is not None and 1 <= number <= most:
        return (
            CellDate(full_year(number))
            if part == YEAR
            else CellDate(0, number * (part == MONTH), number * (part == WEEK), number * (part == DAY))
        )
    if isinstance(cell, float) and number is None and as_year(int(cell) if abs(cell) < 1e4 else 0):
        text = f"{cell:.2f}"
    pair = re.fullmatch(r"(\d{4})[-/._ ]?(\d\d)|(\d{4})[-/._ ](\d)|(\d\d?)[-/._ ](\d{4})", text)
    if pair:
        within, year = sorted(int(group) for group in pair.groups() if group)
        if as_year(year) and 1 <= within <= (53 if part == WEEK else 12):
            return CellDate(as_year(year), 0, within) if part == WEEK else CellDate(as_year(year), within)
    if number and as_year(number // 10_000):
        return CellDate(as_year(number // 10_000), number // 100 % 100, 0, number % 100)
    # A serial number's fraction is the time of day.
    serial = int(cell) if isinstance(cell, float) and 0 < cell < 1e6 else number
    if serial and 18_264 <= serial + serial_shift <= 73_050:
        return date_in(_EXCEL_ORIGIN + datetime.timedelta(serial + serial_shift))
    cell_date = date_in(cell)
    return cell_date if not cell_date.rest else CellDate()


def quarter_date(cell: Cell, is_named: bool) -> CellDate:
    """Read a quarter such as 2020Q1 or "Triwulan II". If the heading names quarters, a bare number is one too."""
    text = fold(text_of(cell))
    words = without(text, "year", "filler").split()
    year = next((as_year(int(word)) for word in words if len(word) == 4 and word.isdecimal()), 0)
    words = [word for word in words if not (len(word) == 4 and word.isdecimal())]
    numbers = [int(word) if word.isdecimal() else _ROMAN.index(word) + 1 for word in words if _COUNTING.fullmatch(word)]
    others = " ".join(word for word in words if not _COUNTING.fullmatch(word))
    is_quarter = others in ("q", "qtr") or (has_role(others, "quarter") and "semest" not in others)
    if len(numbers) != 1 or not (is_quarter or (is_named and not others)):
        return CellDate()
    return CellDate(year, 3 * numbers[0] - 2, length=91)


def is_date(year: int, month: int, day: int) -> bool:
    """Say whether the calendar has this day."""
    return bool(year) and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]


def days_between(first: Sequence[int], last: Sequence[int]) -> int:
    """Return the days from one (year, month, day) to another, both included, or 0 unless they are dates in order."""
    if not is_date(*first) or not is_date(*last):
        return 0
    return max((datetime.date(*last) - datetime.date(*first)).days + 1, 0)


def week_one(year: int, weekday: int) -> datetime.date:
    """Return the start of a year's first week, which holds 4 January. Weeks start on `weekday`, where 0 is Monday."""
    fourth = datetime.date(year, 1, 4)
    return fourth - datetime.timedelta((fourth.weekday() - weekday) % 7)
