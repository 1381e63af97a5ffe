"""Choose time steps through one year that are short wherever the rates change sharply."""

import numpy as np
import sympy

from denguefit.core.arrays import Floats
from denguefit.model import TIME, Evaluator, Model
from denguefit.solver.codegen.discontinuities import Discontinuities

_STEPS = 366
_MOST_STEPS = 20_000


def yearly_mesh(model: Model, period: float) -> Floats:
    """Return the edges of the steps from 0 to `period`, in model time.

    Edges start a day apart. One is added at each discontinuity, which is found by bisection. A step is then halved
    until the error estimate of Simpson's rule for every rate is small.
    """
    edges = np.linspace(0, period, _STEPS + 1)
    rates = [flow.rate for flow in model.flows if flow.rate.has(TIME)]
    discontinuities = Discontinuities(rates, [*map(sympy.Symbol, model.states)])
    if not rates:
        return edges
    sizes = model.initial_state()
    values = {**model.values, **dict(zip(model.states, np.where(sizes > 0, sizes, sizes.max() or 1), strict=True))}

    def at(evaluator: Evaluator, times: Floats) -> Floats:
        return np.nan_to_num(evaluator.stacked({**values, TIME.name: times}, times.shape))

    if discontinuities.signs:
        fastest = np.abs(at(Evaluator(discontinuities.speeds), edges)).max(initial=0)
        edges = np.linspace(0, period, int(np.clip(2 * fastest * period, _STEPS, _MOST_STEPS)) + 1)
        signs = Evaluator(discontinuities.signs)
        for _ in range(3):  # Each new edge can reveal further discontinuities beside it.
            steps, columns = np.nonzero(np.diff(at(signs, edges) >= 0, axis=0))
            early = edges[steps]
            late = edges[steps + 1]
            rows = np.arange(len(steps))
            before = at(signs, early)[rows, columns] >= 0
            for _ in range(50):
                middle = (early + late) / 2
                is_same = (at(signs, middle)[rows, columns] >= 0) == before
                early, late = np.where(is_same, middle, early), np.where(is_same, late, middle)
            edges = np.union1d(edges, late)
        edges = np.append(edges[:-1][np.diff(edges) > 1e-11 * period], period)
        edges[0] = 0
    evaluator = Evaluator(rates)
    for _ in range(30):
        lengths = np.diff(edges)[:, None]
        samples = at(evaluator, edges[:-1, None] + lengths * np.linspace(1e-7, 1 - 1e-7, 5))
        fourth_differences = lengths * np.abs(np.einsum("k,skr->sr", [1, -4, 6, -4, 1], samples))
        is_coarse = (fourth_differences > 1e-7 * (lengths * np.abs(samples).mean(axis=1)).sum(axis=0)).any(axis=1)
        if not is_coarse.any() or len(edges) > _MOST_STEPS:
            break
        edges = np.union1d(edges, (edges[:-1] + lengths[:, 0] / 2)[is_coarse])
    return edges
