"""Errors and progress from the deeper stages, in the page's language and without the command line's words."""

import re

from denguefit.core.errors import DenguefitError
from denguefit.core.messages import LANGUAGES, has_sentence, translate

_FLAG = r"(?<![\w-])--[a-z][a-z-]*"


def explained(error: DenguefitError, language: str) -> str:
    """An error that exists only in English loses the sentences that name a flag."""
    if len({error.text(one) for one in LANGUAGES}) > 1:
        return error.text(language)
    text = re.sub(rf" ?\({_FLAG}[^)]*\)|{_FLAG}: ", "", str(error))
    reason = " ".join(sentence for sentence in re.split(r"(?<=[.?]) ", text) if not re.search(_FLAG, sentence))
    return translate("page.in_english", language, reason=reason) if reason else translate("page.refused", language)


def activity(label: str, language: str) -> str:
    """`label` is what a stage gives to `report_progress`. Its first word names the sentence."""
    key = "page.doing_" + re.split(r"\W", label.lower())[0]
    return translate(key if has_sentence(key) else "page.doing", language)
