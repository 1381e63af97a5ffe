"""Keep users' text as text."""


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front where a spreadsheet would otherwise run it as a formula."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text
