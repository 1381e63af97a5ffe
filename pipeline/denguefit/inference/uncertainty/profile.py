"""Profile likelihood of each free parameter and of R0 (Raue and others 2009, Bioinformatics 25:1923–1929)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.parallel import map_tasks
from denguefit.inference.optimize.problem import Descent
from denguefit.inference.uncertainty.gaussian import gaussian
from denguefit.inference.uncertainty.plausibility import profile_threshold
from denguefit.inference.uncertainty.request import Request, Uncertainty

R0_PROFILE = "R₀"  # No parameter can have this name.
_STEPS = 40
_LONGEST_STEP = 0.7
_FARTHEST = 14.0
_BETTER = 0.01


@dataclass(frozen=True)
class _Quantity:
    """A quantity to profile: its value `at` a point, its `gradient` there, and how it is `shown` to the user."""

    name: str
    at: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]
    shown: Callable[[Floats], Floats]


def profile(request: Request) -> Uncertainty:
    """Take the intervals from profiles. The draws that go on to later stages are the Gaussian approximation's."""
    laplace, unknowns = request.laplace, request.problem.unknowns
    threshold = np.sqrt(profile_threshold(request))
    quantities = [_parameter(request, index) for index in range(unknowns.free_count)]
    if np.isfinite(gradient := request.log_r0_gradient(laplace.point)).all() and gradient.any():
        log_r0 = lambda point: float(np.log(request.r0_at(point[None])[0]))  # noqa: E731
        quantities.append(_Quantity(R0_PROFILE, log_r0, request.log_r0_gradient, np.exp))
    sides = [(quantity, direction) for quantity in quantities for direction in (-1, 1)]
    walks = map_tasks(lambda side: _walk(request, *side, threshold), sides, request.jobs, "Profiles")

    ends, curves = {}, {}
    for quantity, down, up in zip(quantities, walks[::2], walks[1::2], strict=True):
        ends[quantity.name] = quantity.shown(np.array([down.end, up.end]))
        places, rises = np.array(sorted({*down.rises, *up.rises})).T
        curves[quantity.name] = np.array([quantity.shown(places), rises])
    sample, best = gaussian(request), min(walks, key=lambda walk: walk.least, default=None)
    return replace(
        sample,
        intervals=np.array([ends[name] for name in unknowns.names]).reshape(-1, 2).T,
        r0_interval=ends.get(R0_PROFILE, sample.r0_interval),
        diagnostics={"profile_threshold": threshold**2},
        profiles=curves,
        better_point=best.best_point if best and best.least < -_BETTER else None,
    )


def _parameter(request: Request, index: int) -> _Quantity:
    unknowns = request.problem.unknowns
    unit = np.eye(unknowns.count)[index]
    return _Quantity(
        unknowns.names[index],
        lambda point: float(point[index]),
        lambda point: unit,
        lambda places: unknowns.values(places[:, None] * unit)[:, index],
    )


@dataclass(frozen=True, eq=False)
class _Walk:
    """One side of a profile: where its interval ends, each place with its rise, and the lowest rise with its point."""

    end: float
    rises: list[tuple[float, float]]
    least: float
    best_point: Floats


def _walk(request: Request, quantity: _Quantity, direction: int, threshold: float) -> _Walk:
    """Pull the quantity away in steps, refitting the rest, until the root of the rise meets the threshold."""
    laplace = request.laplace
    descent, point = Descent(request.problem, laplace.dispersions), laplace.point
    gradient, origin = quantity.gradient(point), quantity.at(point)
    error = min(float(np.sqrt(gradient @ request.identifiability.covariance @ gradient)), 1.0)
    rises, least, best_point = [(origin, 0.0)], 0.0, point
    inside, outside = (0.0, 0.0), None  # Each is a distance, and the root of the rise there.
    step, lag = min(error / 2, _LONGEST_STEP), 0.0  # A pull is a spring, and falls a little short.
    for _ in range(_STEPS):
        wanted = inside[0] + step
        if outside:
            wanted = inside[0] + (outside[0] - inside[0]) * np.clip(
                (threshold - inside[1]) / (outside[1] - inside[1]), 0.05, 0.95
            )
        pull = np.nan_to_num(quantity.gradient(point)) * 30 / error
        descent.squares.pull[: len(pull)], descent.squares.evaluations_left = pull, 300
        descent.squares.pull_target = (
            float(pull @ point) + (origin + direction * (wanted + lag) - quantity.at(point)) * 30 / error
        )
        end = descent.descend(point, 1e-5)
        rise = end.objective - (float(pull @ end.point) - descent.squares.pull_target) ** 2 - laplace.objective
        reached = (direction * (quantity.at(end.point) - origin), float(np.sqrt(max(rise, 0))))
        if not np.isfinite([rise, reached[0]]).all():
            break
        rises.append((origin + direction * reached[0], rise))
        lag = float(np.clip(lag + wanted - reached[0], 0, 0.02 * error))
        if rise < least:
            least, best_point = rise, end.point
        if abs(reached[1] - threshold) < 2e-3 or (outside and outside[0] - inside[0] < 1e-3 * error):
            correction = np.clip(threshold / max(reached[1], 1e-9), 0.99, 1.01)
            return _Walk(origin + direction * reached[0] * correction, rises, least, best_point)
        if reached[1] > threshold:
            outside = reached
        elif not outside and (reached[0] < inside[0] + 1e-3 * step or reached[0] > _FARTHEST):
            break  # A bound is in the way, or nothing ever will be.
        else:
            step = min(step * (2 if reached[1] - inside[1] < 0.3 else 1), _LONGEST_STEP)
            inside, point = reached, end.point
    return _Walk(origin + direction * outside[0] if outside else np.nan, rises, least, best_point)
