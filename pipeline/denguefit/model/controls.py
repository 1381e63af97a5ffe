"""A model's controls and its objective: their keys in a model file, and what is built from them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import sympy
from pydantic import BeforeValidator, model_serializer

from denguefit.core import limits
from denguefit.core.distributions import Distribution
from denguefit.core.documents import Table
from denguefit.core.errors import InputError
from denguefit.model.entries import Described, Formula, as_pair, as_table
from denguefit.model.evaluation import evaluate

_COST_KEYS = {"cost", "cost_per_person"}


class EvidenceEntry(Table):
    """A value, optionally with its central 95% interval, its source and the limits of that evidence."""

    value: Formula
    between: Annotated[list[Formula], BeforeValidator(as_pair)] = []
    source: str = ""
    limits: str = ""

    @model_serializer(mode="wrap")
    def _as_written(self, serialize: Callable[[Any], Any]) -> Any:
        return self.value if self.model_fields_set == {"value"} else serialize(self)


class CostEntry(EvidenceEntry):
    currency: str = ""


class ReductionEntry(EvidenceEntry):
    unless_set: list[str] = []


def _table_or_nothing(value: Any) -> Any:
    return None if value is None or value is False else as_table(value)


_Cost = Annotated[
    CostEntry | None, BeforeValidator(_table_or_nothing, json_schema_input_type=float | str | CostEntry | None)
]
_Reduction = Annotated[
    ReductionEntry | None,
    BeforeValidator(_table_or_nothing, json_schema_input_type=float | str | ReductionEntry | None),
]


class ControlEntry(Described):
    min: Formula = 0.0
    max: Formula = 1.0
    weight: Formula = 1.0
    cost: _Cost = None
    cost_per_person: _Cost = None
    reduces_cases: _Reduction = None


class ObjectiveEntry(Table):
    burden: Formula | None = None
    horizon: Formula | None = None
    effect: Formula | None = None
    recovered: Formula | None = None
    final: Formula | None = None
    source: str = ""


@dataclass(frozen=True)
class Reduction:
    """The share of reported cases that full effort averts over the horizon.

    A reduction with `unless_set` is a model's default. It is dropped if the user sets any key or parameter named there.
    """

    share: Distribution
    source: str = ""
    limits: str = ""
    unless_set: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        """The stated share, which is the median of its distribution."""
        assert self.share.value is not None
        return self.share.value


@dataclass(frozen=True)
class Costing:
    """The evidence on a control's cost.

    `per_person` is the cost per person of a year at full effort. `between` is the 95% interval of that cost or, if
    there is none, of the control's rate of spending.
    """

    per_person: float | None = None
    between: tuple[sympy.Expr, ...] = ()
    currency: str = ""
    source: str = ""
    limits: str = ""


@dataclass(frozen=True)
class Control:
    """An intervention whose effort u can be chosen between `minimum` and `maximum`.

    `cost` is the rate of spending, per unit of the model's time. If neither it nor a cost per person is stated, the
    rate is ½·weight·u².
    """

    name: str
    maximum: float
    weight: float
    cost: sympy.Expr | None
    meaning: str = ""
    source: str = ""
    minimum: float = 0.0
    reduces_cases: Reduction | None = None
    costing: Costing = Costing()


@dataclass(frozen=True)
class Objective:
    """What a control plan minimizes, and how its outcome is counted.

    Attributes
    ----------
    burden
        The rate whose integral is minimized, together with the cost of the efforts.
    horizon
        The length of the plan, in the model's time unit.
    effect
        The rate whose integral counts the cases when strategies are compared.
    recovered
        The rate whose integral counts the recoveries, if the model states one.
    final
        A cost of the states at the horizon, which is added to the objective.
    """

    burden: sympy.Expr
    horizon: float
    effect: sympy.Expr
    recovered: sympy.Expr | None
    source: str = ""
    final: sympy.Expr | None = None


class Builder(Protocol):
    """A reader of formulas in one model's names. `values` holds its parameters, constants and initial states."""

    @property
    def place(self) -> Callable[[str], str]: ...

    @property
    def values(self) -> Mapping[str, float]: ...

    def expression(self, formula: float | str, where: str, forbidden: Iterable[str] = ()) -> sympy.Expr: ...

    def number(self, formula: float | str, where: str) -> float: ...


def build_controls(entries: Mapping[str, ControlEntry], builder: Builder) -> dict[str, Control]:
    """Check the entries of a model file's [controls], and return the controls by name."""
    return {name: _control(name, entry, builder) for name, entry in entries.items()}


def _control(name: str, entry: ControlEntry, builder: Builder) -> Control:
    where = builder.place(f"controls.{name}")
    minimum, maximum, weight = (
        builder.number(getattr(entry, key), f"{where}.{key}") for key in ("min", "max", "weight")
    )
    if maximum <= 0 or weight < 0:
        raise InputError(
            f"{where}: max is {maximum:g} and weight is {weight:g}. Make max positive, and weight not negative."
        )
    if not 0 <= minimum <= maximum:
        raise InputError(f"{where}: min is {minimum:g} and max is {maximum:g}. Give a min from 0 up to max.")
    cost, costing = _cost(name, entry, maximum, builder, where)
    reduction = _reduction(entry.reduces_cases, builder, f"{where}.reduces_cases") if entry.reduces_cases else None
    return Control(name, maximum, weight, cost, entry.meaning, entry.source, minimum, reduction, costing)


def _require_in_order(where: str, value: float, between: Iterable[float]) -> None:
    lower, upper = tuple(between) or (value, value)
    if not lower <= value <= upper:
        raise InputError(
            f"{where}: {value:g} is not between {lower:g} and {upper:g}. "
            "Give an interval that holds the value, with its lower end first."
        )


def _reduction(entry: ReductionEntry, builder: Builder, where: str) -> Reduction:
    value, *between = (builder.number(formula, where) for formula in (entry.value, *entry.between))
    if value >= 1 or max(between, default=0) > 1:
        raise InputError(
            f"{where}: {max([value, *between]):g} is all the cases or more. Give a share below 1, such as 0.25 for 25%."
        )
    _require_in_order(where, value, between)
    return Reduction(
        Distribution(value=value, between=list(between) or [value] * 2, distribution="normal"),
        entry.source,
        entry.limits,
        tuple(entry.unless_set),
    )


def _cost(
    name: str, control: ControlEntry, maximum: float, builder: Builder, where: str
) -> tuple[sympy.Expr | None, Costing]:
    """Return a control's rate of spending, if it states one, and the evidence on its cost."""
    if control.cost and control.cost_per_person:
        raise InputError(f"{where}: it has both cost and cost_per_person. Keep one of the two.")
    entry = control.cost or control.cost_per_person
    if not entry:
        return None, Costing()
    where = f"{where}.cost" if control.cost else f"{where}.cost_per_person"
    formulas = (entry.value, *entry.between)
    if control.cost:
        values = [builder.expression(formula, where) for formula in formulas]
        amounts = [float(evaluate(rate, defaultdict(float, builder.values, **{name: maximum}))) for rate in values]
    else:
        builder.expression("population", where)  # This refuses a model that has no population.
        amounts = [builder.number(formula, where) for formula in formulas]
        if min(amounts) < 0:
            raise InputError(f"{where}: it is {min(amounts):g}. Give what a year of full effort costs, from 0 up.")
        values = list(map(sympy.Float, amounts))
    if entry.between and math.isfinite(sum(amounts)):
        _require_in_order(where, amounts[0], amounts[1:])
    facts = entry.currency, entry.source, entry.limits
    if control.cost:
        return values[0], Costing(None, tuple(values[1:]), *facts)
    return None, Costing(amounts[0], tuple(values[1:]), *facts)


def build_objective(
    entry: ObjectiveEntry, builder: Builder, reported: sympy.Expr, year: float, controls: Iterable[str]
) -> Objective:
    """Check a model file's [objective], and return it. It defaults to the `reported` cases over one `year`."""

    def optional(key: str, default: sympy.Expr | None) -> sympy.Expr | None:
        formula = getattr(entry, key)
        return default if formula is None else builder.expression(formula, builder.place(f"objective.{key}"))

    where = builder.place("objective.horizon")
    horizon = year if entry.horizon is None else builder.number(entry.horizon, where)
    if horizon <= 0:
        raise InputError(f"{where}: it is {horizon:g}. Give a positive time.")
    limits.require_within(12 * horizon / year, limits.MONTHS, "months", where, "Shorten the horizon.")
    burden, effect = optional("burden", reported), optional("effect", reported)
    if reported == 0:  # Without cases to default to, the one that is stated stands for both.
        burden, effect = optional("burden", effect), optional("effect", burden)
    final = optional("final", None)
    for name in controls:
        if final is not None and final.has(sympy.Symbol(name)):
            raise InputError(
                f"{builder.place('objective.final')}: it is worked out at the horizon, when the efforts have ended, "
                f"so it cannot depend on '{name}'. Write it in states and parameters."
            )
    return Objective(burden, horizon, effect, optional("recovered", None), entry.source, final)


def control_formulas(entries: Mapping[str, ControlEntry], objective: ObjectiveEntry) -> list[Any]:
    """Return the formulas of the controls and the objective that belong in a model's fingerprint."""
    costs = [entry.cost and entry.cost.value for entry in entries.values()]
    return [costs, objective.burden, objective.effect, objective.recovered, objective.final]


def inherited_by(content: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a model's content that survives `changes`, which are then merged into it.

    A cost of either kind replaces one of the other kind, and a stated effect replaces a default `reduces_cases`.
    """
    stated = {name for name, entry in changes.get("parameters", {}).items() if "value" in entry}
    stated |= changes.get("definitions", {}).keys()

    def kept(entry: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        reduction = entry.get("reduces_cases")
        yields_to = reduction.get("unless_set", ()) if isinstance(reduction, dict) else ()
        dropped = _COST_KEYS if _COST_KEYS & given.keys() else set()
        if (stated | given.keys()).intersection(yields_to):
            dropped = dropped | {"reduces_cases"}
        return {key: value for key, value in entry.items() if key not in dropped}

    given = changes.get("controls", {})
    controls = {name: kept(entry, given.get(name, {})) for name, entry in content.get("controls", {}).items()}
    return {**content, "controls": controls} if controls else dict(content)
