"""A model's rates and their exact slopes, at many points at once."""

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

_known: dict[str, "Equations"] = {}


class Equations:
    """States are arrays with the model's states along the last axis. Other values broadcast against the rest."""

    def __init__(self, model: Model) -> None:
        self.states, self._controls = model.states, {*map(sympy.Symbol, model.controls)}
        self._expressions = [flow.rate for flow in model.flows]
        self.stoichiometry = np.array(
            [[(flow.target == state) - (flow.source == state) for flow in model.flows] for state in self.states], float
        )
        self.is_infection = np.array([flow.infection for flow in model.flows])
        self.slopes = {
            (row, column): flow.rate.diff(symbol)
            for row, flow in enumerate(model.flows)
            for used in [flow.rate.free_symbols]
            for column, symbol in enumerate(map(sympy.Symbol, self.states))
            if symbol in used
        }
        # A state on which no rate depends only keeps a tally, and need not come to rest.
        self.is_tally = ~np.isin(np.arange(len(self.states)), [column for _, column in self.slopes])
        self._rates = Evaluator(flow.rate for flow in model.flows)
        self._slopes = Evaluator(self.slopes.values())
        self._along: dict[int, Evaluator] = {}

    @cached_property
    def has_corners(self) -> bool:
        """Whether a rate has a min, max, abs or step of a state."""
        states = [*map(sympy.Symbol, self.states)]
        parts = [part for rate in (*self._expressions, *self.slopes.values()) for part in rate.atoms(Step)]
        return any(part.has(*states) for part in parts)

    @cached_property
    def _in_general(self) -> tuple[Evaluator, Evaluator]:
        """The rates and the slopes, with a plain positive number for each part that holds no state or control."""
        moving, parts = {*map(sympy.Symbol, self.states), *self._controls}, dict[sympy.Expr, float]()
        waiting = [*self._expressions, *self.slopes.values()]
        while waiting:
            node = waiting.pop()
            if not moving.isdisjoint(node.free_symbols):
                waiting += node.args
            elif not node.is_number:
                parts.setdefault(node, 0.5 + 0.4 * np.sin(len(parts)))
        return Evaluator(self._expressions, parts), Evaluator(self.slopes.values(), parts)

    def may_flow(self, state: Floats, values: Values) -> Booleans:
        """For each flow, whether it runs in this state: at these values, or at some other values or time."""
        general = self._in_general[0].stacked(self._named(state, values))
        return (np.nan_to_num(general) != 0) | (np.nan_to_num(self.flows(state, values)) != 0)

    def may_feed(self, state: Floats, values: Values, infections_only: bool = False) -> Booleans:
        """As `may_flow`, for each entry of the Jacobian."""
        general = self._in_general[1].stacked(self._named(state, values))
        acts = (np.nan_to_num(general) != 0) | (self._slopes_at(state, values) != 0)
        out = np.zeros((len(self.states), len(self.states)), dtype=bool)
        for (flow, column), is_acting in zip(self.slopes, acts, strict=True):
            out[:, column] |= is_acting & (self._signs(infections_only)[:, flow] != 0)
        return out

    def _signs(self, infections_only: bool) -> Floats:
        return np.maximum(self.stoichiometry, 0) * self.is_infection if infections_only else self.stoichiometry

    def _slopes_at(self, state: Floats, values: Values, among: Sequence[int] | None = None) -> Floats:
        """Where a slope is 0/0 because its state is empty, as that of a power is, it is the limit from above."""
        named, shape = self._named(state, values), state.shape[:-1]
        slopes = self._slopes.stacked(named, shape)
        is_lost = np.isnan(slopes)
        if not is_lost.any():
            return slopes
        columns = np.array([column for _, column in self.slopes])
        is_lost &= (state[..., columns] == 0) & (among is None or np.isin(columns, among))
        for column in np.unique(columns[is_lost.reshape(-1, len(columns)).any(axis=0)]).tolist():
            if column not in self._along:
                self._along[column] = Evaluator(slope for (_, along), slope in self.slopes.items() if along == column)
            near = [self._along[column].stacked({**named, self.states[column]: size}, shape) for size in _NEARLY_EMPTY]
            own = columns == column
            slopes[..., own] = np.where(is_lost[..., own], _limit(*near), slopes[..., own])
        return slopes

    def _named(self, state: Floats, values: Values) -> Values:
        return {**values, **{name: state[..., index] for index, name in enumerate(self.states)}}

    def _factors(self, values: Values) -> Any:
        return np.where(self.is_infection, np.asarray(values.get(INFECTIVITY, 1.0))[..., None], 1.0)

    def flows(self, state: Floats, values: Values) -> Floats:
        return self._rates.stacked(self._named(state, values), state.shape[:-1]) * self._factors(values)

    def rates(self, state: Floats, values: Values) -> Floats:
        return self.flows(state, values) @ self.stoichiometry.T

    def jacobian(
        self, state: Floats, values: Values, among: Sequence[int] | None = None, infections_only: bool = False
    ) -> Floats:
        """Of the states `among`. With `infections_only`, of the new infections that enter them."""
        places = {index: place for place, index in enumerate(range(len(self.states)) if among is None else among)}
        slopes = self._slopes_at(state, values, among) * self._factors(values)[..., [flow for flow, _ in self.slopes]]
        signs = self._signs(infections_only)
        out = np.zeros((*state.shape[:-1], len(places), len(places)), dtype=slopes.dtype)
        for at, (flow, column) in enumerate(self.slopes):
            if column in places:
                for row in np.flatnonzero(signs[:, flow]).tolist():
                    if row in places:
                        out[..., places[row], places[column]] += signs[row, flow] * slopes[..., at]
        return out

    def conserved_totals(self, typical: Floats, values: Values, among: Sequence[int]) -> tuple[Floats, list[int]]:
        """Weighted sums of the states `among` that never change, and for each the place of an equation it replaces."""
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


def _limit(first: Floats, second: Floats, third: Floats) -> Floats:
    """Aitken's extrapolation, which is exact for c + d·x^q at x in geometric steps. NaN where they move apart."""
    earlier, later = second - first, third - second
    with np.errstate(all="ignore"):
        limit = np.where(np.abs(later) < 0.999 * np.abs(earlier), third - later**2 / (later - earlier), np.nan)
    limit = np.where(np.abs(limit) < 1e-9 * np.abs(first), 0, limit)
    return np.where(np.abs(later) <= 1e-11 * np.abs(third), third, limit)


def rows_of(values: Values, rows: Integers) -> Values:
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def with_flows(model: Model, flows: Iterable[Flow]) -> Model:
    flows = tuple(flows)
    changes = [(place, one.source, str(one.rate)) for place, one in enumerate(flows) if one not in model.flows]
    return replace(model, flows=flows, fingerprint=cache_key(model.fingerprint, changes)) if changes else model


def without_flows(model: Model, flows: Sequence[Flow]) -> Model:
    """They keep their places, with the rate 0."""
    return with_flows(model, [replace(one, rate=sympy.S.Zero) if one in flows else one for one in model.flows])


def equations_of(model: Model) -> Equations:
    if model.fingerprint not in _known:
        _known[model.fingerprint] = Equations(model)
    return _known[model.fingerprint]


def solve_each(matrices: Floats, right: Floats) -> Floats:
    """Solve a stack of linear systems, matrix by matrix. A singular one gives NaN."""
    usable: Any = np.isfinite(matrices).all(axis=(-2, -1))
    matrices = np.where(usable[..., None, None], matrices, np.eye(matrices.shape[-1]))
    try:
        solved = np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        usable = usable & (np.linalg.slogdet(matrices)[0] != 0)
        solved = np.linalg.solve(np.where(usable[..., None, None], matrices, np.eye(matrices.shape[-1])), right)
    return np.where(usable[..., None, None], solved, np.nan)


def eigenvalues_of(matrices: Floats) -> Any:
    """Of a stack of matrices. One that is not finite gives NaN."""
    usable: Any = np.isfinite(matrices).all(axis=(-2, -1))
    return np.where(usable[..., None], np.linalg.eigvals(np.where(usable[..., None, None], matrices, 0)), np.nan)


def is_stable(eigenvalues: Any) -> Any:
    """Whether nothing grows. A conserved total has an eigenvalue of zero, which rounding must not tip over."""
    return (eigenvalues.real <= 1e-12 * np.abs(eigenvalues).max(axis=-1, keepdims=True, initial=0)).all(axis=-1)
