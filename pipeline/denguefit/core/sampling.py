"""Random numbers that follow from one seed, and intervals from draws."""

import warnings
import zlib

import numpy as np

from denguefit.core.arrays import Floats

TAILS = (0.025, 0.975)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that no stage's numbers depend on which others ran."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def library_seed(random: np.random.Generator) -> int:
    """A seed for another library. Never 0, which SALib takes for no seed."""
    return int(random.integers(1, 2**31))


def unit_problem(inputs: int) -> dict[str, object]:
    """SALib's description of the unit cube."""
    return {"num_vars": inputs, "names": [f"x{index}" for index in range(inputs)], "bounds": [[0.0, 1.0]] * inputs}


def latin_hypercube(count: int, inputs: int, random: np.random.Generator) -> Floats:
    """Count × inputs, in the unit cube."""
    from SALib.sample import latin

    if not count or not inputs:
        return np.zeros((count, inputs))
    return latin.sample(unit_problem(inputs), count, seed=library_seed(random))


def even_hypercube(count: int, inputs: int, random: np.random.Generator) -> Floats:
    """A Latin hypercube whose columns are paired as a Sobol sequence's are, which leaves less chance correlation."""
    from scipy.stats import qmc

    guide = qmc.Sobol(inputs, seed=random).random_base2((count - 1).bit_length())[:count]
    columns = np.sort(latin_hypercube(count, inputs, random), axis=0)
    return np.take_along_axis(columns, guide.argsort(axis=0).argsort(axis=0), axis=0)


def interval(draws: Floats) -> Floats:
    """The 95% interval along the first axis, ignoring NaN. Weibull's rule keeps it 95% where the draws are few."""
    if not draws.size:
        return np.full((2, *draws.shape[1:]), np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanquantile(draws, TAILS, axis=0, method="weibull")
