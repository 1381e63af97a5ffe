"""What a user can tell about immunity."""

import os
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from denguefit.core.distributions import Distribution
from denguefit.core.documents import Table
from denguefit.core.options import Usage

LARGEST_FORCE = 2.0  # At this force per year, 86% of infants would be infected by their first birthday.
_NUMBER = r"(\d*[.,]?\d+)"
_TYPED = re.compile(rf"{_NUMBER}(?:\s*[\s(\[,;]\s*{_NUMBER}\s*(?:[-–,;\s]|to)\s*{_NUMBER}\s*[)\]]?)?")


def _force_from(given: Any) -> Distribution:
    """Return the distribution of a force of infection that is given as a number, as text or as a table."""
    if isinstance(given, str) and (typed := _TYPED.fullmatch(given.strip()[:100])):
        value, *between = (float(text.replace(",", ".")) for text in typed.groups() if text)
    elif isinstance(given, dict) and {"value"} <= given.keys() <= {"value", "between"}:
        value, between = given["value"], given.get("between") or []
    else:
        value, between = given, []
    try:
        lower, middle, upper = map(float, (between[0], value, *between[1:]) if between else [value] * 3)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise ValueError(
            "it should be a number such as 0.14, or one with its interval such as '0.14 (0.12-0.16)'"
        ) from None
    if isinstance(value, bool) or not all(1e-6 <= rate <= LARGEST_FORCE for rate in (lower, middle, upper)):
        raise ValueError(f"it should be a rate per year above 0 and at most {LARGEST_FORCE:g}, as 0.14 is for 14%")
    if not lower <= middle <= upper:
        raise ValueError("its interval should have the lower end first, and the value within it")
    return Distribution(value=middle, between=[lower, upper], distribution="log-normal")


class ImmunityOptions(Table):
    """The evidence on immunity that informs a fit."""

    serology: Annotated[Any, Usage(metavar="FILE", accepts="Cases")] = Field(
        default=None,
        description="A survey of antibodies, with the age or age group, the number tested, and the number or "
        "percentage positive. It sets the susceptible share, and so R0. It may have a column of regions "
        "or sites.",
    )
    force_of_infection: Annotated[
        Distribution | None, Usage(metavar="RATE", accepts="float | str | Mapping[str, Any]")
    ] = Field(
        default=None,
        description="The yearly force of infection of all serotypes together, in place of a survey. Give a number "
        "such as 0.14, or add its 95% interval as '0.14 (0.12-0.16)' or as a table of `value` and "
        "`between`.",
    )
    ages: Annotated[Any, Usage(metavar="FILE", accepts="Cases")] = Field(
        default=None,
        description="A table of the population's ages, with the age group and its people or share. By default "
        "Indonesia's in 2015.",
    )
    infections: Annotated[Literal[4, 2], Usage(metavar="N")] = Field(
        default=4, description="How many infections a person can have and pass on: 4 or 2."
    )

    @field_validator("serology", "ages")
    @classmethod
    def _is_a_source(cls, source: Any) -> Any:
        if isinstance(source, str | os.PathLike):
            return os.fspath(source)
        if source is not None and not hasattr(source, "reset_index") and not hasattr(source, "content"):
            raise ValueError("it should be the name of a file, or a DataFrame")
        return source

    @field_serializer("serology", "ages", when_used="json")
    def _named(self, source: Any) -> str | None:
        if source is None or isinstance(source, str):
            return source
        return "the table" if hasattr(source, "reset_index") else str(source.name)

    @field_validator("force_of_infection", mode="before")
    @classmethod
    def _as_distribution(cls, given: Any) -> Any:
        return given if given is None or isinstance(given, Distribution) else _force_from(given)

    @field_serializer("force_of_infection")
    def _as_stated(self, force: Distribution | None) -> dict[str, Any] | None:
        return {"value": force.value, "between": force.between if force.varies else None} if force else None

    @field_validator("infections", mode="before")
    @classmethod
    def _as_number(cls, given: Any) -> Any:
        return int(given) if given in ("2", "4") else given

    @model_validator(mode="after")
    def _has_one_kind_of_evidence(self) -> Self:
        if self.serology is not None and self.force_of_infection:
            raise ValueError("a survey gives the force of infection, so give 'serology' or 'force_of_infection' alone")
        if not self.has_evidence and (self.ages is not None or self.infections != 4):
            raise ValueError("'ages' and 'infections' do nothing without --serology or --force-of-infection")
        return self

    @property
    def has_evidence(self) -> bool:
        """Whether a survey or a force of infection was given."""
        return self.serology is not None or self.force_of_infection is not None
