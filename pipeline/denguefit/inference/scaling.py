"""A model scaled to one region's counts, and the refusal of what cannot be fitted."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from denguefit.core import limits
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries, evenly
from denguefit.inference.likelihood.observations import intervals_of
from denguefit.inference.turnover import most_cases
from denguefit.model import Description, Model, build_model

FEWEST_COUNTS = 4
_DECADE = 120


def place_of(series: CaseSeries) -> str:
    """Return the file and the region of a series, as a message names them."""
    return ", ".join(part for part in (series.source or "the cases", series.region) if part)


def model_for(series: CaseSeries, description: Description) -> Model:
    """Build the model with the series' population, its first count and its mean count, or refuse too little data."""
    where, periods, known = place_of(series), series.periods, len(intervals_of(series)[2])
    counts = evenly(series)
    limit = limits.MONTHS if periods.frequency == "month" else limits.WEEKS_OR_DAYS
    limits.require_within(len(periods), limit, f"{periods.frequency}s", where, "Choose fewer with --from and --to.")
    if known < FEWEST_COUNTS:
        facts = {"where": where, "count": known, "fewest": FEWEST_COUNTS, "period": periods.frequency}
        raise InputError(Notice("fit.too_few_months", facts))
    if not np.nansum(counts):
        raise InputError(Notice("fit.all_zero", {"where": where, "period": periods.frequency}))
    description = description.for_periods(periods)
    population, notices = series.population, []
    if population is None and "population" in description.content:
        # A paper's population is no guess at another province's.
        if description.is_built_in("population"):
            raise InputError(f"{where}: the population is not known. Give it with --population.")
        population = description.content["population"]
        notices.append(Notice("fit.model_population", {"population": population}))
    # Models are written in cases per month, whatever the period. One week or day alone would be a noisy first count.
    seen, first = np.flatnonzero(~np.isnan(counts)), slice(periods.count_in(0.5))
    first_cases, mean_cases = (counts[at].sum() / periods.months_long[at].sum() for at in (seen[first], seen))
    constants = {"population": population, "first_cases": first_cases, "mean_cases": mean_cases}
    decade = periods.count_in(_DECADE)
    most = np.convolve(np.nan_to_num(counts), np.ones(decade)).max()
    if population is not None and most > population:
        _require_turnover(description, constants, most, periods.months_long[:decade].sum(), where)
    model = build_model(description, constants)
    notices += model.series_notices(model.times_of(series.periods)[-1])
    return replace(model, notices=(*model.notices, *notices))


def _require_turnover(
    description: Description, constants: dict[str, Any], cases: float, months: float, where: str
) -> None:
    """Refuse more cases than people, unless the model lets enough people be born or be infected again."""
    with suppress(InputError):
        if cases <= most_cases(build_model(description, constants), months):
            return
    raise InputError(
        Notice("fit.few_people", {"where": where, "cases": float(cases), "population": constants["population"]})
    )


def require_fittable(series: CaseSeries, model: Model) -> None:
    """Refuse a model that has nothing to fit, starts outside its bounds, or has more unknowns than counts."""
    parameters = model.parameters.values()
    if not any(parameter.fit or parameter.seasonal or parameter.drift for parameter in parameters):
        raise InputError(f"{model.name}: nothing is to be fitted. Give a parameter bounds and fit = true.")
    free = [parameter for parameter in parameters if parameter.fit]
    for parameter in free:
        if parameter.bounds and not parameter.bounds[0] <= parameter.value <= parameter.bounds[1]:
            raise InputError(
                f"{model.description.place(f'parameters.{parameter.name}')}: its start, {parameter.value:g}, is "
                f"outside its bounds, {parameter.bounds[0]:g} to {parameter.bounds[1]:g}. "
                "Change the value or the bounds, or hold it with fit = false."
            )
    count = len(intervals_of(series)[2])
    if count <= len(free):
        raise InputError(
            f"{place_of(series)}: too few {series.periods.frequency}s: {count} counts cannot determine {len(free)} "
            "fitted parameters. Add counts, or hold some parameters with fit = false."
        )
