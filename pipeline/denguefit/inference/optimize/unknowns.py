"""The vector that is fitted: free parameters, then the coefficients of each forcing term, in time order."""

from collections.abc import Mapping

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.core.periods import Periods
from denguefit.model import Model, Parameter
from denguefit.model.model import SHARE_ROLES
from denguefit.solver import Draws, Forcing

_UNBOUNDED_REACH = 100.0  # on the log scale; it only keeps exp finite
_WIDE = 1000  # bounds that are so many times as wide as the start are no guide to its size


def _bounds_of(parameter: Parameter) -> tuple[float, float]:
    lower, upper = parameter.bounds or ((0, 1) if parameter.role in SHARE_ROLES else (-np.inf, np.inf))
    return lower, min(upper, parameter.ceiling)


class Unknowns:
    """A positive parameter is on the log scale, and any other is divided by its unit. A `point` is such a vector.

    `units` names parameters that are to have that unit, in place of the scale that their start and bounds suggest.
    """

    def __init__(self, model: Model, periods: Periods, units: Mapping[str, float]) -> None:
        free = [parameter for parameter in model.parameters.values() if parameter.fit]
        self.names = [parameter.name for parameter in free]
        self.free_count = len(free)
        self.forcing = forcing = Forcing.blank(model, periods)
        varying = list(enumerate(model.parameters[name] for name in forcing.parameters))
        self.drifting = [parameter.name for _, parameter in varying if parameter.drift]
        penalties = {
            (row, column): deviation
            for term in forcing.terms
            for column, deviation in zip(forcing.columns(term), term.deviations, strict=True)
            for row, entry in varying
            if getattr(entry, term.name)
        }
        self.coefficients, self._deviations = list(penalties), np.array(list(penalties.values()))
        self.count = self.free_count + len(self.coefficients)
        self.knots = slice(self.count - np.isnan(self._deviations).sum(), self.count)

        values = np.array([parameter.value for parameter in free])
        self.bounds = np.array([*map(_bounds_of, free)]).reshape(-1, 2).T
        self.is_bounded = np.isfinite(self.bounds[0])
        given = np.array([units.get(name, np.nan) for name in self.names])
        self.is_log = (np.where(self.is_bounded, self.bounds[0], values) > 0) & np.isnan(given)
        widths = self.bounds[1] - self.bounds[0]
        sizes = np.where((widths > _WIDE * np.abs(values)) & (values != 0), np.abs(values), widths / 10)
        self.units = np.where(np.isnan(given), np.where(np.isfinite(sizes), sizes, 1.0), given)
        self.start = np.zeros(self.count)
        self.start[: len(free)] = self._scaled(values)
        ends = np.where(self.is_log & ~self.is_bounded, [[-_UNBOUNDED_REACH], [_UNBOUNDED_REACH]], self.bounds)
        ends = np.where(self.is_bounded, self._scaled(ends), ends)
        self.lower, self.upper = np.hstack([ends, np.outer([-np.inf, np.inf], np.ones(len(self.coefficients)))])

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.log(values), values / self.units)

    def values(self, points: Floats) -> Floats:
        """The free parameters on their own scales."""
        free = points[..., : self.free_count]
        with np.errstate(over="ignore"):
            return np.clip(np.where(self.is_log, np.exp(free), free * self.units), *self.bounds)

    def named(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.names, self.values(point).tolist(), strict=True))

    def value_derivatives(self, point: Floats) -> Floats:
        return np.where(self.is_log, self.values(point), self.units)

    def coefficients_at(self, points: Floats) -> Floats:
        """As a `Forcing` has them."""
        coefficients = np.zeros((*points.shape[:-1], *self.forcing.coefficients.shape))
        for index, (row, column) in enumerate(self.coefficients, self.free_count):
            coefficients[..., row, column] = points[..., index]
        return coefficients

    def ensemble(self, points: Floats) -> Draws:
        values = dict(zip(self.names, self.values(points).T, strict=True))
        return Draws(len(points), values, self.coefficients_at(points))

    def penalty_weights(self, drift_deviations: Floats) -> Floats:
        """One over each unknown's standard deviation under the penalty. Zero for the free parameters."""
        weights = np.zeros((*drift_deviations.shape[:-1], self.count))
        weights[..., self.free_count :] = 1 / self._deviations
        weights[..., self.knots] = np.tile(1 / drift_deviations, len(self.forcing.drift.knot_times))
        return weights

    def at_bound(self, point: Floats) -> Booleans:
        return np.minimum(point - self.lower, self.upper - point) < 1e-6

    def plausible(self) -> tuple[Floats, Floats]:
        """The ends of each free parameter's range: its bounds, within reason, or else about ten times its start."""
        free = slice(self.free_count)
        reach = np.where(self.is_bounded, np.where(self.is_log, np.log(1e9), 10), np.where(self.is_log, np.log(10), 2))
        return np.maximum(self.lower[free], self.start[free] - reach), np.minimum(
            self.upper[free], self.start[free] + reach
        )

    def point_at(self, values: Floats, coefficients: Floats) -> Floats:
        return np.concatenate([self._scaled(values), coefficients])
