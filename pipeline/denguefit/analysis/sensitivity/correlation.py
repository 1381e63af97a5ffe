"""Compute partial rank correlation coefficients (PRCC).

The method is that of Marino and others (2008), Journal of Theoretical Biology 254:178–196.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike

from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError

_BINS = 10
_SIGNIFICANT = 4.5  # This many standard errors are needed, because many pairs of bins are compared.


def _ranks(columns: Floats) -> Floats:
    """Return each column's ranks, centred and scaled to length 1. Ties take their mean rank."""
    centred = scipy.stats.rankdata(columns, axis=0) - (len(columns) + 1) / 2
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


class RankRegression:
    """A regression on the ranks of the inputs (samples × inputs), which is factored once for any number of outputs.

    No input may be constant.
    """

    def __init__(self, inputs: Floats) -> None:
        self.ranks = _ranks(inputs)
        self.degrees_of_freedom = len(inputs) - 2 - (inputs.shape[1] - 1)
        sizes, directions = np.linalg.eigh(self.ranks.T @ self.ranks)
        is_null = sizes < 1e-12
        self._inverse = directions[:, ~is_null] / sizes[~is_null] @ directions[:, ~is_null].T
        # An input whose ranks follow from the others' has no partial correlation.
        self._is_redundant = np.abs(directions[:, is_null]).max(axis=1, initial=0) > 1e-6

    def _regress(self, output: Floats) -> tuple[Floats, Floats]:
        ranks = _ranks(output)
        coefficients = self._inverse @ (self.ranks.T @ ranks)
        return coefficients, ranks - self.ranks @ coefficients

    def correlations(self, output: Floats) -> dict[str, Floats]:
        """Return each input's PRCC with the output, its 95% interval (Fisher's z) and its p-value, by column name."""
        coefficients, residuals = self._regress(output)
        unexplained = residuals @ residuals
        if unexplained < 1e-22:
            values = np.sign(coefficients) * (np.abs(coefficients) > 1e-9)
        else:
            values = coefficients / np.sqrt(coefficients**2 + unexplained * self._inverse.diagonal())
        values = np.where(self._is_redundant | (np.ptp(output) == 0), np.nan, values)
        with np.errstate(divide="ignore"):
            fisher = np.arctanh(values)
            statistic = np.abs(values) * np.sqrt(self.degrees_of_freedom / (1 - values**2))
        half_width = scipy.stats.norm.ppf(0.975) / np.sqrt(self.degrees_of_freedom - 1)
        return {
            "prcc": values,
            "prcc_lower": np.tanh(fisher - half_width),
            "prcc_upper": np.tanh(fisher + half_width),
            "p_value": 2 * scipy.stats.t.sf(statistic, self.degrees_of_freedom),
        }

    def is_non_monotone(self, output: Floats) -> list[bool]:
        """Return for each input whether the output clearly both rises and falls along it, which PRCC would miss."""
        coefficients, residuals = self._regress(output)
        found = []
        for column, coefficient in zip(self.ranks.T, coefficients, strict=True):
            bins = np.array_split((residuals + coefficient * column)[np.argsort(column)], min(_BINS, len(column) // 5))
            means, errors = np.array([(part.mean(), part.var(ddof=1) / len(part)) for part in bins]).T
            changes = np.triu(means - means[:, None])
            margin = _SIGNIFICANT * np.sqrt(errors + errors[:, None]) + 0.05 * np.ptp(means) + 1e-12
            found.append(bool((changes > margin).any() and (changes < -margin).any()))
        return found


def prcc(inputs: ArrayLike, output: ArrayLike, names: Sequence[str] | None = None) -> pd.DataFrame:
    """Return the partial rank correlation of each column of `inputs` with `output`, with its 95% interval and p-value.

    Parameters
    ----------
    inputs
        Samples × parameters: an array or a DataFrame. A constant column is named in a warning and left out.
    output
        A number for each sample.
    names
        The parameters' names. By default the DataFrame's columns, or x1, x2 and so on.

    Returns
    -------
    DataFrame
        The columns are parameter, prcc, prcc_lower, prcc_upper and p_value. A PRCC is the correlation between the
        ranks of one input and of the output, once both are regressed on the other inputs' ranks.

    Examples
    --------
    >>> denguefit.prcc([1, 2, 3, 4, 5], [9, 7, 4, 2, 1])["prcc"].tolist()
    [-1.0]
    """
    try:
        columns = np.array(inputs, dtype=float)
        values = np.array(output, dtype=float).squeeze()
    except (TypeError, ValueError) as error:
        raise InputError(f"prcc: the inputs and the output must be tables of numbers ({error}).") from None
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2 or values.shape != columns.shape[:1] or not columns.size:
        raise InputError(
            f"prcc: the inputs have shape {columns.shape} and the output {values.shape}. Give one row each."
        )
    if not (np.isfinite(columns).all() and np.isfinite(values).all()):
        raise InputError("prcc: some values are missing or infinite. Find out why, and remove those rows.")
    default = getattr(inputs, "columns", [f"x{index + 1}" for index in range(columns.shape[1])])
    labels = np.array(list(default if names is None else names))
    varies = np.ptp(columns, axis=0) > 0
    if len(labels) != len(varies):
        raise InputError(f"prcc: there are {len(labels)} names for {len(varies)} inputs. Give one for each column.")
    if len(columns) < varies.sum() + 3:
        raise InputError(f"prcc: {len(columns)} samples are too few for {varies.sum()} inputs. Take more samples.")
    if not varies.all():
        warnings.warn(
            f"These inputs are constant, and are left out: {', '.join(map(str, labels[~varies]))}.", stacklevel=2
        )
    return pd.DataFrame({"parameter": labels[varies], **RankRegression(columns[:, varies]).correlations(values)})
