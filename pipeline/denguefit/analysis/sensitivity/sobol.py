"""Estimate Sobol indices with SALib (Saltelli and others 2010, Computer Physics Communications 181:259–270)."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.core.sampling import generator, library_seed, unit_problem

_WIDEST = 0.1
_FEWEST = 64
COLUMNS = tuple(f"sobol_{order}{end}" for order in ("first", "total") for end in ("", "_lower", "_upper"))


def sobol_design(samples: int, inputs: int, seed: int) -> Floats:
    """Return Saltelli's design in the unit cube (rows × `inputs`), in the order that `sobol_indices` needs.

    `samples` is rounded up to a power of two, and each gives `inputs` + 2 rows.
    """
    from SALib.sample import sobol

    base = 1 << max(samples - 1, 1).bit_length()
    return sobol.sample(
        unit_problem(inputs), base, calc_second_order=False, seed=library_seed(generator(seed, "sobol"))
    )


def sobol_indices(output: Floats, inputs: int, seed: int) -> dict[str, Floats]:
    """Return each input's first-order and total index with their 95% intervals, keyed by `COLUMNS`.

    All are NaN if any run failed, because the estimator pairs rows by position and none can be dropped.
    """
    from SALib.analyze import sobol

    if not np.isfinite(output).all() or np.ptp(output) == 0:
        return dict.fromkeys(COLUMNS, np.full(inputs, np.nan))
    resampling = library_seed(generator(seed, "sobol intervals"))
    found = sobol.analyze(unit_problem(inputs), output, calc_second_order=False, seed=resampling)
    values = [found[key] + side * found[f"{key}_conf"] for key in ("S1", "ST") for side in (0, -1, 1)]
    return dict(zip(COLUMNS, values, strict=True))


def accuracy_notices(found: dict[str, Floats], output: str, samples: int) -> list[Notice]:
    """Return a warning if the intervals are wide, the indices impossible, or the samples too few to trust."""
    first, total = found["sobol_first"], found["sobol_total"]
    half_width = max((found[f"{key}_upper"] - found[key]).max() for key in ("sobol_first", "sobol_total"))
    excess = max(-first.min(), (first - total).max(), total.max() - 1, 1 - total.sum())
    if np.isnan(total).any() or (half_width <= _WIDEST and excess <= _WIDEST / 2 and samples >= _FEWEST):
        return []
    # The intervals narrow with the root of the number of samples.
    enough = max(2048, 2 * samples, samples * (half_width / _WIDEST) ** 2)
    facts = {"output": output, "samples": samples, "enough": min(1 << (int(enough) - 1).bit_length(), 131_072)}
    return [Notice("sensitivity.sobol_uncertain", facts)]
