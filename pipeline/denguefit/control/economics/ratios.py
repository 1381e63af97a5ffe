"""Compute incremental cost-effectiveness ratios (ICERs), with strong and extended dominance.

The method is that of Cantor (1994), Medical Decision Making 14.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from denguefit.core.arrays import Floats, Integers
from denguefit.core.errors import InputError

_SOLVER_NOISE = 1e-9


def gains(totals: Floats) -> Floats:
    """Return how far each strategy's total, along the last axis, is below that of the first, which is doing nothing."""
    averted = totals[..., :1] - totals
    return np.where(np.abs(averted) < _SOLVER_NOISE * np.abs(totals), 0.0, averted)


def frontier(effects: Floats, costs: Floats) -> tuple[list[str], list[int]]:
    """Return each strategy's status, and the indices of the efficient frontier from its cheapest strategy on.

    A strategy is "dominated" if another achieves as much for no more, and "extended-dominated" if a mix of two others
    does better. Where two strategies are the same, the first is kept.
    """
    statuses = ["dominated"] * len(effects)
    chain = list[int]()

    def ratio(cheaper: int, dearer: int) -> float:
        return (costs[dearer] - costs[cheaper]) / (effects[dearer] - effects[cheaper])

    for index in np.lexsort((-effects, costs)).tolist():
        if chain and effects[index] <= effects[chain[-1]]:
            continue
        while len(chain) > 1 and ratio(chain[-2], chain[-1]) > ratio(chain[-1], index) * (1 + 1e-12):
            statuses[chain.pop()] = "extended-dominated"
        statuses[index] = "frontier"
        chain.append(index)
    return statuses, chain


def best_value(effects: Floats, costs: Floats) -> int | None:
    """Return the index of the best value for money, or None if no strategy has a positive effect.

    It is the cheapest strategy on the frontier that averts anything. If no strategy saves money, that one has the
    lowest cost per unit averted. Ratios cannot rank savings, since a small effect makes a small saving look large.
    """
    return next((index for index in frontier(effects, costs)[1] if effects[index] > 0), None)


def highest_net_benefit(effects: Floats, costs: Floats, price: float) -> Integers:
    """Return the index on the last axis with the highest price × effect − cost. A tie goes to the larger effect."""
    benefits = price * effects - costs
    return np.where(benefits == benefits.max(axis=-1, keepdims=True), effects, -np.inf).argmax(axis=-1)


def icer(effects: ArrayLike, costs: ArrayLike, names: Sequence[str] | None = None) -> pd.DataFrame:
    """Return each strategy's status and ICER, in the order given. Only the frontier beyond its cheapest has an ICER.

    Parameters
    ----------
    effects, costs
        A number for each strategy. To compare with doing nothing, list that too, with an effect and a cost of 0.
    names
        The strategies' names. By default their places.

    Returns
    -------
    DataFrame
        The columns are strategy, effect, cost, icer and status. An ICER is Δcost / Δeffect, compared with the next
        cheaper strategy on the frontier.

    Examples
    --------
    >>> denguefit.icer([0, 1, 2, 3], [0, 30, 70, 75])["icer"].tolist()
    [nan, nan, nan, 25.0]
    """
    try:
        effects, costs = np.array(effects, dtype=float), np.array(costs, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"icer: the effects and the costs must be lists of numbers ({error}).") from None
    labels = list(range(effects.size) if names is None else names)
    if not effects.shape == costs.shape == (len(labels),) or not np.isfinite([effects, costs]).all():
        raise InputError("icer: give one finite effect, one finite cost and one name, if any, for each strategy.")
    statuses, chain = frontier(effects, costs)
    ratios = np.full(len(effects), np.nan)
    ratios[chain[1:]] = np.diff(costs[chain]) / np.diff(effects[chain])
    return pd.DataFrame({"strategy": labels, "effect": effects, "cost": costs, "icer": ratios, "status": statuses})


def ratio_draws(effects: Floats, costs: Floats) -> Floats:
    """Return cost over effect, or infinity where nothing is gained, since a negative ratio would pass for a bargain."""
    return np.where(effects > 0, costs / np.where(effects > 0, effects, 1), np.inf)


def acceptability(effects: Floats, costs: Floats, prices: Floats) -> Floats:
    """Return the share of draws in which each strategy has the highest net benefit (prices × strategies).

    `effects` and `costs` are draws × strategies. The net benefit is price × effect − cost.
    """
    winners = [highest_net_benefit(effects, costs, price) for price in prices]
    return np.array([np.bincount(chosen, minlength=effects.shape[1]) for chosen in winners]) / len(effects)
