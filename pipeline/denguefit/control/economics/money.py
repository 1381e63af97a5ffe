"""The currency of a plan. It is a label, and converts nothing."""

from collections.abc import Sequence

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, number, translate
from denguefit.model import Control

_SPELLINGS = {"us$": "usd", "rp": "idr"}


def _standard(currency: str) -> str:
    return _SPELLINGS.get(currency.casefold(), currency.casefold())


def currency_of(controls: Sequence[Control], asked: str | None) -> tuple[str, list[Notice]]:
    """The one asked for, or else the one that every control's cost states. It is empty where none is known."""
    stated = {control.name: control.costing.currency for control in controls if control.costing.currency}
    currency = asked or next(iter(stated.values()), "")
    if foreign := {name: own for name, own in stated.items() if _standard(own) != _standard(currency)}:
        facts = {"names": ", ".join(foreign), "own": ", ".join(dict.fromkeys(foreign.values())), "currency": currency}
        raise InputError(Notice("control.other_currency", facts))
    if stated and not asked and len(stated) < len(controls):
        return "", [Notice("control.mixed_currency", {"names": ", ".join(stated), "own": currency})]
    unpriced = [control.name for control in controls if not is_priced(control)]
    if currency and unpriced:
        return currency, [Notice("control.unpriced", {"names": ", ".join(unpriced), "currency": currency})]
    return currency, []


def is_priced(control: Control) -> bool:
    return control.cost is not None or control.costing.per_person is not None


def amount(value: float, language: str) -> str:
    """In full, since a province's budget in rupiah can run to trillions."""
    if not 1e3 <= abs(value) < 1e18:
        return number(value, language)
    return translate("control.whole", language, value=float(f"{value:.8g}"))  # further digits are an optimizer's error


def money(value: float, currency: str, language: str) -> str:
    return f"{currency} {amount(value, language)}".strip()
