"""The record that runs hand on, and record.json, which holds all of it.

One file can be replaced in one step, so no interrupt leaves half a record. The CSV files are made from it for people
to read, and are never read back.
"""

from __future__ import annotations

import datetime
import hashlib
import json
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from denguefit.core.documents import Table, plain, to_json
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import Frequency, Periods, day_number
from denguefit.data.cases.series import CaseSeries

_FORMAT = 1
_COMPLETE_SHARE = 0.99  # Estimated shares only approach 1, so a count is taken as final from here on.

Day = Annotated[int, Field(ge=day_number("0001-01-01"), le=day_number("9999-12-31"))]
Span = tuple[int, int]  # A period's first day and the day after its last, counted from 1 January 1970.


class _ByPeriod(Table):
    """Lists that have an entry for each of some consecutive periods. `edges` are as in `Periods`."""

    edges: list[Day] = Field(min_length=2)

    @model_validator(mode="after")
    def _has_an_entry_for_each_period(self) -> Self:
        sizes = {len(value) for name, value in self if isinstance(value, list) and name != "edges"}
        if sizes != {len(self.edges) - 1} or min(np.diff(self.edges)) <= 0:
            raise ValueError("its periods do not match its values")
        return self

    @property
    def spans(self) -> list[Span]:
        """The periods, in a form that matches those of another run only where both ends are the same."""
        return list(zip(self.edges[:-1], self.edges[1:], strict=True))


class Vintage(_ByPeriod):
    """The counts as they stood on the day `as_of`. A missing one is None, and the last `incomplete` are not final."""

    as_of: datetime.date
    counts: list[float | None]
    incomplete: int = Field(default=0, ge=0)

    @classmethod
    def of(cls, series: CaseSeries, as_of: datetime.date | None = None) -> Vintage:
        """Return a series' vintage, with the periods before its window. `as_of` defaults to the data's last day."""
        edges = series.all_periods.edges.tolist()
        last_day = edges[-1] - 1 + (series.unfinished[0] if series.unfinished else 0)
        shares = series.completeness.shares if series.completeness else np.ones(0)
        partial = np.flatnonzero(shares < _COMPLETE_SHARE)
        return cls(
            edges=edges,
            as_of=as_of or date_of(last_day),
            counts=plain(np.append(series.earlier, series.counts)),
            incomplete=max(len(shares) - int(partial[0]) if len(partial) else 0, series.doubted),
        )

    @property
    def by_span(self) -> dict[Span, float | None]:
        """Each period's count."""
        return dict(zip(self.spans, self.counts, strict=True))

    def has_counts_of(self, other: Vintage) -> bool:
        """Say whether both end with the same period, and agree in every period that both have."""
        others = other.by_span
        agree = all(others.get(span, count) == count for span, count in self.by_span.items())
        return agree and self.spans[-1] == other.spans[-1]

    def last(self, count: int) -> Vintage:
        """Return the vintage with at most its last `count` periods."""
        return self.model_copy(update={"edges": self.edges[-count - 1 :], "counts": self.counts[-count:]})


class Intervals(_ByPeriod):
    """An estimate for each period, with the ends of its 95% interval. An undefined number is None."""

    values: list[float | None]
    lower: list[float | None]
    upper: list[float | None]

    @property
    def by_span(self) -> dict[Span, tuple[float, float, float]]:
        """Each period's value and the two ends, as floats or NaN. Periods without a value are left out."""
        rows = np.array([self.values, self.lower, self.upper], dtype=float).T.tolist()
        return {span: (row[0], row[1], row[2]) for span, row in zip(self.spans, rows, strict=True) if row[0] == row[0]}


class Issued(Intervals):
    """A forecast as it was issued. Its `values` are medians, and `origin` is the first day of the last period seen."""

    origin: Day


class Outcome(Table):
    """What one strategy of a plan was expected to avert and to cost."""

    cases_averted: float | None
    share_averted: float | None
    cost: float | None


class PlanOutline(Table):
    """A plan's strategies by name, without doing nothing. `years` is its horizon."""

    years: float
    currency: str
    strategies: dict[str, Outcome]


class Snapshot(Table):
    """What one run saw and concluded. A part is empty if the run did not have its stage."""

    vintage: Vintage
    model: str = ""
    effective_r: Intervals | None = None
    forecast: Issued | None = None
    plan: PlanOutline | None = None


class Record(Table):
    """All that the runs for one region have handed on.

    Attributes
    ----------
    latest
        The run that wrote the record.
    before
        The run that it was compared with, or None for a first run. A repeated run is compared with this one again.
    first_reported
        The first file that ended with the same period as the latest, if the latest is a second edition of it.
    vintages, forecasts
        Those of the runs before the latest, oldest first. No two have the same day or the same origin.
    """

    region: str
    period: Frequency
    population: float | None
    latest: Snapshot
    before: Snapshot | None = None
    first_reported: Vintage | None = None
    vintages: list[Vintage] = []
    forecasts: list[Issued] = []

    @property
    def all_vintages(self) -> list[Vintage]:
        """Every vintage, oldest first."""
        return [*self.vintages, self.latest.vintage]

    @property
    def all_forecasts(self) -> list[Issued]:
        """Every forecast that was issued, oldest first."""
        return [*self.forecasts, *filter(None, [self.latest.forecast])]

    @property
    def has_history(self) -> bool:
        """Whether it holds anything that its latest run could not make again."""
        return bool(self.vintages or self.forecasts)

    def label(self, span: Span) -> str:
        """Return a period's name in a table."""
        return Periods(self.period, np.array(span)).labels[0]

    def in_words(self, span: Span, language: str) -> str:
        """Return a period's name in a sentence."""
        return Periods(self.period, np.array(span)).in_words(0, language)

    def to_bytes(self) -> bytes:
        """Return the content of record.json. Its checksum shows whether it has been changed since."""
        content = self.model_dump(mode="json")
        return to_json({"format": _FORMAT, "checksum": _checksum(content), **content})

    @classmethod
    def from_bytes(cls, text: bytes, where: str) -> Record:
        """Return the record in a record.json, or refuse a file that is not as it was written. `where` names it."""
        try:
            content = dict(json.loads(text))
            version, checksum = content.pop("format"), content.pop("checksum")
            is_newer = version > _FORMAT
            if not is_newer and checksum == _checksum(content):
                return cls.model_validate(content)
        except (ValueError, TypeError, KeyError, RecursionError):
            is_newer = False
        raise InputError(Notice("memory.newer" if is_newer else "memory.damaged", {"path": where}))


def date_of(day: int) -> datetime.date:
    """Return the date that lies so many days after 1 January 1970."""
    return datetime.date(1970, 1, 1) + datetime.timedelta(days=day)


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
