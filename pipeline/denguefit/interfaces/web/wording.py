"""Sentences for the pipeline's errors and progress, in the page's language and without the command line's flags."""

import re

from denguefit.core.errors import DenguefitError, SolverError
from denguefit.core.messages import LANGUAGES, has_sentence, translate

_FLAG = r"(?<![\w-])--[a-z][a-z-]*"


def explain_error(error: DenguefitError, language: str) -> str:
    """Return the error's message in `language`. One that is only in English loses the sentences that name a flag."""
    if len({error.text(one) for one in LANGUAGES}) > 1:
        return error.text(language)
    if isinstance(error, SolverError):  # its advice is about the model's rates, which the page cannot change
        return translate("page.unsolved", language)
    text = re.sub(rf" ?\({_FLAG}[^)]*\)|{_FLAG}: ", "", str(error))
    reason = " ".join(sentence for sentence in re.split(r"(?<=[.?]) ", text) if not re.search(_FLAG, sentence))
    return translate("page.in_english", language, reason=reason) if reason else translate("page.refused", language)


def describe_activity(label: str, language: str) -> str:
    """Return what a run is doing. `label` comes from `report_progress`, and its first word chooses the sentence."""
    key = "page.doing_" + re.split(r"\W", label.lower())[0]
    return translate(key if has_sentence(key) else "page.doing", language)
