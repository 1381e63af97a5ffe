"""Random numbers that follow from one seed, and intervals from draws."""

import warnings
import zlib

import numpy as np

from denguefit.core.arrays import Floats

TAILS = (0.025, 0.975)  # These quantiles bound a 95% interval.


def generator(seed: int, purpose: str) -> np.random.Generator:
    """Return a random generator for one purpose, so that no stage's numbers depend on which other stages ran."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def library_seed(random: np.random.Generator) -> int:
    """Draw a seed for another library. It is never 0, which SALib takes for no seed."""
    return int(random.integers(1, 2**31))


def unit_problem(inputs: int) -> dict[str, object]:
    """Return SALib's description of a problem whose inputs are each uniform from 0 to 1."""
    return {"num_vars": inputs, "names": [f"x{index}" for index in range(inputs)], "bounds": [[0.0, 1.0]] * inputs}


def latin_hypercube(count: int, inputs: int, random: np.random.Generator) -> Floats:
    """Return a Latin hypercube sample of the unit cube, with the shape (count, inputs)."""
    from SALib.sample import latin

    if not count or not inputs:
        return np.zeros((count, inputs))
    return latin.sample(unit_problem(inputs), count, seed=library_seed(random))


def even_hypercube(count: int, inputs: int, random: np.random.Generator) -> Floats:
    """Return a Latin hypercube of the shape (count, inputs), with less chance correlation between its columns.

    Each column is put in the rank order of the same column of a Sobol sequence.
    """
    from scipy.stats import qmc

    guide = qmc.Sobol(inputs, seed=random).random_base2((count - 1).bit_length())[:count]
    columns = np.sort(latin_hypercube(count, inputs, random), axis=0)
    return np.take_along_axis(columns, guide.argsort(axis=0).argsort(axis=0), axis=0)


def interval(draws: Floats) -> Floats:
    """Return the central 95% interval of draws of the shape (draws, ...), as an array of the shape (2, ...).

    NaN is ignored. Weibull's rule for quantiles keeps the coverage at 95% even where the draws are few.
    """
    if not draws.size:
        return np.full((2, *draws.shape[1:]), np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanquantile(draws, TAILS, axis=0, method="weibull")


def hull(one: Floats, other: Floats) -> Floats:
    """Return the intervals that take in both, with the two ends along the first axis. An open end, NaN, stays open."""
    return np.array([np.minimum(one[0], other[0]), np.maximum(one[1], other[1])])
