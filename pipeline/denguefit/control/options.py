"""The options of `control`."""

from typing import Annotated

from pydantic import Field, field_validator

from denguefit.core import limits
from denguefit.core.documents import Table
from denguefit.core.options import Usage


class ControlOptions(Table):
    """The config's table [control]."""

    use: list[str] = Field(default=[], description="The controls to combine. By default all.")
    monthly: bool | None = Field(
        default=None, description="Hold each control constant within a month. A budget implies it."
    )
    budget: Annotated[float | None, Usage(metavar="COST")] = Field(
        default=None,
        ge=0,
        description="A cap on each strategy's total cost. Plans then avert the most cases that it allows.",
    )
    willingness_to_pay: Annotated[float | None, Usage(metavar="COST")] = Field(
        default=None, ge=0, description="What one unit averted, such as a reported case, is worth."
    )
    compare: Annotated[
        dict[str, Annotated[list[float], Field(min_length=1, max_length=8)]], Usage(metavar="STATE=V1,V2")
    ] = Field(
        default={},
        max_length=8,
        description="Other initial values of a state, from which every strategy is solved again.",
    )
    show: list[str] = Field(default=[], max_length=12, description="The states to draw under each strategy.")
    currency: Annotated[str | None, Usage(metavar="LABEL")] = Field(
        default=None,
        description="The label of every sum of money, such as IDR. It converts nothing, so costs that are stated in "
        "another currency are refused. By default the costs' own.",
    )
    follow_up: int = Field(
        default=48,
        ge=0,
        le=limits.MONTHS,
        description="The number of months after the horizon in which cases are still counted.",
    )
    cost_per_case: Annotated[float, Usage(metavar="COST")] = Field(
        default=0, ge=0, description="The cost of treatment that each averted case saves."
    )
    cases_per_report: float = Field(
        default=1, ge=1, description="The number of cases for each one that is reported, for net costs and DALYs."
    )
    dalys_per_case: float | None = Field(
        default=None, gt=0, description="The disability-adjusted life years (DALYs) that one case costs."
    )
    discount: Annotated[float, Usage(metavar="RATE")] = Field(
        default=0, ge=0, lt=1, description="The yearly discount rate for net costs and DALYs, such as 0.03."
    )

    @field_validator("currency")
    @classmethod
    def _is_a_label(cls, currency: str | None) -> str | None:
        if currency is not None and not (0 < len(currency.strip()) <= 12 and currency.isprintable()):
            raise ValueError("it should be a label of 1 to 12 characters, such as IDR")
        return currency and currency.strip()

    @property
    def is_valued(self) -> bool:
        """Whether any value was given that a net cost rests on."""
        return bool(self.cost_per_case or self.dalys_per_case or self.discount or self.cases_per_report != 1)
