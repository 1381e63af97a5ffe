"""Many fits of one problem: to other counts, or under other assumed values."""

from collections.abc import Iterator, Mapping

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.parallel import map_tasks
from denguefit.inference.optimize.problem import Descent
from denguefit.inference.uncertainty.request import Request

_REFITS_IN_A_TASK = 10
_REFIT_EVALUATIONS = 400
_STAGES = 6  # The way from the fit's own assumed values to a draw's is taken in this many stages.
# Along a ridge a refit can creep on for ever. It is kept where it already matches its curve as well as this.
_MATCHED = 0.5


def refit_to_own_curves(
    request: Request,
    points: Floats,
    dispersions: Floats,
    values: Mapping[str, Floats],
    label: str,
    old_values: Mapping[str, Floats] | None = None,
) -> Floats:
    """Refit each point under its row of new `values`, to the curve that it gave under the old. A failure is NaN."""
    problem = request.problem
    curves = problem.blocks.totals(problem.means(problem.draws(points, old_values), request.jobs))
    points = refit(request, points, curves, points, dispersions, label, values, curves.shape[1] / 2)
    return np.where(np.isnan(curves).any(axis=1, keepdims=True), np.nan, points)


def refit(
    request: Request,
    starts: Floats,
    counts: Floats,
    centres: Floats | None,
    dispersions: Floats,
    label: str,
    assumed: Mapping[str, Floats] | None = None,
    suspicious: float = 0,
    tolerance: float = 1e-3,
) -> Floats:
    """Fit the problem again for each row of `counts`, and return the points, with NaN where a refit fails.

    `counts` is refits × observations. Each refit has its own row of `starts`, of penalty `centres`, of `dispersions`
    and of the `assumed` values. One whose sum of squares ends above `suspicious` may have stuck in a local optimum,
    so other starts are tried for it. Without `centres`, the penalties and the priors are the fit's own. `label` names
    the progress bar.
    """
    problem, own = request.problem, request.problem.model.values
    suspicious = suspicious or 3 * (request.laplace.objective + counts.shape[1])

    def starts_for(descent: Descent, row: int) -> Iterator[Floats]:
        """Yield starts for one refit. Each is worked out only if those before it did not do."""
        point, values = starts[row], {name: column[row] for name, column in (assumed or {}).items()}
        descent.use_values(values)
        if not assumed:
            yield point
        yield descent.lead(point)
        if assumed:
            for share in np.arange(1, _STAGES + 1) / _STAGES:
                descent.use_values({name: (1 - share) * own[name] + share * value for name, value in values.items()})
                point = descent.descend(descent.lead(point), 0.1).point
            yield point

    def refit_some(first: int) -> list[Floats]:
        descent, points = Descent(problem, dispersions[first], request.solver_tolerance), []
        for row in range(first, min(first + _REFITS_IN_A_TASK, len(starts))):
            descent.use_dispersions(dispersions[row])
            descent.squares.observed = counts[row]
            descent.squares.evaluations_left = _REFIT_EVALUATIONS
            if centres is not None:
                descent.use_centre(centres[row])
            ends = []
            for start in starts_for(descent, row):
                descent.squares.evaluations_left = _REFIT_EVALUATIONS
                ends.append(descent.descend(start, tolerance))
                if ends[-1].objective < _MATCHED or (ends[-1].converged and ends[-1].objective < suspicious):
                    break
                descent.squares.evaluations_left = _STAGES * _REFIT_EVALUATIONS
            best = min(ends, key=lambda end: end.objective)
            points.append(best.point if best.converged or best.objective < _MATCHED else best.point * np.nan)
        return points

    parts = map_tasks(refit_some, range(0, len(starts), _REFITS_IN_A_TASK), request.jobs, label)
    return np.array([point for part in parts for point in part]).reshape(starts.shape)
