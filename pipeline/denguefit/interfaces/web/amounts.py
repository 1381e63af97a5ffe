"""Numbers as people type them, such as 6,100,000 and $0.50 in English, or Rp 5.000,- and 1,5 juta in Indonesian."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from babel.numbers import format_compact_decimal, format_decimal, get_group_symbol, is_currency

Kind = Literal["population", "budget", "cost", "percent"]

_LARGEST = 1e18
# "M" is a million in English and a miliar (a thousand million) in Indonesian, so it has two meanings.
_MULTIPLIERS = {
    **dict.fromkeys(("k", "thousand", "rb", "ribu"), (10**3,)),
    **dict.fromkeys(("million", "jt", "juta"), (10**6,)),
    **dict.fromkeys(("bn", "billion", "miliar", "milyar"), (10**9,)),
    **dict.fromkeys(("t", "trillion", "triliun"), (10**12,)),
    "m": (10**6, 10**9),
}
_CURRENCY_CODES = {"rp": "IDR", "rupiah": "IDR", "us$": "USD", "€": "EUR", "£": "GBP"}
_OTHER_CURRENCY_SIGNS = ("rs", "rm")
_WORDS_FOR_PEOPLE = ("people", "jiwa", "orang")
_PARTS = re.compile(
    r"(?P<before>[^0-9.,]*)(?:(?<=[a-z])\. ?)?"  # a currency, perhaps abbreviated with a full stop
    r"(?P<digits>[.,]?[0-9](?:[0-9., ]*[0-9])?)"
    r"(?P<dash>[.,][-–]+)? ?"  # ",-" says that there are no cents
    rf"(?P<multiplier>(?:{'|'.join(_MULTIPLIERS)})\b)? ?"
    r"(?P<after>[^0-9]*)"
)
# The whole part has no separator, or groups of three digits, or India's groups of two and a last of three.
_WHOLE = r"[0-9]*|[1-9][0-9]{0,2}(?:[G ][0-9]{3})+|[1-9][0-9]?(?:G[0-9]{2})+G[0-9]{3}"


@dataclass(frozen=True)
class Amount:
    """The text of a numeric field, and what it may mean.

    Attributes:
        text: The text as it was typed.
        language: The language of the page on which it was typed.
        meanings: The numbers that it may stand for, smallest first. It is empty if the text is no amount, and it has
            several numbers if the user must be asked.
        currency_sign: The currency that was typed with the number, such as "rp" or "$", or else "".
    """

    text: str
    language: str
    meanings: tuple[float, ...] = ()
    currency_sign: str = ""

    @property
    def value(self) -> float | None:
        """The number, or None unless the text has exactly one meaning."""
        return self.meanings[0] if len(self.meanings) == 1 else None

    def field_text(self, language: str) -> str:
        """Return the text for the field on a page in `language`. It is rewritten only if the language has changed."""
        if language == self.language or self.value is None:
            return self.text
        return self.rewritten(self.value, language)

    def rewritten(self, meaning: float, language: str) -> str:
        """Return a text that can only stand for `meaning`, with the currency that was typed."""
        sign = self.currency_sign
        return f"{sign.upper() if len(sign) == 3 else sign.capitalize()} {format_amount(meaning, language)}".strip()

    def contradicts(self, currency: str) -> bool:
        """Return whether the number was typed with a currency that cannot be `currency`."""
        typed, chosen = _currency_code(self.currency_sign), _currency_code(currency)
        if typed == "$":  # many currencies have this sign
            return chosen in ("IDR", "EUR", "GBP")
        return is_currency(typed) and is_currency(chosen) and typed != chosen


def parse_amount(text: str, language: str, kind: Kind) -> Amount:
    """Return what `text` may mean in a field of that `kind`, on a page in `language`.

    One separator before three digits, as in 5.000, may mark thousands or decimals. It marks thousands if it does so in
    the page's language, or if three decimals make no sense: in a population, a budget, or a sum of rupiah. In a
    percentage it marks decimals. Otherwise both meanings are returned.
    """
    text = text.strip()
    parts = _PARTS.fullmatch(" ".join(unicodedata.normalize("NFKC", text[:100]).lower().split()))
    if not parts:
        return Amount(text, language)
    unit = " ".join(filter(None, (parts["before"].strip(), parts["after"].strip())))
    if not _is_unit_of(unit, kind):
        return Amount(text, language)
    numbers = _numbers(parts["digits"])
    if len(numbers) > 1:
        has_no_decimals = kind in ("population", "budget") or parts["dash"] or _currency_code(unit) == "IDR"
        if kind == "percent":
            numbers = [min(numbers)]
        elif get_group_symbol(language) in parts["digits"] or (has_no_decimals and not parts["multiplier"]):
            numbers = [max(numbers)]
    multipliers = _MULTIPLIERS.get(parts["multiplier"], (1,))
    meanings = sorted({float(number * multiplier) for number in numbers for multiplier in multipliers})
    if not meanings or meanings[-1] > _LARGEST:
        return Amount(text, language)
    return Amount(text, language, tuple(meanings), unit if kind in ("budget", "cost") else "")


def _currency_code(sign: str) -> str:
    return _CURRENCY_CODES.get(sign.lower(), sign.upper())


def _is_unit_of(unit: str, kind: Kind) -> bool:
    """Return whether `unit`, the lower-case text around the number, may stand in a field of that kind."""
    if not unit:
        return True
    if kind == "percent":
        return unit == "%"
    if kind == "population":
        return unit in _WORDS_FOR_PEOPLE
    is_symbol = re.fullmatch("[a-z]{0,2}.", unit) and unicodedata.category(unit[-1]) == "Sc"
    return bool(is_symbol) or unit in (*_CURRENCY_CODES, *_OTHER_CURRENCY_SIGNS) or is_currency(unit.upper())


def _numbers(digits: str) -> list[Decimal]:
    """Return the distinct numbers that `digits` stands for, with a decimal point and with a decimal comma."""
    numbers = set()
    for decimal_mark, group_mark in (".,", ",."):
        whole, _, fraction = digits.replace(group_mark, "G").partition(decimal_mark)
        if re.fullmatch(_WHOLE, whole) and re.fullmatch("[0-9]*", fraction):
            numbers.add(Decimal(f"0{re.sub('[G ]', '', whole)}.{fraction}0"))
    return list(numbers)


def format_amount(value: float, language: str) -> str:
    """Write a number with the language's separators. Three decimals get a fourth, so as not to look like thousands."""
    text = format_decimal(value, locale=language, decimal_quantization=False)
    return f"{text}0" if value >= 1 and Decimal(repr(float(value))).as_tuple().exponent == -3 else text


def spell_amount(value: float, language: str) -> str:
    """Write a number so that it cannot be misread: from a thousand on, its size follows in words."""
    if value < 1000:
        return format_amount(value, language)
    words = format_compact_decimal(value, format_type="long", locale=language, fraction_digits=2)
    return f"{format_amount(value, language)} ({words})"
