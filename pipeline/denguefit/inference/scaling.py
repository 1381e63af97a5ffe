"""A model scaled to one region's counts, and the refusal of what cannot be fitted."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries, evenly
from denguefit.inference.likelihood.observations import intervals_of, shares_reported
from denguefit.inference.turnover import most_cases
from denguefit.model import Description, Model, build_model

FEWEST_COUNTS = 4
_DECADE = 120


def place_of(series: CaseSeries) -> str:
    """Return the file and the region of a series, as a message names them."""
    return ", ".join(part for part in (series.source or "the cases", series.region) if part)


def _observation_count(series: CaseSeries) -> int:
    return len(intervals_of(series)[2]) + sum(len(one.values) for one in series.others)


def completed_counts(series: CaseSeries) -> Floats:
    """Return each period's count, raised by what has yet to be reported. One that may be unreported is NaN."""
    counts = evenly(series) / shares_reported(series)[0]
    counts[len(counts) - series.doubted :] = np.nan
    return counts


def model_for(series: CaseSeries, description: Description) -> Model:
    """Build the model with the series' population, its first count and its mean count, or refuse too little data."""
    where, periods, known = place_of(series), series.periods, _observation_count(series)
    counts = completed_counts(series)
    limit = limits.MONTHS if periods.frequency == "month" else limits.WEEKS_OR_DAYS
    limits.require_within(
        len(periods), limit, f"{periods.frequency}s", where, "Choose a later start or an earlier end."
    )
    has_priors = any(
        isinstance(one, dict) and one.get("prior") for one in description.content.get("parameters", {}).values()
    )
    if known < (1 if has_priors else FEWEST_COUNTS):
        facts = {"where": where, "count": known, "fewest": FEWEST_COUNTS, "period": periods.frequency}
        raise InputError(Notice("fit.too_few_months", facts))
    if not np.nansum(counts) and not any(one.values.any() for one in series.others):
        raise InputError(Notice("fit.all_zero", {"where": where, "period": periods.frequency}))
    description = description.observing([one.observable for one in series.others]).for_periods(periods)
    population, notices = series.population, []
    if population is None and "population" in description.content:
        # A paper's population is no guess at another province's.
        if description.is_built_in("population"):
            raise InputError(f"{where}: the population is not known. Give it with --population.")
        population = description.content["population"]
        notices.append(Notice("fit.model_population", {"population": population}))
    # Models are written in cases per month, whatever the period. One week or day alone would be a noisy first count.
    constants, seen = {"population": population}, np.flatnonzero(~np.isnan(counts))
    if len(seen):
        for name, chosen in (("first_cases", seen[: periods.count_in(0.5)]), ("mean_cases", seen)):
            constants[name] = counts[chosen].sum() / periods.months_long[chosen].sum()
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
                + ("Its prior allows no value beyond those. " if parameter.prior else "")
                + "Change the value or the bounds, or hold it with fit = false."
            )
    count, free = _observation_count(series), [parameter for parameter in free if not parameter.prior]
    if count <= len(free):
        facts = {"where": place_of(series), "count": count, "parameters": len(free), "period": series.periods.frequency}
        raise InputError(Notice("fit.too_many_parameters", facts))
