"""The check for a mistyped population, which reports, batches and the browser page share."""

import numpy as np

from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries, evenly

# Reported cases pass this share of a population within a year only in the worst outbreaks of small places.
_LARGEST_YEARLY_SHARE = 0.05
_LARGEST_POPULATION = 2e9  # No country has more people.


def implausible_population(series: CaseSeries, population: float | None) -> Notice | None:
    """Return a warning if the population, in people, is too small for the cases or too large for any region."""
    if not population:
        return None
    if population > _LARGEST_POPULATION:
        return Notice("report.population_large", {"population": population})
    worst_year = float(np.convolve(np.nan_to_num(evenly(series)), np.ones(series.periods.count_in(12))).max())
    if worst_year > _LARGEST_YEARLY_SHARE * population:
        values = {"population": population, "cases": round(worst_year), "share": worst_year / population}
        return Notice("report.population_small", values)
    return None
