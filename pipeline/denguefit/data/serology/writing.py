"""What was read from a survey or a table of ages, as CSV that reads back to the same."""

import csv
import io
import math

from denguefit.core.presentation.text import spreadsheet_text
from denguefit.data.serology.age_table import AgeRow, AgeTable
from denguefit.data.serology.places import headings_of


def _age(row: AgeRow) -> str:
    is_whole = all(math.isinf(age) or float(age).is_integer() for age in (row.low, row.high))
    scale, unit = (1, "") if is_whole else (12, " months")
    first = round(scale * row.low)
    if math.isinf(row.high):
        return f"{first}+{unit}"
    last = round(scale * row.high) - 1
    return f"{first}{unit}" if first == last else f"{first}-{last}{unit}"


def tidy_csv(table: AgeTable) -> str:
    """Return a survey or a table of ages as CSV, with one row for each of its rows."""
    text = io.StringIO()
    headings = headings_of(table.rows)
    writer = csv.writer(text, lineterminator="\n")
    is_survey = "tested" in table.rows[0].values
    numbers = ["tested", "positive"] if is_survey else ["share" if "share" in table.rows[0].values else "people"]
    writer.writerow([*map(spreadsheet_text, headings), "age", *numbers])
    for row in table.rows:
        values = [row.values[name] for name in numbers] if is_survey else [sum(row.values.values())]
        labels = [spreadsheet_text(row.labels.get(heading, "")) for heading in headings]
        # Many decimals, so that no mark can be taken for that of thousands.
        writer.writerow(
            [*labels, _age(row), *(f"{value:.0f}" if value % 1 == 0 else f"{value:.12f}" for value in values)]
        )
    return text.getvalue()
