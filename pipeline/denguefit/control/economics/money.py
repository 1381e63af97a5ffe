"""Choose a plan's currency and format its sums of money. The currency is a label, and nothing is converted."""

from collections.abc import Sequence

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, number, translate
from denguefit.model import Control

_SPELLINGS = {"us$": "usd", "rp": "idr"}


def _standard(currency: str) -> str:
    return _SPELLINGS.get(currency.casefold(), currency.casefold())


def currency_of(controls: Sequence[Control], asked: str | None) -> tuple[str, list[Notice]]:
    """Return the plan's currency, with any warnings about it.

    It is the one `asked` for, or else the one that every control's cost states. It is empty if neither is known.
    """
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
    """Return whether the control has a cost in money, and not only a weight in the objective."""
    return control.cost is not None or control.costing.per_person is not None


def amount(value: float, language: str) -> str:
    """Format a sum with all its whole digits, since a province's budget in rupiah can run to trillions."""
    if not 1e3 <= abs(value) < 1e18:
        return number(value, language)
    return translate("control.whole", language, value=float(f"{value:.8g}"))  # Further digits are numerical error.


def money(value: float, currency: str, language: str) -> str:
    """Format a sum with its currency in front."""
    return f"{currency} {amount(value, language)}".strip()
