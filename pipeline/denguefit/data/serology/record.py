"""What the evidence says of one region's immunity, as plain data that a fit keeps."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from denguefit.core.arrays import Floats
from denguefit.core.distributions import Distribution
from denguefit.core.documents import Table
from denguefit.core.messages import Notice
from denguefit.data.serology import catalytic

Force = Annotated[float, Field(ge=1e-10, le=100)]


class AgeSpan(Table):
    """The ages from the birthday `low` up to the birthday `high`, in years."""

    low: float = Field(ge=0)
    high: float = Field(le=200)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.high <= self.low:
            raise ValueError("'high' should be above 'low'")
        return self


class AgeShare(AgeSpan):
    """An age group's share of the population."""

    share: float = Field(gt=0, le=1)


class SurveyRow(AgeSpan):
    """The numbers of people who were tested, and who had antibodies, in an age group."""

    age: str = Field(description="As the file has it.")
    tested: int = Field(gt=0, le=10**15)
    positive: int = Field(ge=0)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.positive > self.tested:
            raise ValueError("'positive' should be at most 'tested'")
        return self


class Site(Table):
    """One of the groups that a survey pools."""

    site: str
    tested: int = Field(gt=0)
    positive: int = Field(ge=0)
    force_of_infection: float | None = Field(description="Its own. Null where everybody is positive.")


class Remark(Table):
    """A `Notice` as it is stored."""

    key: str
    values: dict[str, str | int | float] = {}
    warning: bool = True


class Immunity(Table):
    """A force of infection, where it came from, and the ages that turn it into a susceptible share."""

    force_of_infection: Force = Field(description="Of all serotypes together, per year.")
    force_of_infection_interval: Annotated[list[Force], Field(min_length=2, max_length=2)] | None = Field(
        description="95%. Null where the force was given without one."
    )
    infections: Literal[4, 2] = Field(description="How many a person can have and pass on.")
    ages: list[AgeShare] = Field(min_length=1)
    ages_source: str = Field(default="", description="The file of ages. Empty for Indonesia's in 2015.")
    source: str = Field(default="", description="The survey's file, which is never opened. Empty without a survey.")
    checksum: str = Field(default="", description="That file's SHA-256.")
    survey: list[SurveyRow] = Field(default=[], description="By age, with the sites added up.")
    sites: list[Site] = []
    p_value: float | None = Field(default=None, description="Of Pearson's test that a constant force fits the survey.")
    remarks: list[Remark] = []

    def susceptible_share(self, force: Any = None, infections: int | None = None) -> Floats:
        """Return the share that can catch one serotype and pass it on, at each `force` per year.

        The result has the shape of `force`. The defaults are the estimated force and the stored number of infections.
        """
        low, high, shares = np.array([(group.low, group.high, group.share) for group in self.ages]).T
        force = self.force_of_infection if force is None else force
        return catalytic.susceptible_share(force, infections or self.infections, low, high, shares)

    def force_at(self, shares: Any) -> Floats:
        """Return the force of infection per year at each of these quantiles, which lie between 0 and 1.

        Its distribution is log-normal on each side of the estimate, and passes through the ends of its interval.
        """
        value = self.force_of_infection
        between = self.force_of_infection_interval
        between = [min(between[0], value), max(between[1], value)] if between else [value, value]
        force = Distribution(value=value, between=between, distribution="log-normal")
        return force.quantiles(np.clip(shares, 1e-6, 1 - 1e-6))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The stored remarks that this version has sentences for."""
        notices = (Notice(remark.key, remark.values, remark.warning) for remark in self.remarks)
        return tuple(notice for notice in notices if notice.is_known())
