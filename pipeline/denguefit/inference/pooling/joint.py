"""The joint optimum of several regions that share some parameters.

At given shared values, each region's other unknowns can be fitted alone. So the joint objective is a sum of the
regions' profiles, and Newton's method minimizes it over the shared values only. Each profile's Hessian is a Schur
complement of that region's own. The cost therefore grows in proportion to the number of regions.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.optimize

from denguefit.core.arrays import Floats
from denguefit.core.parallel import map_tasks
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.problem import Descent, End, Problem
from denguefit.inference.optimize.starts import settle_dispersions
from denguefit.inference.optimize.unknowns import Unknowns
from denguefit.inference.optimum import find_optimum
from denguefit.inference.options import FitOptions
from denguefit.model import Model

_ROUNDS, _HALVINGS = 60, 8
_LONGEST_STEP = 1.0
_SETTLED = 1e-4  # A Newton step that promises a smaller fall in the joint objective is not taken.
_REGION_TOLERANCE = 1e-6
_WIDEST = 100.0  # No standard error is taken to be larger, so that the Hessian can always be inverted.


class Region:
    """One region's part of a joint fit. It starts from that region's own optimum, with the shared parameters free."""

    def __init__(self, series: CaseSeries, model: Model, names: Sequence[str], options: FitOptions, seed: int) -> None:
        # The prior of a shared parameter counts once in all, and not once in each region.
        parameters = {**model.parameters, **{name: replace(model.parameters[name], prior=None) for name in names}}
        self.laplace = find_optimum(Problem(series, replace(model, parameters=parameters), options), seed, 1)[0].laplace
        self.unknowns = self.laplace.problem.unknowns
        self.places = [self.unknowns.names.index(name) for name in names]
        self.end = End(self.laplace.point, self.laplace.objective, True)
        self._descent = Descent(self.laplace.problem, self.laplace.dispersions)

    @property
    def values(self) -> Floats:
        """The shared parameters' values at the region's present point."""
        return self.unknowns.values(self.end.point)[self.places]

    def _held_at(self, values: Floats) -> Floats:
        """Close the shared unknowns' bounds on these values, and return the present point moved there."""
        unknowns, squares = self.unknowns, self._descent.squares
        free, point = unknowns.values(self.end.point), self.end.point.copy()
        free[self.places] = values
        point[self.places] = unknowns.point_at(free, point[unknowns.free_count :])[self.places]
        squares.lower, squares.upper = unknowns.lower.copy(), unknowns.upper.copy()
        squares.lower[self.places] = squares.upper[self.places] = point[self.places]
        squares.evaluations_left = self.laplace.problem.options.max_evaluations
        return point

    def fitted_at(self, values: Floats, is_far: bool = False) -> End:
        """Fit the region's own unknowns at these shared values. Values that are far from its own get a second start."""
        point = self._held_at(values)
        starts = [point, self._descent.lead(point)] if is_far else [point]
        return min((self._descent.descend(start, _REGION_TOLERANCE) for start in starts), key=lambda end: end.objective)

    def move_to(self, end: End) -> None:
        """Take this as the region's point, and estimate its dispersions again there."""
        self.end = end
        self.end = settle_dispersions(self._descent, self._held_at(self.values))[0]
        self.laplace = LaplaceApproximation(self._descent, self.end.point)

    def profile_derivatives(self, scales: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the Hessian of half the region's profile, in the shared unknowns.

        `scales` are the derivatives of the shared parameters with respect to those unknowns.
        """
        laplace, shared = self.laplace, np.array(self.places)
        ascent, hessian = laplace.reduced(laplace.dispersions)
        own = np.setdiff1d(np.flatnonzero(laplace.is_inside[: len(ascent)]), shared)
        inner = hessian[np.ix_(own, own)] + np.eye(len(own)) / _WIDEST**2
        coupling = np.linalg.solve(inner, hessian[np.ix_(own, shared)]).T
        gradient = coupling @ ascent[own] - ascent[shared]
        curvature = hessian[np.ix_(shared, shared)] - coupling @ hessian[np.ix_(own, shared)]
        ratios = scales / self.unknowns.value_derivatives(laplace.point)[shared]
        return gradient * ratios, curvature * np.outer(ratios, ratios)


class JointFit:
    """The shared values at which the regions, taken together, fit best.

    `unknowns` has the shared parameters alone. `point`, `covariance` and `prior_curvatures` are on its scales.
    """

    def __init__(self, regions: Sequence[Region], unknowns: Unknowns, jobs: int | None) -> None:
        self._regions, self.unknowns, self._jobs, self._priors = regions, unknowns, jobs, unknowns.priors()
        self.point = self._first_guess()
        ends = self._ends_at(self.point, is_far=True)
        self.converged = False
        for _ in range(_ROUNDS):
            map_tasks(lambda pair: pair[0].move_to(pair[1]), list(zip(regions, ends, strict=True)), jobs)
            gradient, hessian = self._derivatives()
            self.covariance = np.linalg.inv(hessian)
            step = self._newton_step(gradient, hessian)
            promised = -2 * gradient @ step - step @ hessian @ step
            if promised < _SETTLED or not (found := self._line_search(step)):
                # Where no step helps although little was promised, the solver's own error has been reached.
                self.converged = bool(promised < 100 * _SETTLED)
                break
            self.point, ends = found

    def _first_guess(self) -> Floats:
        """Return the mean of the regions' own estimates, each weighed by its precision."""
        unknowns, precision = self.unknowns, np.eye(self.unknowns.count) / _WIDEST**2
        total = precision @ unknowns.start
        for region in self._regions:
            own = unknowns.point_at(np.clip(region.values, *unknowns.bounds), np.zeros(0))
            curvature = region.profile_derivatives(unknowns.value_derivatives(own))[1]
            precision, total = precision + curvature, total + curvature @ own
        return np.clip(np.linalg.solve(precision, total), unknowns.lower, unknowns.upper)

    def _ends_at(self, point: Floats, is_far: bool = False) -> list[End]:
        values = self.unknowns.values(point)
        return map_tasks(lambda region: region.fitted_at(values, is_far), self._regions, self._jobs)

    def _objective(self, point: Floats, ends: Sequence[End]) -> float:
        of_priors = -2 * sum(float(prior.log_density(point[prior.place])) for prior in self._priors)
        return sum(end.objective for end in ends) + of_priors

    def _derivatives(self) -> tuple[Floats, Floats]:
        scales = self.unknowns.value_derivatives(self.point)
        parts = [region.profile_derivatives(scales) for region in self._regions]
        gradient, hessian = (np.sum(column, axis=0) for column in zip(*parts, strict=True))
        self.prior_curvatures = np.zeros(len(gradient))
        for prior in self._priors:
            derivative, self.prior_curvatures[prior.place] = prior.derivatives(self.point[prior.place])
            gradient[prior.place] += derivative
        return gradient, hessian + np.diag(self.prior_curvatures + _WIDEST**-2)

    def _newton_step(self, gradient: Floats, hessian: Floats) -> Floats:
        """Return the step that minimizes the quadratic model, within the bounds and within the longest step."""
        factor = np.linalg.cholesky(hessian).T
        lower = np.maximum(self.unknowns.lower - self.point, -_LONGEST_STEP)
        upper = np.minimum(self.unknowns.upper - self.point, _LONGEST_STEP)
        return scipy.optimize.lsq_linear(factor, -np.linalg.solve(factor.T, gradient), (lower, upper), "bvls").x

    def _line_search(self, step: Floats) -> tuple[Floats, list[End]] | None:
        now = self._objective(self.point, [region.end for region in self._regions])
        for halving in range(_HALVINGS):
            point = np.clip(self.point + step / 2**halving, self.unknowns.lower, self.unknowns.upper)
            ends = self._ends_at(point)
            if self._objective(point, ends) < now:
                return point, ends
        return None
