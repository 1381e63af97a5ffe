"""The largest input that is accepted. Each limit is far above what a health office or a modeller brings."""

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, catalogue

CASE_FILE_BYTES = 200_000_000
UNPACKED_WORKBOOK_BYTES = 500_000_000
UNPACKED_ZIP_BYTES = 500_000_000
ZIP_ENTRIES = 200_000
TABLE_CELLS = 20_000_000
MONTHS = 1_200
WEEKS_OR_DAYS = 5_300
REGIONS = 20_000
TOML_FILE_BYTES = 1_000_000
FIT_FILE_BYTES = 100_000_000
STATES = 200
PARAMETERS = 500
DEFINITIONS = 1_000
FLOWS = 1_000
CONTROLS = 6
EXTENDS_DEPTH = 20
EXPRESSION_CHARACTERS = 5_000
EXPRESSION_DEPTH = 40
EXPRESSION_TERMS = 10_000
MODEL_TERMS = 300_000
EXPONENT = 100
NAME_CHARACTERS = 64
BUDGETED_EFFORTS = 600
SAMPLED_VALUES = 50_000_000


def require_within(amount: float, limit: int, what: str, where: str, remedy: str) -> None:
    """Refuse an amount that is past its limit.

    `what` is a plural noun such as "states", `where` is the file or key, and `remedy` is a sentence. The error exists
    in every language if the catalogue `limits` has both the noun and the remedy, and otherwise in English.
    """
    if amount > limit:
        phrases = {text: Notice(f"limits.{key}") for key, text in catalogue("en", "limits").items()}
        values = {"where": where, "amount": amount, "limit": limit}
        notice = Notice(
            "limits.past", values | {"what": phrases.get(what, what), "remedy": phrases.get(remedy, remedy)}
        )
        raise InputError(notice if what in phrases and remedy in phrases else str(notice))
