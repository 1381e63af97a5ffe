"""Follow curves of endemic equilibria over one parameter, by pseudo-arclength continuation (Keller 1977)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize

from denguefit.analysis.equations import INFECTIVITY, Values, equations_of, solve_each
from denguefit.analysis.r0.next_generation import generations_of
from denguefit.analysis.r0.steady_state import is_regular
from denguefit.analysis.structure import populations
from denguefit.core.arrays import Floats
from denguefit.model import COMPLEX_STEP, Model

_FIRST_PREVALENCE = 1e-10
_POINTS = 600


class _CorrectorFailed(ArithmeticError):
    """The corrector, which is Newton's method, did not return to the curve."""


@dataclass(frozen=True)
class Node:
    """A point on a curve of equilibria, with the curve's tangent there.

    `point` holds the logarithms of the occupied states, followed by the parameter's coordinate. A fold is a point at
    which the curve turns back in the parameter.
    """

    point: Floats
    tangent: Floats
    is_fold: bool = False


def typical_sizes(model: Model) -> Floats:
    """Return for each state the size of the largest state in its population, at the start or without infection."""
    labels = populations(model)
    disease_free = [state for state, _ in generations_of(model).disease_free.all_states]
    both = np.fmax.reduce([model.initial_state(), *disease_free])
    sizes = np.array([both[labels == label].max() for label in labels])
    return np.where(sizes > 0, sizes, both.max() or 1.0)


class EquilibriumSystem:
    """The equations of the equilibria in which exactly the states with indices `occupied` are positive.

    The residuals are rates per head and the unknowns are logarithms, which keeps the states positive and excludes the
    disease-free root. The parameter's coordinate is asinh(value / `unit`), which is like a logarithm but passes through
    zero. Points are laid out as in `Node`.
    """

    def __init__(self, model: Model, occupied: Sequence[int], parameter: str = INFECTIVITY, unit: float = 1e-9) -> None:
        self.model = model
        self.occupied = list(occupied)
        self.parameter, self.unit = parameter, unit
        self.generations = generations_of(model)
        self.equations = equations_of(model)
        self.sizes = typical_sizes(model)
        typical = self.state(np.log(self.sizes[self.occupied] / 4))
        self.totals, self.replaced = self.equations.conserved_totals(typical, model.values, self.occupied)
        self._values = model.values

    def coordinate(self, value: float) -> float:
        return float(np.arcsinh(value / self.unit))

    def value(self, coordinate: Floats) -> Floats:
        return self.unit * np.sinh(coordinate)

    def values(self, coordinate: Any) -> Values:
        return {**self._values, **self.model.following({self.parameter: self.value(coordinate)})}

    def state(self, points: Floats) -> Floats:
        """Return the full state at each point, with 0 for the states that are not occupied."""
        state = np.zeros((*points.shape[:-1], len(self.sizes)), dtype=points.dtype)
        state[..., self.occupied] = np.exp(points[..., : len(self.occupied)])
        return state

    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the residuals at each point, and their Jacobian, whose last column is for the parameter."""
        state = self.state(points)
        values = self.values(points[..., -1] + 1j * COMPLEX_STEP)
        held = state[..., self.occupied]
        with np.errstate(all="ignore"):
            residuals = self.equations.rates(state, values)[..., self.occupied] / held + 0j
            jacobian = self.equations.jacobian(state, self.values(points[..., -1]), self.occupied)
            jacobian = jacobian * held[..., None, :] / held[..., None] - residuals.real[..., None] * np.eye(
                held.shape[-1]
            )
            if self.replaced:
                start = self.generations.disease_free.start(values, max(1, points[..., -1].size))
                scale = np.abs(self.totals) @ self.sizes[self.occupied]
                gaps = (held - start[:, self.occupied].reshape(held.shape)) @ self.totals.T
                residuals[..., self.replaced] = gaps / scale
                jacobian[..., self.replaced, :] = self.totals * held[..., None, :] / scale[:, None]
        return residuals.real, np.concatenate([jacobian, residuals.imag[..., None] / COMPLEX_STEP], axis=-1)

    def balanced(self, points: Floats, sweeps: int) -> Floats:
        """Return better starts for Newton's method, by a damped fixed-point iteration at the model's own values.

        Each sweep multiplies every state by the square root of its inflow over its outflow. That brings states of very
        different sizes into proportion, which random starts seldom are in a model with many states.
        """
        points = points.copy()
        stoichiometry = self.equations.stoichiometry[self.occupied]
        with np.errstate(all="ignore"):
            for _ in range(sweeps):
                flows = self.equations.flows(self.state(points), self._values)
                net, gross = flows @ stoichiometry.T, np.abs(flows) @ np.abs(stoichiometry.T)
                points[:, :-1] += np.nan_to_num(np.log((gross + net) / (gross - net)) / 2).clip(-2, 2)
        return points

    def is_isolated(self, point: Floats) -> bool:
        """Return whether the Jacobian at this root is nonsingular, so that no other root is arbitrarily near."""
        return is_regular(self.linearized(point)[1][:, :-1])

    def roots(self, points: Floats, iterations: int) -> Floats:
        """Return the roots that damped Newton iterations reach from the points, each with its parameter fixed."""
        found = []
        floor = np.log(self.sizes[self.occupied]) - 45
        for _ in range(iterations):
            residuals, jacobian = self.linearized(points)
            steps = solve_each(jacobian[..., :-1], residuals[..., None])[..., 0]
            lengths = np.abs(steps).max(axis=1)
            points = points - np.pad(steps / np.maximum(1, lengths / 2)[:, None], ((0, 0), (0, 1)))
            found.append(points[lengths < 1e-9])
            points = points[(lengths >= 1e-9) & (np.abs(points[:, :-1] - floor - 35) < 35).all(axis=1)]
            if not len(points):
                break
        return np.concatenate(found)

    def node(self, guess: Floats, direction: Floats) -> Node:
        """Return the node at which the curve crosses the plane through `guess` that is normal to `direction`."""
        point = guess
        for _ in range(7):
            residuals, jacobian = self.linearized(point)
            right = np.stack([np.append(residuals, 0), np.eye(len(point))[-1]], axis=-1)
            step, tangent = solve_each(np.vstack([jacobian, direction]), right).T
            point = point - step
            if not np.abs(step).max() < 3:
                break
            if np.abs(step).max() < 1e-8:
                return Node(point, tangent / np.abs(tangent).max())
        raise _CorrectorFailed

    def between(self, first: Node, second: Node, share: float) -> Node:
        """Return the node that lies this share of the way from `first` to `second`."""
        chord = second.point - first.point
        return self.node(first.point + share * chord, chord)

    def crossing(self, first: Node, second: Node, coordinate: float) -> Node | None:
        """Return the node between two others at which the parameter has this coordinate, or None if it is not found."""
        with suppress(_CorrectorFailed, ValueError):
            share = scipy.optimize.brentq(lambda at: self.between(first, second, at).point[-1] - coordinate, 0, 1)
            return self.between(first, second, share)
        return None

    def from_threshold(self, value: float, origin: Floats) -> Node | None:
        """Return the first node of the curve that leaves the disease-free state `origin`, or None if there is none.

        The parameter has this value there, and the R0 of `origin` is 1.
        """
        if not np.isin(np.flatnonzero((origin > 0) & ~self.equations.is_accumulator), self.occupied).all():
            return None
        values = {**self._values, **self.model.following({self.parameter: value})}
        state = origin.copy()
        new = [index for index in self.occupied if state[index] == 0]
        jacobian = self.equations.jacobian(state, values, new)
        if not new or not np.isfinite(jacobian).all():
            return None
        shape = np.abs(np.linalg.svd(jacobian)[2][-1]) + 1e-300
        state[new] = _FIRST_PREVALENCE * shape / (shape / self.sizes[new]).max()
        direction = np.append(np.isin(self.occupied, new), 0.0)
        with suppress(_CorrectorFailed):
            return self.node(np.append(np.log(state[self.occupied]), self.coordinate(value)), direction)
        return None

    def through(self, state: Floats, value: float, sign: float) -> Node | None:
        """Return the node at a known equilibrium, with its tangent towards a rising (+1) or falling (−1) parameter."""
        point = np.append(np.log(state[self.occupied]), self.coordinate(value))
        with suppress(_CorrectorFailed):
            return self.node(point, sign * np.eye(len(point))[-1])
        return None

    def follow(self, start: Node, lowest: float, highest: float, longest: float = 1.0) -> list[Node]:
        """Return the nodes of the curve from `start`, folds included, in steps no longer than `longest`.

        The curve ends where the parameter leaves the range from `lowest` to `highest`, or where a state empties.
        """
        nodes = [start]
        step = 0.1
        floor = np.log(self.sizes[self.occupied] * _FIRST_PREVALENCE) - 12
        while len(nodes) < _POINTS and step > 1e-7:
            last = nodes[-1]
            # Far below any visible prevalence the curve is straight, and long steps lose nothing.
            is_faint = (last.point[:-1] - floor)[np.abs(last.tangent[:-1]) > 0.5].max(initial=99) < 22
            step = min(step, 2.0 if is_faint and abs(last.tangent[-1]) < 0.01 else longest)
            try:
                node = self.node(last.point + step * last.tangent, last.tangent)
                turn = np.abs(node.tangent - last.tangent).max()
                if turn > 0.35:
                    raise _CorrectorFailed
            except _CorrectorFailed:
                step /= 2
                continue
            if last.tangent[-1] * node.tangent[-1] < 0 and abs(last.tangent[-1] - node.tangent[-1]) > 1e-9:
                nodes += self._fold(last, node)
            nodes.append(node)
            step *= 1.8 if turn < 0.15 else 1
            has_emptied = ((node.point[:-1] < floor) & (node.tangent[:-1] < 0)).any()
            if has_emptied or not lowest <= self.value(node.point[-1]) <= highest:
                break
        return nodes

    def _fold(self, first: Node, second: Node) -> list[Node]:
        with suppress(_CorrectorFailed, ValueError):
            share = scipy.optimize.brentq(lambda at: self.between(first, second, at).tangent[-1], 0, 1, xtol=1e-7)
            fold = self.between(first, second, share)
            return [Node(fold.point, fold.tangent, is_fold=True)]
        return []
