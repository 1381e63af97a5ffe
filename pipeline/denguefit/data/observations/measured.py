"""The observations of one observable."""

from __future__ import annotations

from dataclasses import dataclass, replace

from denguefit.core.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Measured:
    """The observations of one of a model's observables. They are in order and do not overlap, and none is missing.

    Attributes
    ----------
    observable
        The observable's name in the model.
    firsts, ends
        Observation `i` covers the days `firsts[i] <= day < ends[i]`, counted from 1 January 1970. An amount is summed
        over those days, and a level is the value at their end.
    values
        What was observed. For a survey, that is the number who were positive.
    out_of
        For a survey, the number who were tested.
    source
        The name of the file, without its folder.
    """

    observable: str
    firsts: Integers
    ends: Integers
    values: Floats
    out_of: Floats | None = None
    source: str = ""

    def within(self, first: int, end: int) -> Measured:
        """Return the observations that lie wholly in the days `first <= day < end`. There may be none."""
        kept = (self.firsts >= first) & (self.ends <= end)
        out_of = None if self.out_of is None else self.out_of[kept]
        return replace(self, firsts=self.firsts[kept], ends=self.ends[kept], values=self.values[kept], out_of=out_of)
