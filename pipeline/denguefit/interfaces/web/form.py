"""The values that the form of choices shows. They come from a draft, and from what was read from its files."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguefit.core.errors import InputError
from denguefit.core.messages import term, translate
from denguefit.data.serology.places import region_columns
from denguefit.interfaces.web.amounts import spell_amount
from denguefit.interfaces.web.attachments import Attachments, read_attachments
from denguefit.interfaces.web.drafts import EACH_REGION, EFFECT_FIELDS, ONE_REGION, SUM_OF_REGIONS, Draft
from denguefit.interfaces.web.selection import Selection
from denguefit.interfaces.web.window import end_labels
from denguefit.interfaces.web.wording import explain_error
from denguefit.model import DEFAULT_MODEL, read_description
from denguefit.workflow.config import Settings
from denguefit.workflow.memory.record import Record
from denguefit.workflow.sources import with_population


@dataclass(frozen=True, eq=False)
class Form:
    """A draft and its selected counts, as a page in `language` presents them."""

    draft: Draft
    selection: Selection
    language: str

    def say(self, key: str, /, **values: object) -> str:
        """Return the sentence `key` of the page's catalogue, in the form's language and for its period."""
        return translate(f"page.{key}", self.language, period=self.selection.period, **values)

    @property
    def is_batch(self) -> bool:
        """Whether each region is to be fitted in turn."""
        return self.selection.choice == EACH_REGION

    @property
    def title(self) -> str:
        """The run's title: the chosen region, or else the name of the file."""
        choice = self.selection.choice
        if choice in (EACH_REGION, SUM_OF_REGIONS):
            return self.say(f"title_{choice}", file=self.draft.cases.name)
        return choice.removeprefix(ONE_REGION) or self.draft.cases.name

    def total_cases(self, region: str) -> float:
        """Return the region's cases in the chosen periods, with those that are known only as sums over several."""
        series = self.selection.series[region]
        return float(np.nansum(series.counts)) + sum(count for *_, count in series.sums)

    def span(self, regions: Collection[str]) -> str:
        """Return the sentence that gives these regions' cases, and the dates between which they were counted."""
        periods = [self.selection.series[region].periods for region in regions]
        first = min(one.labels[0] for one in periods)
        last = max(end_labels(one)[-1] for one in periods)
        return self.say("span", total=sum(map(self.total_cases, regions)), first=first, last=last)

    def notes(self, warning: bool) -> list[str]:
        """Return the reader's warnings as sentences, or else its notes on how it read the file."""
        return [
            f"{region}: {notice.text(self.language)}" if region else notice.text(self.language)
            for region, notice in self.selection.notices()
            if notice.warning == warning and notice.key != "cases.population"
        ]

    def refusals(self) -> list[str]:
        """Return the distinct reasons for which chosen regions have no counts."""
        return list(dict.fromkeys(explain_error(error, self.language) for error in self.selection.refused.values()))

    # The numeric fields

    def field_text(self, name: str) -> str:
        """Return the text that the numeric field `name` shows."""
        amount = self.draft.amounts.get(name)
        return amount.field_text(self.language) if amount else ""

    def value(self, name: str) -> float | None:
        """Return the number in the field `name`, or None if the field is blank, ambiguous or no amount."""
        amount = self.draft.amounts.get(name)
        return amount.value if amount else None

    def spelled(self, name: str, value: float) -> str:
        """Write `value` for the field `name` so that it cannot be misread, with its currency or with "people"."""
        words = spell_amount(value, self.language)
        return self.say("people", amount=words) if name.startswith("population") else f"{self.currency} {words}".strip()

    # The attached files

    @cached_property
    def attachments(self) -> Attachments:
        """What was read from the attached files. A file of populations serves only a batch."""
        files = {name: file for name, file in self.draft.attachments.items() if self.is_batch or name != "populations"}
        regions = list(self.selection.series) if self.selection.choice else []
        return read_attachments(files, next(iter(regions), None), regions if self.is_batch else ())

    def attachment_problems(self) -> dict[str, str]:
        """Return the reason for each attached file that cannot be used, by the name of its field."""
        refused = dict(self.attachments.refused)
        if isinstance(self._followed, InputError):
            refused["previous"] = self._followed
        return {name: explain_error(error, self.language) for name, error in refused.items()}

    @cached_property
    def _followed(self) -> list[Record] | InputError:
        """The records that the chosen regions will carry on, or the reason why they cannot follow the attached run."""
        previous = self.attachments.tables.get("previous")
        if previous is None or not self.selection.choice:
            return []
        try:
            return previous.records_for(self.selection.series, self.is_batch)
        except InputError as error:
            return error

    def previous_summary(self) -> str:
        """Return a sentence on the run that this one will be compared with, or "" if there is none."""
        if isinstance(self._followed, InputError) or not self._followed:
            return ""
        last = max(record.before.vintage.spans[-1] for record in self._followed if record.before)
        facts = {
            "file": self.draft.attachments["previous"].name,
            "last": self._followed[0].in_words(last, self.language),
        }
        key = "fact_previous_batch" if self.is_batch else "fact_previous"
        return self.say(key, count=len(self._followed), total=len(self.selection.series), **facts)

    @cached_property
    def is_survey_unplaced(self) -> bool:
        """Whether a survey is attached that does not say in which region it was made."""
        survey = self.attachments.tables.get("serology")
        return survey is not None and not region_columns(survey.rows, self.selection.regions)

    def survey_summary(self) -> str:
        """Return sentences on what was read from the survey, or "" if no usable survey is attached."""
        survey = self.attachments.tables.get("serology")
        if not survey or "serology" in self.attachments.refused:
            return ""
        sentences = [self.say("fact_survey", file=survey.name)]
        if self.is_survey_unplaced:
            sentences.append(self.say("survey_unplaced_batch" if self.is_batch else "survey_unplaced"))
        if groups := self.attachments.immunity and self.attachments.immunity.survey:
            tested = sum(group.tested for group in groups)
            positive = sum(group.positive for group in groups)
            key = "fact_tested_unplaced" if self.is_survey_unplaced else "fact_tested"
            sentences.append(self.say(key, tested=tested, positive=positive))
        return " ".join(sentences)

    # The populations

    @cached_property
    def populations_in_files(self) -> dict[str, float | None]:
        """Each chosen region's population from the file of populations, or else from the case file, or else None."""
        found = {region: series.population for region, series in self.selection.series.items()}
        if table := self.attachments.tables.get("populations"):
            for region, series in self.selection.series.items():
                with suppress(InputError):
                    found[region] = with_population(series, Settings(), table).population
        return found

    @cached_property
    def populations(self) -> dict[str, float]:
        """The population of each region that has one. A typed number comes before a file's."""
        given = {
            region: self.value(f"population:{region}") or from_file
            for region, from_file in self.populations_in_files.items()
        }
        return {region: people for region, people in given.items() if people}

    # The controls and their costs

    @cached_property
    def controls(self) -> dict[str, str]:
        """The names of the default model's controls, each with its words in the form's language."""
        names = read_description(DEFAULT_MODEL).content["controls"]
        return {name: term(name, self.language) for name in names}

    def effect(self, control: str) -> list[float | None]:
        """Return those of the lowest, likeliest and highest percentage averted that were typed, in that order.

        A text that is no number gives None.
        """
        names = [f"{prefix}:{control}" for prefix in EFFECT_FIELDS]
        return [self.value(name) for name in names if name in self.draft.amounts]

    @property
    def has_effects(self) -> bool:
        """Whether anything was typed about a control's effect."""
        return any(map(self.effect, self.controls))

    def built_in_effect(self, control: str) -> float:
        """Return the percentage of cases that the control averts in the default model."""
        return 100 * read_description(DEFAULT_MODEL).content["controls"][control]["reduces_cases"]["value"]

    @property
    def currency(self) -> str:
        """The typed currency, or ""."""
        return self.draft.texts.get("currency", "")

    @property
    def costs(self) -> dict[str, float]:
        """The yearly cost per person of each control for which one was understood."""
        return {name: cost for name in self.controls if (cost := self.value(f"cost:{name}")) is not None}

    @property
    def has_money(self) -> bool:
        """Whether a currency, a budget or a cost was typed."""
        return bool(self.currency) or any(name.startswith(("budget", "cost:")) for name in self.draft.amounts)
