"""All that one run found, as the report and the terminal need it."""

import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from denguefit.core.errors import DenguefitError
from denguefit.core.messages import Notice, place
from denguefit.core.presentation.results import Result
from denguefit.core.stage import Stage, resolved
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Estimate
from denguefit.model import Model
from denguefit.workflow.plausibility import implausible_population

CHANGES = (
    "changes"  # This names the result that compares a run with the previous one. It is no stage that users can run.
)


def reason_for(error: Exception) -> Notice:
    """Return the sentence that tells a user what an exception means."""
    if isinstance(error, DenguefitError):
        return error.notice or Notice("model.note", {"text": str(error)})
    if isinstance(error, MemoryError):
        return Notice("report.out_of_memory")
    return Notice("report.internal_error", {"error": repr(error)})


@dataclass(frozen=True, eq=False)
class Failure:
    """A part of a run that failed while the rest went on. `notice` tells the user of it."""

    notice: Notice
    error: Exception

    @classmethod
    def of(cls, error: Exception, key: str, **values: str) -> "Failure":
        """Return the failure that the sentence under `key` describes, with the error as its `reason`."""
        traceback.clear_frames(error.__traceback__)  # The frames may hold the arrays that filled the memory.
        return cls(Notice(key, {**values, "reason": reason_for(error)}), error)


@dataclass(frozen=True, eq=False)
class Findings:
    """The results of one run, with what they rest on.

    Attributes
    ----------
    model
        The model, or None if no stage looked beyond the counts.
    series, estimate
        The cases and the fit. Either is None if the run had none.
    stages
        The declaration of each stage that may have a result, by name.
    results
        The results by stage, in the order in which they ran.
    settings
        The config's keys that the report lists, so that the run can be repeated.
    failures
        The stages, figures and files that could not be made.
    memory_notices
        What there is to say about the previous run's folder.
    """

    title: str
    model: Model | None
    series: CaseSeries | None
    estimate: Estimate | None
    stages: Mapping[str, Stage]
    results: Mapping[str, Result]
    settings: Mapping[str, Any]
    language: str
    failures: tuple[Failure, ...] = ()
    memory_notices: tuple[Notice, ...] = ()

    @property
    def shown_title(self) -> str:
        """The title. If it is a name that the reader made, such as "A (row 5)", it is in the report's language."""
        return place(self.title, self.language) if self.series and self.title == self.series.region else self.title

    @property
    def converged(self) -> bool:
        """Whether nothing failed and every result converged."""
        return not self.failures and all(result.converged for result in self.results.values())

    @property
    def population_doubt(self) -> Notice | None:
        """The warning that the population looks mistyped, if it does."""
        return implausible_population(self.series, self.series.population) if self.series else None

    @property
    def notices(self) -> list[Notice]:
        """Every warning and note of the run, each once, with the failures first."""
        found = [failure.notice for failure in self.failures]
        found += self.memory_notices
        if doubt := self.population_doubt:
            found.append(doubt)
        if self.series:
            found += self.series.notices
        for result in self.results.values():
            found += result.notices
        if self.model:
            found += self.model.notices
            found += [Notice("model.note", {"text": note}) for note in self.model.notes]
        return list({str(notice): notice for notice in found}.values())

    def conclusions(self) -> list[str]:
        """Return the sentences for the top of the report and for the terminal.

        Beside a fit, the stages that are detail stay in their own sections, unless that would leave only the fit.
        """
        ran = [name for name in self.results if name != CHANGES]
        stages = [name for name in ran if not (self.estimate and self.stages[name].is_detail)]
        if len(stages) <= 1:
            stages = ran
        changes = self.headlines(CHANGES) if CHANGES in self.results else []
        if len(stages) == 1:
            return [*self.results[stages[0]].summary(self.language), *changes]
        return [*(sentence for stage in stages for sentence in self.headlines(stage)), *changes]

    def headlines(self, stage: str) -> list[str]:
        """Return the sentences that stand for one stage among others."""
        result, headlines = self.results[stage], self.stages[stage].headlines
        return resolved(headlines)(result, self.language) if headlines else result.summary(self.language)
