"""A draft beside what was read from its files: what the page shows, and what is still wrong or missing."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguefit.control.options import ControlOptions
from denguefit.core.errors import InputError
from denguefit.core.messages import term, translate
from denguefit.interfaces.web.amounts import typed_amount
from denguefit.interfaces.web.attachments import Attachments, read_attachments
from denguefit.interfaces.web.drafts import ADDED, EACH, EFFECT, ONE, Draft
from denguefit.interfaces.web.reading import Reading
from denguefit.interfaces.web.wording import explained
from denguefit.model import DEFAULT_MODEL, read_description
from denguefit.workflow.config import Settings
from denguefit.workflow.sources import with_population

_MOST_PEOPLE = 1e10


@dataclass(frozen=True, eq=False)
class Form:
    draft: Draft
    reading: Reading
    language: str

    @property
    def is_batch(self) -> bool:
        return self.reading.choice == EACH

    @property
    def title(self) -> str:
        choice, file = self.reading.choice, self.draft.cases.name
        return self._say(f"title_{choice}", file=file) if choice in (EACH, ADDED) else choice.removeprefix(ONE) or file

    def _say(self, key: str, /, **values: object) -> str:
        return translate(f"page.{key}", self.language, **values)

    def typed(self, name: str) -> str:
        return typed_amount(self.draft.amounts.get(name, ""), self.language)

    def amount(self, name: str) -> float | None:
        amount = self.draft.amounts.get(name)
        return None if isinstance(amount, str) else amount

    def total(self, region: str) -> float:
        series = self.reading.series[region]
        return float(np.nansum(series.counts)) + sum(count for *_, count in series.sums)

    def notes(self, warning: bool) -> list[str]:
        return [
            f"{region}: " * bool(region) + notice.text(self.language)
            for region, notice in self.reading.notices()
            if notice.warning == warning and notice.key != "cases.population"
        ]

    def refusals(self) -> list[str]:
        return list(dict.fromkeys(explained(error, self.language) for error in self.reading.refused.values()))

    @cached_property
    def attachments(self) -> Attachments:
        files = {name: file for name, file in self.draft.attachments.items() if self.is_batch or name != "populations"}
        regions = list(self.reading.series) if self.reading.choice else []
        return read_attachments(files, next(iter(regions), None), regions if self.is_batch else ())

    @cached_property
    def populations_in_files(self) -> dict[str, float | None]:
        """From the file of populations, or else from the case file's own column."""
        found = {name: series.population for name, series in self.reading.series.items()}
        if table := self.attachments.tables.get("populations"):
            for name, series in self.reading.series.items():
                with suppress(InputError):
                    found[name] = with_population(series, Settings(), table).population
        return found

    @cached_property
    def populations(self) -> dict[str, float]:
        """Of the regions that can be run."""
        given = {name: self.amount(f"population:{name}") or read for name, read in self.populations_in_files.items()}
        return {name: people for name, people in given.items() if people}

    @cached_property
    def controls(self) -> dict[str, str]:
        """The default model's, each with the words for it."""
        names = read_description(DEFAULT_MODEL).content["controls"]
        return {name: term(name, self.language) for name in names}

    def effect(self, control: str) -> list[float | str]:
        """The lowest, likeliest and highest percentage, as far as they were given."""
        return [self.draft.amounts[name] for kind in EFFECT if (name := f"{kind}:{control}") in self.draft.amounts]

    @property
    def has_effects(self) -> bool:
        return any(map(self.effect, self.controls))

    def built_in_effect(self, control: str) -> float:
        return 100 * read_description(DEFAULT_MODEL).content["controls"][control]["reduces_cases"]["value"]

    @property
    def costs(self) -> dict[str, float]:
        return {name: cost for name in self.controls if (cost := self.amount(f"cost:{name}")) is not None}

    @property
    def has_money(self) -> bool:
        return "currency" in self.draft.texts or any(
            name.startswith(("budget", "cost:")) for name in self.draft.amounts
        )

    def attachment_problems(self) -> dict[str, str]:
        return {name: explained(error, self.language) for name, error in self.attachments.refused.items()}

    def surveyed(self) -> str:
        """What was read from the survey, if it can be used."""
        if "serology" in self.attachments.refused or not (survey := self.attachments.tables.get("serology")):
            return ""
        sentences = [self._say("fact_survey", file=survey.name)]
        if rows := self.attachments.immunity and self.attachments.immunity.survey:
            tested, positive = sum(row.tested for row in rows), sum(row.positive for row in rows)
            sentences.append(self._say("fact_tested", tested=tested, positive=positive))
        return " ".join(sentences)

    def problems(self) -> dict[str, str]:
        """By field, all that keeps the run from starting."""
        if not self.reading.choice:
            return {"region": self._say("need_region")}
        if not self.reading.series:
            return {"from": self.refusals()[0]}
        return {
            **self._people_problems(),
            **self.attachment_problems(),
            **self._money_problems(),
            **self._effect_problems(),
        }

    def _effect_problems(self) -> dict[str, str]:
        found = {}
        for name, words in self.controls.items():
            given = [one if isinstance(one, float) and one < 100 else np.nan for one in self.effect(name)]
            is_whole = len(given) != 2 and bool(self.amount(f"effect:{name}"))
            if given and not (is_whole and np.all(np.diff([0, *given]) >= 0)):
                found[f"effect:{name}"] = self._say("bad_effect", control=words)
        return found

    def _people_problems(self) -> dict[str, str]:
        names = [f"population:{region}" for region in self.reading.series]
        found = {
            name: self._say("bad_population", text=self.typed(name))
            for name in names
            if name in self.draft.amounts and not 1 <= (self.amount(name) or 0) <= _MOST_PEOPLE
        }
        if not found and not self.populations:
            found[names[0]] = self._say("need_populations" if self.is_batch else "need_population")
        return found

    def _money_problems(self) -> dict[str, str]:
        """Money is given whole or not at all, since the built-in costs are in a currency of their own."""
        if not self.has_money:
            return {}
        found = {}
        try:
            ControlOptions.model_validate({"currency": self.draft.texts.get("currency", "")})
        except ValueError:
            found["currency"] = self._say("need_currency")
        for name, words in {"budget": "", **{f"cost:{name}": words for name, words in self.controls.items()}}.items():
            if isinstance(self.draft.amounts.get(name), str):
                found[name] = self._say("bad_amount", text=self.typed(name))
            elif words and name not in self.draft.amounts:
                found[name] = self._say("need_cost", control=words)
        return found
