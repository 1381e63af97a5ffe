"""Evaluate a model's right-hand side and its exact Jacobian at many points at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import sympy

from denguefit.core.arrays import Booleans, Floats, Integers
from denguefit.core.cache import cache_key
from denguefit.model import Evaluator, Flow, Model
from denguefit.model.functions import Step

# An entry of this name among the values multiplies every infection flow, and so R0.
INFECTIVITY = "infectivity factor"
Values = Mapping[str, Any]
_NEARLY_EMPTY = (1e-30, 1e-60, 1e-90)

_cache: dict[str, "Equations"] = {}


class Equations:
    """The right-hand side of a model's differential equations, and its derivatives.

    A `state` is an array with the model's states along its last axis. `values` maps the other names in the rates to
    numbers, or to arrays that broadcast against the state's leading axes. Rates are per unit of model time.

    `stoichiometry` is states × flows, with +1 at a flow's target and −1 at its source. `flow_derivatives` maps the
    indices (flow, state) to the derivative of that flow's rate with respect to that state.
    """

    def __init__(self, model: Model) -> None:
        self.states = model.states
        self._controls = {*map(sympy.Symbol, model.controls)}
        self._expressions = [flow.rate for flow in model.flows]
        self.stoichiometry = np.array(
            [[(flow.target == state) - (flow.source == state) for flow in model.flows] for state in self.states], float
        )
        self.is_infection = np.array([flow.infection for flow in model.flows])
        self.flow_derivatives = {
            (row, column): flow.rate.diff(symbol)
            for row, flow in enumerate(model.flows)
            for used in [flow.rate.free_symbols]
            for column, symbol in enumerate(map(sympy.Symbol, self.states))
            if symbol in used
        }
        # An accumulator is a state on which no rate depends, such as total deaths. It may grow at an equilibrium.
        self.is_accumulator = ~np.isin(np.arange(len(self.states)), [column for _, column in self.flow_derivatives])
        self._rate_evaluator = Evaluator(flow.rate for flow in model.flows)
        self._derivative_evaluator = Evaluator(self.flow_derivatives.values())
        self._evaluators_by_state: dict[int, Evaluator] = {}

    @cached_property
    def has_kinks(self) -> bool:
        """Whether any rate takes a min, max, abs or step of a state, and so is not smooth."""
        states = [*map(sympy.Symbol, self.states)]
        parts = [part for rate in (*self._expressions, *self.flow_derivatives.values()) for part in rate.atoms(Step)]
        return any(part.has(*states) for part in parts)

    @cached_property
    def _generic_evaluators(self) -> tuple[Evaluator, Evaluator]:
        """Evaluators of the rates and their derivatives at generic parameter values.

        Each subexpression without a state or control is replaced by an arbitrary positive number. The result shows the
        model's structure, even where a parameter or a seasonal term happens to be 0.
        """
        moving = {*map(sympy.Symbol, self.states), *self._controls}
        parts = dict[sympy.Expr, float]()
        waiting = [*self._expressions, *self.flow_derivatives.values()]
        while waiting:
            node = waiting.pop()
            if not moving.isdisjoint(node.free_symbols):
                waiting += node.args
            elif not node.is_number:
                parts.setdefault(node, 0.5 + 0.4 * np.sin(len(parts)))
        return Evaluator(self._expressions, parts), Evaluator(self.flow_derivatives.values(), parts)

    def may_flow(self, state: Floats, values: Values) -> Booleans:
        """Return for each flow whether it can be nonzero in this state, at these or any other values and times."""
        generic = self._generic_evaluators[0].stacked(self._named(state, values))
        return (np.nan_to_num(generic) != 0) | (np.nan_to_num(self.flows(state, values)) != 0)

    def may_feed(self, state: Floats, values: Values, infections_only: bool = False) -> Booleans:
        """Return the sparsity pattern of the Jacobian in this state (states × states), at these or any other values."""
        generic = self._generic_evaluators[1].stacked(self._named(state, values))
        acts = (np.nan_to_num(generic) != 0) | (self._derivatives_at(state, values) != 0)
        out = np.zeros((len(self.states), len(self.states)), dtype=bool)
        for (flow, column), is_acting in zip(self.flow_derivatives, acts, strict=True):
            out[:, column] |= is_acting & (self._signs(infections_only)[:, flow] != 0)
        return out

    def _signs(self, infections_only: bool) -> Floats:
        return np.maximum(self.stoichiometry, 0) * self.is_infection if infections_only else self.stoichiometry

    def _derivatives_at(self, state: Floats, values: Values, among: Sequence[int] | None = None) -> Floats:
        """Return the value of each of `flow_derivatives`, along the last axis.

        A derivative can be 0/0 where its state is empty, as that of a power is. It is then the limit from above.
        """
        named = self._named(state, values)
        shape = state.shape[:-1]
        derivatives = self._derivative_evaluator.stacked(named, shape)
        is_indeterminate = np.isnan(derivatives)
        if not is_indeterminate.any():
            return derivatives
        columns = np.array([column for _, column in self.flow_derivatives])
        is_indeterminate &= (state[..., columns] == 0) & (among is None or np.isin(columns, among))
        for column in np.unique(columns[is_indeterminate.reshape(-1, len(columns)).any(axis=0)]).tolist():
            if column not in self._evaluators_by_state:
                self._evaluators_by_state[column] = Evaluator(
                    derivative for (_, along), derivative in self.flow_derivatives.items() if along == column
                )
            near = [
                self._evaluators_by_state[column].stacked({**named, self.states[column]: size}, shape)
                for size in _NEARLY_EMPTY
            ]
            own = columns == column
            derivatives[..., own] = np.where(is_indeterminate[..., own], _aitken_limit(*near), derivatives[..., own])
        return derivatives

    def _named(self, state: Floats, values: Values) -> Values:
        return {**values, **{name: state[..., index] for index, name in enumerate(self.states)}}

    def _infectivity_factors(self, values: Values) -> Any:
        return np.where(self.is_infection, np.asarray(values.get(INFECTIVITY, 1.0))[..., None], 1.0)

    def flows(self, state: Floats, values: Values) -> Floats:
        """Return the rate of each flow, along the last axis."""
        return self._rate_evaluator.stacked(self._named(state, values), state.shape[:-1]) * self._infectivity_factors(
            values
        )

    def rates(self, state: Floats, values: Values) -> Floats:
        """Return the time derivative of each state, in the shape of `state`."""
        return self.flows(state, values) @ self.stoichiometry.T

    def jacobian(
        self, state: Floats, values: Values, among: Sequence[int] | None = None, infections_only: bool = False
    ) -> Floats:
        """Return the Jacobian of `rates`, in the last two axes, restricted to the state indices `among` if given.

        If `infections_only` is set, only the new infections that enter each state are differentiated.
        """
        places = {index: place for place, index in enumerate(range(len(self.states)) if among is None else among)}
        derivatives = (
            self._derivatives_at(state, values, among)
            * self._infectivity_factors(values)[..., [flow for flow, _ in self.flow_derivatives]]
        )
        signs = self._signs(infections_only)
        out = np.zeros((*state.shape[:-1], len(places), len(places)), dtype=derivatives.dtype)
        for at, (flow, column) in enumerate(self.flow_derivatives):
            if column in places:
                for row in np.flatnonzero(signs[:, flow]).tolist():
                    if row in places:
                        out[..., places[row], places[column]] += signs[row, flow] * derivatives[..., at]
        return out

    def conserved_totals(self, typical: Floats, values: Values, among: Sequence[int]) -> tuple[Floats, list[int]]:
        """Find the conservation laws among the states with indices `among`, by sampling around the state `typical`.

        Return their weights (laws × `among`), and for each law the position in `among` of an equation that it makes
        redundant. A root finder replaces that equation by the law, so that its Jacobian is not singular.
        """
        states = np.tile(typical, (2 * len(among) + 4, 1))
        states[:, among] *= np.exp(np.random.default_rng(0).uniform(-1, 1, (len(states), len(among))))
        flows = np.nan_to_num(self.flows(states, values), posinf=0, neginf=0)
        sizes = (np.abs(flows) @ np.abs(self.stoichiometry.T)).max(axis=0)[among]
        sizes[sizes == 0] = 1
        _, singular, rows = np.linalg.svd((flows @ self.stoichiometry.T)[:, among] / sizes)
        totals = rows[singular < 1e-13]
        if not len(totals):
            return totals, []
        replaced = scipy.linalg.qr(totals, pivoting=True)[2][: len(totals)]
        totals = np.linalg.solve(totals[:, replaced], totals)
        totals = np.where(np.abs(totals) < 1e-11, 0, totals) / sizes * sizes[replaced, None]
        # Rounding in the weights would otherwise move people into or out of a closed population.
        return np.where(np.abs(totals - totals.round()) < 1e-6 * np.abs(totals), totals.round(), totals), list(replaced)


def _aitken_limit(first: Floats, second: Floats, third: Floats) -> Floats:
    """Return the limit of a sequence from three of its terms, or NaN where they diverge.

    Aitken's extrapolation is exact for c + d·x^q at values of x in geometric progression.
    """
    earlier, later = second - first, third - second
    with np.errstate(all="ignore"):
        limit = np.where(np.abs(later) < 0.999 * np.abs(earlier), third - later**2 / (later - earlier), np.nan)
    limit = np.where(np.abs(limit) < 1e-9 * np.abs(first), 0, limit)
    return np.where(np.abs(later) <= 1e-11 * np.abs(third), third, limit)


def rows_of(values: Values, rows: Integers) -> Values:
    """Return the values of the given samples only. A scalar serves every sample, and is kept."""
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def with_flows(model: Model, flows: Iterable[Flow]) -> Model:
    """Return the model with these flows in place of its own, and a fingerprint to match."""
    flows = tuple(flows)
    changes = [(place, one.source, str(one.rate)) for place, one in enumerate(flows) if one not in model.flows]
    return replace(model, flows=flows, fingerprint=cache_key(model.fingerprint, changes)) if changes else model


def without_flows(model: Model, flows: Sequence[Flow]) -> Model:
    """Return the model with these flows' rates set to 0, so that every flow keeps its index."""
    return with_flows(model, [replace(one, rate=sympy.S.Zero) if one in flows else one for one in model.flows])


def equations_of(model: Model) -> Equations:
    """Return the model's `Equations`, which are built once for each model structure."""
    if model.fingerprint not in _cache:
        _cache[model.fingerprint] = Equations(model)
    return _cache[model.fingerprint]


def solve_each(matrices: Floats, right: Floats) -> Floats:
    """Solve a stack of linear systems (… × n × n) for the right-hand sides (… × n × k). A singular one gives NaN."""
    usable: Any = np.isfinite(matrices).all(axis=(-2, -1))
    matrices = np.where(usable[..., None, None], matrices, np.eye(matrices.shape[-1]))
    try:
        solved = np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        usable = usable & (np.linalg.slogdet(matrices)[0] != 0)
        solved = np.linalg.solve(np.where(usable[..., None, None], matrices, np.eye(matrices.shape[-1])), right)
    return np.where(usable[..., None, None], solved, np.nan)


def eigenvalues_of(matrices: Floats) -> Any:
    """Return the eigenvalues of each matrix in a stack. Those of a matrix that is not finite are NaN."""
    usable: Any = np.isfinite(matrices).all(axis=(-2, -1))
    return np.where(usable[..., None], np.linalg.eigvals(np.where(usable[..., None, None], matrices, 0)), np.nan)


def is_stable(eigenvalues: Any) -> Any:
    """Return whether no eigenvalue along the last axis has a positive real part.

    A conservation law gives an eigenvalue of zero, so a real part within rounding error of zero counts as stable.
    """
    return (eigenvalues.real <= 1e-12 * np.abs(eigenvalues).max(axis=-1, keepdims=True, initial=0)).all(axis=-1)
