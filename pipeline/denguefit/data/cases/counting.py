"""The step from a file's gathered rows to its regions' new cases in any periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice
from denguefit.core.periods import Periods
from denguefit.data.cases.merging.gathering import Gathered
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.cases.time.frequency import too_coarse
from denguefit.data.cases.time.layers import Layer, joined_layers
from denguefit.data.cases.time.period_counts import PeriodCounts, added, shared_among
from denguefit.data.cases.time.running_totals import new_cases


@dataclass(frozen=True, eq=False)
class Counting:
    """A file's rows, with what is needed to count them. `kind` is as in `CaseFile`."""

    gathered: Gathered
    kind: str
    options: ReadOptions

    def layers_of(self, regions: list[int]) -> list[Layer]:
        """Return the layers in which these regions have rows. A layer holds the rows that keep one calendar."""
        layers = self.gathered.layers
        return [layer for layer in layers if any(region in layer.rows for region in regions)] or layers[:1]

    def fine_layers(self, regions: list[int], where: str, notices: list[Notice]) -> list[Layer]:
        """Return the regions' layers that can be counted by the period asked for. The first one sets the weeks."""
        period = self.options.period
        layers = self.layers_of(regions)
        if period == "month":
            return layers
        fine = [layer for layer in layers if layer.timeline.can_give(period)]
        if not fine:
            raise too_coarse(layers, period, where)
        for layer in (layer for layer in layers if layer not in fine):
            found = [self.new_cases(layer, region, []) for region in regions]
            is_wanted = self.gathered.window.wanted(layer.timeline)
            if cases := float(sum(np.nansum(one.counts[is_wanted]) for one in found)):
                first, last = layer.timeline.dates[[0, -1]] - [0, 1]
                facts = {"first": str(first), "last": str(last), "sum": cases, "period": period}
                notices.append(Notice("cases.longer_periods", facts))
        if self.options.repeats not in ("first", "last"):
            fine.sort(key=lambda layer: (not layer.timeline.is_weekly, -np.isfinite(layer.values).sum()))
        edges = self.gathered.window.periods_for([layer.timeline for layer in fine]).edges
        if any(layer.timeline.is_weekly and not np.isin(layer.timeline.edges, edges).all() for layer in fine):
            notices.append(Notice("cases.other_weeks"))
        return fine

    def new_cases(self, layer: Layer, region: int, notices: list[Notice]) -> PeriodCounts:
        """Return a region's new cases in the layer's own periods."""
        if region not in layer.rows:
            return PeriodCounts(np.full(len(layer.timeline), np.nan))
        values = layer.values[layer.rows[region]]
        is_zero = layer.is_zero[layer.rows[region]]
        if self.kind == "monthly":
            return PeriodCounts(np.where(is_zero, 0, values))
        counts, found = new_cases(values, is_zero, layer.timeline, self.kind)
        notices += found
        return counts

    def counted(
        self, periods: Periods, layers: list[Layer], regions: list[int], notices: list[Notice]
    ) -> tuple[PeriodCounts, Floats]:
        """Return the regions' sum in these periods, and each period's cases on the days that have a count."""
        if len(layers) == 1 and self.kind == "monthly":
            total = added([self.new_cases(layers[0], region, notices) for region in regions])
            return shared_among(periods, layers[0].timeline, total)
        all_counts = []
        known = np.zeros(len(periods))
        for region in regions:
            own = [layer for layer in layers if region in layer.rows] or layers[:1]
            shared = [shared_among(periods, layer.timeline, self.new_cases(layer, region, notices)) for layer in own]
            counts, covered, found = joined_layers(shared, periods)
            all_counts.append(counts)
            known += covered
            notices += found
        total = added(all_counts)
        return PeriodCounts(total.counts.round(9), total.sums), known

    def unfinished(self, series: CaseSeries, layers: list[Layer], regions: list[int]) -> tuple[int, float] | None:
        """Return how many first days of the month after a monthly series have counts, and the cases in them."""
        month = series.periods.following(1)
        layers = [layer for layer in layers if layer.timeline.frequency != "month"]
        if month.frequency != "month" or not layers or not self.gathered.window.wanted(month)[0]:
            return None
        days = Periods("day", np.arange(month.edges[0], month.edges[1] + 1))
        counts = self.counted(days, layers, regions, [])[0].counts
        covered = int(np.isnan(counts).argmax())
        return (covered, round(float(counts[:covered].sum()), 6)) if covered else None

    def lost_cases(self, periods: Periods, layers: list[Layer], regions: list[int], total: PeriodCounts) -> float:
        """Return the cases that some of a sum's regions have in the periods that the sum lacks."""
        is_missing = np.isnan(total.counts) & self.gathered.window.wanted(periods)
        for first, end, _ in total.sums:
            is_missing[first:end] = False
        if not is_missing.any():
            return 0.0
        own = (self.counted(periods, layers, [region], [])[0].counts for region in regions)
        return float(sum(np.nansum(counts[is_missing]) for counts in own))
