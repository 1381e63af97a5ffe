"""What changed between two runs. Only like is compared with like: the same period, and the same strategy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from denguefit.workflow.memory.record import Intervals, Outcome, Record, Snapshot, Span

Interval = tuple[float, float, float]  # A value and the two ends of its 95% interval.


class Revision(NamedTuple):
    """A period's count in the earlier run and in this one. Either is NaN if it was missing."""

    before: float
    now: float


def _paired(before: Intervals | None, now: Intervals | None) -> dict[Span, tuple[Interval, Interval]]:
    old, new = (one.by_span if one else {} for one in (before, now))
    return {span: (old[span], new[span]) for span in old if span in new}


@dataclass(frozen=True, eq=False)
class Difference:
    """The difference between two runs, `before` and `now`. `record` is the one that `now` hands on."""

    record: Record
    before: Snapshot
    now: Snapshot

    @cached_property
    def revisions(self) -> dict[Span, Revision]:
        """The counts that differ, among the periods that both runs' files have."""
        new = self.now.vintage.by_span
        return {
            span: Revision(*(math.nan if one is None else one for one in (count, new[span])))
            for span, count in self.before.vintage.by_span.items()
            if new.get(span, count) != count
        }

    @property
    def shares_periods(self) -> bool:
        """Whether the two runs' files have any period in common."""
        return not set(self.before.vintage.spans).isdisjoint(self.now.vintage.spans)

    @cached_property
    def effective_r(self) -> tuple[Span, Interval, Interval] | None:
        """The earlier run's last period, with its effective R then and now. It is None unless both runs have that."""
        span = self.before.vintage.spans[-1]
        pair = _paired(self.before.effective_r, self.now.effective_r).get(span)
        return (span, *pair) if pair else None

    @cached_property
    def latest_effective_r(self) -> tuple[Interval, Interval] | None:
        """The effective R of each run's own last period, or None unless both have one."""
        old, new = (
            run.effective_r and run.effective_r.by_span.get(run.vintage.spans[-1]) for run in (self.before, self.now)
        )
        return (old, new) if old and new else None

    @cached_property
    def forecasts(self) -> dict[Span, tuple[Interval, Interval]]:
        """The forecast then and now, for each period that both runs forecast."""
        return _paired(self.before.forecast, self.now.forecast)

    @property
    def horizons_differ(self) -> bool:
        """Whether both runs have a plan, but for different lengths of time."""
        old, new = self.before.plan, self.now.plan
        return bool(old and new and not math.isclose(old.years, new.years, rel_tol=0.01))

    @property
    def currencies_differ(self) -> bool:
        """Whether both runs have a plan, but in different currencies."""
        return bool(self.before.plan and self.now.plan and self.before.plan.currency != self.now.plan.currency)

    @cached_property
    def strategies(self) -> dict[str, tuple[Outcome, Outcome]]:
        """The outcome then and now of each strategy that both plans have, if they are equally long."""
        old, new = self.before.plan, self.now.plan
        if not (old and new) or self.horizons_differ:
            return {}
        return {name: (old.strategies[name], one) for name, one in new.strategies.items() if name in old.strategies}

    def table(self) -> pd.DataFrame:
        """Return the table of changes.csv. A quantity's name is followed by its period or its strategy."""
        label = self.record.label
        rows: list[tuple[str, float | None, float | None]] = []
        if self.latest_effective_r:
            rows.append(("effective_r", self.latest_effective_r[0][0], self.latest_effective_r[1][0]))
        if self.effective_r:
            span, old, new = self.effective_r
            rows.append((f"effective_r {label(span)}", old[0], new[0]))
        rows += [(f"cases {label(span)}", *revision) for span, revision in self.revisions.items()]
        for span, (old, new) in self.forecasts.items():
            names = (f"{name} {label(span)}" for name in ("forecast", "forecast_lower", "forecast_upper"))
            rows += zip(names, old, new, strict=True)
        quantities = [name for name in Outcome.model_fields if name != "cost" or not self.currencies_differ]
        for strategy, (then, now) in self.strategies.items():
            rows += [(f"{name} {strategy}", getattr(then, name), getattr(now, name)) for name in quantities]
        return pd.DataFrame(rows, columns=["quantity", "before", "now"]).astype({"before": float, "now": float})
