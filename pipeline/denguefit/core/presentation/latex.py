"""Text and tables that pdflatex sets within the page, with no package but booktabs."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from anyascii import anyascii

from denguefit.core.presentation.notation import greek_command, symbol
from denguefit.core.presentation.text import printable

# Widths are in ems.
_LONGEST_LINE = 15  # A cell's line is at most this wide.
_PAGE = 32.5  # The article class's text is 34.5 wide at 10 pt, and 33.2 at 12 pt.
_GAP = 0.8  # Columns are this far apart.
_SMALL = 0.88  # \footnotesize type is this share of the normal width.
_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
# Each accent has a command for text and one for formulas, where accents can stand on each other.
_ABOVE = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030c": ("v", "check"),
}
_BELOW = {"\u0323": "d", "\u0327": "c"}
# These are Computer Modern's widths, rounded up. Other characters are taken to be as wide as a capital.
_WIDTHS = {"ijl.,:;'!": 0.28, "frst() -": 0.39, "0123456789acegoz_": 0.5, "bdhknpquvxy": 0.56, "m%": 0.84, "MW": 1.03}


def _character(character: str) -> str:
    if character.isascii():
        return _SPECIAL.get(character, character)
    if command := greek_command(character):
        return f"${command}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if not (letter.isascii() and letter.isalpha()):
        return "".join(map(_character, anyascii(character)))
    above = [_ABOVE[mark] for mark in marks if mark in _ABOVE]
    if len(above) > 1:
        return rf"$\{above[1][1]}{{\{above[0][1]}{{\mathrm{{{letter}}}}}}}$"
    for accent in [*(text for text, _ in above), *(_BELOW[mark] for mark in marks if mark in _BELOW)]:
        letter = f"\\{accent}{{{letter}}}"
    return letter


def latex_text(text: str) -> str:
    """Return text as LaTeX in ASCII.

    Accents that TeX's own fonts lack are dropped, and scripts that they lack are spelt in Latin letters.
    """
    return "".join(map(_character, unicodedata.normalize("NFC", printable(" ".join(text.split())))))


def latex_math(formula: str) -> str:
    """Return a LaTeX formula in ASCII, though the names in it may be in any script."""
    return re.sub(r"[^\x00-\x7f]+", lambda found: rf"\mbox{{{latex_text(found[0])}}}", formula)


def latex_name(name: str) -> str:
    """Return a table cell with a parameter's symbol, or with its name as text if the symbol is too wide."""
    formula = f"${latex_math(symbol(name))}$"
    return formula if _width(formula) <= _LONGEST_LINE else latex_lines(name)


def latex_lines(text: str) -> str:
    """Return a table cell of text. A long text becomes a paragraph, in which an overlong word may break."""
    if _width(whole := latex_text(text)) <= _LONGEST_LINE:
        return whole

    def breakable(word: str) -> str:
        pieces = re.findall(r"[^+_]{1,12}[+_]?|.", word) if _width(latex_text(word)) > _LONGEST_LINE else [word]
        return r"\allowbreak{}".join(map(latex_text, pieces))

    return rf"\parbox[t]{{{_LONGEST_LINE}em}}{{\raggedright {' '.join(map(breakable, text.split()))}\strut}}"


def _stacked(lines: Sequence[str], side: str) -> str:
    """Return a heading whose lines stand above each other, aligned to the `side` "l" or "r"."""
    body = r"\\".join(map(latex_text, lines))
    return body if len(lines) < 2 else rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def _width(cell: str) -> float:
    """Estimate the width of a cell's longest line, in ems. A command that prints something counts as an M."""
    if cell.startswith(r"\parbox"):
        return _LONGEST_LINE
    cell = re.sub(r"\\begin\S*?@\{\}\}|\\(end\{tabular\}|mathrm|mbox|hat|tilde|grave|acute|breve)", "", cell).replace(
        "$-", "$+"
    )
    lines = [re.sub(r"\\[A-Za-z]+", "M", line.replace(r"\,", ",")) for line in cell.split(r"\\")]
    return max(
        sum(next((ems for group, ems in _WIDTHS.items() if one in group), 0.79) for one in line if one not in "\\{}$^")
        for line in lines
    )


def fitted_tabular(headings: Sequence[str], columns: Sequence[Sequence[str]], sides: Sequence[str]) -> str:
    """Return a LaTeX table that fits the page.

    `headings` are plain text, `columns` hold each column's cells in LaTeX, and `sides` are "l" or "r". A wide table is
    set smaller. If that is not enough, it continues beneath itself and repeats its first column.
    """
    whole = []
    for title, cells, side in zip(headings, columns, sides, strict=True):
        room = max([10, *map(len, title.split()), *(int(2 * _width(cell)) for cell in cells)])
        whole.append([_stacked(textwrap.wrap(title, room), side), *cells])
    widths = [max(map(_width, column)) + _GAP for column in whole]
    parts = [[0]]
    for index in range(1, len(whole)):
        if len(parts[-1]) > 1 and _SMALL * sum(widths[at] for at in [*parts[-1], index]) > _PAGE:
            parts.append([0])
        parts[-1].append(index)

    def tabular(part: list[int]) -> str:
        header, *rows = (" & ".join(row) + r" \\" for row in zip(*(whole[at] for at in part), strict=True))
        begin = rf"\begin{{tabular}}{{{''.join(sides[at] for at in part)}}}"
        return "\n".join([begin, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])

    body = "\\\\ \\addlinespace\n".join(map(tabular, parts))
    body = body if len(parts) == 1 else f"\\begin{{tabular}}{{@{{}}l@{{}}}}\n{body}\n\\end{{tabular}}"
    size = r"\footnotesize" if sum(widths) > _PAGE else ""
    return (
        f"% Needs \\usepackage{{booktabs}}.\n\\noindent{{{size}\\setlength{{\\tabcolsep}}{{{_GAP / 2}em}}%\n{body}}}\n"
    )
