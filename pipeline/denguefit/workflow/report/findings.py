"""All that one run found, as the report and the terminal need it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from denguefit.core.messages import Notice
from denguefit.core.presentation.results import Result
from denguefit.core.stage import Stage, resolved
from denguefit.data.cases.series import CaseSeries
from denguefit.inference.estimate import Estimate
from denguefit.model import Model


@dataclass(frozen=True, eq=False)
class Findings:
    """`results` are by stage, in the order that they ran. `failures` tell of the stages that could not."""

    title: str
    model: Model
    series: CaseSeries | None
    estimate: Estimate | None
    stages: Mapping[str, Stage]
    results: Mapping[str, Result]
    settings: Mapping[str, Any]
    language: str
    failures: tuple[Notice, ...] = ()

    @property
    def converged(self) -> bool:
        return not self.failures and all(result.converged for result in self.results.values())

    @property
    def notices(self) -> list[Notice]:
        found = [*self.failures, *(self.series.notices if self.series else ())]
        found += [notice for result in self.results.values() for notice in result.notices]
        found += [*self.model.notices, *(Notice("model.note", {"text": note}) for note in self.model.notes)]
        return list({str(notice): notice for notice in found}.values())

    def conclusions(self) -> list[str]:
        """With a fit, the long-run analysis and the trajectory are detail, and stay in their own sections."""
        stages = [name for name in self.results if not (self.estimate and self.stages[name].is_detail)]
        stages = stages if len(stages) > 1 else list(self.results)
        return [sentence for stage in stages for sentence in self._sentences(stage, is_alone=len(stages) == 1)]

    def _sentences(self, stage: str, is_alone: bool) -> list[str]:
        result, headlines = self.results[stage], self.stages[stage].headlines
        return (
            resolved(headlines)(result, self.language) if headlines and not is_alone else result.summary(self.language)
        )
