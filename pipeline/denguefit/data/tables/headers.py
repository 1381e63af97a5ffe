"""The one header finder: where a table's header begins and ends, and whether periods run along it.

`top` is always a table's first rows, padded to one width. A `Split` has the first row of the header, the first row of
the body, and, if periods run across, their row and each column's date.
"""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from denguefit.data.tables.cells import Cell, text_of
from denguefit.data.tables.numbers import is_number, whole_number
from denguefit.data.tables.refusals import Refusal
from denguefit.data.tables.time.dates import MONTH, WEEK, CellDate, date_in, is_period, numbered_date
from denguefit.data.tables.vocabulary import fold, has_role, without

Cells = Sequence[Cell]
Split = tuple[int, int, tuple[int, list[CellDate]] | None]
HeaderTest = Callable[[list[str]], bool]  # It says whether these headings, one for each column, make a header.
TIME_ROLES = ("year", "month", "week", "day", "date")
MOST_WEEKS_OF_A_MONTH = 6
_HEADER_ROWS = 4


def is_count(cell: Cell) -> bool:
    """Say whether a cell is a number that is not a year or a date."""
    return is_number(cell) and not date_in(cell).is_anything


def periods_in(row: Cells) -> int:
    """Return how many cells of a row are months, weeks or dates."""
    return sum(map(is_period, row))


def _is_time_heading(cell: Cell) -> bool:
    text = text_of(cell)
    return any(has_role(text, role) for role in TIME_ROLES) and not without(text, *TIME_ROLES, "filler")


def split_top(top: list[list[Cell]], where: str, has_pieces: bool, serial_shift: int) -> Split:
    """Split a table that has periods into titles, header and body, judging by where its dates and numbers begin.

    With `has_pieces`, the table is known to be about one month, whose days or weeks may run across.
    """
    for place, row in enumerate(top[:-1]):
        cell_dates = _across(top, place, serial_shift)
        dated = [column for column, cell_date in enumerate(cell_dates or ()) if cell_date.is_within_year]
        if has_pieces and (pieces := _pieces(row, cell_dates)):
            cell_dates = None
            dated = pieces
        if dated:
            body = next((at for at in range(place + 1, len(top)) if any(is_number(top[at][one]) for one in dated)), 0)
            if not body:
                break
            last = place + 1
            while last < body and any(text_of(top[last][column]) for column in dated):
                last += 1
            return _first_header_row(top, place, has_more_below=True), last, (place, cell_dates) if cell_dates else None
        is_under_heading = (
            place and any(map(_is_time_heading, top[place - 1][:1])) and len(set(top[place - 1]) - {""}) > 1
        )
        if _is_data(row, top[place + 1]) or (is_under_heading and text_of(row[0]) and any(map(is_count, row[1:]))):
            return _above(top, place)
    # A list of patients may have no number at all, and a table for one month no date.
    for place, row in enumerate(top):
        is_under_header = place and len(top[place - 1]) and (len(row) == 1 or not is_section(top[place - 1]))
        has_values = periods_in(row) or any(map(is_count, row))
        is_followed = all(periods_in(one) or any(map(is_count, one)) for one in top[place + 1 : place + 2])
        if has_values and is_followed and (is_under_header or (not place and not is_section(row))):
            return _above(top, place)
    raise Refusal("no_table", where, skips=True)


def split_at(top: list[list[Cell]], last: int, serial_shift: int) -> Split:
    """Split a table whose header ends at the row `last`, as the user has said. A negative row means no header."""
    if last < 0:
        return 0, 0, None
    for place in range(last, max(last - _HEADER_ROWS, -1), -1):
        if cell_dates := _across(top, place, serial_shift):
            return _first_header_row(top, place, has_more_below=True), last + 1, (place, cell_dates)
    return _first_header_row(top, last), last + 1, None


def split_by_headings(top: list[list[Cell]], is_header: HeaderTest) -> Split | None:
    """Split a table that has no periods at the header that passes the test. Return None if no row does.

    A title may use the same words as the header, so the last such row before any numbers is taken.
    """
    for place, row in enumerate(top):
        end = place + 1 + any(_is_subheader(below, row) for below in top[place + 1 : place + 2])
        before_numbers = takewhile(lambda below: not any(map(is_number, below)), top[end:])
        if _passes(top[place:end], is_header) and not any(_passes([below], is_header) for below in before_numbers):
            return place, end, None
    return None


def _passes(header: list[list[Cell]], is_header: HeaderTest) -> bool:
    columns = zip(*fill_merged_cells(header), strict=True)
    headings = [" ".join(dict.fromkeys(filter(None, map(text_of, cells)))) for cells in columns]
    return len(set(headings) - {""}) > 1 and is_header(headings)


def _is_subheader(row: Cells, above: Cells) -> bool:
    """Say whether a row divides the headings above it. It then has no counts, and is blank under the first of them."""
    first = next((column for column, cell in enumerate(above) if text_of(cell)), 0)
    is_worded = sum(bool(text_of(cell)) for cell in row) > 1 and not any(map(is_count, row))
    return is_worded and not text_of(row[first]) and not is_section(above)


def fill_merged_cells(header: list[list[Cell]]) -> list[list[Cell]]:
    """Return a header with its merged cells filled in.

    A merged cell is stored in its first column, and reaches right until a row above it changes.
    """
    rows = [list(row) for row in header]
    for level, row in enumerate(rows[:-1]):
        for column in range(1, len(row)):
            has_same_parent = all(above[column] == above[column - 1] for above in rows[:level])
            has_children = all(any(text_of(line[at]) for line in header[level + 1 :]) for at in (column - 1, column))
            if not text_of(row[column]) and has_same_parent and has_children:
                row[column] = row[column - 1]
    return rows


def _above(top: list[list[Cell]], place: int) -> Split:
    """Split a table above this row of its body. Earlier rows may belong to the body too, though they lack a number."""
    dated = [column for column, cell in enumerate(top[place]) if is_period(cell)]
    while place and dated and (is_period(top[place - 1][dated[0]]) or _is_undated(top, place - 1, dated[0])):
        place -= 1
    last = place - 1
    while last > 0 and is_section(top[last]) and len(top[last]) > 1:
        last -= 1
    return (_first_header_row(top, last), last + 1, None) if place else (0, 0, None)


def _is_undated(top: list[list[Cell]], place: int, dates: int) -> bool:
    """Say whether a row lacks its date, but belongs to the body because its labels come again and again below."""
    row = top[place]
    below = top[place + 1 : place + 12]
    is_heading = any(has_role(text_of(row[dates]), role) for role in TIME_ROLES)
    repeats = (sum(line[column] == cell for line in below) for column, cell in enumerate(row) if text_of(cell))
    return bool(place) and not is_heading and any(count > 1 for count in repeats)


def _pieces(row: Cells, cell_dates: list[CellDate] | None) -> list[int]:
    """Return the columns for the days or the weeks of one month, if the row has them."""
    if cell_dates:
        weeks = {column: cell_date.week for column, cell_date in enumerate(cell_dates) if cell_date.is_within_year}
        return list(weeks) if all(1 <= week <= MOST_WEEKS_OF_A_MONTH for week in weeks.values()) else []
    numbers = {column: whole_number(cell) for column, cell in enumerate(row) if is_number(cell)}
    is_run = list(numbers.values()) == list(range(1, len(numbers) + 1)) and 0 not in numbers
    return list(numbers) if is_run and len(numbers) in (4, 5, 28, 29, 30, 31) else []


def is_section(row: Cells) -> bool:
    """Say whether a row has just one text, at its start, as a title or the heading of a block has."""
    return len({text_of(cell) for cell in row} - {""}) == 1 and bool(text_of(row[0]))


def _is_data(row: Cells, following: Cells) -> bool:
    """Say whether a row has counts, and so cannot be a header."""
    numbers = [cell for cell in row if is_number(cell) and not is_period(cell)]
    if any(_is_time_heading(cell) and cell != below for cell, below in zip(row, following, strict=False)):
        return False
    if periods_in(row):
        return bool(numbers) and not any(has_role(text_of(cell), "note") for cell in row[:1])
    has_date = any(numbered_date(cell, MONTH).year for cell in numbers[:1] if is_count(cell))
    return len(numbers) > 1 and (has_date or any(map(is_count, numbers)))


def _across(top: list[list[Cell]], place: int, serial_shift: int) -> list[CellDate] | None:
    """Return each column's date if periods run along this row, and no column of periods runs down below it."""
    row = top[place]
    below = top[place + 1 : place + 8]
    cell_dates = [date_in(cell) if isinstance(cell, str) or not is_number(cell) else CellDate() for cell in row]
    if any(map(is_count, row)):
        cell_dates = _numbered(row, top[max(place - 2, 0) : place + 1], serial_shift)
    cell_dates = _lettered_weeks(row) or cell_dates
    dated = [column for column, cell_date in enumerate(cell_dates) if cell_date.is_within_year]
    if len({cell_dates[column][:7] for column in dated}) < 2:
        return None
    if any(sum(is_period(line[column]) for line in below) > len(below) / 2 for column in range(len(row))):
        return None
    return cell_dates if any(is_number(line[column]) for line in below for column in dated) else None


def _lettered_weeks(row: Cells) -> list[CellDate] | None:
    """Read M1 to M52 as weeks, whatever the letter. M1 to M12 alone would be months."""
    matches = [re.fullmatch(r"([a-z]{1,3}) (\d\d?)", fold(text_of(cell))) for cell in row]
    numbers = list(dict.fromkeys(int(match[2]) for match in matches if match))
    is_run = 12 < len(numbers) <= 53 and numbers == list(range(1, len(numbers) + 1))
    if not is_run or len({match[1] for match in matches if match}) > 1:
        return None
    return [CellDate(week=int(match[2])) if match else CellDate() for match in matches]


def _numbered(row: Cells, context: list[list[Cell]], serial_shift: int) -> list[CellDate]:
    """Read a row of numbers as the months 1 to 12, the weeks 1 to 52, or dates. Return none if it is none of these."""
    numbers = list(dict.fromkeys(whole_number(cell) for cell in row if is_number(cell)))
    words = " ".join(text_of(cell) for line in context for cell in line if not is_number(cell))
    part = WEEK if has_role(words, "week") or len(numbers) in (52, 53) else MONTH
    is_run = len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1)) and not is_number(row[0])
    is_named = (
        len(numbers) in (12, 52, 53) or has_role(words, "week") or (has_role(words, "month") and len(numbers) < 12)
    )
    cell_dates = [numbered_date(cell, part, serial_shift) if is_number(cell) else CellDate() for cell in row]
    if (
        any(not cell_date.is_within_year for cell_date, cell in zip(cell_dates, row, strict=True) if is_number(cell))
        and not is_run
    ):
        # They may be weeks such as 202601.
        cell_dates = [numbered_date(cell, WEEK) if is_number(cell) else CellDate() for cell in row]
    dates = [cell_date for cell_date, cell in zip(cell_dates, row, strict=True) if is_number(cell)]
    are_dates = len(dates) > 3 and all(
        cell_date.year and cell_date.is_within_year and cell_date.day <= 1 for cell_date in dates
    )
    return cell_dates if (is_run and is_named and not periods_in(row)) or are_dates else []


def _first_header_row(top: list[list[Cell]], last: int, has_more_below: bool = False) -> int:
    """Return the header's first row. A row above belongs to it while columns are unnamed or named alike without it."""
    first = last
    while first > 0 and last - first < _HEADER_ROWS - 1:
        above = top[first - 1]
        names = [tuple(text_of(row[column]) for row in top[first : last + 1]) for column in range(len(above))]
        filled = [column for column, cell in enumerate(above) if text_of(cell)]
        named = [name for name in names if any(name)]
        is_needed = len(set(named)) < len(named) or any(not any(names[column]) for column in filled)
        has_years = has_more_below and len({date_in(cell).year for cell in above if not date_in(cell).rest} - {0}) > 1
        if not filled or is_section(above) or not (is_needed or has_years):
            break
        first -= 1
    return first


def is_column_numbering(row: Cells, above: Cells) -> bool:
    """Say whether a row under a header only numbers its columns, as in (1) (2) (3), or tags them, as in #date."""
    texts = [text for cell in row if (text := text_of(cell))]
    if len(texts) < 2 or any(map(is_count, above)):
        return False
    is_numbering = [text.strip("()[]-") for text in texts] == [str(number) for number in range(1, len(texts) + 1)]
    is_plain = texts[0] == "1" and (len(texts) < 4 or not text_of(row[0]) or is_section(above))
    return (is_numbering and not is_plain) or all(text.startswith("#") for text in texts)
