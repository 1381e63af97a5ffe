"""The step of a batch in which its regions are fitted together, for the parameters that they share."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from denguefit.core.errors import DenguefitError, InputError
from denguefit.core.messages import Notice
from denguefit.inference.pooling.shared import fit_shared
from denguefit.inference.tables import parameters_table
from denguefit.workflow.config import Settings
from denguefit.workflow.study import Study

Studies = Mapping[str, Study | DenguefitError]


def pooled(studies: Studies, config: Settings) -> tuple[Studies, pd.DataFrame | None]:
    """Fit the parameters in `config.shared` to all the regions, and return each region's study given the result.

    A region that cannot be fitted has its error in place of a study. The table is that of shared.csv. It is None if
    nothing is shared, or if no region could be fitted.
    """
    if not (names := list(dict.fromkeys(dict(config)["shared"]))):
        return studies, None
    studies, regions = dict(studies), {}
    for region, study in studies.items():
        if isinstance(study, Study) and study.series:
            try:
                regions[region] = study.series, study.model
            except DenguefitError as error:
                studies[region] = error
    for _, model in regions.values():
        model.require_parameters(names, "--shared")
        if held := [name for name in names if not model.parameters[name].fit]:
            raise InputError(Notice("fit.shared_not_fitted", {"name": held[0]}))

    tables = dict(config)
    shared, failures = fit_shared(regions, names, tables["fit"], tables["uncertainty"], config.seed, config.jobs)
    studies |= failures
    if shared is None:
        return studies, None
    model = next(iter(regions.values()))[1]
    table = parameters_table(model, shared.estimates).head(len(names))
    return {
        name: replace(one, shared=shared) if isinstance(one, Study) else one for name, one in studies.items()
    }, table
