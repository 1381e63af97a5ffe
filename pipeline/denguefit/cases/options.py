"""What a user can tell the reader. Whatever is left out is worked out from the file."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from denguefit.months import month_label, month_number


class ReadOptions(BaseModel):
    """Each field is also a command-line option and a key under `[data]` in a config."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, coerce_numbers_to_str=True)

    region: str | None = Field(None, description="The region to read, by name or code.")
    from_month: str | None = Field(None, alias="from", description="The first month to keep, as YYYY-MM.")
    to_month: str | None = Field(None, alias="to", description="The last month to keep, as YYYY-MM.")
    year: int | None = Field(
        None,
        ge=1900,
        le=2700,
        description="The year in which a table without years starts. In a file with years, the one year to keep.",
    )
    column: str | None = Field(None, description="The heading of the case counts. 'A + B' adds two columns.")
    counts: Literal["monthly", "running", "year-to-date", "cumulative"] | None = Field(
        None,
        description="New cases (monthly), a total that never restarts (running), one that restarts each January "
        "(year-to-date), or either kind of total (cumulative).",
    )
    sheet: str | None = Field(None, description="The one sheet of a workbook to read.")
    where: str | None = Field(
        None, description="Keep only some rows: 'HEADING=VALUE'. Put ';' between conditions and '+' between values."
    )
    region_column: str | None = Field(
        None, description="The heading of the regions' names. Rows that other labels tell apart are added up."
    )
    date_column: str | None = Field(None, description="The heading of the dates, months or weeks.")
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        None, description="How to read a date such as 01/02/20."
    )
    weeks: Literal["iso", "epidemiological", "starting", "ending"] | None = Field(
        None,
        description="Numbered weeks run from Monday (iso) or Sunday (epidemiological). "
        "Dated weeks are starting or ending on their date.",
    )
    gaps: Literal["missing", "zero"] | None = Field(
        None, description="What a blank cell, or a day, week or month without a row, stands for. Missing by default."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark. The other mark separates thousands."
    )
    separator: str | None = Field(None, description="The character between the cells of a text file, or 'tab'.")
    encoding: str | None = Field(None, description="The encoding of a text file, such as utf-8, cp1252 or cp874.")

    @field_validator("from_month", "to_month")
    @classmethod
    def _is_month(cls, label: str | None) -> str | None:
        return None if label is None else month_label(month_number(label))

    @model_validator(mode="after")
    def _months_in_order(self) -> ReadOptions:
        if self.from_month and self.to_month and self.from_month > self.to_month:
            raise ValueError(f"--from {self.from_month} is after --to {self.to_month}. Swap them.")
        return self
