"""A checked model: symbolic equations, and the values to solve them with."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from denguefit.core.arrays import Floats, Integers
from denguefit.core.distributions import Distribution
from denguefit.core.errors import InputError, require_member, suggestion
from denguefit.core.messages import Notice
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.core.periods import Periods, day_number
from denguefit.model.controls import Control, Objective
from denguefit.model.dates import DAYS_PER_UNIT, date_at, is_date, times_of
from denguefit.model.description import SET, Description
from denguefit.model.evaluation import Evaluator, evaluate
from denguefit.model.observables import Observable, reported_rate
from denguefit.model.parsing import exact_number
from denguefit.model.schema import Role, TimeUnit
from denguefit.model.series import Series

TIME = sympy.Symbol("t")
SHARE_ROLES = ("susceptible-share", "reported-share")
SURVEY = "survey"  # This is the `source` of a value that came from evidence on immunity.
RUN_CONSTANTS = ("population", "first_cases", "mean_cases")
_DAYS_TO_SPARE = 40  # No series keeps one value for longer than this in its usual year.


@dataclass(frozen=True)
class Parameter:
    """A named number of a model. `value` is its baseline, which a season or a drift multiplies.

    Its `prior` is already truncated to its bounds. If it is fitted, its bounds are in turn cut to the prior's support,
    so that one of them may be infinite.
    """

    name: str
    value: float
    bounds: tuple[float, float] | None = None
    fit: bool = False
    seasonal: bool = False
    drift: bool = False
    role: str = ""
    meaning: str = ""
    source: str = ""
    prior: Distribution | None = None

    @property
    def ceiling(self) -> float:
        """The highest value that makes sense. A share cannot pass 1, whatever its bounds."""
        return 1.0 if self.role in SHARE_ROLES else np.inf

    @property
    def finite_bounds(self) -> tuple[float, float] | None:
        """The bounds, unless a prior has left one of them infinite."""
        return self.bounds if self.bounds and np.isfinite(self.bounds).all() else None

    @property
    def assumption(self) -> Distribution | None:
        """The distribution that the draws take an assumed value from.

        That is its prior, or else it is uniform over its bounds and its own value. It is None for a parameter that has
        neither, is fitted, or was set by the user.
        """
        if self.fit or self.source == SET:
            return None
        if self.prior or not self.bounds:
            return self.prior
        return Distribution(
            between=[min(self.bounds[0], self.value), max(min(self.bounds[1], self.ceiling), self.value)]
        )


@dataclass(frozen=True)
class Flow:
    """A movement of individuals between two states, at `rate` individuals per unit of the model's time.

    A `source` or `target` of None is the outside, as in births and deaths. `infection` says that the flow counts as new
    infections, and `imported` that they were caught elsewhere. `label` names the flow in messages.
    """

    source: str | None
    target: str | None
    rate: sympy.Expr
    infection: bool
    label: str
    imported: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A compartment model, as `load_model` returns it.

    Its expressions have their definitions substituted. They hold a plain `sympy.Symbol(name)` for each state,
    parameter, control, series and constant, and for the time `t`.

    Attributes
    ----------
    initial
        The formula of each state's initial value. A state is listed after any states that its formula names.
    derived
        The formula of each parameter that is computed from other parameters, listed after those.
    constants
        The run's `population`, `first_cases` and `mean_cases`, where they are known.
    overrides
        The values that replace those of the description, such as a fit's estimates.
    roles
        The name of the parameter or definition that has each role.
    origin
        The month or day at whose start t is 0, as YYYY-MM or YYYY-MM-DD, if the model needs a calendar.
    fingerprint
        A hash that changes with the equations, and not with the values.
    """

    description: Description
    title: str
    reference: str
    time_unit: TimeUnit
    notes: tuple[str, ...]
    bifurcation: str | None
    states: tuple[str, ...]
    infected: tuple[str, ...]
    flows: tuple[Flow, ...]
    observables: Mapping[str, Observable]
    initial: Mapping[str, sympy.Expr]
    definitions: Mapping[str, sympy.Expr]
    parameters: Mapping[str, Parameter]
    controls: Mapping[str, Control]
    objective: Objective
    constants: Mapping[str, float]
    fingerprint: str
    notices: tuple[Notice, ...] = field(default=())
    series: Mapping[str, Series] = field(default_factory=dict)
    origin: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    derived: Mapping[str, sympy.Expr] = field(default_factory=dict)
    overrides: Mapping[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, states={list(self.states)}, controls={list(self.controls)})"

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def reported(self) -> sympy.Expr:
        """The rate at which cases are reported, per unit of the model's time.

        In a model without cases it is the first observable that is a rate, or else zero.
        """
        return reported_rate(self.observables)

    @property
    def active_observables(self) -> dict[str, Observable]:
        """The observables that are solved for, which leaves out the optional ones that have no data."""
        return {name: one for name, one in self.observables.items() if not one.is_optional}

    @property
    def first_month(self) -> str | None:
        """The month that holds the `origin`, as YYYY-MM."""
        return self.origin and self.origin[:7]

    @property
    def year(self) -> float:
        """The length of a year in the model's time unit."""
        return DAYS_PER_YEAR / DAYS_PER_UNIT[self.time_unit]

    @property
    def values(self) -> dict[str, float]:
        """The value of every name except the states.

        Parameters are at their baseline, series are at their mean, controls are off, and t is 0.
        """
        baseline = {name: parameter.value for name, parameter in self.parameters.items()}
        baseline |= {name: series.mean for name, series in self.series.items()}
        return {**baseline, **self.constants, **dict.fromkeys(self.controls, 0.0), TIME.name: 0.0}

    def series_steps(self, name: str, until: float) -> tuple[Floats, Floats]:
        """Return the model times from 0 to beyond `until` at which a series can change, and its value from each on."""
        if self.origin is None:
            return np.zeros(1), np.full(1, np.nan)
        first, series = day_number(self.origin), self.series[name]
        days = series.changes(first, first + int(until * DAYS_PER_UNIT[self.time_unit]) + _DAYS_TO_SPARE)
        return self.times_on(days), series.on_days(days)

    def series_at(self, times: Floats) -> dict[str, Floats]:
        """Return each series' values at these model times."""
        values = {}
        for name in self.series:
            starts, steps = self.series_steps(name, float(np.max(times)))
            values[name] = steps[np.maximum(np.searchsorted(starts, times, "right") - 1, 0)]
        return values

    def series_edges(self, until: float) -> Floats:
        """Return the model times at which any series can change, from 0 to beyond `until`."""
        return np.unique(np.concatenate([np.zeros(0), *(self.series_steps(name, until)[0] for name in self.series)]))

    def series_notices(self, until: float) -> list[Notice]:
        """Return a warning for each series that ends before the model time `until`."""
        return [
            Notice("model.series_ended", {"name": name, "month": one.last, "period": one.frequency})
            for name, one in self.series.items()
            if one.last and self.times_on(one.edges[-1:])[0] < until * (1 - 1e-12)
        ]

    def times_on(self, days: Integers) -> Floats:
        """Return the model time at the start of each day, counted from 1970. The model must have an `origin`."""
        assert self.origin
        return times_of(days, day_number(self.origin), self.time_unit)

    def date_notices(self) -> list[Notice]:
        """Return a note that gives the calendar day of each fitted date, since its value is a model time."""
        entries = self.description.content.get("parameters", {})
        names = [name for name, one in self.parameters.items() if one.fit and is_date(entries[name].get("value"))]
        days = {name: date_at(self.values[name], self.origin or "", self.time_unit) for name in names}
        return [
            Notice("model.date", {"name": name, "time": self.values[name], "date": days[name]}, False) for name in days
        ]

    def role_value(self, role: Role, values: Mapping[str, Any] | None = None) -> Any:
        """Return the starting value of the parameter or definition with this role, or None if none has it.

        `values` replace the model's own. If they are arrays, the result is an array too.
        """
        if role not in self.roles:
            return None
        known = {**self.values, **(values or {})}
        for state, evaluator in self._initial_evaluators.items():
            (known[state],) = evaluator(known)
        return evaluate(self.definitions.get(self.roles[role], sympy.Symbol(self.roles[role])), known)

    def following(self, changes: Mapping[str, Any], held: Iterable[str] = ()) -> dict[str, Any]:
        """Return `changes` together with the new values of the parameters that are derived from them.

        The values may be arrays. A parameter in `held` does not follow. Nor does one that is to be fitted, since its
        formula gives only the fit's starting point.
        """
        changed, kept = dict(changes), {*changes, *held}
        for name, formula in self.derived.items():
            is_moved = any(symbol.name in changed for symbol in formula.free_symbols)
            if is_moved and name not in kept and not self.parameters[name].fit:
                changed[name] = evaluate(formula, {**self.values, **changed})
        return changed

    @cached_property
    def derivatives(self) -> dict[str, sympy.Expr]:
        """The time derivative of each state, which is its inflows minus its outflows."""
        terms: dict[str, list[sympy.Expr]] = {state: [] for state in self.states}
        for flow in self.flows:
            if flow.source:
                terms[flow.source].append(-flow.rate)
            if flow.target:
                terms[flow.target].append(flow.rate)
        return {state: sympy.Add(*parts) for state, parts in terms.items()}

    @cached_property
    def _initial_evaluators(self) -> dict[str, Evaluator]:
        return {state: Evaluator([expression]) for state, expression in self.initial.items()}

    def initial_state(self, values: Mapping[str, Any] | None = None, shape: tuple[int, ...] = ()) -> Floats:
        """Return the initial states, as an array of `shape` × states.

        `values` gives every name that the formulas need, as numbers or arrays of `shape`. The default is the model's
        own.
        """
        known = dict(values or {**self.values, **{name: at[0] for name, at in self.series_at(np.zeros(1)).items()}})
        for state, evaluator in self._initial_evaluators.items():
            (known[state],) = evaluator(known)
        return np.stack([np.broadcast_to(known[state], shape) for state in self.states], axis=-1)

    def require_parameters(self, names: Iterable[str], where: str) -> None:
        """Raise `InputError` unless every name is a parameter. `where` opens the message."""
        for name in names:
            if name in self.definitions:
                raise InputError(
                    f"{where}: '{name}' is a definition in {self.name}, so it follows other values. "
                    f"Choose one of those, or make it a parameter with --set {name}=VALUE."
                )
            if name in self.series:
                raise InputError(f"{where}: '{name}' is a series. Make it a parameter with --set {name}=VALUE.")
            require_member(name, self.parameters, f"parameter of {self.name}", where)

    @property
    def state_meanings(self) -> dict[str, str]:
        """The description of each state that has one in the model file."""
        entries = self.description.content["states"].items()
        return {
            name: entry["meaning"] for name, entry in entries if isinstance(entry, Mapping) and entry.get("meaning")
        }

    def require_states(self, names: Iterable[str], where: str) -> None:
        """Raise `InputError` unless every name is a state. `where` opens the message."""
        for name in names:
            require_member(name, self.states, f"state of {self.name}", where)

    def with_values(self, values: Mapping[str, float]) -> Model:
        """Return the model with other parameter values or initial states.

        Nothing that is derived from them changes. Use `with_settings` to make derived values follow.
        """
        parameters, initial = dict(self.parameters), dict(self.initial)
        for name, value in values.items():
            if name in parameters:
                parameters[name] = replace(parameters[name], value=float(value))
            elif name in initial:
                initial[name] = exact_number(value)
            else:
                advice = suggestion(name, [*parameters, *initial])
                raise InputError(f"{self.name}: '{name}' is not a parameter or state. {advice}")
        derived = {name: formula for name, formula in self.derived.items() if name not in values}
        for name, formula in derived.items():
            # A formula keeps using the old value of a parameter that is changed here.
            changed = [part for part in formula.free_symbols if part.name in values]
            derived[name] = formula.xreplace({part: sympy.Float(self.parameters[part.name].value) for part in changed})
        overrides = {**self.overrides, **{name: float(value) for name, value in values.items()}}
        return replace(self, parameters=parameters, initial=initial, derived=derived, overrides=overrides)

    def times_of(self, periods: Periods) -> Floats:
        """Return the edges of the periods in the model's time unit, counted from the first of them."""
        return times_of(periods.edges, periods.edges[0], self.time_unit)

    def month_edges(self, first_month: str, count: int) -> Floats:
        """Return the edges of `count` calendar months in the model's time unit. `first_month` is YYYY-MM."""
        return self.times_of(Periods.months(first_month, count))
