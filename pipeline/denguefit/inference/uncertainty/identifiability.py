"""What the data determine: a standard error and a verdict for each free parameter, and the combinations they fix."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from denguefit.core.arrays import Booleans, Floats
from denguefit.inference.optimize.laplace import LaplaceApproximation
from denguefit.inference.optimize.unknowns import Unknowns

# These are standard errors on the log scale. At 95% they span a factor of two and of ninety, either way.
_WEAK, _UNDETERMINED = 0.35, 2.3
_MOSTLY_PRIOR = 0.8  # An estimate that owes more than this share of its precision to its prior only repeats the prior.
_WIDEST = 100.0
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


@dataclass(frozen=True, eq=False)
class Identifiability:
    """What the curvature at the fit says about the unknowns.

    `covariance` is that of all the unknowns, and `verdicts` has one for each free parameter. `combinations` are the
    products of parameters that the data do determine, although they leave each factor open.
    """

    covariance: Floats
    verdicts: list[str]
    combinations: list[str]

    @property
    def is_undetermined(self) -> Booleans:
        """Whether each free parameter is not identifiable."""
        return np.array([verdict == "not identifiable" for verdict in self.verdicts], dtype=bool)

    def determines(self, gradient: Floats) -> bool:
        """Return whether the data determine a quantity whose logarithm has this gradient in the unknowns."""
        return bool(gradient @ self.covariance @ gradient < _UNDETERMINED**2)


def identify(laplace: LaplaceApproximation) -> Identifiability:
    """Judge each free parameter by its standard error, its size and its bounds."""
    unknowns, point, dispersions = laplace.problem.unknowns, laplace.point, laplace.dispersions
    free = slice(unknowns.free_count)
    weights = np.maximum(laplace.blocks.penalty_weights(dispersions), 1 / _WIDEST)
    weights = np.maximum(weights, np.sqrt(laplace.prior_curvatures))
    # The Jacobian itself is decomposed, since its square would lose the directions that matter here.
    _, singular, directions = np.linalg.svd(np.vstack([laplace.whitened(dispersions), np.diag(weights)]), False)
    covariance = directions.T / singular**2 @ directions
    verdicts = verdicts_of(unknowns, point, np.sqrt(covariance.diagonal()[free]), laplace.prior_curvatures[free])
    magnitudes = np.where(unknowns.is_log, 1.0, np.abs(point[free]))
    chosen = np.flatnonzero((np.array(verdicts) == "not identifiable") & (magnitudes > 0))
    relative = covariance[np.ix_(chosen, chosen)] / np.outer(magnitudes[chosen], magnitudes[chosen])
    return Identifiability(covariance, verdicts, _combinations(relative, [unknowns.names[i] for i in chosen]))


def verdicts_of(unknowns: Unknowns, point: Floats, errors: Floats, prior_curvatures: Floats) -> list[str]:
    """Return the verdict on each free parameter, given its standard error and its prior's curvature as an unknown."""
    free = slice(unknowns.free_count)
    magnitudes = np.where(unknowns.is_log, 1.0, np.abs(point[free]))
    reach = np.maximum(point - unknowns.lower, unknowns.upper - point)[free]
    is_open = (errors > _UNDETERMINED * np.maximum(magnitudes, 1)) | (1.96 * errors > reach)
    conditions = {
        "only prior": errors**2 * prior_curvatures > _MOSTLY_PRIOR,
        "not identifiable": is_open & (prior_curvatures * errors**2 < 0.1),
        "at bound": unknowns.at_bound(point)[free],
        "weak": is_open | (errors > _WEAK * magnitudes),
    }
    return np.select(list(conditions.values()), list(conditions), "identifiable").tolist()


def _combinations(covariance: Floats, names: list[str]) -> list[str]:
    """Return the well-determined directions among the logarithms, each reduced to as few parameters as it needs."""
    variances, directions = np.linalg.eigh(covariance)
    determined = directions[:, variances < _WEAK**2].T
    if not determined.size:
        return []
    pivots = scipy.linalg.qr(determined, pivoting=True)[2][: len(determined)]
    products = [_product(row, names) for row in np.linalg.solve(determined[:, pivots], determined)]
    return [product for product in products if product]


def _product(powers: Floats, names: list[str]) -> str:
    """Write a direction among the logarithms as a product of powers, or return "" if it has only one factor."""
    used = np.abs(powers) > 0.1 * np.abs(powers).max()
    if used.sum() < 2:
        return ""
    powers = powers[used] / powers[np.abs(powers).argmax()]
    whole = next((powers * by for by in (1, 2, 3, 4) if np.abs(powers * by - np.round(powers * by)).max() < 0.04), None)
    if whole is None:
        marks = ["" if round(power, 2) == 1 else f"^{power:.2f}" for power in powers]
    else:
        marks = ["" if round(power) == 1 else str(round(power)).translate(_SUPERSCRIPTS) for power in whole]
    return "·".join(name + mark for name, mark in zip(np.array(names)[used], marks, strict=True))
