"""Compute the normalized forward sensitivity indices of R0, (p / R0)·∂R0/∂p, where they exist."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from denguefit.analysis.r0.next_generation import r0, r0_gradient, r0_samples, stepped_values
from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.model import Model

_STEP = 1e-6
_AGREEMENT = 1e-4


@dataclass(frozen=True, eq=False)
class Indices:
    """The forward index of each parameter, which is NaN where R0 has a kink or a jump.

    `pinned` names the parameters at whose exact values alone R0 exists, and which therefore cannot be varied.
    """

    values: Floats
    pinned: tuple[str, ...]
    notices: tuple[Notice, ...]


def forward_indices(model: Model, names: Sequence[str], followers: Collection[str]) -> Indices:
    """Return the indices of the parameters `names`, with the derived parameters `followers` recomputed as they move.

    The exact derivative is checked against one-sided finite differences, since at a kink it holds on one side only.
    """
    baseline = r0(model)
    sizes = np.array([model.values[name] for name in names])
    if np.isnan(baseline) or not names:
        return Indices(sizes * np.nan, (), ())
    relative_steps = _STEP * np.kron(np.eye(len(names)), [1, 2, -1, -2])
    steps = dict(zip(names, sizes[:, None] * relative_steps, strict=True))
    moved = {name: value for name, value in stepped_values(model, steps, followers).items() if np.ndim(value)}
    with np.errstate(all="ignore"):
        changes = r0_samples(model, moved).reshape(-1, 2, 2) / baseline - 1
        upward, downward = ((2 * changes[..., 0] - changes[..., 1] / 2) / [_STEP, -_STEP]).T
        exact = r0_gradient(model, names, followers) * sizes / baseline
        central = (upward + downward) / 2
    # At the edge of its range, as for a share of 1, a parameter has one side only.
    is_jump = np.abs(changes[..., 0]) > np.maximum(0.9 * np.abs(changes[..., 1]), 100 * _STEP)
    is_jump |= np.isnan(changes[..., 0]).all(axis=1, keepdims=True)
    is_pinned = np.isnan(central) & is_jump.any(axis=1)
    central = np.where(np.isnan(central), np.fmax(upward, downward), central)
    tolerance = _AGREEMENT * (1 + np.abs(central))
    is_kink = (np.abs(upward - downward) > 10 * tolerance) | is_jump.any(axis=1)
    values = np.where(np.abs(exact - central) <= tolerance, exact, central.round(7))
    values = np.where(is_kink | (baseline == 0), np.nan, values) + 0.0

    notices = [
        Notice("sensitivity.jump", {"name": name})
        if jumps.any()
        else Notice(
            "sensitivity.corner", {"name": name, "upward": round(up, 4) + 0.0, "downward": round(down, 4) + 0.0}
        )
        for name, up, down, jumps, blank in zip(
            names, upward.tolist(), downward.tolist(), is_jump, is_kink, strict=True
        )
        if blank and baseline > 0
    ]
    return Indices(values, tuple(name for name, pin in zip(names, is_pinned, strict=True) if pin), tuple(notices))
