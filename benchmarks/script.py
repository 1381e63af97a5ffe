"""The fit as a modeller would write it, with lmfit and odeint. It is given the sizes of noise and drift."""

import bisect
import math

import lmfit
import numpy as np
from scipy.integrate import odeint
from scipy.special import xlogy

from denguefit.inference.optimize.problem import Problem
from peers import equations


def fit_with_script(problem: Problem, sizes: np.ndarray, starts: np.ndarray) -> float:
    """The least sum of squares from these starts."""
    model, unknowns, counts = problem.model, problem.unknowns, problem.series.counts
    (varying,), knots = unknowns.forcing.parameters, unknowns.forcing.drift.knot_times.tolist()
    rates, shape = equations(model, [varying], [model.reported]), sizes[0] ** -2
    weights = problem.blocks.penalty_weights(sizes)[unknowns.free_count :]

    def right_side(state: np.ndarray, time: float, baseline: float, season: list, drift: list) -> list:
        angle, knot = 2 * math.pi * time / model.year, min(bisect.bisect(knots, time), len(knots) - 1)
        exponent = season[0] * math.sin(angle) + season[1] * math.cos(angle)
        exponent += season[2] * math.sin(2 * angle) + season[3] * math.cos(2 * angle)
        exponent += drift[knot] + (drift[knot] - drift[knot - 1]) * (time - knots[knot]) / (
            knots[knot] - knots[knot - 1]
        )
        return rates(state.tolist()[:-1], [baseline * math.exp(min(exponent, 5))])

    def residuals(parameters: lmfit.Parameters) -> np.ndarray:
        point = np.array([parameter.value for parameter in parameters.values()])
        values, coefficients = unknowns.named(point), point[unknowns.free_count :].tolist()
        start = [*model.initial_state({**model.values, **values}), 0]
        given = (values[varying], coefficients[:4], coefficients[4:])
        means = np.diff(odeint(right_side, start, problem.edges, given, rtol=1e-7, atol=1e-6, mxstep=5000)[:, -1])
        means = np.maximum(np.nan_to_num(means), 1e-9)
        deviances = 2 * (xlogy(counts, counts / means) - (counts + shape) * np.log((counts + shape) / (means + shape)))
        return np.append(np.sign(means - counts) * np.sqrt(np.abs(deviances)), weights * coefficients)

    least = math.inf
    for start in starts:
        parameters = lmfit.Parameters()
        for index, entry in enumerate(zip(start, unknowns.lower, unknowns.upper, strict=True)):
            parameters.add(f"x{index}", value=entry[0], min=entry[1], max=entry[2])
        least = min(least, lmfit.minimize(residuals, parameters, epsfcn=1e-7, ftol=1e-6, max_nfev=3000).chisqr)
    return least
