"""The step that turns a description into a checked model."""

import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import sympy

from denguefit.core import limits
from denguefit.core.cache import cache_key, source_digest
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.months import DAYS_PER_YEAR
from denguefit.model.checks import check_outline
from denguefit.model.controls import build_controls, build_objective, control_formulas
from denguefit.model.dates import DAYS_PER_UNIT, is_date, time_of
from denguefit.model.description import Description
from denguefit.model.evaluation import evaluate
from denguefit.model.model import RUN_CONSTANTS, TIME, Flow, Model, Parameter
from denguefit.model.observables import CASES, Observable, ObservationEntry, counting_notices, reported_rate
from denguefit.model.parsing import Parsed, exact_number, names_in, parse
from denguefit.model.priors import with_prior
from denguefit.model.schema import ModelFile
from denguefit.model.series import build_series

# The elapsed time is a parameter, so that every window of a backtest shares its compiled code.
_ELAPSED = sympy.Symbol("elapsed time")


def build_model(
    description: Description, constants: Mapping[str, float | None] | None = None, is_draft: bool = False
) -> Model:
    """Parse and check a description, and return its model. A fault in it raises `InputError`.

    `constants` gives the run's population, first_cases or mean_cases, in place of the file's defaults. A draft is a
    model that may still be waiting for a case file: its unread series, and its dates without a calendar, are NaN.
    """
    return _Builder(description, constants or {}, is_draft).model()


def with_settings(model: Model, values: Mapping[str, float | str], where: str = "--set") -> Model:
    """Return the model with new values for parameters or initial states, as `--set` gives them.

    Derived values, initial states, bounds and weights follow the change. A fit's other estimates stay as they are.
    `where` opens any error message.
    """
    if not values:
        return model
    rebuilt = build_model(model.description.with_settings(values, where), model.constants)
    kept = {name: value for name, value in model.overrides.items() if name not in values}
    return replace(rebuilt.with_values(kept), notices=tuple(_without_repeats([*model.notices, *rebuilt.notices])))


def _without_repeats(notices: Iterable[Notice]) -> Iterable[Notice]:
    return {notice.text(): notice for notice in notices}.values()


class _Builder:
    """The state of one build: the names that formulas may use, and the values that are known so far."""

    def __init__(self, description: Description, constants: Mapping[str, float | None], is_draft: bool) -> None:
        self.description = description
        self.is_draft = is_draft and description.needs_calendar
        self.place = description.place
        self.file = file = ModelFile.model_validate(description.content)
        check_outline(file, description)
        chosen = {
            name: getattr(file, name) if constants.get(name) is None else constants[name] for name in RUN_CONSTANTS
        }
        self.constants = {name: float(value) for name, value in chosen.items() if value is not None}
        self.origin, self.series, self.notices = build_series(file, description, is_draft)
        self.values = {**self.constants, **{name: series.mean for name, series in self.series.items()}}
        self.terms = 0
        self.derived: dict[str, sympy.Expr] = {}
        symbols = [TIME.name, *RUN_CONSTANTS, *file.states, *file.parameters, *file.series, *file.controls]
        self.names = {"pi": Parsed(sympy.pi)} | {name: Parsed(sympy.Symbol(name)) for name in symbols}
        self.names |= {name: Parsed(sympy.nan) for name in file.definitions}
        if description.elapsed is not None:
            self.names[TIME.name], self.values[_ELAPSED.name] = Parsed(TIME + _ELAPSED), description.elapsed
        self.uses_elapsed = False
        mentions = {name: names_in(str(entry.value)) for name, entry in file.definitions.items()}
        for name in self.in_order("definitions", mentions):
            self.names[name] = self.parsed(file.definitions[name].value or 0.0, self.place(f"definitions.{name}"))

    def in_order(self, table: str, needs: Mapping[str, Iterable[str]]) -> list[str]:
        """Return a table's names so that each follows those that it needs, and refuse a cycle."""
        graph = {name: [other for other in others if other in needs] for name, others in needs.items()}
        try:
            return list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            where = self.place(f"{table}.{cycle[0]}")
            raise InputError(f"{where}: these form a cycle: {' needs '.join(cycle)}. Give one a number.") from None

    def time_of(self, date: str, where: str) -> float:
        """Return the model time of a date that a parameter holds."""
        if not where.split(": ")[-1].startswith("parameters."):
            raise InputError(f"{where}: only a parameter can be a date. Give {date} a name in [parameters].")
        if self.origin is None and self.is_draft:
            return math.nan
        if self.origin is None:
            raise InputError(
                f"{where}: {date} is a date, but the run has no calendar. Run it on a case file, or say at the top "
                f'of the model when t is 0, such as first_month = "{date[:4]}-01".'
            )
        try:
            return time_of(date, self.origin, self.file.time_unit) + (self.description.elapsed or 0)
        except ValueError:
            raise InputError(f"{where}: there is no such day as {date}. Write it as YYYY-MM-DD.") from None

    def parsed(self, formula: float | str, where: str) -> Parsed:
        if is_date(formula):
            formula = self.time_of(str(formula).strip(), where)
        result = parse(formula, self.names, where) if isinstance(formula, str) else Parsed(exact_number(formula))
        self.terms += result.terms
        self.uses_elapsed |= self.description.elapsed is not None and result.expression.has(_ELAPSED)
        limits.require_within(self.terms, limits.MODEL_TERMS, "terms in one model", where, "Simplify the model.")
        return result

    def expression(self, formula: float | str, where: str, forbidden: Iterable[str] = ()) -> sympy.Expr:
        """Parse a formula, and refuse it if it uses a `forbidden` name or a constant that the run lacks."""
        expression = self.parsed(formula, where).expression
        used = _names(expression)
        for name in forbidden:
            if name in used:
                raise InputError(
                    f"{where}: it is worked out once, before the run, so it cannot depend on '{name}'. "
                    "What changes during the run belongs in [definitions]."
                )
        for name in RUN_CONSTANTS:
            if name in used and name not in self.constants:
                remedy = "Give --population" if name == "population" else "Run it on a case file"
                raise InputError(f"{where}: it needs '{name}'. {remedy}, or set '{name}' at the top of the model.")
        return expression

    def fixed(self, formula: float | str, where: str, is_start: bool = False) -> sympy.Expr:
        """Parse a formula that must not change during a run. A fit's starting value may use a series' mean."""
        moving = [TIME.name, *self.file.states, *self.file.controls, *(() if is_start else self.series)]
        return self.expression(formula, where, moving)

    def value(self, expression: sympy.Expr, where: str) -> float:
        value = float(evaluate(expression, self.values))
        if not math.isfinite(value) and not (self.is_draft and math.isnan(value)):
            raise InputError(f"{where}: it works out as {value}. Look for a division by zero or too large a power.")
        return value

    def number(self, formula: float | str, where: str) -> float:
        return self.value(self.fixed(formula, where), where)

    def parameters(self) -> dict[str, Parameter]:
        places = {name: self.place(f"parameters.{name}") for name in self.file.parameters}
        formulas = {
            name: self.fixed(entry.value or 0.0, places[name], entry.fit)
            for name, entry in self.file.parameters.items()
        }
        for name in self.in_order("parameters", {name: _names(formula) for name, formula in formulas.items()}):
            self.values[name] = self.value(formulas[name], places[name])
            if formulas.keys() & _names(formulas[name]):
                self.derived[name] = formulas[name]
        parameters = {}
        for name, entry in self.file.parameters.items():
            value, bounds = self.values[name], None
            if entry.bounds:
                lower, upper = (self.number(bound, f"{places[name]}.bounds") for bound in entry.bounds)
                if lower >= upper:
                    problem = f"[{lower:g}, {upper:g}] is reversed or empty"
                    raise InputError(f"{places[name]}.bounds: {problem}. Put the lower bound first.")
                bounds = (lower, upper)
            parameter = Parameter(name, value, bounds, **entry.model_dump(exclude={"value", "bounds", "prior"}))
            parameters[name] = with_prior(parameter, entry.prior, places[name]) if entry.prior else parameter
            self.notices += _out_of_place(parameters[name])
        self.notices += _left_behind(parameters, self.derived)
        return parameters

    def initial(self) -> dict[str, sympy.Expr]:
        places = {name: self.place(f"states.{name}") for name in self.file.states}
        formulas = {
            name: self.expression(entry.value or 0.0, places[name], [TIME.name, *self.file.controls])
            for name, entry in self.file.states.items()
        }
        order = self.in_order("states", {name: _names(formula) for name, formula in formulas.items()})
        for name in order:
            self.values[name] = self.value(formulas[name], places[name])
        for name in order:
            if self.values[name] < -1e-12 * max(abs(self.values[other]) for other in order):
                raise InputError(
                    f"{places[name]}: the initial value works out as {self.values[name]:g}, which is negative. "
                    "Check the population and the other initial values."
                )
        return {name: formulas[name] for name in order}

    def flows(self) -> tuple[Flow, ...]:
        flows = []
        for number, entry in enumerate(self.file.flows, 1):
            where = self.place(f"flows[{number}]")
            route = f"from {entry.source or 'outside'} to {entry.target or 'outside'}"
            rate = self.expression(entry.rate, f"{where}.rate")
            if (
                entry.source
                and evaluate(rate, {**self.values, **dict.fromkeys([TIME.name, *self.file.controls], 0)}) < 0
            ):
                self.notices.append(Notice("model.negative_flow", {"where": f"{self.description.name}, {route}"}))
            label = f'{where} ({route}, "{entry.rate}")'
            flows.append(Flow(entry.source, entry.target, rate, entry.infection, label, entry.imported))
        return tuple(flows)

    def observables(self) -> dict[str, Observable]:
        entries, observables = dict(self.file.observations), {}
        if self.file.reported is not None or CASES in entries:
            entries = {CASES: ObservationEntry(), **entries}
        for name, entry in entries.items():
            key = "rate" if entry.level is None else "level"
            formula, where = getattr(entry, key), f"{self.place(f'observations.{name}')}.{key}"
            if formula is None:
                formula, where = self.file.reported, self.place("reported")
            observables[name] = Observable(
                name,
                self.expression(formula, where),
                noise=entry.noise,
                is_level=entry.level is not None,
                dispersion=entry.dispersion,
                is_optional=entry.optional,
                fits=tuple(entry.fits),
                meaning=entry.meaning,
            )
        return observables

    def model(self) -> Model:
        file = self.file
        parameters, initial = self.parameters(), self.initial()
        observables = self.observables()
        year = DAYS_PER_YEAR / DAYS_PER_UNIT[file.time_unit]
        flows, controls = self.flows(), build_controls(file.controls, self)
        objective = build_objective(file.objective, self, reported_rate(observables), year, file.controls)
        if self.uses_elapsed:
            parameters[_ELAPSED.name] = Parameter(_ELAPSED.name, self.values[_ELAPSED.name])
        roles = [(name, table[name].role) for table in (file.parameters, file.definitions) for name in table]
        equations = (
            [list(table) for table in (file.states, parameters, file.series, file.controls)],
            file.model_dump(include={"definitions", "flows", "reported", "infected"}, warnings=False),
            control_formulas(file.controls, file.objective),
            [
                (name, entry.rate, entry.level, entry.optional)
                for name, entry in file.observations.items()
                if name == CASES or not entry.optional
            ],
        )
        return Model(
            description=self.description,
            title=file.title or self.description.name,
            reference=file.reference,
            time_unit=file.time_unit,
            notes=tuple(file.notes),
            bifurcation=file.bifurcation if file.bifurcation in parameters else None,
            states=tuple(file.states),
            infected=tuple(file.infected),
            flows=flows,
            observables=observables,
            initial=initial,
            definitions={name: self.names[name].expression for name in file.definitions},
            parameters=parameters,
            controls=controls,
            objective=objective,
            constants=self.constants,
            fingerprint=cache_key(equations, source_digest("model/parsing.py", "model/functions.py")),
            notices=(*self.notices, *counting_notices(observables)),
            series=self.series,
            origin=self.origin,
            roles={role: name for name, role in reversed(roles) if role},
            derived=self.derived,
        )


def _out_of_place(parameter: Parameter) -> list[Notice]:
    """Return a warning if a value lies outside its bounds, or if an assumed one lies far out in its prior."""
    facts = {"name": parameter.name, "value": parameter.value}
    lower, upper = parameter.bounds or (-math.inf, math.inf)
    if parameter.value < lower or parameter.value > upper:
        is_cut_to_prior = parameter.fit and parameter.prior
        key = "model.outside_support" if is_cut_to_prior else "model.outside_bounds"
        return [Notice(key, {**facts, "lower": lower, "upper": upper})]
    if parameter.prior and parameter.assumption:
        lower, upper = parameter.prior.quantiles(np.array([0.005, 0.995])).tolist()
        if parameter.value < lower or parameter.value > upper:
            return [Notice("model.outside_prior", {**facts, "lower": lower, "upper": upper})]
    return []


def _left_behind(parameters: Mapping[str, Parameter], derived: Mapping[str, sympy.Expr]) -> list[Notice]:
    """Return a warning for each parameter that is derived from one which a fit moves."""
    moved = {name for name, entry in parameters.items() if entry.fit or entry.seasonal or entry.drift}
    moved |= {name for name, entry in parameters.items() if moved and entry.assumption}
    return [
        Notice("model.left_behind", {"name": name, "source": min(sources)})
        for name, formula in derived.items()
        if name not in moved and (sources := moved.intersection(_names(formula)))
    ]


def _names(expression: sympy.Expr) -> list[str]:
    return sorted(symbol.name for symbol in expression.free_symbols)
