"""Counts over intervals of months, with the noise that they are taken to have."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denguefit.core.arrays import Floats, Integers
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.likelihood.noise import Noise


def intervals_of(series: CaseSeries) -> tuple[Integers, Integers, Floats]:
    """The first months, the ends and the counts of the single months and the sums, in order."""
    months = [(month, month + 1, count) for month, count in enumerate(series.counts) if not np.isnan(count)]
    firsts, ends, counts = np.reshape(sorted([*months, *series.sums]), (-1, 3)).T
    return firsts.astype(int), ends.astype(int), counts


@dataclass(frozen=True, eq=False)
class Observations:
    """Each of `counts` is the cases of months `first <= month < end`. The intervals are in order, and do not overlap.

    The target is what is fitted: the counts, or their running sum where `is_cumulative`. Arrays of means have the
    months, or the intervals, along their last axis.
    """

    firsts: Integers
    ends: Integers
    counts: Floats
    noise: Noise
    is_cumulative: bool = False

    @classmethod
    def of(cls, series: CaseSeries, noise: Noise, is_cumulative: bool = False) -> Observations:
        return cls(*intervals_of(series), noise, is_cumulative)

    def totals(self, monthly: Floats) -> Floats:
        """From months to intervals."""
        edges = np.column_stack([self.firsts, self.ends]).ravel()
        return np.add.reduceat(monthly[..., : edges[-1]], edges[:-1], axis=-1)[..., ::2]

    def target(self, totals: Floats) -> Floats:
        return np.cumsum(totals, axis=-1) if self.is_cumulative else totals

    @cached_property
    def scales(self) -> Floats:
        """What a month's dispersion is multiplied by, for each interval."""
        return self.noise.scale_of_sum(np.where(self.is_cumulative, 1.0, self.ends - self.firsts))

    def r_squared(self, totals: Floats) -> float:
        """1 − Σ(count − total)² / Σ(count − mean)², by month, with sums shared evenly. NaN for constant counts."""
        months = self.ends - self.firsts
        spread = np.sum((self.counts - months * self.counts.sum() / months.sum()) ** 2 / months)
        return float(1 - np.sum((self.counts - totals) ** 2 / months) / spread) if spread else np.nan

    def variance(self, fitted: Floats, dispersion: Any) -> Floats:
        return self.noise.variance(fitted, dispersion * self.scales)

    def log_likelihood(self, fitted: Floats, dispersion: Any) -> Floats:
        return self.noise.log_likelihood(self.target(self.counts), fitted, dispersion * self.scales).sum(axis=-1)
