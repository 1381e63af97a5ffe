"""Names for the array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]


def floats(values: Any) -> Floats:
    """Return the values as an array of floats, with NaN for None."""
    return np.array(values, dtype=float)
