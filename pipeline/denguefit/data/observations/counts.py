"""Counts other than the cases, such as deaths. They are read as cases are, from any layout."""

import numpy as np

from denguefit.core.messages import Notice
from denguefit.core.periods import Periods
from denguefit.data.cases.reader import CaseFile, only_region
from denguefit.data.cases.time.period_counts import PeriodCounts
from denguefit.data.observations.measured import Measured
from denguefit.data.observations.values import Kind, require_possible


class ObservedCounts:
    """A file that was read with an observable's column in place of the cases.

    With `keeps_own_periods`, the counts stay in the file's periods. Otherwise they are in those that were asked for.
    """

    def __init__(self, kind: Kind, file: CaseFile, keeps_own_periods: bool) -> None:
        self.kind = kind
        self.file = file
        self.spreadsheet = file.spreadsheet
        self.keeps_own_periods = keeps_own_periods
        self._regions = [name for name in file.chosen if name]

    def regions(self) -> list[str]:
        """Return the regions that the file names, or the one that was asked for."""
        return self._regions

    def names(self, region: str) -> bool:
        """Say whether the file could have this region under its name. It cannot if it names none."""
        return bool(region and self._regions)

    def measured(self, region: str) -> tuple[Measured, list[Notice]]:
        """Return a region's observations, and the reader's notices. A file without regions is that region's."""
        file = self.file
        name = file.choose(region) if region else only_region(file.name, list(file.chosen))
        notices = list(file.notices)
        layers: list[tuple[Periods, PeriodCounts]]
        if self.keeps_own_periods:
            layers = list(file.own_periods(name, notices))
        else:
            series = file.series(name)
            layers, notices = [(series.periods, PeriodCounts(series.counts, series.sums))], list(series.notices)
        found = np.empty((0, 3))
        for periods, own in layers:
            single = [(at, at + 1, own.counts[at]) for at in np.flatnonzero(~np.isnan(own.counts))]
            spans = np.reshape(
                [(*periods.edges[np.array([first, end])], count) for first, end, count in (*single, *own.sums)], (-1, 3)
            )
            # Days that an earlier calendar of the file covers are not counted twice.
            is_twice = ((spans[:, None, 0] < found[:, 1]) & (spans[:, None, 1] > found[:, 0])).any(axis=1)
            if spans[is_twice, 2].any():
                notices.append(Notice("measured.given_twice", {"sum": float(spans[is_twice, 2].sum())}))
            found = np.vstack([found, spans[~is_twice]])
        firsts, ends, values = found[np.argsort(found[:, 0])].T
        for first, value in zip(firsts.astype(np.int64).astype("datetime64[D]"), values.tolist(), strict=True):
            require_possible(self.kind, f"{file.name}, {first}", value)
        return Measured(
            self.kind.name, firsts.astype(np.int64), ends.astype(np.int64), values, source=file.name
        ), notices
