"""What a user has given so far. Each change makes a new draft, so that going back and other tabs keep their own."""

from __future__ import annotations

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from werkzeug.datastructures import FileStorage

from denguefit.core.messages import LANGUAGES
from denguefit.core.presentation.text import printable
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.amounts import parse_amount
from denguefit.interfaces.web.attachments import READERS

EACH, ADDED, ONE = "each", "added", "one:"  # the values of the field `region`; a name follows the last
_TEXTS = ("region", "from", "to", "currency")
EFFECT = ("lowest", "effect", "highest")  # the percentages of cases that a control averts, in order
_LARGE = ("population", "budget")
_AMOUNTS = (*_LARGE, "cost", *EFFECT)
_LONGEST_NAME = 120


def received(upload: FileStorage) -> FileInMemory:
    """An upload is on no disk, so its name is only a label, and nothing of it outlives the server."""
    name = printable(re.split(r"[\\/]", upload.filename or "")[-1])[-_LONGEST_NAME:]
    return FileInMemory(name.strip() or "upload", upload.read())


@dataclass(frozen=True, eq=False)
class Draft:
    """`answers` are the reader's options. `amounts` are by field, such as `population:REGION` and `cost:CONTROL`.

    An amount that could not be understood is kept as its text. `before` is the key of the draft that it came from.
    """

    cases: FileInMemory
    answers: Mapping[str, str] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    amounts: Mapping[str, float | str] = field(default_factory=dict)
    attachments: Mapping[str, FileInMemory] = field(default_factory=dict)
    before: str = ""
    key: str = field(init=False, default_factory=lambda: secrets.token_urlsafe(9))

    def updated(self, form: Mapping[str, str], uploads: Mapping[str, FileStorage]) -> Draft:
        """A field that is absent keeps its value, and one that is blank loses it."""
        language = form["typed_in"] if form.get("typed_in") in LANGUAGES else LANGUAGES[0]
        answers, texts, amounts = dict(self.answers), dict(self.texts), dict(self.amounts)
        for name, text in form.items():
            kind, _, option = name.partition(":")
            if kind == "answer" and option in ReadOptions.model_fields:
                answers[option] = text
            elif name in _TEXTS:
                texts[name] = text.strip()
            elif kind in _AMOUNTS:
                amount = parse_amount(text, language, is_large=kind in _LARGE)
                amounts[name] = text.strip() if amount is None else amount
        attachments = {name: file for name, file in self.attachments.items() if name != form.get("remove")}
        attachments |= {name: received(uploads[name]) for name in READERS if uploads.get(name)}
        return replace(
            self,
            answers={} if "afresh" in form else {option: value for option, value in answers.items() if value},
            texts={name: text for name, text in texts.items() if text},
            amounts={name: amount for name, amount in amounts.items() if amount != ""},
            attachments=attachments,
            before=self.key,
        )
