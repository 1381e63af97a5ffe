"""The shared parameters of several regions, with the draws of them that every region's fit then uses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.stats

from denguefit.core.arrays import Floats
from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.core.parallel import map_tasks, one_blas_thread
from denguefit.core.sampling import TAILS, generator, latin_hypercube
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import ParameterEstimate
from denguefit.inference.optimize.unknowns import Unknowns
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.pooling.joint import JointFit, Region
from denguefit.inference.scaling import require_fittable
from denguefit.inference.uncertainty.identifiability import verdicts_of
from denguefit.model import Model


@dataclass(frozen=True, eq=False)
class SharedParameters:
    """What a joint fit found about the shared parameters. Each region's own fit is then made given these.

    `draws` has a column for each, and is the same for all regions. `probes` has one too: its rows lie
    one standard deviation either side of the estimates, along one axis of their covariance. `regions` counts those
    that took part.
    """

    estimates: Mapping[str, ParameterEstimate]
    draws: Mapping[str, Floats]
    probes: Mapping[str, Floats]
    regions: int
    converged: bool

    def held_in(self, model: Model) -> Model:
        """Return the model with the shared parameters held at their estimates."""
        model = model.with_values({name: estimate.value for name, estimate in self.estimates.items()})
        held = {name: replace(model.parameters[name], fit=False, bounds=None, prior=None) for name in self.estimates}
        return replace(model, parameters={**model.parameters, **held})

    @property
    def notices(self) -> list[Notice]:
        """What each region's reader is told of the joint fit."""
        facts = {"names": ", ".join(self.estimates), "regions": self.regions}
        return [Notice("fit.shared", facts, warning=False), *([] if self.converged else [Notice("fit.not_converged")])]


@one_blas_thread
def fit_shared(
    regions: Mapping[str, tuple[CaseSeries, Model]],
    names: Sequence[str],
    options: FitOptions,
    uncertainty: UncertaintyOptions,
    seed: int,
    jobs: int | None,
) -> tuple[SharedParameters | None, dict[str, DenguefitError]]:
    """Fit the named parameters to all the regions together. They must be fitted parameters of each one's model.

    Also return the error of each region that could not be fitted even alone, and so took no part. If none could, there
    are no shared parameters. Whatever the method, the shared values' intervals and draws are Gaussian.
    """

    def alone(data: tuple[CaseSeries, Model]) -> Region | DenguefitError:
        try:
            require_fittable(*data)
            return Region(*data, names, options, seed)
        except DenguefitError as error:
            return error

    found = dict(zip(regions, map_tasks(alone, list(regions.values()), jobs, "Fitting each region"), strict=True))
    failures = {name: one for name, one in found.items() if isinstance(one, DenguefitError)}
    parts = [one for one in found.values() if isinstance(one, Region)]
    if not parts:
        return None, failures
    data = [regions[name] for name in regions if name not in failures]
    joint = JointFit(parts, _shared_unknowns(data, names), jobs)

    unknowns, point, errors = joint.unknowns, joint.point, np.sqrt(joint.covariance.diagonal())
    # Student's t allows for the regions' dispersions being estimates.
    spare = min(sum(part.laplace.spare_degrees_of_freedom() for part in parts), 1e6)
    verdicts = verdicts_of(unknowns, point, errors, joint.prior_curvatures)
    count = 0 if uncertainty.method == "none" else uncertainty.draws
    ends = unknowns.values(point + np.outer(scipy.stats.t.ppf(TAILS, spare), errors)) + (0 if count else np.nan)
    is_open = np.array(verdicts) == "not identifiable"
    columns = np.where(is_open, np.nan, [errors * unknowns.value_derivatives(point), *ends])
    rows = zip(unknowns.values(point), *columns, unknowns.at_bound(point).tolist(), verdicts, strict=True)
    estimates = {name: ParameterEstimate(*row) for name, row in zip(names, rows, strict=True)}

    # What the data leave open is spread over its range, as in a single region's Gaussian approximation.
    lower, upper = unknowns.plausible()
    precision = np.linalg.inv(joint.covariance) + np.diag(np.where(is_open, 12 / (upper - lower) ** 2, 0))
    scores = scipy.stats.t.ppf(latin_hypercube(count, len(names), generator(seed, "shared")), spare)
    axes = np.linalg.cholesky(np.linalg.inv(precision)).T
    draws, probes = (
        dict(zip(names, unknowns.values(point + offsets).T, strict=True))
        for offsets in (scores @ axes, np.vstack([axes, -axes]))
    )
    return SharedParameters(estimates, draws, probes, len(parts), joint.converged), failures


def _shared_unknowns(regions: Sequence[tuple[CaseSeries, Model]], names: Sequence[str]) -> Unknowns:
    """Return the shared parameters as unknowns of their own, within the bounds that every region allows."""
    (series, model), parameters = regions[0], {}
    for name in names:
        ends = [own.parameters[name].bounds for _, own in regions]
        bounds = (max(one[0] for one in ends if one), min(one[1] for one in ends if one)) if any(ends) else None
        if bounds and bounds[0] >= bounds[1]:
            raise InputError(Notice("fit.shared_bounds", {"name": name}))
        parameters[name] = replace(model.parameters[name], bounds=bounds, seasonal=False, drift=False)
    return Unknowns(replace(model, parameters=parameters), series.periods, {})
