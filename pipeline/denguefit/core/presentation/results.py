"""What the result of every stage offers to programs, notebooks and the report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING, Any

from denguefit.core.messages import Notice

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(ABC):
    """The base class of every stage's result.

    A subclass is a dataclass with `frozen=True, eq=False, repr=False`, and has `notices` and `converged` as fields.
    """

    notices: tuple[Notice, ...]
    converged: bool

    @abstractmethod
    def summary(self, language: str = "en") -> list[str]:
        """Return the conclusions, as a few plain sentences."""

    @abstractmethod
    def tables(self) -> dict[str, DataFrame]:
        """Return each table under the name of its CSV file, without the suffix. The main table comes first."""

    @abstractmethod
    def figures(self, language: str = "en") -> dict[str, Figure]:
        """Return each figure under the name of its file, without the suffix. Its `get_label()` is its caption."""

    def documents(self) -> dict[str, Any]:
        """Return the content of each JSON file under its name, without the suffix. It holds no NaN or infinity."""
        return {}

    def to_frame(self) -> DataFrame:
        """Return the main table."""
        return next(iter(self.tables().values()))

    def _sentences(self) -> list[str]:
        return self.summary() + [f"Warning: {notice}" for notice in self.notices if notice.warning]

    def __repr__(self) -> str:
        return "\n".join([f"<{type(self).__name__}>", *self._sentences()])

    def _repr_html_(self) -> str:
        # The class keeps a notebook from typesetting a user's dollar signs.
        paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._sentences())
        table = self.to_frame().to_html(index=False, max_rows=30, na_rep="", float_format="{:.4g}".format)
        return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'
