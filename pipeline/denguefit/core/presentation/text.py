"""Keep users' text as text, wherever it is written."""

import hashlib
import re
import unicodedata

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
_LONGEST_NAME = 48


def printable(text: str) -> str:
    """Replace each control character, which a terminal would obey or XML forbids, with a placeholder."""
    return _CONTROLS.sub("\ufffd", text)


def spreadsheet_text(text: str) -> str:
    """Return text for a CSV cell, with an apostrophe in front if a spreadsheet would otherwise run it as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@"))
    return printable(f"'{text}" if risky or text.startswith(("\t", "\r")) else text)


def folder_name(text: str, is_taken: bool = False) -> str:
    """Return a name that any file system accepts. If it is cut short or `is_taken`, a digest of the text ends it."""
    letters = (character if unicodedata.category(character)[0] in "LMN" else " " for character in text.casefold())
    name = "-".join(unicodedata.normalize("NFC", "".join(letters)).split())
    if name and len(name) <= _LONGEST_NAME and not is_taken and not _DEVICES.fullmatch(name):
        return name
    return f"{name[:_LONGEST_NAME] or 'region'}-{hashlib.sha256(printable(text).encode()).hexdigest()[:8]}"
