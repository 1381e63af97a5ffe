"""Split an output's variance among independent inputs and noise, by a sparse polynomial chaos expansion."""

from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from denguefit.core.arrays import Floats

_DEGREE = 4
_FALSE_ALARM = 0.005  # This is the chance of keeping any term of one kind that has no effect.
_ROUNDING = 1e-7
_MOST_PAIRED = 12
Term = tuple[tuple[int, ...], Floats]  # A term has the indices of its inputs, and its value in each draw.


def draws_needed(inputs: int) -> int:
    """Return the fewest draws from which the shares of this many inputs are estimated."""
    return 30 + 2 * inputs


def variance_shares(inputs: Floats, output: Floats) -> Floats:
    """Return each input's share of the output's variance, followed by the unexplained share. The shares add up to 1.

    `inputs` is draws × inputs, and `output` has an entry for each draw. The output is regressed on polynomials that are
    orthonormal over each input's draws, and on their products in pairs (Blatman and Sudret 2010, Probabilistic
    Engineering Mechanics 25:183–197). A term's variance is then its squared coefficient, less that coefficient's
    sampling variance, whatever the chance correlation of the inputs. Only terms that pass a Bonferroni test are kept,
    and the variance of a product is split equally between its two inputs.
    """
    bases = [_polynomials(column) for column in inputs.T]
    output = (output - output.mean()) / output.std()
    terms: list[Term] = [((index,), basis[0]) for index, basis in enumerate(bases)]
    leaders = sorted(np.argsort(-np.abs(_regression(terms, output)[0]))[:_MOST_PAIRED].tolist())
    curved: list[Term] = [((index,), values) for index, basis in enumerate(bases) for values in basis[1:]]
    curved += [((one, other), bases[one][0] * bases[other][0]) for one, other in combinations(leaders, 2)]
    while curved and len(terms) < len(output) / 2:
        trial = [*terms, curved.pop(_most_promising(terms, curved, output))]
        if _significance(trial, output, len(curved) + 1)[-1] < 1:
            break
        terms = trial
    while terms and (significance := _significance(terms, output, len(bases))).min() < 1:
        del terms[significance.argmin()]
    coefficients, errors, residual_variance = _regression(terms, output)
    variances = np.append(np.zeros(len(bases)), residual_variance)
    for (owners, _), variance in zip(terms, coefficients**2 - errors**2, strict=True):
        variances[list(owners)] += variance / len(owners)
    return variances / variances.sum()


def _polynomials(column: Floats) -> Floats:
    """Return orthonormal polynomials of one input (degrees × draws), each with mean 0 and variance 1.

    They are polynomials of its logarithm if it is positive, since rates act by multiplying.
    """
    values = np.log(column) if column.min() > 0 else column
    powers = np.vander((values - values.mean()) / values.std(), min(_DEGREE + 1, len(set(values))), increasing=True)
    return np.linalg.qr(powers)[0].T[1:] * np.sqrt(len(values))


def _design(terms: list[Term], draws: int) -> Floats:
    return np.column_stack([np.ones(draws), *(values for _, values in terms)])


def _regression(terms: list[Term], output: Floats) -> tuple[Floats, Floats, float]:
    """Return the terms' least-squares coefficients, their standard errors, and the residual variance."""
    design = _design(terms, len(output))
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ output
    residual_variance = max(
        np.sum((output - design @ coefficients) ** 2) / (len(output) - design.shape[1]), _ROUNDING**2
    )
    return coefficients[1:], np.sqrt(residual_variance * np.sum(inverse**2, axis=1))[1:], float(residual_variance)


def _significance(terms: list[Term], output: Floats, tried: int) -> Floats:
    """Return each term's t statistic, divided by its critical value after Bonferroni's correction for `tried` tests."""
    coefficients, errors, _ = _regression(terms, output)
    return np.abs(coefficients) / errors / stdtrit(len(output) - len(terms) - 1, 1 - _FALSE_ALARM / tried / 2)


def _most_promising(terms: list[Term], candidates: list[Term], output: Floats) -> int:
    """Return the index of the candidate that would lower the residual sum of squares most."""
    taken = np.linalg.qr(_design(terms, len(output)))[0]
    others = _design(candidates, len(output))[:, 1:]
    others = others - taken @ (taken.T @ others)
    return int(np.argmax(np.abs(output @ others) / np.maximum(np.linalg.norm(others, axis=0), _ROUNDING)))
