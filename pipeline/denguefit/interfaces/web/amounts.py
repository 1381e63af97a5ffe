"""Numbers as people type them: 6,100,000 and 0.5 in English, 6.100.000 and 0,5 in Indonesian."""

import re
from contextlib import suppress

from babel.numbers import NumberFormatError, format_decimal, parse_decimal

from denguefit.core.messages import LANGUAGES

_LARGEST = 1e18
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


def parse_amount(text: str, language: str, is_large: bool = False) -> float | None:
    """By the page's language, or else by the one in which it is a number. None where it is no amount.

    An amount that `is_large`, such as a population, has no use for three decimals: 250.000 is never 250.
    """
    text = "".join(text.split()).removeprefix("Rp").removesuffix("%")
    if not re.fullmatch(r"[0-9.,]{1,40}", text):
        return None
    if is_large and _THOUSANDS.fullmatch(text):
        text = re.sub("[.,]", "", text)
    for locale in (language, *LANGUAGES):
        with suppress(NumberFormatError):
            amount = float(parse_decimal(text, locale, strict=True))
            return amount if amount <= _LARGEST else None
    return None


def typed_amount(amount: float | str, language: str) -> str:
    """For a field. What was no amount stays as it was typed."""
    return amount if isinstance(amount, str) else format_decimal(amount, locale=language, decimal_quantization=False)
