"""One model, with or without cases, and the stages that can be run on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from denguefit.analysis.simulation.what_if import WhatIf
from denguefit.core.cache import cache_key
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.parallel import one_blas_thread
from denguefit.core.presentation.results import Result
from denguefit.core.stage import Stage, resolved
from denguefit.data.cases.series import CaseSeries
from denguefit.data.serology.record import Immunity
from denguefit.forecasting.doubt import with_doubt
from denguefit.forecasting.projection.projection import Projection
from denguefit.inference.estimate import FAILURES, Estimate
from denguefit.inference.fit import Fit, estimate_of
from denguefit.inference.immunity.informing import informed
from denguefit.inference.pooling.shared import SharedParameters
from denguefit.inference.scaling import model_for
from denguefit.inference.storage.writing import document_of
from denguefit.model import Description, Model, build_model
from denguefit.model.description import SET
from denguefit.solver import Draws, Scenario
from denguefit.workflow.config import Settings
from denguefit.workflow.memory.carrying import Memory
from denguefit.workflow.report.findings import Failure, Findings
from denguefit.workflow.stages import FIT, STAGES


@dataclass(frozen=True, eq=False)
class Study:
    """One model, with any cases and a config.

    Its attributes are what a stage may name among its `needs`. Each is worked out when it is first needed.
    """

    config: Settings
    description: Description
    series: CaseSeries | None = None
    given_fit: Estimate | None = None
    name: str = ""
    given_model: Model | None = None
    evidence: Immunity | None = None
    shared: SharedParameters | None = None  # A batch found these by fitting all its regions together.
    notices: tuple[Notice, ...] = ()  # The fit passes these on.
    memory: Memory | None = None  # This is what earlier runs have handed on.

    def __post_init__(self) -> None:
        # Every way to a fit passes here. A given fit keeps the verdict under which it was made.
        if self.series and not self.given_fit:
            object.__setattr__(self, "series", with_doubt(self.series))

    @property
    def seed(self) -> int:
        return self.config.seed

    @property
    def jobs(self) -> int | None:
        return self.config.jobs

    @property
    def immunity(self) -> Immunity | None:
        """The evidence, unless the susceptible share has been set outright."""
        entries = self.description.content.get("parameters", {}).values()
        is_set = any(one.get("role") == "susceptible-share" and one.get("source") == SET for one in entries)
        return None if is_set else self.evidence

    @cached_property
    def model(self) -> Model:
        """The model as it is before the fit, scaled to the counts. If a fit was given, it is that fit's model."""
        if self.given_fit:
            return self.given_fit.model
        if self.series:
            model = model_for(self.series, self.description)
            model, notices = informed(model, self.immunity) if self.immunity else model, list(self.notices)
            if self.evidence and not self.immunity:
                notices.append(Notice("fit.evidence_unused", {"name": model.roles["susceptible-share"]}))
            return replace(model, notices=(*model.notices, *notices))
        population = self.config.data.population or self.config.population
        if self.given_model and not population and not self.config.set:
            if not self.description.needs_calendar:
                return self.given_model
            # It may be a draft, whose series have only now been read.
            return build_model(self.description, self.given_model.constants).with_values(self.given_model.overrides)
        constants = self.given_model.constants if self.given_model else {}
        return build_model(self.description, {**constants, **({"population": population} if population else {})})

    @cached_property
    def estimate(self) -> Estimate | None:
        """The fit, which is run now unless one was given. It is None if there are no cases."""
        if self.given_fit or not self.series:
            return self.given_fit
        later = self.config.model_dump(include=STAGES.keys() - FIT.tables.keys(), exclude_unset=True)
        return estimate_of(self._run(FIT)).with_stage_settings({name: table for name, table in later.items() if table})

    @cached_property
    def scenario(self) -> Scenario:
        """The fitted model with its season and drift, or the model as it is if there are no cases."""
        return self.estimate.scenario if self.estimate else Scenario(self.model)

    @property
    def what_if(self) -> WhatIf | None:
        """The fit with the values that were set after it, or None if there is no fit or nothing was changed."""
        estimate = self.estimate
        if not (estimate and estimate.as_fitted and estimate.changed and self.span):
            return None
        return WhatIf(estimate.as_fitted.scenario, estimate.model, tuple(estimate.changed), self.span)

    @property
    def draws(self) -> Draws | None:
        """The fit's parameter draws, one row each, or None if there is no fit or it has no uncertainty."""
        return self.estimate.draws if self.estimate else None

    @property
    def is_surveyed(self) -> bool:
        """Whether the fit rests on a serosurvey, and not on a stated force of infection or on no evidence."""
        return bool(self.estimate and self.estimate.immunity and self.estimate.immunity.survey)

    @cached_property
    def projection(self) -> Projection | None:
        """What the fit expects after its data, or None if there are no cases."""
        return self._projected(self.estimate) if self.estimate else None

    def _projected(self, estimate: Estimate) -> Projection:
        """Project with the forecast's settings, so that every stage looks at the same future."""
        return Projection(estimate, self.seed, self.jobs, dict(self.config)["forecast"].baseline_weight)

    @property
    def span(self) -> float | None:
        """The time that the counts cover, in the model's unit, or None if there are none."""
        return float(self.scenario.model.times_of(self.series.periods)[-1]) if self.series else None

    def project(self, seen: CaseSeries) -> Projection:
        """Fit the model to a part of the counts alone, and return what it then expects. Nothing later is seen."""
        config = self.config.model_copy(update={"jobs": 1})
        description = self.description.for_window((self.series or seen).periods, seen.periods)
        seen = replace(seen, others=tuple(one for one in seen.others if len(one.values)))
        blind = replace(self, config=config, description=description, series=seen, given_fit=None, shared=None)
        return blind._projected(estimate_of(blind._run(FIT, hold_assumptions=True)))

    def is_set(self, table: str) -> bool:
        """Return whether the user gave any key of this table of the config."""
        return table in self.config.model_fields_set

    def _run(self, stage: Stage, **further: Any) -> Any:
        options = [getattr(self.config, table) for table in stage.tables]
        return resolved(stage.function)(*options, **{need: getattr(self, need) for need in stage.needs}, **further)

    @one_blas_thread
    def result(self, name: str) -> Any:
        """Run the stage of that name, and return its result."""
        if STAGES[name].needs_cases and not self.series:
            remedy = "Give a case file, a config with [data], or a fit.json."
            raise InputError(f"{self.description.name}: '{name}' needs cases. {remedy}")
        STAGES[name].check(self)
        return Fit(self.estimate) if name == FIT.name and self.estimate else self._run(STAGES[name])

    def caveats(self) -> list[Notice]:
        """Return the notices that a later stage inherits, for a caller that sees its result alone."""
        if estimate := vars(self).get("estimate"):
            return [one for one in estimate.notices if one.key in ("fit.changed", "fit.refitted_for", *FAILURES)]
        return [*self.model.notices]

    def every_stage(self) -> list[str]:
        """Return the stages that the config lists, or else all that the source allows."""
        if self.config.stages:
            return [name for name in STAGES if name in self.config.stages]
        return [
            name for name, stage in STAGES.items() if (self.series or not stage.needs_cases) and stage.applies(self)
        ]

    def needs_model(self, stages: Sequence[str]) -> bool:
        """Say whether any of these stages looks beyond the counts. Only then are a model and a population needed."""
        return not self.series or any(set(STAGES[name].needs) - {"series", "seed", "jobs"} for name in stages)

    def findings(self, stages: Sequence[str], begin: Callable[[Result], None] = lambda result: None) -> Findings:
        """Run the named stages, and return what they found. A fit that they rest on is reported with them.

        A stage that fails is noted, and the others go on, so that no finished work is lost. Its error is raised only
        if nothing has been computed yet, and either the input was refused or no stage remains. A failed fit is always
        raised. `begin` is called with each result as soon as it exists.
        """
        for name in stages:
            STAGES[name].check(self)
        results: dict[str, Result] = {}
        failures = []
        modelled = [name for name in stages if self.needs_model([name])]
        if self.given_fit or (self.series and any("project" not in STAGES[name].needs for name in modelled)):
            stages = list(dict.fromkeys([FIT.name, *stages]))
        for name in stages:
            try:
                results[name] = self.result(name)
            except Exception as error:
                has_new_results = any(done != FIT.name or not self.given_fit for done in results)
                cannot_go_on = isinstance(error, InputError) or name == stages[-1]
                if name == FIT.name or (cannot_go_on and not has_new_results):
                    raise
                failures.append(Failure.of(error, "report.stage_failed", stage=name))
            else:
                begin(results[name])
        estimate = self.estimate if FIT.name in results else None
        model = estimate.model if estimate else self.model if modelled else None
        described = [*results, FIT.name] if self.series and model else list(results)
        shown = {table for name in described for table in STAGES[name].tables}
        settings: dict[str, Any] = self.config.model_dump(include={"seed", "set", *shown}, warnings=False)
        settings["data"] = self.config.data.model_dump(by_alias=True, exclude={"file", "populations"})
        if self.config.immunity.has_evidence:
            settings["immunity"] = self.config.immunity.model_dump(mode="json", exclude={"serology", "ages"})
        title = self.config.title or (self.series and (self.series.region or self.series.source)) or ""
        title = title or (model.title if model else self.description.name)
        language = self.config.language
        return Findings(title, model, self.series, estimate, STAGES, results, settings, language, tuple(failures))

    def basis(self, findings: Findings) -> str:
        """Return a key that is the same for results which rest on the same values, and so may share a folder."""
        if fit := findings.estimate:
            stored = document_of(fit)
            fitted = [stored[key] for key in ("estimates", "forcing", "data", "draws")]
            return cache_key(fitted, fit.values, fit.model.fingerprint)
        counts = self.series and self.series.counts.tolist()
        return cache_key(self.description.content, findings.model and findings.model.constants, counts)
