"""What a user can tell the reader. Whatever is left out is worked out from the file."""

from __future__ import annotations

import calendar
import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, field_serializer, field_validator, model_validator

from denguefit.core.documents import Table
from denguefit.core.months import month_label, month_number
from denguefit.core.options import Usage


class ReadOptions(Table):
    """The options for reading a case file. They are keys of `[data]` in a config."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    region: Annotated[str | None, Usage(metavar="NAME", accepts="str | int")] = Field(
        default=None, description="The region, by name or code. 'all' adds up every region."
    )
    period: Literal["month", "week", "day"] = Field(
        default="month", description="The period to count the cases by: month, or a finer file's own week or day."
    )
    from_month: Annotated[str | None, Usage(metavar="YYYY-MM[-DD]", accepts="str | datetime.date")] = Field(
        default=None,
        alias="from",
        description="The first month to keep, as YYYY-MM, or a day in the first period to keep, as YYYY-MM-DD.",
    )
    to_month: Annotated[str | None, Usage(metavar="YYYY-MM[-DD]", accepts="str | datetime.date")] = Field(
        default=None,
        alias="to",
        description="The last month to keep, as YYYY-MM, or a day in the last period to keep, as YYYY-MM-DD.",
    )
    year: Annotated[int | None, Usage(metavar="YEAR")] = Field(
        default=None,
        ge=1900,
        le=2693,
        description="The first year of a table that names none. In any other table, the year to keep.",
    )
    column: Annotated[str | None, Usage(metavar="HEADING", accepts="str | int")] = Field(
        default=None, description="The column of cases. 'A + B' adds two columns, and 'A | B' takes either."
    )
    counts: Literal["monthly", "running", "year-to-date", "cumulative", "rows"] | None = Field(
        default=None,
        description="What the numbers are: monthly (new cases), running or year-to-date totals, cumulative (either "
        "kind of total), or rows (one row for each patient).",
    )
    sheet: Annotated[str | None, Usage(metavar="NAME", accepts="str | int")] = Field(
        default=None, description="The one sheet of a workbook to read."
    )
    where: Annotated[str | None, Usage(metavar="HEADING=VALUE")] = Field(
        default=None,
        description="Keep only the rows with this HEADING=VALUE. ';' joins conditions, and '+' joins values.",
    )
    region_column: Annotated[str | None, Usage(metavar="HEADING")] = Field(
        default=None, description="The column of regions. Finer rows are added up."
    )
    date_column: Annotated[str | None, Usage(metavar="HEADING")] = Field(
        default=None, description="The column of dates, months or weeks."
    )
    report_date_column: Annotated[str | None, Usage(metavar="HEADING")] = Field(
        default=None,
        description="The column that says when each row's cases were reported. It shows how complete the latest "
        "counts are.",
    )
    as_of: Annotated[datetime.date | None, Usage(metavar="YYYY-MM-DD")] = Field(
        default=None,
        description="Ignore what was reported after this day. A file without dates of report is cut there.",
    )
    completeness: Annotated[
        tuple[float, ...] | None, Usage(metavar="SHARE,SHARE", accepts="Sequence[float] | float")
    ] = Field(
        default=None,
        description="The share of its final count that has been reported for each of the last periods, oldest first, "
        "such as 0.9,0.5.",
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        default=None, description="The order of a date's parts."
    )
    weeks: Literal["iso", "epidemiological", "starting", "ending"] | None = Field(
        default=None,
        description="How weeks are given. Week numbers are iso or epidemiological, and dates are a week's starting "
        "or ending day. Weeks that are made from days are iso unless this says epidemiological.",
    )
    gaps: Literal["missing", "zero"] | None = Field(
        default=None, description="What blanks and absent periods mean: missing (the default) or zero."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark: point or comma. The other mark separates thousands."
    )
    separator: Annotated[str | None, Usage(metavar="CHARACTER")] = Field(
        default=None, description="The character between the cells of a text file, or 'tab'."
    )
    encoding: Annotated[str | None, Usage(metavar="NAME")] = Field(
        default=None, description="The encoding of a text file, such as utf-8, cp1252 or cp874."
    )
    year_column: Annotated[str | None, Usage(metavar="HEADING")] = Field(
        default=None, description="The column of years."
    )
    header_row: int | None = Field(
        default=None, ge=0, le=1_000_000, description="The last row of the header, or 0 if there is no header."
    )
    repeats: Literal["add", "first", "last"] | None = Field(
        default=None, description="What to do with rows for the same period: add them, or keep the first or the last."
    )
    subtotals: Literal["found", "labelled"] | None = Field(
        default=None,
        description="Which rows are totals: those found by their labels and numbers (the default), or only those "
        "labelled as totals.",
    )
    unreadable: Literal["refuse", "missing"] | None = Field(
        default=None,
        description="What to do with a count or date that cannot be read: refuse the file (the default), or take it "
        "as missing.",
    )
    utc_offset: Annotated[float | None, Usage(metavar="HOURS")] = Field(
        default=None, ge=-12, le=14, description="The hours by which local time is ahead of UTC, for timestamps in UTC."
    )

    @field_validator("from_month", "to_month", mode="before")
    @classmethod
    def _is_month_or_date(cls, given: object) -> str | None:
        if given is None:
            return None
        label = str(given).strip()
        try:
            if label.count("-") == 2:
                return datetime.datetime.fromisoformat(label).date().isoformat()
            return month_label(month_number(label))
        except ValueError:
            raise ValueError(
                "it should be a month written as YYYY-MM, such as 2019-01, or a date such as 2019-01-28"
            ) from None

    @field_validator("as_of", mode="before")
    @classmethod
    def _is_date(cls, given: object) -> datetime.date | None:
        """Read a date. A month stands for its last day."""
        if given is None:
            return None
        label = str(given).strip()
        try:
            if label.count("-") > 1:
                return datetime.datetime.fromisoformat(label).date()
            year, month = map(int, month_label(month_number(label)).split("-"))
            return datetime.date(year, month, calendar.monthrange(year, month)[1])
        except ValueError:
            raise ValueError("it should be a date written as YYYY-MM-DD, such as 2019-02-10") from None

    @field_serializer("as_of")
    def _as_text(self, day: datetime.date | None) -> str | None:
        return day.isoformat() if day else None

    @field_validator("completeness", mode="before")
    @classmethod
    def _are_shares(cls, given: object) -> tuple[float, ...] | None:
        if given is None:
            return None
        texts = given if isinstance(given, list | tuple) else str(given).strip("[] ").split(",")
        try:
            shares = tuple(float(str(text)) for text in texts)
        except ValueError:
            raise ValueError("it should be numbers with commas between them, such as 0.9,0.5") from None
        if not all(0 < share <= 1 for share in shares):
            raise ValueError("each share should be above 0 and at most 1, such as 0.5 for a half")
        return shares

    @model_validator(mode="after")
    def _has_one_kind_of_evidence(self) -> ReadOptions:
        if self.report_date_column and self.completeness:
            raise ValueError("--completeness and --report-date-column both give the completeness, so give only one")
        if self.report_date_column and self.counts not in (None, "monthly", "rows"):
            raise ValueError(
                f"with --report-date-column a row holds its report's new cases: remove --counts {self.counts}"
            )
        if self.as_of and self.from_month and self.from_month > self.as_of.isoformat():
            raise ValueError(f"--from {self.from_month} is after --as-of {self.as_of}, and should come before it")
        return self

    @model_validator(mode="after")
    def _is_in_order(self) -> ReadOptions:
        if self.from_month and self.to_month and self.from_month[: len(self.to_month)] > self.to_month:
            raise ValueError(f"--from {self.from_month} is after --to {self.to_month}, and should come before it")
        return self
