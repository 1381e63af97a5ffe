"""Add each control's strength and price to a model as parameters, and draw their uncertain values.

A strength is a factor on a control's effort in the rates, which is chosen so that the control has its stated effect.
The new parameters have a space in their names, so that they cannot clash with a model's own.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy.special
import sympy

from denguefit.core.arrays import Floats
from denguefit.core.cache import cache_key
from denguefit.core.distributions import Distribution
from denguefit.core.sampling import TAILS, generator
from denguefit.model import Model, Parameter
from denguefit.model.controls import Reduction


def strength_of(control: str) -> str:
    """Return the name of the parameter that holds a control's strength."""
    return f"strength {control}"


def reductions(model: Model) -> dict[str, Reduction]:
    """Return the stated effect of each control that has one in force, by the control's name.

    A default effect gives way if one of its `unless_set` parameters was changed, even after the model was built.
    """
    written = model.description.content.get("parameters", {})
    numbers = {name: entry["value"] for name, entry in written.items() if isinstance(entry["value"], float)}
    changed = {name for name, value in numbers.items() if model.parameters[name].value != value}
    return {
        name: control.reduces_cases
        for name, control in model.controls.items()
        if control.reduces_cases and changed.isdisjoint(control.reduces_cases.unless_set)
    }


def as_planned(model: Model, strengths: Mapping[str, float] | None = None) -> Model:
    """Return the model as a plan uses it, with every cost written as a rate.

    Where a control u states its effect, strength·u replaces u in the rates. `strengths` gives them by the control's
    name, and a missing one is 1.
    """
    efforts = {sympy.Symbol(name): sympy.Symbol(strength_of(name)) * sympy.Symbol(name) for name in reductions(model)}
    values = {strength_of(name): (strengths or {}).get(name, 1.0) for name in reductions(model)}
    with_strength = _StrengthInserter(model, efforts)
    controls = {}
    for name, control in model.controls.items():
        cost, costing = control.cost, control.costing
        if costing.per_person is not None:
            values[f"price {name}"] = costing.per_person / (control.maximum * model.year)
            cost = sympy.Symbol(f"price {name}") * sympy.Symbol("population") * sympy.Symbol(name)
        elif cost is not None:
            cost, *ends = map(with_strength, (cost, *costing.between))
            shifts = {f"{side} {name}": end - cost for side, end in zip(("cheaper", "dearer"), ends, strict=False)}
            values |= dict.fromkeys(shifts, 0.0)
            cost += sum(sympy.Symbol(side) * shift for side, shift in shifts.items())
        controls[name] = replace(control, cost=cost)
    if not values:
        return model
    objective = model.objective
    objective = replace(
        objective,
        burden=with_strength(objective.burden),
        effect=objective.effect.xreplace(efforts),
        recovered=objective.recovered and objective.recovered.xreplace(efforts),
    )
    return replace(
        model,
        flows=tuple(replace(flow, rate=flow.rate.xreplace(efforts)) for flow in model.flows),
        observables={
            name: replace(one, expression=one.expression.xreplace(efforts)) for name, one in model.observables.items()
        },
        parameters={**model.parameters, **{name: Parameter(name, value) for name, value in values.items()}},
        controls=controls,
        objective=objective,
        fingerprint=cache_key(model.fingerprint, list(values), [str(one.cost) for one in controls.values()]),
    )


class _StrengthInserter:
    """A function that puts the strengths into those terms of a burden or a cost that count outcomes, such as
    infections.

    A term that is 0 without effort, or has no state in it, is the price of the effort itself, and stays as it is.
    """

    def __init__(self, model: Model, efforts: Mapping[sympy.Expr, sympy.Expr]) -> None:
        self.reported = model.reported
        self.efforts = efforts
        self.states = [*map(sympy.Symbol, model.states)]
        self.off = dict.fromkeys(efforts, sympy.S.Zero)
        self.factors: dict[sympy.Expr, sympy.Expr] = {}
        for rate in (model.reported, *(flow.rate for flow in model.flows)) if efforts else ():
            self._collect(rate)

    def _collect(self, node: sympy.Expr) -> None:
        if node not in self.factors and node.has(*self.efforts) and node.xreplace(self.off) != 0:
            self.factors[node] = node.xreplace(self.efforts)
            for part in node.args:
                self._collect(part)

    def __call__(self, rate: sympy.Expr) -> sympy.Expr:
        if rate == self.reported or rate in self.factors:
            return rate.xreplace(self.efforts)
        terms = sympy.Add.make_args(rate)
        return sympy.Add(*(term.xreplace(self.factors) if self._is_outcome(term) else term for term in terms))

    def _is_outcome(self, term: sympy.Expr) -> bool:
        return bool(term.has(*self.states) and term.xreplace(self.off) != 0)


def _even_shares(count: int, seed: int, purpose: str) -> Floats:
    """Return evenly spaced levels of a distribution, one for each draw, in a random order."""
    scores = scipy.special.ndtri(np.arange(1, count + 1) / (count + 1))
    # Too few draws to reach the ends of the 95% interval are stretched, or it would seem narrower than it is.
    stretch = max(scipy.special.ndtri(TAILS[1]) / (scores[-1] or 1), 1)
    return scipy.special.ndtr(stretch * generator(seed, purpose).permutation(scores))


def drawn_shares(name: str, reduction: Reduction, count: int, seed: int) -> Floats:
    """Return draws of the share of cases that a control's full effort averts."""
    return reduction.share.quantiles(_even_shares(count, seed, strength_of(name)))


def drawn_prices(model: Model, count: int, seed: int) -> dict[str, Floats]:
    """Return `count` draws of the price parameters of `as_planned(model)`, by name.

    No cost falls below the lower end of its interval, so none turns negative.
    """
    values: dict[str, Floats] = {}
    for name, control in model.controls.items():
        if ends := control.costing.between:
            # The ends may be formulas, so each draw says how far it leans towards one of them. An end itself is 1.
            leanings = Distribution(between=[-1, 1], distribution="normal").quantiles(
                _even_shares(count, seed, f"price {name}")
            )
            down = np.clip(-leanings, 0, 1)
            up = np.maximum(leanings, 0)
            middle = control.costing.per_person
            if middle is None:
                values |= {f"cheaper {name}": down, f"dearer {name}": up}
            else:
                amounts = middle + down * (float(ends[0]) - middle) + up * (float(ends[1]) - middle)
                values[f"price {name}"] = amounts / (control.maximum * model.year)
    return values
