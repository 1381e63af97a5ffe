"""Why a survey or a table of ages was refused, in any language."""

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice


def refusal(key: str, where: str, **facts: object) -> InputError:
    """Return the error whose sentence is under `key` in immunity.toml, for the place `where`."""
    return InputError(Notice(f"immunity.{key}", {"where": where, **facts}))
