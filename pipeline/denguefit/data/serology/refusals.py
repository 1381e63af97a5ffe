"""Why a survey or a table of ages was refused, in any language."""

import re

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, translate


class SurveyRefusal(InputError):
    def text(self, language: str = "en") -> str:
        return re.sub(
            r"(?<=, )(row|sheet|column)(?= ['\d])",
            lambda word: translate(f"immunity.{word[0]}", language),
            super().text(language),
        )


def refusal(key: str, where: str, **facts: object) -> SurveyRefusal:
    return SurveyRefusal(Notice(f"immunity.{key}", {"where": where, **facts}))
