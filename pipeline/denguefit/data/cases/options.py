"""What a user can tell the reader. Whatever is left out is worked out from the file."""

from __future__ import annotations

from typing import Literal

from pydantic import ConfigDict, Field, field_validator, model_validator

from denguefit.core.documents import Table
from denguefit.core.months import month_label, month_number


class ReadOptions(Table):
    """Each field is a key under `[data]` in a config, and an option of the command line, whose help describes it."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    region: str | None = None
    from_month: str | None = Field(default=None, alias="from")
    to_month: str | None = Field(default=None, alias="to")
    year: int | None = Field(default=None, ge=1900, le=2693)
    column: str | None = None
    counts: Literal["monthly", "running", "year-to-date", "cumulative", "rows"] | None = None
    sheet: str | None = None
    where: str | None = None
    region_column: str | None = None
    date_column: str | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    weeks: Literal["iso", "epidemiological", "starting", "ending"] | None = None
    gaps: Literal["missing", "zero"] | None = None
    decimal: Literal["point", "comma"] | None = None
    separator: str | None = None
    encoding: str | None = None
    year_column: str | None = None
    header_row: int | None = Field(default=None, ge=0, le=1_000_000)
    repeats: Literal["add", "first", "last"] | None = None
    subtotals: Literal["found", "labelled"] | None = None
    unreadable: Literal["refuse", "missing"] | None = None
    utc_offset: float | None = Field(default=None, ge=-12, le=14)

    @field_validator("from_month", "to_month")
    @classmethod
    def _is_month(cls, label: str | None) -> str | None:
        try:
            return None if label is None else month_label(month_number(label))
        except ValueError:
            raise ValueError("it should be a month written as YYYY-MM, such as 2019-01") from None

    @model_validator(mode="after")
    def _months_in_order(self) -> ReadOptions:
        if self.from_month and self.to_month and self.from_month > self.to_month:
            raise ValueError(f"--from {self.from_month} is after --to {self.to_month}, and should come before it")
        return self
