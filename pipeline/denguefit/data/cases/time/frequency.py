"""What to tell a user whose file has longer or shorter periods than those that were asked for."""

from collections.abc import Sequence

import numpy as np

from denguefit.core.messages import Notice
from denguefit.data.cases.time.layers import Layer
from denguefit.data.tables.refusals import Refusal, Undecided, named


def too_coarse(layers: Sequence[Layer], period: str, where: str, has_weeks_of_months: bool = False) -> Refusal:
    """Return the refusal for counts whose periods are all longer than the "week" or "day" that was asked for.

    `has_weeks_of_months` says that the file numbers its weeks within each month, which does not give their days.
    """
    shortest = min((layer.timeline for layer in layers), key=lambda timeline: np.median(timeline.lengths))
    choices = named("period", "week" if shortest.is_weekly else "month")
    if has_weeks_of_months:
        return Undecided("weeks_of_months", where, "period", choices)
    if shortest.is_weekly or shortest.is_monthly:
        return Undecided("too_coarse", where, "period", choices, own=shortest.frequency, period=period)
    return Undecided("long_spans", where, "period", choices, days=int(np.median(shortest.lengths)), period=period)


def finer_periods(layers: Sequence[Layer], period: str, has_patients_days: bool) -> list[Notice]:
    """Return the note that says how a finer file is made into months, and which option keeps its own periods."""
    timelines = [layer.timeline for layer in layers]
    if period != "month":
        return []
    if any(timeline.is_weekly for timeline in timelines):
        return [Notice("cases.weeks_into_months", warning=False)]
    if has_patients_days or any(timeline.frequency == "day" for timeline in timelines):
        return [Notice("cases.days_into_months", warning=False)]
    return []
