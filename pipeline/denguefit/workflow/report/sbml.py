"""A scenario as SBML Level 3 Version 2: a species for each state, and a reaction for each flow."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import sympy

from denguefit.core.presentation.text import printable
from denguefit.model import CASES, TIME, Model, evaluate
from denguefit.model.dates import DAYS_PER_UNIT
from denguefit.model.functions import Absolute, Maximum, Minimum, Switch
from denguefit.solver import Scenario

_OPERATORS = {sympy.Add: "plus", sympy.Mul: "times", sympy.Pow: "power", sympy.exp: "exp", sympy.log: "ln"}
_OPERATORS |= {sympy.sin: "sin", sympy.cos: "cos", sympy.Abs: "abs", Minimum: "min", Maximum: "max"}
_OPERATORS |= {sympy.tanh: "tanh", Absolute: "abs", sympy.floor: "floor", sympy.Ge: "geq", sympy.Lt: "lt"}
_LEAP_CYCLE = 1461  # Leap years repeat after this many days.


class _Identifiers(dict[str, str]):
    """The SBML identifier of each name. SBML allows only ASCII in identifiers, and no two may be alike."""

    def add(self, name: str, key: str | None = None) -> str:
        """Make an identifier from `name`, keep it under `key` or else under the name, and return it."""
        identifier = re.sub(r"[^A-Za-z0-9_]", lambda match: f"u{ord(match[0]):04x}", name)
        while identifier in self.values() or identifier == "time":
            identifier += "_"
        self[key or name] = identifier
        return identifier


def _expression(node: sympy.Expr, identifiers: Mapping[str, str]) -> Element:
    """Return an expression as a MathML element."""
    if node.func is Switch:
        node = sympy.Piecewise((1, sympy.Ge(node.args[0], 0, evaluate=False)), (0, True), evaluate=False)
    if node.is_Piecewise:
        element = Element("piecewise")
        for value, condition in node.args[:-1]:
            SubElement(element, "piece").extend([_expression(value, identifiers), _expression(condition, identifiers)])
        SubElement(element, "otherwise").append(_expression(node.args[-1][0], identifiers))
    elif node.is_number:
        element = Element("cn")
        mantissa, _, exponent = repr(float(evaluate(node, {}))).partition("e")
        element.text = mantissa
        if exponent:
            element.set("type", "e-notation")
            SubElement(element, "sep").tail = str(int(exponent))
    elif node == TIME:
        element = Element("csymbol", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/time")
        element.text = "time"
    elif node.is_Symbol:
        element = Element("ci")
        element.text = identifiers[node.name]
    else:
        element = Element("apply")
        element.extend([Element(_OPERATORS[node.func]), *(_expression(part, identifiers) for part in node.args)])
    return element


def _add_math(parent: Element, expression: sympy.Expr, identifiers: Mapping[str, str]) -> None:
    SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML").append(_expression(expression, identifiers))


def _steps(time: sympy.Expr, ends: list[float], values: list[float], after: sympy.Expr) -> sympy.Expr:
    """Return the step function of `time` that has each value until its end, and is `after` from the last end on."""
    pieces = [(value, sympy.Lt(time, end, evaluate=False)) for value, end in zip(values, ends, strict=True)]
    return sympy.Piecewise(*pieces, (after, True), evaluate=False) if pieces else after


def _series_formulas(model: Model, name: str) -> tuple[sympy.Expr, sympy.Expr]:
    """Return the formulas of a covariate series' value, and of the cycle time that this value uses.

    After its data end, a series repeats its usual year. The cycle time is the time since that end, within the
    calendar's four-year cycle of leap years.
    """
    series, cycle = model.series[name], sympy.Symbol(f"{name} cycle")
    edges, end = model.times_on(series.edges), int(series.edges[-1])
    days = series.changes(end, end + _LEAP_CYCLE)
    *later, length = (model.times_on(np.append(days[1:], end + _LEAP_CYCLE)) - edges[-1]).tolist()
    *usual, last = series.on_days(days).tolist()
    value = _steps(TIME, edges[1:].tolist(), series.known.tolist(), _steps(cycle, later, usual, sympy.Float(last)))
    since = TIME - edges[-1]
    return value, since - length * sympy.floor(since / length, evaluate=False)


def _add_initial_assignments(body: Element, scenario: Scenario, identifiers: Mapping[str, str]) -> None:
    """Add the formulas of derived parameters and initial states, so that they follow changes made in another tool."""
    model = scenario.model
    baselines = {**identifiers, **{name: identifiers[f"{name} baseline"] for name in scenario.forcing.parameters}}
    derived = {name: formula for name, formula in model.derived.items() if not model.parameters[name].fit}
    assignments = SubElement(body, "listOfInitialAssignments")
    for name, formula in {**derived, **model.initial}.items():
        if not formula.is_number:
            _add_math(SubElement(assignments, "initialAssignment", symbol=baselines[name]), formula, baselines)


def to_sbml(scenario: Scenario) -> bytes:
    """Return the SBML file. Controls are set to 0.

    The species `reported` counts reported cases from time 0. Any other observable that is a rate has such a species
    under its own name, and one that is a level has a rule.
    """
    model, identifiers = scenario.model, _Identifiers()
    values = {name: value for name, value in model.values.items() if name != TIME.name}
    for name in sorted([*model.states, *values], key=lambda name: not name.isascii()):
        identifiers.add(name)
    root = Element("sbml", xmlns="http://www.sbml.org/sbml/level3/version2/core", level="3", version="2")
    unit = identifiers.add(f"model_{model.time_unit}", "the unit")
    body = SubElement(
        root, "model", id=identifiers.add("dengue", "the model"), name=printable(model.title), timeUnits=unit
    )
    units = SubElement(SubElement(SubElement(body, "listOfUnitDefinitions"), "unitDefinition", id=unit), "listOfUnits")
    SubElement(
        units, "unit", kind="second", exponent="1", scale="0", multiplier=repr(86_400 * DAYS_PER_UNIT[model.time_unit])
    )
    place = identifiers.add("region", "the place")
    SubElement(
        SubElement(body, "listOfCompartments"),
        "compartment",
        id=place,
        size="1",
        spatialDimensions="3",
        constant="true",
    )

    species = SubElement(body, "listOfSpecies")
    counts: dict[str, sympy.Expr] = {}
    formulas: dict[str, sympy.Expr] = {}
    for name, observable in model.observables.items():
        if name == CASES or not observable.is_optional:
            identifiers.add("reported" if name == CASES else name, f"observable {name}")
            (formulas if observable.is_level else counts)[f"observable {name}"] = observable.expression
    amounts = dict(zip(model.states, model.initial_state().tolist(), strict=True)) | dict.fromkeys(counts, 0.0)
    for name, amount in amounts.items():
        facts = {"hasOnlySubstanceUnits": "true", "boundaryCondition": "false", "constant": "false"}
        SubElement(species, "species", facts, id=identifiers[name], compartment=place, initialAmount=repr(amount))

    parameters, varying = SubElement(body, "listOfParameters"), scenario.forcing.parameters
    for name, value in values.items():
        identifier = identifiers.add(f"{name}_baseline", f"{name} baseline") if name in varying else identifiers[name]
        if name not in model.series:
            SubElement(parameters, "parameter", id=identifier, name=name, value=repr(value), constant="true")
    _add_initial_assignments(body, scenario, identifiers)
    for name in model.series:
        identifiers.add(f"{name}_cycle", f"{name} cycle")
        formulas[name], formulas[f"{name} cycle"] = _series_formulas(model, name)
    basis = [formula for term in scenario.forcing.terms for formula in term.formulas(model.year)]
    for row, name in enumerate(varying):
        exponent = sympy.Add(*map(sympy.Mul, scenario.forcing.coefficients[row].tolist(), basis))
        formulas[name] = sympy.Symbol(f"{name} baseline") * sympy.exp(exponent)
    rules = SubElement(body, "listOfRules")
    for name, formula in formulas.items():
        SubElement(parameters, "parameter", id=identifiers[name], constant="false")
        _add_math(SubElement(rules, "assignmentRule", variable=identifiers[name]), formula, identifiers)

    reactions = SubElement(body, "listOfReactions")
    flows = [(flow.source, flow.target, flow.rate) for flow in model.flows]
    flows += [(None, name, rate) for name, rate in counts.items()]
    for number, (source, target, rate) in enumerate(flows, 1):
        reaction = SubElement(
            reactions, "reaction", id=identifiers.add(f"flow_{number}", f"flow {number}"), reversible="false"
        )
        for tag, state in (("listOfReactants", source), ("listOfProducts", target)):
            if state:
                SubElement(
                    SubElement(reaction, tag),
                    "speciesReference",
                    species=identifiers[state],
                    stoichiometry="1",
                    constant="true",
                )
        modifiers = SubElement(reaction, "listOfModifiers")
        for state in model.states:
            if state not in (source, target) and rate.has(sympy.Symbol(state)):
                SubElement(modifiers, "modifierSpeciesReference", species=identifiers[state])
        _add_math(SubElement(reaction, "kineticLaw"), rate, identifiers)
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"
