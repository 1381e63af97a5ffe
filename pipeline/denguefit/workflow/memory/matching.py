"""Checking that an earlier run is of the same region and periods as the present counts, and is not later."""

import datetime

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.presentation.text import folder_name
from denguefit.data.cases.series import CaseSeries
from denguefit.workflow.memory.reading import Earlier
from denguefit.workflow.memory.record import Record, Vintage

_RECENT = {"month": 2, "week": 8, "day": 56}  # Late reports may change this many last counts by any amount.
_FEWEST_COMPARED = 4
_LARGEST_REVISION = 0.2  # This is a share of all the cases in the periods that are compared.
_LARGEST_GROWTH = 1.2  # This is the ratio of two populations that may be the same region's.


def _settled_pairs(old: Vintage, new: Vintage, period: str) -> list[tuple[float, float]]:
    """Return the old and the new count of each period that both have, apart from the old vintage's recent ones."""
    counts = new.by_span
    pairs = [(count, counts.get(span)) for span, count in old.by_span.items()][: -_RECENT[period]]
    return [(before, now) for before, now in pairs if before is not None and now is not None and (before or now)]


def are_unlike(old: Vintage, new: Vintage, period: str) -> bool:
    """Say whether most settled counts differ, and by more than late reports could explain."""
    pairs = _settled_pairs(old, new, period)
    differences = [abs(now - before) for before, now in pairs if now != before]
    is_widespread = len(pairs) >= _FEWEST_COMPARED and 2 * len(differences) > len(pairs)
    return is_widespread and sum(differences) > _LARGEST_REVISION * sum(map(max, pairs))


def _other_region(record: Record, series: CaseSeries, vintage: Vintage) -> str:
    """Return the key of the reason to take the record for another region's, or "" if there is none.

    Where a file names no region, the counts must decide, or else the populations.
    """
    if record.region and series.region:
        return "other_region" if folder_name(record.region) != folder_name(series.region) else ""
    if record.period != series.periods.frequency:
        return ""
    if len(_settled_pairs(record.latest.vintage, vintage, record.period)) >= _FEWEST_COMPARED:
        return "other_counts" if are_unlike(record.latest.vintage, vintage, record.period) else ""
    people = sorted(filter(None, (record.population, series.population)))
    return "other_population" if people and people[-1] > _LARGEST_GROWTH * people[0] else ""


def matched_vintage(earlier: Earlier, series: CaseSeries, as_of: datetime.date | None) -> Vintage:
    """Return the series' vintage, or refuse an earlier run that it cannot follow. `as_of` is the config's, if any."""
    record, frequency = earlier.record, series.periods.frequency
    old, new = record.latest.vintage, Vintage.of(series, as_of)

    def refusal(key: str, **facts: object) -> InputError:
        return InputError(Notice(f"memory.{key}", {"path": earlier.name, **facts}))

    if key := _other_region(record, series, new):
        people = {"people_before": record.population, "people_now": series.population}
        raise refusal(key, before=record.region, now=series.region, **people)
    if record.period != frequency:
        raise refusal("other_period", before=record.period, period=frequency)
    shared_days = min(old.edges[-1], new.edges[-1]) - max(old.edges[0], new.edges[0])
    if shared_days > 0 and not set(old.spans) & set(new.spans):
        raise refusal("other_weeks")
    if old.edges[-1] > new.edges[-1]:
        raise refusal("later", before=record.label(old.spans[-1]), now=record.label(new.spans[-1]))
    if as_of is None and old.as_of > new.as_of and old.has_counts_of(new):
        return new.model_copy(update={"as_of": old.as_of})  # A run from a fit.json cannot be told the day.
    if old.as_of > new.as_of:
        raise refusal("later_as_of", before=old.as_of, now=new.as_of)
    return new
