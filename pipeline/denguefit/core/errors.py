"""The errors that reach users, and help with their wording."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from denguefit.core.messages import Notice


class DenguefitError(Exception):
    """A failure whose message is meant for the user. One that is raised with a `Notice` exists in every language."""

    @property
    def notice(self) -> Notice | None:
        """The `Notice` that it was raised with, or None if its message is plain English text."""
        return self.args[0] if self.args and isinstance(self.args[0], Notice) else None

    def text(self, language: str = "en") -> str:
        """Return the message in a language, if it exists in that language, without advice on command-line flags."""
        return self.notice.text(language) if self.notice else str(self)


class InputError(DenguefitError, ValueError):
    """Input was refused. The message names the file, the place, the cause and the remedy."""


class SolverError(DenguefitError, ArithmeticError):
    """The model could not be solved at the given values."""


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()


def advice(wrong: str, choices: Iterable[str]) -> Notice:
    """Return a sentence that offers the choice nearest to `wrong`, or lists the choices if none is near."""
    names = list(choices)
    folded = {_unaccented(name): name for name in names}
    near = get_close_matches(_unaccented(wrong[:100]), folded, n=1)
    if near:
        return Notice("model.nearest_choice", {"name": folded[near[0]]})
    if not names:
        return Notice("model.no_choices")
    return Notice("model.choices", {"names": ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")})


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """Return the same sentence as `advice`, as English text."""
    return advice(wrong, choices).text()


def require_member(name: str, choices: Collection[str], kind: str, where: str) -> None:
    """Refuse a name that is not among the choices. `kind` is a noun such as "parameter", and `where` is the place."""
    if name not in choices:
        raise InputError(f"{where}: '{name}' is not a {kind}. {suggestion(name, choices)}")
