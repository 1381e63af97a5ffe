"""Drafts. A draft holds all that a user has given so far: the files, the choices and the typed amounts."""

from __future__ import annotations

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from werkzeug.datastructures import FileStorage, MultiDict

from denguefit.core.messages import LANGUAGES
from denguefit.core.presentation.text import printable
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.amounts import Amount, Kind, parse_amount
from denguefit.interfaces.web.attachments import READERS

# The field `region` asks for each region in turn, for their sum, or for the one whose name follows the prefix.
EACH_REGION, SUM_OF_REGIONS, ONE_REGION = "each", "added", "one:"
# These fields give the percentage of cases that a control averts, and the two ends of its interval.
EFFECT_FIELDS = ("lowest", "effect", "highest")
_TEXT_FIELDS = ("region", "period", "from", "to", "currency", "confirmed")
_READING_FIELDS = ("region", "period")  # a change to these may lead to a question or a refusal
_AMOUNT_FIELDS: dict[str, Kind] = {
    "population": "population",
    "budget": "budget",
    "cost": "cost",
    **dict.fromkeys(EFFECT_FIELDS, "percent"),
}
_LONGEST_NAME = 120


def file_from_upload(upload: FileStorage) -> FileInMemory:
    """Read an upload into memory. Its name loses any folder, and serves only as a label."""
    name = printable(re.split(r"[\\/]", upload.filename or "")[-1])[-_LONGEST_NAME:]
    return FileInMemory(name.strip() or "upload", upload.read())


@dataclass(frozen=True, eq=False)
class Draft:
    """The state of the form at one moment. A change makes a new draft, with a new key.

    Attributes:
        cases: The uploaded case file.
        answers: What the user has told the reader, as the values of `ReadOptions`, by option.
        texts: The fields that are not numbers, such as `region` and `currency`, by name.
        amounts: The numeric fields by name, such as `budget`, `population:REGION` and `cost:CONTROL`.
        attachments: The other uploaded files, by the name of their field.
        previous: The draft that this one was made from, or None for a new upload.
    """

    cases: FileInMemory
    answers: Mapping[str, str] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    amounts: Mapping[str, Amount] = field(default_factory=dict)
    attachments: Mapping[str, FileInMemory] = field(default_factory=dict)
    previous: Draft | None = field(default=None, repr=False)
    key: str = field(init=False, default_factory=lambda: secrets.token_urlsafe(9))

    def updated(self, fields: MultiDict[str, str], uploads: Mapping[str, FileStorage]) -> Draft:
        """Return the draft after a form was sent. A field that is absent keeps its value, and a blank one loses it."""
        language = fields["typed_in"] if fields.get("typed_in") in LANGUAGES else LANGUAGES[0]
        answers = dict(self.answers)
        texts = dict(self.texts)
        amounts = dict(self.amounts)
        sent = {name: values[-1].strip() for name, values in fields.lists()}
        if "meaning" in sent:  # the user has pressed one of the meanings of an ambiguous amount
            name, _, text = sent["meaning"].rpartition("=")
            sent[name] = text
        for name, text in sent.items():
            prefix, _, option = name.partition(":")
            if name == "answer:column":
                answers[option] = " + ".join(fields.getlist(name))
            elif prefix == "answer" and option in ReadOptions.model_fields:
                answers[option] = fields[name]
            elif name in _TEXT_FIELDS:
                texts[name] = text
            elif prefix in _AMOUNT_FIELDS:
                # An untouched field keeps its meaning, even if the page's language has changed since.
                is_untouched = name in amounts and amounts[name].field_text(language) == text
                if not is_untouched:
                    amounts[name] = parse_amount(text, language, _AMOUNT_FIELDS[prefix])
        attachments = {name: file for name, file in self.attachments.items() if name != fields.get("remove")}
        attachments |= {name: file_from_upload(uploads[name]) for name in READERS if uploads.get(name)}
        return replace(
            self,
            answers={} if "afresh" in fields else {option: value for option, value in answers.items() if value},
            texts={name: text for name, text in texts.items() if text},
            amounts={name: amount for name, amount in amounts.items() if amount.text},
            attachments=attachments,
            previous=self,
        )

    def _reading_texts(self) -> dict[str, str]:
        return {name: text for name, text in self.texts.items() if name in _READING_FIELDS}

    def undone(self) -> Draft:
        """Return the draft without its latest change to the answers, the region or the period. All else stays."""
        earlier = self.previous
        while earlier and (earlier.answers, earlier._reading_texts()) == (self.answers, self._reading_texts()):
            earlier = earlier.previous
        if not earlier:
            return self
        texts = {name: text for name, text in self.texts.items() if name not in _READING_FIELDS}
        texts |= earlier._reading_texts()
        return replace(self, answers=earlier.answers, texts=texts, previous=earlier.previous)


@dataclass(frozen=True)
class Drafts:
    """A server's drafts.

    A form keeps one address while it is filled in, and `by_address` has its latest draft. So a reload, the Back button
    and the language link all show the latest. `by_key` has every draft, so that a form can name the one that it shows,
    and a second tab at the same address runs what is on its own screen.
    """

    by_address: dict[str, Draft] = field(default_factory=dict)
    by_key: dict[str, Draft] = field(default_factory=dict)

    def keep(self, draft: Draft, address: str = "") -> str:
        """Store `draft` as the latest at `address`, or else at a new address. Return the address."""
        address = address or secrets.token_urlsafe(9)
        self.by_address[address] = self.by_key[draft.key] = draft
        return address
