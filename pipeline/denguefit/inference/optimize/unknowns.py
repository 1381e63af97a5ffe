"""The vector that a fit searches over: the fitted parameters, then the season's coefficients, then drift's knots."""

from collections.abc import Mapping

import numpy as np

from denguefit.core.arrays import Booleans, Floats
from denguefit.core.periods import Periods
from denguefit.inference.likelihood.blocks import Penalty
from denguefit.inference.likelihood.priors import Prior
from denguefit.model import Model, Parameter
from denguefit.model.model import SHARE_ROLES
from denguefit.solver import Draws, Forcing

_UNBOUNDED_REACH = 100.0  # This limit on the log scale only keeps the exponential finite.
AT_BOUND = 1e-6  # An unknown that is closer than this to a bound is taken to lie on it.
_TAIL = 1e-9
_WIDE = 1000  # Bounds that are so many times as wide as the start are no guide to the parameter's size.


def _bounds_of(parameter: Parameter) -> tuple[float, float]:
    lower, upper = parameter.bounds or ((0, 1) if parameter.role in SHARE_ROLES else (-np.inf, np.inf))
    upper = min(upper, parameter.ceiling)
    if parameter.prior:
        # At an end of its support a density may be zero or infinite, so the search keeps just inside.
        first, last = parameter.prior.support
        least, most = parameter.prior.quantiles(np.array([_TAIL, 1 - _TAIL]))
        margin = _TAIL * (most - least)
        lower = max(lower, first + margin if first else min(margin, max(least, 1e-100)))
        upper = min(upper, last - margin)
    return lower, upper


def _normal_unit(parameter: Parameter) -> float:
    """Return the standard deviation of a normal prior, whose parameter is best searched on its own scale, or NaN."""
    if not parameter.prior or parameter.prior.distribution != "normal":
        return np.nan
    return float(np.ptp(parameter.prior.quantiles(np.array([0.16, 0.84]))) / 2)


class Unknowns:
    """The layout and the scales of the unknowns. A `point` is one vector of them, and `points` has one in each row.

    A free parameter is one that is fitted. A positive one is searched on the log scale, and any other is divided by
    its unit, so that a step of 1 is large but not absurd for every unknown.

    Parameters
    ----------
    periods
        The fitted periods, which decide where the knots lie.
    units
        Parameters that are to have this unit, in place of the scale that their start and bounds suggest.

    Attributes
    ----------
    names
        The free parameters, which are the first `free_count` of the `count` unknowns.
    coefficients
        The row and the column in `forcing.coefficients` of each of the other unknowns.
    knots
        The slice of the unknowns that are knots. They are in the order of time.
    start, lower, upper
        The model's own values and the bounds, as points.
    """

    def __init__(self, model: Model, periods: Periods, units: Mapping[str, float]) -> None:
        free = [parameter for parameter in model.parameters.values() if parameter.fit]
        self.names = [parameter.name for parameter in free]
        self.free_count = len(free)

        self.forcing = forcing = Forcing.blank(model, periods)
        varying = list(enumerate(model.parameters[name] for name in forcing.parameters))
        self.drifting = [parameter.name for _, parameter in varying if parameter.drift]
        deviations = {
            (row, column): deviation
            for term in forcing.terms
            for column, deviation in zip(forcing.columns(term), term.deviations, strict=True)
            for row, parameter in varying
            if getattr(parameter, term.name)
        }
        self.coefficients = list(deviations)
        self._deviations = np.array(list(deviations.values()))
        self.count = self.free_count + len(self.coefficients)
        self.knots = slice(self.count - np.isnan(self._deviations).sum(), self.count)

        self.bounds = np.array([*map(_bounds_of, free)]).reshape(-1, 2).T
        values = np.array([parameter.value for parameter in free])
        self._priors = {place: parameter.prior for place, parameter in enumerate(free) if parameter.prior}
        self.is_bounded = np.isfinite(self.bounds[0])
        given = np.array([units.get(parameter.name, _normal_unit(parameter)) for parameter in free])
        self.is_log = (np.where(self.is_bounded, self.bounds[0], values) > 0) & np.isnan(given)
        widths = self.bounds[1] - self.bounds[0]
        sizes = np.where((widths > _WIDE * np.abs(values)) & (values != 0), np.abs(values), widths / 10)
        self.units = np.where(np.isnan(given), np.where(np.isfinite(sizes), sizes, 1.0), given)

        self.start = np.zeros(self.count)
        self.start[: len(free)] = self._scaled(np.clip(values, *self.bounds))
        ends = np.where(self.is_log & ~self.is_bounded, [[-_UNBOUNDED_REACH], [_UNBOUNDED_REACH]], self.bounds)
        ends = np.where(self.is_log & ~self.is_bounded, ends, self._scaled(ends))
        self.lower, self.upper = np.hstack([ends, np.outer([-np.inf, np.inf], np.ones(len(self.coefficients)))])

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.log(values), values / self.units)

    def penalties(self) -> list[Penalty]:
        """Return the penalty on the season's coefficients, and then one on each drifting parameter's knots."""
        places = np.arange(self.free_count, self.knots.start)
        penalties = [Penalty(places, self._deviations[: len(places)])] if len(places) else []
        for number, name in enumerate(self.drifting):
            places = np.arange(self.knots.start + number, self.count, len(self.drifting))
            penalties.append(Penalty(places, np.ones(len(places)), name))
        return penalties

    def priors(self) -> list[Prior]:
        """Return the prior of each free parameter that has one.

        A log-uniform one is left out. It is flat on the log scale, on which its parameter is searched, so it only sets
        the bounds. As a density of the parameter itself it would draw the estimate toward the lower bound.
        """
        return [
            Prior(place, prior, tuple(self.bounds[:, place]), bool(self.is_log[place]), self.units[place])
            for place, prior in self._priors.items()
            if prior.distribution != "log-uniform"
        ]

    def values(self, points: Floats) -> Floats:
        """Return the free parameters on their own scales."""
        free = points[..., : self.free_count]
        with np.errstate(over="ignore"):
            return np.clip(np.where(self.is_log, np.exp(free), free * self.units), *self.bounds)

    def named(self, point: Floats) -> dict[str, float]:
        """Return the free parameters' values by name."""
        return dict(zip(self.names, self.values(point).tolist(), strict=True))

    def value_derivatives(self, point: Floats) -> Floats:
        """Return the derivative of each free parameter with respect to its unknown."""
        return np.where(self.is_log, self.values(point), self.units)

    def coefficients_at(self, points: Floats) -> Floats:
        """Return the coefficients of season and drift, laid out as a `Forcing` has them."""
        coefficients = np.zeros((*points.shape[:-1], *self.forcing.coefficients.shape))
        for index, (row, column) in enumerate(self.coefficients, self.free_count):
            coefficients[..., row, column] = points[..., index]
        return coefficients

    def draws(self, points: Floats) -> Draws:
        """Return the points as draws that the solver can run."""
        values = dict(zip(self.names, self.values(points).T, strict=True))
        return Draws(len(points), values, self.coefficients_at(points))

    def at_bound(self, point: Floats) -> Booleans:
        """Return whether each unknown lies on one of its bounds."""
        return np.minimum(point - self.lower, self.upper - point) < AT_BOUND

    def plausible(self) -> tuple[Floats, Floats]:
        """Return the ends of each free unknown's range: nearly all of its prior, or its bounds within reason.

        A parameter that has neither may lie about ten times either side of its start.
        """
        free = slice(self.free_count)
        reach = np.where(self.is_bounded, np.where(self.is_log, np.log(1e9), 10), np.where(self.is_log, np.log(10), 2))
        lower = np.maximum(self.lower[free], self.start[free] - reach)
        upper = np.minimum(self.upper[free], self.start[free] + reach)
        for prior in self.priors():
            lower[prior.place], upper[prior.place] = prior.quantiles(np.array([0.001, 0.999]))
        return lower, upper

    def point_at(self, values: Floats, coefficients: Floats) -> Floats:
        """Return the point that has these values of the free parameters, and these other unknowns."""
        return np.concatenate([self._scaled(values), coefficients])
