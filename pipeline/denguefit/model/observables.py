"""The quantities of a model that data can be compared with, as a model file states them and as a model holds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import sympy
from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, WrapValidator

from denguefit.core.documents import Table
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.model.entries import Formula, as_pair

CASES = "cases"
_DEFAULT_NOISE = "negative-binomial"
_FORMULA_KEYS = {"rate", "level"}


def _names_or_bounds(value: Any, validate: Any) -> Any:
    try:
        return validate(value)
    except ValueError:
        raise ValueError('it should be like ["fatality"], or with bounds like { fatality = [0, 1] }') from None


class ObservationEntry(Table):
    """`fits` lists parameters, or gives each the bounds that it takes if it has none of its own."""

    rate: Formula | None = None
    level: Formula | None = None
    noise: str = _DEFAULT_NOISE
    dispersion: StrictFloat | None = Field(default=None, gt=0)
    meaning: str = ""
    optional: StrictBool = False
    fits: Annotated[
        list[str] | dict[str, Annotated[list[Formula], BeforeValidator(as_pair)]], WrapValidator(_names_or_bounds)
    ] = []


@dataclass(frozen=True)
class Observable:
    """Something that is counted or measured in each period, such as the reported cases.

    A model file's `reported` is the observable named `CASES`, which is always a rate.

    Attributes
    ----------
    expression
        A rate per unit of the model's time, whose integral over a period is that period's expected count. If
        `is_level` is set, it is a level instead, and its value at the period's end is what is expected.
    noise
        The name of the noise model that says how data scatter about that, unless the fit's options name another.
    dispersion
        The noise model's dispersion, if it is known and is not to be estimated.
    is_optional
        Whether it may go without data. It is then not solved for, until `Description.observing` names it.
    fits
        The parameters that are fitted once it has data.
    """

    name: str
    expression: sympy.Expr
    noise: str = _DEFAULT_NOISE
    is_level: bool = False
    dispersion: float | None = None
    is_optional: bool = False
    fits: tuple[str, ...] = ()
    meaning: str = ""


def _counted(observables: Mapping[str, Observable]) -> Observable | None:
    """Return the observable that is counted as the cases: they themselves, or the first rate that is not optional."""
    rates = (one for one in observables.values() if not one.is_level and not one.is_optional)
    return observables.get(CASES) or next(rates, None)


def reported_rate(observables: Mapping[str, Observable]) -> sympy.Expr:
    """Return the rate that is counted as the cases, which is zero in a model that observes only levels."""
    counted = _counted(observables)
    return counted.expression if counted else sympy.S.Zero


def counting_notices(observables: Mapping[str, Observable]) -> list[Notice]:
    """Return a note that says what is counted in place of the cases, if the model has none."""
    counted = _counted(observables)
    if counted is None:
        return [Notice("model.counts_nothing", warning=False)]
    return [] if counted.name == CASES else [Notice("model.counts_other", {"name": counted.name}, warning=False)]


def inherited_observations(content: Mapping[str, Any], changes: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Return the part of a model's content that survives `changes`, which are then merged into it.

    An observation with a new formula is a new one, and inherits nothing. `reported` and the rate of the cases are the
    same thing, so each replaces the other. `where` names the changes in messages.
    """
    restated = {name for name, entry in changes.get("observations", {}).items() if _FORMULA_KEYS & entry.keys()}
    if CASES in restated and "reported" in changes:
        raise InputError(f"{where}: 'reported' is short for the rate of observations.{CASES}. Keep one of the two.")
    kept = {key: value for key, value in content.items() if key != "reported" or CASES not in restated}
    if "observations" in kept:
        entries: dict[str, Any] = {
            name: {} if name in restated else entry for name, entry in kept["observations"].items()
        }
        if "reported" in changes and CASES in entries:
            entries[CASES] = {key: value for key, value in entries[CASES].items() if key not in _FORMULA_KEYS}
        kept["observations"] = entries
    return kept
