"""The search for the best fit: several starts, the dispersions of noise and drift, and lmfit's finish."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError, SolverError
from denguefit.core.messages import Notice
from denguefit.core.parallel import map_tasks
from denguefit.core.sampling import generator, latin_hypercube
from denguefit.inference.optimize.kinks import across_kinks, kinks_at
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.problem import SOLVER_TOLERANCE, Descent, End, Problem
from denguefit.solver.integrator import Integrator

_ROUGH, _FINE = 1e-3, 1e-7
_ROUGH_SOLVER = 1e-6
_AGREEMENT = 0.1  # No test could tell two fits apart whose deviances differ by less.
_MOST_KINKS = 20
_POLISHING_SOLVER, _POLISHING_STEPS = 1e-12, 60
_DISPERSION_ROUNDS = 80
_DISPERSION_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best fit that the search found.

    `converged` says that it is a local optimum which no start beat, and `is_settled` that the dispersions agree with
    it. The counts are of the starts that came as low, and of those that could not be solved. `kinks` names the
    parameters along which it lies on a kink, although both sides were searched.
    """

    laplace: LaplaceApproximation
    converged: bool
    is_settled: bool
    starts_agreed: int
    starts_failed: int
    kinks: list[str]


def starting_points(problem: Problem, seed: int) -> Floats:
    """Return the model's own values, and then a Latin hypercube over the free parameters' ranges."""
    unknowns = problem.unknowns
    points = np.tile(unknowns.start, (problem.options.starts, 1))
    lower, upper = unknowns.plausible()
    cube = latin_hypercube(len(points) - 1, unknowns.free_count, generator(seed, "starts"))
    points[1:, : unknowns.free_count] = lower + cube * (upper - lower)
    return points


def search(problem: Problem, points: Sequence[Floats] | Floats, jobs: int | None) -> Optimum:
    """Descend from each point, estimate the dispersions at the best end, and repeat until that one stays the best."""
    descents = [Descent(problem, problem.blocks.ranges[1], _ROUGH_SOLVER) for _ in points]

    def first_descent(index: int) -> End:
        descent = descents[index]
        # Only drift can mend a later month without spoiling an earlier one.
        if not problem.unknowns.drifting:
            return descent.descend(points[index], _ROUGH)
        # Led through a run of zeros, an epidemic may die out, and plain squares then have no gradient to revive it.
        starts = [descent.lead(points[index]), *[points[index]] * (not problem.blocks.has_positive_mean.all())]
        return min((descent.descend(start, _ROUGH) for start in starts), key=lambda end: end.objective)

    ends = map_tasks(first_descent, range(len(points)), jobs, "Fitting")
    if all(np.isinf(end.objective) for end in ends):
        Integrator(problem.scenario, problem.edges).solve()  # This raises an error that names the cause, if it can.
        for notice in problem.mismatches(points[0]):
            raise InputError(notice)
        raise SolverError(Notice("fit.no_start", {"model": problem.model.name}))
    for descent in descents:
        descent.integrator.workspace.tolerance = SOLVER_TOLERANCE
    for _ in range(4):
        # Of starts that are equally good the first is kept, so rounding does not choose among them.
        least = min(end.objective for end in ends)
        best = next(index for index, end in enumerate(ends) if end.objective <= least + _ROUGH)
        settled, is_settled = settle_dispersions(descents[best], ends[best].point)
        for _ in range(_MOST_KINKS):
            if not (beyond := across_kinks(descents[best], settled, _FINE)):
                break
            settled, is_settled = settle_dispersions(descents[best], beyond.point)
        ends[best] = settled
        for descent in descents:
            descent.use_dispersions(descents[best].dispersions)
        ends = map_tasks(
            lambda index: descents[index].descend(ends[index].point, _ROUGH),  # noqa: B023
            range(len(points)),
            jobs,
        )
        if min(end.objective for end in ends) > settled.objective - _AGREEMENT / 10:
            break
    final = _finish(descents[best], settled)
    kinks = kinks_at(descents[best], final.point)
    if final.converged and not kinks and not problem.unknowns.drifting:
        final = _polish(descents[best], final)
    objectives = np.array([end.objective for end in ends])
    return Optimum(
        LaplaceApproximation(descents[best], final.point),
        final.converged and objectives.min() > final.objective - _AGREEMENT,
        is_settled,
        max(1, int(np.sum(objectives < final.objective + _AGREEMENT))),
        int(np.isinf(objectives).sum()),
        [problem.unknowns.names[index] for index in kinks],
    )


def settle_dispersions(descent: Descent, point: Floats) -> tuple[End, bool]:
    """Refit and estimate the dispersions in turn, until they agree with the fit. Also return whether they did."""
    reach, last_change = 1.5, np.zeros_like(descent.dispersions)
    end = descent.descend(point, _FINE)
    for _ in range(_DISPERSION_ROUNDS):
        if np.isinf(end.objective):
            break
        dispersions = LaplaceApproximation(descent, end.point).better_dispersions(reach)
        change = np.log((dispersions + 1e-300) / (descent.dispersions + 1e-300))
        if np.abs(change).max() < _DISPERSION_TOLERANCE:
            return end, True
        if change @ last_change < 0:
            reach = np.abs(change).max() / 2  # The dispersions are swinging about their answer.
        last_change = change
        descent.use_dispersions(dispersions)
        end = descent.descend(end.point, _FINE)
    return end, False


def _polish(descent: Descent, end: End) -> End:
    """Find the optimum's last digits by Gauss–Newton steps, for as long as each promises less than the one before.

    So near the optimum, the solver's error hides any fall in the sum of squares, but the gradient still shows the way.
    """
    unknowns, segments = descent.problem.unknowns, descent.segments
    descent.integrator.workspace.tolerance = _POLISHING_SOLVER
    point, inside, least = end.point, ~unknowns.at_bound(end.point), _ROUGH
    for _ in range(_POLISHING_STEPS):
        if np.isnan(descent.gradient(point)).any():
            break
        roots = np.sqrt(np.maximum(np.append(segments.curvatures, segments.penalty_curvatures), 1e-30))
        jacobian = (roots[:, None] * np.vstack([segments.dense_jacobian(), np.eye(len(point))]))[:, inside]
        residuals = np.append(segments.derivatives, segments.penalty_derivatives) / roots
        if not np.isfinite(jacobian.sum() + residuals.sum()):
            break
        step = np.zeros_like(point)
        step[inside] = -np.linalg.lstsq(jacobian.T @ jacobian, jacobian.T @ residuals, rcond=1e-14)[0]
        promised = np.sum((jacobian @ step[inside]) ** 2)
        if not promised < least:
            break
        end, least, point = replace(end, point=point), promised, point + step
        if not 1e-10 < np.abs(step).max() < 0.1 or (unknowns.at_bound(point) & inside).any():
            break
    descent.integrator.workspace.tolerance = SOLVER_TOLERANCE
    return end


def _finish(descent: Descent, end: End) -> End:
    """Let lmfit's trust-region method, with the exact Jacobian, have the last word on the optimum and convergence."""
    import lmfit

    squares, unknowns = descent.squares, descent.problem.unknowns
    if squares.evaluations_left <= 0 or np.isinf(end.objective):
        return replace(end, converged=False)
    best = end

    places = squares.prior_places

    def prior_residuals() -> Floats:
        """Return the root of each prior's term. The 1 only shifts the objective, and keeps the root smooth."""
        return np.sqrt(np.maximum(2 * squares.prior_terms[places] + 1, 1e-6))

    def residuals(parameters: Any) -> Floats:
        nonlocal best
        point = np.array([parameter.value for parameter in parameters.values()])
        objective = descent.evaluate(point)
        # At its limit lmfit returns its last point, which need not be its best.
        if objective < best.objective - _FINE:
            best = End(point, objective, best.converged)
        values = np.concatenate([squares.residuals, squares.penalty_weights * point, prior_residuals()])
        return values if np.isfinite(objective) else np.full_like(values, 1e100)

    def jacobian(parameters: Any) -> Floats:
        residuals(parameters)
        of_counts = squares.residual_derivatives[:, None] * descent.segments.dense_jacobian()
        of_priors = np.diag(squares.prior_derivatives)[places] / prior_residuals()[:, None]
        return np.vstack([of_counts, np.diag(squares.penalty_weights), of_priors])

    parameters = lmfit.Parameters()
    for index, entry in enumerate(zip(end.point, unknowns.lower, unknowns.upper, strict=True)):
        parameters.add(f"x{index}", value=entry[0], min=entry[1], max=entry[2])
    # lmfit's own error bars are not used, and they warn where parameters cannot be told apart.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        result = lmfit.minimize(
            residuals, parameters, "least_squares", jac=jacobian, max_nfev=min(squares.evaluations_left, 500)
        )
    agrees = best.objective > end.objective - _AGREEMENT
    return replace(best, converged=bool(result.success and not result.aborted or end.converged and agrees))
